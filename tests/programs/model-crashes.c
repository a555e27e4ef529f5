// SPDX-License-Identifier: GPL-2.0-only
/*
 * model-crashes FIRST-SEED COUNT
 *
 * Runs the core in user space through COUNT random histories of four origins on two SSDs: I/O,
 * starts and stops, growth, trimming, handovers, dismissals, and power cuts at any write.
 * A failure names its seed, and that history alone repeats it.
 */
#include <signal.h>
#include <unistd.h>

#include "model-host.h"

#define NR_ORIGINS	4
#define NR_SSDS		2
#define MAX_SSD_BLOCKS	(SC_MIN_DEVICE_BLOCKS + 4096)
#define STEPS		3000

static struct origin origins[NR_ORIGINS];
static struct ssd ssds[NR_SSDS];
static u64 now_ms;
static char why[SC_WHY_SIZE], last_words[32];

/* What the histories have covered. */
static struct {
	u64 cuts, dirty, warm, growths, trims, handed_over, dismissals, evictions;
} seen;

#define for_each_origin(origin) for (origin = origins; origin < origins + NR_ORIGINS; origin++)
#define for_each_ssd(ssd) for (ssd = ssds; ssd < ssds + NR_SSDS; ssd++)

/* For a step that only the power cut may stop. Returns whether the power is still on. */
static bool succeeds(int r)
{
	if (r && power) {
		fprintf(stderr, "refused with %d: %s\n", r, why);
		abort();
	}
	return power;
}

static void set_knob(struct sc_knobs *knobs, const char *name, const char *value)
{
	succeeds(sc_knob_set(knobs, name, value, why));
}

static void open_pool(struct ssd *ssd)
{
	struct sc_pool_setup setup = { .disk = &ssd->disk.for_core, .seed = sc_draw(&seed) };
	struct sc_knobs knobs;

	memcpy(setup.uuid, &seed, sizeof(seed));
	sc_knobs_init(&knobs);
	ssd->trim = (struct sc_trim) {};
	succeeds(sc_pool_open(&ssd->pool, &setup, &knobs, why));
}

static struct sc_origin_id identify(const struct origin *origin)
{
	struct sc_origin_id id = { cpu_to_le64(ORIGIN_SECTORS), cpu_to_le32(origin->index + 1) };
	u32 i;

	id.known_chunks = power ? U32_MAX : 0;
	for (i = 0; i < SC_FINGERPRINT_CHUNKS; i++)
		id.chunks[i] = checksum_of(origin->disk.seen + i * SC_FINGERPRINT_SECTORS,
					   SC_FINGERPRINT_SECTORS);
	return id;
}

/* What a stopped origin would show, from its disk and its extents. */
static const u64 *contents_of(struct origin *origin)
{
	static u64 words[ORIGIN_SECTORS];
	struct sc_segment segment;
	struct sc_extent *extent;
	struct sc_core *core;
	const u64 *cached;

	if (!origin->ssd)
		return origin->disk.seen;
	memcpy(words, origin->disk.seen, sizeof(words));
	core = origin->ssd->pool->members.cores[origin->number];
	sc_for_each_extent(extent, &core->index, 0, U64_MAX) {
		segment = sc_segment_of(extent, 0, U64_MAX);
		cached = words_of(origin->ssd, &segment);
		assert(sc_extent_is_dirty(extent) ||
		       same(cached, words + segment.start, segment.sectors));
		memcpy(words + segment.start, cached, segment.sectors * sizeof(*words));
	}
	return words;
}

static void adopt(struct origin *origin, const u64 *words)
{
	memcpy(origin->now, words, sizeof(origin->now));
	promise_all(origin);
	origin->writes_at_boot = origin->writes;
}

static int flush_origin(void *host)
{
	return disk_flush(&((struct origin *)host)->disk) ? 0 : -EIO;
}

static bool is_taken(const struct ssd *ssd, u8 number)
{
	struct origin *origin;

	for_each_origin(origin)
		if ((origin->ssd == ssd && origin->number == number) ||
		    (origin->donor && origin->old_ssd == ssd &&
		     sc_core_number(origin->donor) == number))
			return true;
	return false;
}

/* Numbers are few, so that they change hands. */
static u8 vacant_number(const struct ssd *ssd)
{
	static const u8 numbers[] = { 0, 1, 2, SC_MAX_ORIGINS - 1 };
	u32 i = below(4) ? 0 : below(ARRAY_SIZE(numbers));

	while (is_taken(ssd, numbers[i]))
		i = (i + 1) % ARRAY_SIZE(numbers);
	return numbers[i];
}

