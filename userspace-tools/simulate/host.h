/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The host of a core, as target/ is in the kernel, but with modelled disks and no data.
 *
 * The core waits for its metadata I/O and its flushes, and nothing here can wait. So these
 * succeed at once, and the disk is kept busy with them. A step that has committed goes on
 * only when the SSD would have answered.
 */
#ifndef SC_TOOL_SIMULATE_HOST_H
#define SC_TOOL_SIMULATE_HOST_H

#include "../../core/core.h"
#include "disks.h"

struct host_writeback {
	struct event event;
	bool busy;
	struct sc_batch batch;
	struct hdd_command writes[SC_BATCH_RUNS];
	u32 nr_writing;
	u64 copied_ns;		/* when its last write ended */
	u32 nr_flushing;
	u32 reads;		/* callers', in flight on the origin */
	u64 last_read_ns, last_use_ns;
	u32 yielded_ms;
};

struct host {
	struct sc_pool pool;
	struct sc_core *core;
	struct clock *clock;
	struct hdd *hdd;
	struct ssd ssd;
	struct sc_disk disk;	/* the core's way to the SSD */
	u64 sent_ns, answered_ns;	/* how far the core's own I/O has got */
	u64 trace_ms;		/* the trace's own time, which may run ahead of the clock */
	struct event tuner;
	u64 upkeep_ns;
	u32 nr_fills;
	struct host_writeback writeback;
};

/* A caller's read or write of at most SC_MAX_IO_SECTORS. */
struct host_request {
	u64 start, end;
	u16 partition;
	void *caller;
	/* @missed bytes did not come from the SSD. */
	void (*done)(void *caller, u64 missed);
};

/* host.c */
int host_init(struct host *host, u64 cache_bytes, const struct sc_knobs *knobs, u64 seed,
	      char *why);
void host_drain(struct host *host);
u64 host_ready_ns(const struct host *host);

/* host-io.c */
u64 host_read_ssd(struct host *host, u64 now, const struct sc_segment *segments, u32 count);
void host_get_stage(struct sc_store *store);
void host_put_stage(struct sc_store *store);
void host_read(struct host *host, const struct host_request *request);
void host_write(struct host *host, const struct host_request *request);

/* host-writeback.c */
void host_wake_writeback(struct host *host);
int host_flush_origin(void *host);

#endif
