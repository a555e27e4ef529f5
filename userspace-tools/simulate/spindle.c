// SPDX-License-Identifier: GPL-2.0-only
#include "spindle.h"

#define TURN_NS		8333333ULL
#define BYTE_NS		5
#define BUS_BYTE_NS	2
#define TRACK_BYTES	(TURN_NS / BYTE_NS)
#define STROKE_SHIFT	40		/* a full seek crosses 1 TiB */
#define SEEK_NEXT_NS	1000000
#define SEEK_FULL_NS	16000000
#define SEGMENT_BYTES	SZ_4M
#define DIRTY_BYTES	SZ_16M
#define LAZY_NS		20000000	/* cached writes wait this long for a quiet moment */
#define STARVED_NS	500000000

static void answer(struct spindle *spindle, struct spindle_command *command, u64 done_ns)
{
	list_del(&command->link);
	spindle->answer(command, done_ns + SPINDLE_COMMAND_NS);
}

/* The nanoseconds from head_ns until byte @at is under the head. */
static u64 time_to_reach(const struct spindle *spindle, u64 at)
{
	u64 distance = max(at, spindle->head) - min(at, spindle->head), seek = 0;
	u64 root = int_sqrt64(min(distance, BIT_ULL(STROKE_SHIFT)));

	if (at / TRACK_BYTES != spindle->head / TRACK_BYTES)
		seek = SEEK_NEXT_NS + ((SEEK_FULL_NS - SEEK_NEXT_NS) * root >> STROKE_SHIFT / 2);
	return seek +
	       (at * BYTE_NS % TURN_NS + TURN_NS - (spindle->head_ns + seek) % TURN_NS) % TURN_NS;
}

/* Whether reading on is the quickest way to @range. */
static bool continues_stream(const struct spindle *spindle, struct span range)
{
	u64 head = spindle->head;

	if (spindle->look_ahead_end <= head || range.end < head ||
	    range.start < spindle->segments[spindle->newest_segment].start)
		return false;
	return range.start <= head ||
	       (range.start - head) * BYTE_NS <= time_to_reach(spindle, range.start);
}

static void work_for(struct spindle *spindle, u64 ns, u64 end)
{
	spindle->busy_ns += ns;
	spindle->head_ns += ns;
	spindle->head = end;
	spindle->look_ahead_end = end;
}

static void pass_over(struct spindle *spindle, struct span range)
{
	spindle->seeks += range.start != spindle->head;
	work_for(spindle, time_to_reach(spindle, range.start) + span_bytes(range) * BYTE_NS,
		 range.end);
}

static void look_ahead_until(struct spindle *spindle, u64 now)
{
	if (now <= spindle->head_ns)
		return;
	if (spindle->look_ahead_end > spindle->head) {
		spindle->head = min(spindle->look_ahead_end,
				    spindle->head + (now - spindle->head_ns) / BYTE_NS);
		spindle->segments[spindle->newest_segment].end = spindle->head;
	}
	spindle->head_ns = now;
}

static bool is_within(struct span range, const struct span *set, unsigned int count)
{
	while (count--)
		if (set[count].start <= range.start && range.end <= set[count].end)
			return true;
	return false;
}

/* Returns false if the write cache is full. */
static bool cache_write(struct spindle *spindle, struct span range)
{
	struct span *run = spindle->dirty, *unused = run + spindle->nr_dirty;

	if (spindle->dirty_bytes >= DIRTY_BYTES)
		return false;
	while (run < unused && (range.start > run->end || run->start > range.end ||
				span_bytes(*run) >= DIRTY_BYTES / 4))
		run++;
	if (run == spindle->dirty + SPINDLE_DIRTY_RUNS)
		return false;
	if (run == unused) {
		*run = (struct span) { range.start, range.start };
		spindle->nr_dirty++;
	}
	spindle->dirty_bytes -= span_bytes(*run);
	*run = (struct span) { min(run->start, range.start), max(run->end, range.end) };
	spindle->dirty_bytes += span_bytes(*run);
	return true;
}

static bool has_media_work(const struct spindle *spindle)
{
	return spindle->nr_dirty || !list_empty(&spindle->for_media);
}