static void open_and_start(struct origin *origin)
{
	struct sc_setup setup = {
		.ops = { flush_origin, NULL, get_stage, put_stage },
		.host = origin,
		.number = origin->number,
		.may_join = true,
		.origin_sectors = ORIGIN_SECTORS,
	};
	struct sc_origin_survey survey = { identify(origin) };
	bool went_cold;

	origin->partition = 0;
	if (!succeeds(sc_core_open(&origin->core, origin->ssd->pool, &setup, &origin->knobs, why) ?:
		      sc_core_check_origin(origin->core, &survey, &went_cold, why)))
		return;
	assert(!went_cold);
	sc_core_resize(origin->core, ORIGIN_SECTORS);
	sc_core_start(origin->core, &survey.id, sc_draw(&seed));
	sc_core_allow_workers(origin->core, true);
}

static void choose_mode(struct origin *origin)
{
	static const char * const modes[] = {
		"writeback", "writeback", "writeback", "writethrough", "writethrough", "writearound",
		"passthrough",
	};

	set_knob(&origin->knobs, "mode", modes[below(ARRAY_SIZE(modes))]);
}

static void start(struct origin *origin)
{
	struct ssd *ssd = &ssds[!below(4)];

	assert(same(contents_of(origin), origin->now, ORIGIN_SECTORS));
	if (!origin->ssd) {
		origin->number = vacant_number(ssd);
		origin->ssd = ssd;
	}
	sc_knobs_init(&origin->knobs);
	if (below(8))
		set_knob(&origin->knobs, "admission", "all");
	choose_mode(origin);
	open_and_start(origin);
}

static void finish_trim(struct ssd *ssd)
{
	u64 at = ssd_sector(ssd, ssd->trim.slot);

	if (!ssd->trimming)
		return;
	sc_trim_end(ssd->pool, &ssd->trim,
		    disk_write(&ssd->disk, at, at + ssd->trim.count * SC_BLOCK_SECTORS, NULL, false));
	ssd->trimming = false;
	seen.trims++;
}

static void trim(struct origin *origin)
{
	struct ssd *ssd = origin->ssd;

	if (ssd->trimming)
		finish_trim(ssd);
	else
		ssd->trimming = sc_trim_begin(ssd->pool, &ssd->trim);
}

static void suspend(struct origin *origin)
{
	struct sc_origin_id id;

	sc_core_prepare_stop(origin->core);
	sc_core_allow_workers(origin->core, false);
	finish_copying(origin);
	finish_fills(origin);
	id = identify(origin);
	sc_core_stop(origin->core, &id);
	finish_trim(origin->ssd);
	if (power)
		promise_all(origin);
}

static void drop_donor(struct origin *origin)
{
	sc_core_close(origin->donor);
	origin->donor = NULL;
}

static void stop(struct origin *origin)
{
	seen.evictions += origin->core->policy.evictions;
	suspend(origin);
	drop_donor(origin);
	sc_core_close(origin->core);
	origin->core = NULL;
}

static void change_mode(struct origin *origin)
{
	choose_mode(origin);
	succeeds(sc_core_configure(origin->core, &origin->knobs, why));
}

static bool drain(struct origin *origin)
{
	u32 rounds = 0;

	set_knob(&origin->knobs, "mode", "writethrough");
	succeeds(sc_core_configure(origin->core, &origin->knobs, why));
	sc_core_drain(origin->core);
	while (power && sc_core_health(origin->core).dirty_bytes) {
		write_back_some(origin, true);
		assert(++rounds < ORIGIN_SECTORS);
	}
	assert(!power || same(origin->disk.seen, origin->now, ORIGIN_SECTORS));
	return succeeds(sc_core_configure(origin->core, &origin->knobs, why));
}

static void replace(struct origin *origin)
{
	struct ssd *ssd = &ssds[origin->ssd == ssds];

	if (!drain(origin))
		return;
	assert(!sc_core_health(origin->core).maybe_dirty);
	suspend(origin);
	drop_donor(origin);
	if (!power || !succeeds(sc_core_leave(origin->core)))
		return;
	origin->donor = origin->core;
	origin->old_ssd = origin->ssd;
	origin->ssd = NULL;
	origin->number = vacant_number(ssd);
	origin->ssd = ssd;
	choose_mode(origin);
	open_and_start(origin);
}

static void hand_over(struct origin *origin)
{
	struct sc_segment segment;
	struct fill *fill;
	u32 count;
	int r;

	for (count = below(32); count && origin->donor && power; count--) {
		fill = new_fill();
		r = sc_handover_begin(origin->donor, 0, origin->core, 0, &fill->store, &segment);
		if (!r) {
			give_words(fill);
			put_words(fill, segment.start, sc_segment_end(&segment),
				  words_of(origin->old_ssd, &segment));
			sc_segment_unpin(origin->donor, &segment);
			seen.handed_over++;
		}
		run_fill_if(origin, fill, !r);
		if (r == -ENODATA)
			drop_donor(origin);
	}
}

