/* SPDX-License-Identifier: GPL-2.0-only */
/* The modelled disks. They have timing, and no data. */
#ifndef SC_TOOL_SIMULATE_DISKS_H
#define SC_TOOL_SIMULATE_DISKS_H

#include "../../core/request.h"
#include "../../policy/cost.h"
#include "clock.h"
#include "spindle.h"

/* The q_i-LRU paper's disk, which serves one request at a time and has no buffer. */
struct paper_disk {
	struct sc_cost timing;
	u64 head;
};

void paper_disk_init(struct paper_disk *disk, const struct sc_knobs *knobs);
u64 paper_disk_time(struct paper_disk *disk, u64 start, u64 end);

/* Either that, or the drive that spindle.h describes. */
struct hdd {
	struct clock *clock;
	bool is_drive;
	struct paper_disk paper;
	u64 free_ns, busy_ns;	/* of the paper's disk */
	struct spindle spindle;
	struct event alarm;
};

struct hdd_command {
	struct event answer;
	void *owner;		/* the submitter's */
	event_fn then;
	struct hdd *hdd;
	struct spindle_command queued;
	struct sc_outcome outcome;
};

void hdd_init_paper(struct hdd *hdd, struct clock *clock, const struct sc_knobs *knobs);
void hdd_init_drive(struct hdd *hdd, struct clock *clock, u64 look_ahead_bytes);
void hdd_submit(struct hdd *hdd, struct hdd_command *command, enum spindle_op op, u64 start,
		u64 end, event_fn then);
u64 hdd_busy_ns(const struct hdd *hdd);

/* A SATA SSD, which serves commands in order. */
struct ssd {
	u64 free_ns;
	u64 written_bytes;
};

/* Each returns when a command that is sent at @now is complete. */
u64 ssd_read(struct ssd *ssd, u64 now, u64 bytes);
u64 ssd_write(struct ssd *ssd, u64 now, u64 bytes);
u64 ssd_flush(struct ssd *ssd, u64 now);

#endif
