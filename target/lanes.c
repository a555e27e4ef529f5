// SPDX-License-Identifier: GPL-2.0-only
#include <linux/blkdev.h>
#include <linux/hash.h>
#include <linux/ioprio.h>

#include "../compat/kernels.h"
#include "lanes.h"

#define LONG_LANE	128	/* steps */
#define BATCH		32	/* steps that share a plug */
#define CLIENTS_TRIED	16

static struct sc_step *take_step(struct sc_lane *lane)
{
	struct sc_step *step;
	bool relieved;

	spin_lock(&lane->lanes->lock);
	step = list_first_entry_or_null(&lane->steps, struct sc_step, link);
	if (step) {
		list_del(&step->link);
		WRITE_ONCE(lane->length, lane->length - 1);
	}
	relieved = lane->length == LONG_LANE - 1;
	spin_unlock(&lane->lanes->lock);
	if (relieved && lane->client)
		wake_up_all(&lane->client->relief);
	return step;
}

/* BFQ takes a request's priority from the task that submits it, and not from the bio. */
static u16 priority_for(const struct sc_lane *lane)
{
	u16 ioprio = lane->client ? READ_ONCE(lane->client->ioprio) : 0;

	if (lane->place != SC_IN_ORIGIN_LANE ||
	    ioprio == IOPRIO_PRIO_VALUE(IOPRIO_CLASS_BE, IOPRIO_NORM))
		return 0;
	return ioprio;
}

/* It leaves after a batch, so that under the workqueue's rescuer every lane gets its turn. */
static void run_lane(struct work_struct *work)
{
	struct sc_lane *lane = container_of(work, struct sc_lane, work);
	u16 ioprio = priority_for(lane);
	struct blk_plug plug;
	struct sc_step *step;
	unsigned int count;

	if (ioprio)
		set_task_ioprio(current, ioprio);
	blk_start_plug(&plug);
	for (count = 0; count < BATCH && (step = take_step(lane)); count++) {
		step->place = lane->place;
		step->run(step);
		cond_resched();
	}
	blk_finish_plug(&plug);
	if (ioprio)
		set_task_ioprio(current, 0);
	if (count == BATCH)
		queue_work(lane->lanes->workers, work);
}

/* The step may be over when this returns. */
void sc_lane_add(struct sc_lane *lane, struct sc_step *step, sc_step_fn run)
{
	step->run = run;
	spin_lock(&lane->lanes->lock);
	list_add_tail(&step->link, &lane->steps);
	WRITE_ONCE(lane->length, lane->length + 1);
	/* Under the lock, or the step could end, and the cache be removed, before this. */
	queue_work(lane->lanes->workers, &lane->work);
	spin_unlock(&lane->lanes->lock);
}

/* In map(): makes the maker of a flood wait, as the disk's own queue would have. */
void sc_lane_push_back(struct sc_lane *lane)
{
	wait_event(lane->client->relief, READ_ONCE(lane->length) < LONG_LANE);
}

static void run_completion(struct work_struct *work)
{
	struct sc_step *step = container_of(work, struct sc_step, work);

	step->place = SC_IN_COMPLETION;
	step->run(step);
}

/* In any context. */
void sc_step_complete(struct sc_lanes *lanes, struct sc_step *step, sc_step_fn run)
{
	step->run = run;
	INIT_WORK(&step->work, run_completion);
	queue_work(lanes->completions, &step->work);
}

/* Finds the client, or a free place for it. If there is none, it shares another's. */
struct sc_client *sc_client_get(struct sc_lanes *lanes, u64 cgroup_id, u16 ioprio)
{
	u32 i, first = hash_64(cgroup_id ^ (u64)ioprio << 48, SC_CLIENT_BITS);
	struct sc_client *client, *unused = NULL;

	spin_lock(&lanes->lock);
	for (i = 0; i < CLIENTS_TRIED; i++) {
		client = &lanes->clients[(first + i) % ARRAY_SIZE(lanes->clients)];
		if (client->cgroup_id == cgroup_id && client->ioprio == ioprio)
			break;
		if (!unused && !atomic_read(&client->requests))
			unused = client;
	}
	if (i == CLIENTS_TRIED && unused) {
		client = unused;
		client->cgroup_id = cgroup_id;
		WRITE_ONCE(client->ioprio, ioprio);
	}
	atomic_inc(&client->requests);
	spin_unlock(&lanes->lock);
	return client;
}

/* The client takes private @pages, or gives them back. */
void sc_client_charge(struct sc_client *client, int pages, bool absorbed)
{
	atomic_add(pages, &client->pages[absorbed]);
	if (pages < 0 && wq_has_sleeper(&client->relief))
		wake_up_all(&client->relief);
}

static void init_lane(struct sc_lane *lane, struct sc_lanes *lanes, struct sc_client *client,
		      enum sc_place place)
{
	lane->lanes = lanes;
	lane->client = client;
	lane->place = place;
	INIT_LIST_HEAD(&lane->steps);
	INIT_WORK(&lane->work, run_lane);
}

/* Call sc_lanes_destroy() even if this fails. */
int sc_lanes_init(struct sc_lanes *lanes)
{
	struct sc_client *client;

	spin_lock_init(&lanes->lock);
	init_lane(&lanes->fills, lanes, NULL, SC_IN_COMMIT_LANE);
	init_lane(&lanes->commits, lanes, NULL, SC_IN_COMMIT_LANE);
	init_lane(&lanes->origin_flushes, lanes, NULL, SC_IN_ORIGIN_LANE);
	for (client = lanes->clients; client < lanes->clients + ARRAY_SIZE(lanes->clients);
	     client++) {
		init_waitqueue_head(&client->relief);
		init_lane(&client->ssd, lanes, client, SC_IN_SSD_LANE);
		init_lane(&client->commits, lanes, client, SC_IN_COMMIT_LANE);
		init_lane(&client->origin_reads, lanes, client, SC_IN_ORIGIN_LANE);
		init_lane(&client->origin_writes, lanes, client, SC_IN_ORIGIN_LANE);
	}
	lanes->completions = alloc_workqueue("sizecache-io",
					     WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_PERCPU, 0);
	/* Every lane may be asleep. */
	lanes->workers = alloc_workqueue("sizecache-lane", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND,
					 WQ_MAX_ACTIVE);
	return lanes->completions && lanes->workers ? 0 : -ENOMEM;
}

/* No step is left, but the last ones may not have returned yet. */
void sc_lanes_destroy(struct sc_lanes *lanes)
{
	if (lanes->completions)
		drain_workqueue(lanes->completions);
	if (lanes->workers)
		destroy_workqueue(lanes->workers);
	if (lanes->completions)
		destroy_workqueue(lanes->completions);
}