/* Through this origin, of an absent one. */
static void dismiss(struct origin *origin)
{
	struct origin *absent = &origins[below(NR_ORIGINS)];
	struct sc_member member;
	bool even_dirty = below(2);
	int r;

	if (absent->ssd != origin->ssd)
		return;
	assert(sc_pool_describe_member(origin->ssd->pool, absent->number, &member));
	absent->given_up = even_dirty && !absent->core;
	r = sc_pool_forget(origin->ssd->pool, absent->number, even_dirty, why);
	if (absent->core || (member.dirty_bytes && !even_dirty)) {
		assert(r == (absent->core ? -EBUSY : -ENOTEMPTY));
	} else if (succeeds(r)) {
		absent->ssd = NULL;
		absent->given_up = false;
		if (member.dirty_bytes)
			adopt(absent, absent->disk.seen);
		seen.dismissals++;
	}
}

static void grow(struct origin *origin)
{
	struct sc_disk *disk = &origin->ssd->disk.for_core;
	u32 before = origin->ssd->pool->space.blocks;

	disk->blocks = min_t(u64, disk->blocks + below(1536), MAX_SSD_BLOCKS);
	succeeds(sc_pool_grow(origin->ssd->pool, disk->blocks, why));
	seen.growths += origin->ssd->pool->space.blocks > before;
}

static void invalidate(struct origin *origin)
{
	if (origin->donor)
		sc_handover_drop(origin->donor, 0, U64_MAX);
	succeeds(sc_core_invalidate(origin->core));
}

static void change_partition(struct origin *origin)
{
	u64 limit = SZ_1M * (1 + below(16));
	char path[] = { '/', 'a' + below(3), 0 };
	int number = sc_core_open_partition(origin->core, path, GFP_KERNEL);

	assert(number >= 0);
	origin->partition = below(2) ? number : 0;
	if (below(2))
		assert(sc_core_set_limits(origin->core, path, 0, NULL, &limit, why) == number);
}

static void tune(struct origin *origin)
{
	struct sc_pool *pool = origin->ssd->pool;
	struct sc_origin_id id;

	now_ms += 1000 + below(4) * 2000;
	sc_core_tune(origin->core);
	sc_pool_tune(pool, now_ms);
	sc_core_upkeep(origin->core, now_ms);
	sc_pool_upkeep(pool, now_ms);
	sc_pool_catch_up(pool);
	if (!origin->copying && sc_core_begin_fingerprint(origin->core)) {
		id = identify(origin);
		sc_core_end_fingerprint(origin->core, &id);
	}
}

/* Half of the requests crowd into one place, and half are whole blocks. */
static struct range any_range(void)
{
	u32 unit = below(2) ? SC_BLOCK_SECTORS : 1, longest = below(2) ? SC_MAX_IO_SECTORS : 32;
	u64 start = round_down(below(2) ? below(ORIGIN_SECTORS) : 1536 + below(2048), unit);

	return (struct range) { start, min_t(u64, start + round_up(1 + below(longest), unit),
					     ORIGIN_SECTORS) };
}

static void read_some(struct origin *origin)
{
	struct range range = any_range();

	host_read(origin, range.start, range.end);
}

/* Keeps the SSD full. */
static void scan(struct origin *origin)
{
	u64 at = (u64)below(4) * ORIGIN_SECTORS / 4, end = at + ORIGIN_SECTORS / 4;

	for (; at < end && power; at += SC_MAX_IO_SECTORS)
		host_read(origin, at, at + SC_MAX_IO_SECTORS);
}

static void write_some(struct origin *origin)
{
	struct range range = any_range();

	host_write(origin, range.start, range.end, !below(8));
}

static void advance(struct origin *origin)
{
	advance_fill(origin, below(MAX_FILLS));
}

static void write_back(struct origin *origin)
{
	write_back_some(origin, !below(4));
}

/* For a running origin. The rare ones draw the power cuts to themselves. */
static const struct action {
	void (*run)(struct origin *origin);
	u32 weight;
} actions[] = {
	{ read_some, 300 }, { write_some, 300 }, { advance, 100 }, { write_back, 60 },
	{ host_flush, 50 }, { trim, 50 }, { hand_over, 30 }, { tune, 30 }, { scan, 30 },
	{ dismiss, 16 }, { stop, 12 }, { change_mode, 6 }, { change_partition, 4 },
	{ invalidate, 3 }, { grow, 2 }, { replace, 2 },
};

#define RARE 16

static const struct action *any_action(void)
{
	u32 i, total = 0;

	for (i = 0; i < ARRAY_SIZE(actions); i++)
		total += actions[i].weight;
	for (total = below(total), i = 0; total >= actions[i].weight; i++)
		total -= actions[i].weight;
	return &actions[i];
}

