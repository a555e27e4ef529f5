// SPDX-License-Identifier: GPL-2.0-only
#include "disks.h"

#define SSD_BYTE_NS	2
#define SSD_COMMAND_NS	10000	/* the least that a command keeps it busy */
#define SSD_LATENCY_NS	80000
#define SSD_FLUSH_NS	500000

void paper_disk_init(struct paper_disk *disk, const struct sc_knobs *knobs)
{
	struct sc_knobs described = *knobs;

	described.cost = SC_COST_HDD;
	sc_cost_configure(&disk->timing, &described);
}

/* Skipping forward takes the time of the gap, if that is less than an access. */
u64 paper_disk_time(struct paper_disk *disk, u64 start, u64 end)
{
	u64 approach = sc_cost_access_ns(&disk->timing);

	if (start >= disk->head && sc_bytes(start - disk->head) < sc_cost_break_even(&disk->timing))
		approach = sc_cost_transfer_ns(&disk->timing, sc_bytes(start - disk->head));
	disk->head = end;
	return approach + sc_cost_transfer_ns(&disk->timing, sc_bytes(end - start));
}

static void answer(struct spindle_command *queued, u64 done_ns)
{
	struct hdd_command *command = container_of(queued, struct hdd_command, queued);

	command->outcome.end_ns = done_ns;
	clock_set(command->hdd->clock, &command->answer, done_ns, command->then);
}

static void step_drive(struct event *alarm)
{
	struct hdd *hdd = container_of(alarm, struct hdd, alarm);
	u64 next = spindle_step(&hdd->spindle, hdd->clock->now);

	if (next)
		clock_set(hdd->clock, alarm, next, step_drive);
}

void hdd_init_paper(struct hdd *hdd, struct clock *clock, const struct sc_knobs *knobs)
{
	hdd->clock = clock;
	paper_disk_init(&hdd->paper, knobs);
}

void hdd_init_drive(struct hdd *hdd, struct clock *clock, u64 look_ahead_bytes)
{
	hdd->clock = clock;
	hdd->is_drive = true;
	hdd->spindle.answer = answer;
	hdd->spindle.look_ahead_bytes = look_ahead_bytes;
	spindle_init(&hdd->spindle);
}

/* @then gets the command's answer. */
void hdd_submit(struct hdd *hdd, struct hdd_command *command, enum spindle_op op, u64 start,
		u64 end, event_fn then)
{
	u64 now = hdd->clock->now, ns;

	*command = (struct hdd_command) {
		.owner = command->owner,
		.then = then,
		.hdd = hdd,
		.queued = { .range = { sc_bytes(start), sc_bytes(end) }, .op = op },
		.outcome.start_ns = now,
	};
	if (hdd->is_drive) {
		spindle_submit(&hdd->spindle, &command->queued, now);
		step_drive(&hdd->alarm);
		return;
	}
	ns = op == SPINDLE_FLUSH ? 0 : paper_disk_time(&hdd->paper, start, end);
	hdd->busy_ns += ns;
	hdd->free_ns = max(hdd->free_ns, now) + ns;
	answer(&command->queued, hdd->free_ns);
}

u64 hdd_busy_ns(const struct hdd *hdd)
{
	return hdd->is_drive ? hdd->spindle.busy_ns : hdd->busy_ns;
}

static u64 occupy(struct ssd *ssd, u64 now, u64 ns)
{
	ssd->free_ns = max(ssd->free_ns, now) + max_t(u64, ns, SSD_COMMAND_NS);
	return ssd->free_ns + SSD_LATENCY_NS;
}

u64 ssd_read(struct ssd *ssd, u64 now, u64 bytes)
{
	return occupy(ssd, now, bytes * SSD_BYTE_NS);
}

u64 ssd_write(struct ssd *ssd, u64 now, u64 bytes)
{
	ssd->written_bytes += bytes;
	return occupy(ssd, now, bytes * SSD_BYTE_NS);
}

u64 ssd_flush(struct ssd *ssd, u64 now)
{
	return occupy(ssd, now, SSD_FLUSH_NS);
}
