/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where the steps of a request run.
 *
 * A *step* is the work between two waits. The first runs in map(), if the caller may
 * sleep. One that follows I/O runs as a *completion*, and must not wait for a disk. A step
 * that cannot do its work in either place goes to a *lane*: a queue with one worker, which
 * may sleep. Each *client*, a cgroup at one I/O priority, has its own lanes, so a full or
 * throttled queue holds up only those who would have met it anyway.
 *
 * @lock guards the lanes' queues and the clients' keys. It is not for interrupts.
 */
#ifndef SC_TARGET_LANES_H
#define SC_TARGET_LANES_H

#include <linux/atomic.h>
#include <linux/list.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#define SC_CLIENT_BITS	6

enum sc_place {
	SC_IN_CALLER,		/* may submit to either disk, but not wait for the answer */
	SC_IN_COMPLETION,	/* may do neither */
	SC_IN_SSD_LANE,		/* may submit to the SSD, and make a new partition */
	SC_IN_COMMIT_LANE,	/* may wait for the cache's own I/O on the SSD */
	SC_IN_ORIGIN_LANE,	/* may submit to the origin */
};

struct sc_step;
typedef void (*sc_step_fn)(struct sc_step *step);

struct sc_step {
	sc_step_fn run;
	enum sc_place place;	/* where it is running */
	struct list_head link;
	struct work_struct work;
};

struct sc_lane {
	struct sc_lanes *lanes;
	struct sc_client *client;	/* or NULL */
	enum sc_place place;
	unsigned int length;
	struct list_head steps;
	struct work_struct work;
};

struct sc_client {
	u64 cgroup_id;
	u16 ioprio;
	atomic_t requests;	/* with none, the client's place is free */
	/* Private pages that its requests hold, indexed by "are being absorbed". */
	atomic_t pages[2];
	wait_queue_head_t relief;	/* a lane has shortened, or pages have come back */
	struct sc_lane ssd, commits, origin_reads, origin_writes;
};

struct sc_lanes {
	struct workqueue_struct *completions, *workers;
	spinlock_t lock;
	/* Work that is nobody's in particular, and is never throttled. */
	struct sc_lane fills, commits, origin_flushes;
	struct sc_client clients[1 << SC_CLIENT_BITS];
};

int sc_lanes_init(struct sc_lanes *lanes);
void sc_lanes_destroy(struct sc_lanes *lanes);
struct sc_client *sc_client_get(struct sc_lanes *lanes, u64 cgroup_id, u16 ioprio);
void sc_client_charge(struct sc_client *client, int pages, bool absorbed);
void sc_lane_add(struct sc_lane *lane, struct sc_step *step, sc_step_fn run);
void sc_lane_push_back(struct sc_lane *lane);
void sc_step_complete(struct sc_lanes *lanes, struct sc_step *step, sc_step_fn run);

/* For one who has it already. */
static inline void sc_client_hold(struct sc_client *client)
{
	atomic_inc(&client->requests);
}

static inline void sc_client_put(struct sc_client *client)
{
	atomic_dec(&client->requests);
}

static inline bool sc_step_may_commit(const struct sc_step *step)
{
	return step->place == SC_IN_COMMIT_LANE;
}

#endif