static void aim_cut(u32 one_in, u32 writes)
{
	if (!below(one_in))
		writes_until_cut = 1 + below(writes);
}

static void act(struct origin *origin)
{
	const struct action *action = any_action();

	aim_cut(400, 64);
	if (origin->core) {
		if (action->weight <= RARE)
			aim_cut(8, 16);
		action->run(origin);
	} else if (!below(origin->index == NR_ORIGINS - 1 ? 64 : 6)) {
		aim_cut(16, 12);
		start(origin);
	} else if (!origin->ssd) {
		write_some(origin);
	}
}

/* Each sector has what was flushed, or what was written to it since. */
static void check_survivors(struct origin *origin)
{
	struct sc_member member = {};
	bool lost = false;
	const u64 *words;
	u64 at;

	if (origin->ssd && !sc_pool_describe_member(origin->ssd->pool, origin->number, &member)) {
		origin->ssd = NULL;
		lost = origin->given_up;
	}
	origin->given_up = false;
	seen.dirty += !!member.dirty_bytes;
	seen.warm += member.cached_bytes > member.dirty_bytes;
	words = contents_of(origin);
	for (at = 0; at < ORIGIN_SECTORS && !lost; at++)
		assert(words[at] == origin->durable[at] ||
		       (words[at] > origin->durable[at] &&
			words[at] > stamp(origin, at, origin->writes_at_boot) &&
			words[at] <= stamp(origin, at, origin->writes)));
	adopt(origin, words);
}

/* Also without a power cut, and then nothing may be lost. */
static void reboot(void)
{
	struct sc_member member;
	struct origin *origin;
	struct ssd *ssd;
	u32 i;

	for_each_origin(origin)
		if (origin->core)
			stop(origin);
	seen.cuts += !power;
	for_each_origin(origin)
		if (!power)
			disk_restore(&origin->disk);
		else
			disk_flush(&origin->disk);
	for_each_ssd(ssd) {
		disk_restore(&ssd->disk);
		sc_pool_close(ssd->pool);
	}
	power = true;
	for_each_ssd(ssd)
		open_pool(ssd);
	for_each_origin(origin)
		check_survivors(origin);
	for_each_ssd(ssd)
		for (i = 0; i < SC_MAX_ORIGINS; i++)
			assert(sc_pool_describe_member(ssd->pool, i, &member) == is_taken(ssd, i));
}

/* In the end the bare origins have everything, and every block of the SSDs has come back. */
static void wind_up(void)
{
	struct origin *origin;
	struct ssd *ssd;

	for_each_origin(origin) {
		if (!origin->core)
			start(origin);
		drain(origin);
		finish_fills(origin);
		invalidate(origin);
		stop(origin);
	}
	for_each_ssd(ssd)
		assert(sc_space_unused(&ssd->pool->space) == ssd->pool->space.blocks);
	reboot();
}

static void live_through(u64 history)
{
	struct origin *origin;
	struct ssd *ssd;
	u32 step;

	snprintf(last_words, sizeof(last_words), "in history %llu\n", history);
	seed = sc_mix(history);
	now_ms = 0;
	nr_metadata = 0;
	for_each_ssd(ssd) {
		disk_init(&ssd->disk, MAX_SSD_BLOCKS * SC_BLOCK_SECTORS);
		open_pool(ssd);
	}
	for_each_origin(origin) {
		memset(origin, 0, sizeof(*origin));
		origin->index = origin - origins;
		disk_init(&origin->disk, ORIGIN_SECTORS);
	}
	for (step = 0; step < STEPS; step++) {
		/* Some histories stay at version 1 for a while. */
		act(&origins[step < history % 4 * 100 ? 0 : below(NR_ORIGINS)]);
		if (!power || !below(STEPS)) {
			writes_until_cut = 0;
			reboot();
		}
	}
	writes_until_cut = 0;
	wind_up();
	for_each_ssd(ssd) {
		sc_pool_close(ssd->pool);
		disk_destroy(&ssd->disk);
	}
	for_each_origin(origin)
		disk_destroy(&origin->disk);
}

static void name_history(int signal)
{
	if (write(STDERR_FILENO, last_words, strlen(last_words)) < 0)
		_exit(1);
}

int main(int argc, char **argv)
{
	u64 i;

	if (argc != 3) {
		fputs("the usage is at the top of the source\n", stderr);
		return 2;
	}
	signal(SIGABRT, name_history);
	for (i = 0; i < atoll(argv[2]); i++)
		live_through(atoll(argv[1]) + i);
	printf("cuts=%llu dirty=%llu warm=%llu growths=%llu trims=%llu handed_over=%llu dismissals=%llu evictions=%llu\n",
	       seen.cuts, seen.dirty, seen.warm, seen.growths, seen.trims, seen.handed_over,
	       seen.dismissals, seen.evictions);
	return 0;
}