/* Answers a command from the buffers, or queues it for the head. False if it must wait. */
static bool take(struct spindle *spindle, struct spindle_command *command, u64 now)
{
	enum spindle_op op = command->op;
	struct span range = command->range;
	u64 over_bus = now + span_bytes(range) * BUS_BYTE_NS;

	if (op == SPINDLE_FLUSH) {
		if (has_media_work(spindle) || spindle->head_ns > now)
			return false;
		answer(spindle, command, now);
	} else if (op == SPINDLE_WRITE) {
		if (!cache_write(spindle, range))
			return false;
		answer(spindle, command, over_bus);
	} else if (op == SPINDLE_READ &&
		   is_within(range, &spindle->segments[spindle->newest_segment], 1)) {
		/* The head may still be reading this segment. */
		answer(spindle, command, max(over_bus, spindle->head_ns));
	} else if (op == SPINDLE_READ &&
		   (is_within(range, spindle->segments, SPINDLE_READ_SEGMENTS) ||
		    is_within(range, spindle->dirty, spindle->nr_dirty))) {
		answer(spindle, command, over_bus);
	} else {
		list_move_tail(&command->link, &spindle->for_media);
	}
	return true;
}

static void serve(struct spindle *spindle, struct spindle_command *command)
{
	struct span *segment = &spindle->segments[spindle->newest_segment];
	bool read = command->op == SPINDLE_READ;
	struct span range = command->range;

	if (read && continues_stream(spindle, range)) {
		work_for(spindle, (range.end - spindle->head) * BYTE_NS, range.end);
		segment->start = max(segment->start + SEGMENT_BYTES, range.end) - SEGMENT_BYTES;
		segment->end = range.end;
	} else {
		pass_over(spindle, range);
		if (read) {
			spindle->newest_segment++;
			spindle->newest_segment %= SPINDLE_READ_SEGMENTS;
			spindle->segments[spindle->newest_segment] = range;
		}
	}
	if (read)
		spindle->look_ahead_end = range.end + spindle->look_ahead_bytes;
	spindle->quiet_since = spindle->head_ns;
	answer(spindle, command, spindle->head_ns);
}

/* Starts the access that can begin soonest, unless one has waited too long. */
static void start_access(struct spindle *spindle, u64 now)
{
	struct spindle_command *command, *next, *nearest = NULL;
	struct span *run, *nearest_run = NULL;
	u64 best = U64_MAX, wait;
	bool destage;

	list_for_each_entry_safe(command, next, &spindle->for_media, link) {
		wait = time_to_reach(spindle, command->range.start);
		if (now > command->arrived + STARVED_NS ||
		    continues_stream(spindle, command->range))
			wait = 0;
		if (wait < best) {
			best = wait;
			nearest = command;
		}
	}
	destage = !list_empty(&spindle->arrivals) || spindle->dirty_bytes >= DIRTY_BYTES / 2 ||
		  (!nearest && now >= spindle->quiet_since + LAZY_NS);
	for (run = spindle->dirty; destage && run < spindle->dirty + spindle->nr_dirty; run++) {
		wait = time_to_reach(spindle, run->start);
		if (wait < best) {
			best = wait;
			nearest_run = run;
		}
	}
	if (nearest_run) {
		pass_over(spindle, *nearest_run);
		spindle->dirty_bytes -= span_bytes(*nearest_run);
		*nearest_run = spindle->dirty[--spindle->nr_dirty];
	} else if (nearest) {
		serve(spindle, nearest);
	}
}

/* Does all that is due. Returns when to call it again, or 0 if only after a new command. */
u64 spindle_step(struct spindle *spindle, u64 now)
{
	struct spindle_command *command, *next;

	look_ahead_until(spindle, now);
	list_for_each_entry_safe(command, next, &spindle->arrivals, link)
		if (!take(spindle, command, now))
			break;
	while (spindle->head_ns <= now && has_media_work(spindle)) {
		start_access(spindle, now);
		if (list_empty(&spindle->for_media))
			break;
	}
	if (spindle->head_ns > now)
		return spindle->head_ns;
	if (spindle->nr_dirty)
		return max(now + SPINDLE_COMMAND_NS, spindle->quiet_since + LAZY_NS);
	return 0;
}

/* Call spindle_step() afterwards. */
void spindle_submit(struct spindle *spindle, struct spindle_command *command, u64 now)
{
	command->arrived = now;
	if (command->op == SPINDLE_WRITE || command->op == SPINDLE_WRITE_THROUGH)
		spindle->quiet_since = max(spindle->quiet_since, now);
	list_add_tail(&command->link, &spindle->arrivals);
}

/* @spindle must be zeroed, but for its first two members. */
void spindle_init(struct spindle *spindle)
{
	INIT_LIST_HEAD(&spindle->arrivals);
	INIT_LIST_HEAD(&spindle->for_media);
}
