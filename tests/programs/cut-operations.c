// SPDX-License-Identifier: GPL-2.0-only
/*
 * cut-operations OPERATION PASSES STRIDE SEED
 *
 * Cuts the power at every STRIDEth write of an operation on a shared SSD, and once after its
 * end. In every second pass other I/O goes on meanwhile. After each cut the origins start in any
 * order, and must have all that was flushed: through the cache, and bare after a drain.
 */
#include "cut-rig.h"

#define BUSY_STRIDE	5	/* other I/O makes for many more writes */
#define MAX_CUT		400

static struct origin *const first = origins, *const second = origins + 1;
static struct origin *const third = origins + 2, *const spare = origins + 3;

/* Whether the operation has got past its point of no return, with the power on. */
static bool committed;
static u32 nr_cuts, nr_dirty, nr_warm, nr_trimmed;

static const char *any_mode(void)
{
	static const char * const modes[] = {
		"writeback", "writeback", "writethrough", "writearound", "passthrough",
	};

	return modes[sc_draw(&seed) % ARRAY_SIZE(modes)];
}

/* It gets clean data, flushed writes and unflushed ones. */
static void start_used(struct origin *origin, const char *mode)
{
	start(origin, mode);
	sweep(origin, 2048, 2560, READS);
	sweep(origin, 2816, 3072, FLUSHES);
	run_io(origin, 8);
}

static void start_one(void)
{
	start_used(first, "writeback");
	if (le32_to_cpu(read_super().version) != SC_FIRST_VERSION)
		fail(EXIT_FAILED, "a lone origin has left version 1");
}

static void start_two(void)
{
	start_one();
	start_used(second, "writeback");
}

static void start_three(void)
{
	start_two();
	start_used(third, "writethrough");
}

static bool use_all(void)
{
	return run_io(first, 6) && run_io(second, 6) && run_io(third, 6);
}

static bool migrate(void)
{
	return start(second, "writeback") && run_io(second, 2);
}

static void start_two_and_stop_one(void)
{
	start_two();
	stop(second);
}

static bool join(void)
{
	return start(third, "writeback") && start(second, "writeback");
}

static bool stop_all(void)
{
	if (!stop(second))
		return false;
	set_busy(first, false);
	return stop(first);
}

static void start_two_and_retire_one(void)
{
	start_two();
	leave_writeback(second, "writethrough");
	stop(second);
}

static bool pass_number_on(const char *message)
{
	second->expected = false;
	committed = tell(first->name, "%s %u", message, second->number);
	spare->number = second->number;
	return committed && start(spare, "writeback") && sweep(spare, 2944, 3072, FLUSHES);
}

static bool forget(void)
{
	return pass_number_on("forget");
}

static bool give_up(void)
{
	return pass_number_on("give_up");
}

/* The origin that was to go is still whole, or is gone altogether. */
static void check_dismissal(void)
{
	if (!committed && figure(first, "nr_origins") == 2)
		second->expected = true;
	else
		adopt(second, second->disk, false);
}

static bool grow_to(u32 mib)
{
	u64 before = figure(first, "capacity_bytes");

	resize_ssd(0, mib);
	if (!tell(first->name, "grow"))
		return false;
	if (figure(first, "capacity_bytes") <= before)
		fail(EXIT_FAILED, "the cache has not grown");
	return true;
}

static bool grow(void)
{
	return grow_to(35) && run_io(first, 2);
}

static void start_two_and_grow(void)
{
	start_two_and_stop_one();
	grow();
}

static bool grow_again(void)
{
	return grow_to(38) && run_io(first, 2);
}

/* A growth that was cut short can be made again. */
static void finish_growth(void)
{
	tell(first->name, "grow");
	if (le32_to_cpu(read_super().version) != SC_FORMAT_VERSION)
		fail(EXIT_FAILED, "a grown cache has stayed at version 1");
}

/* The new SSD is blank, and its first origin is not number 0. */
static void start_two_and_clean_one(void)
{
	swap(first->number, second->number);
	start_used(second, "writeback");
	start_used(first, "writeback");
	leave_writeback(first, "writethrough");
}

static bool replace(void)
{
	first->mode = "writethrough";
	first->ssd = 1;
	committed = load_cache(first, true);
	/* Until then there is nothing dirty, so a boot may have been told of either SSD. */
	if (!committed)
		first->ssd = sc_draw(&seed) % NR_SSDS;
	return committed && run_io(first, 2) && await(!figure(first, "handover_bytes")) &&
	       load_cache(first, false) && tell(first->name, "mode writeback") && run_io(first, 2);
}

/* Once the origin has changed, the old SSD must not show what it had. */
static void go_back(void)
{
	if (!committed)
		return;
	if (figure(second, "nr_origins") != 1)
		fail(EXIT_FAILED, "the old SSD still has the origin");
	drain(first);
	stop(first);
	first->ssd = 0;
	start(first, "writethrough");
	adopt(first, first->name, true);
}

static bool detach(void)
{
	committed = leave_writeback(first, "passthrough") && tell(first->name, "invalidate");
	return committed &&
	       load_table(first->name, "linear", ORIGIN_SECTORS,
			  text_of("/dev/mapper/%s 0", first->disk)) &&
	       run_io(first, 2) && tell(second->name, "forget %u", first->number);
}

static void start_two_and_detach_one(void)
{
	start_two();
	detach();
	sweep(first, 2048, 2304, 0);
}

static bool attach(void)
{
	return start(first, "writeback") && sweep(first, 2048, 2304, READS | FLUSHES) &&
	       run_io(first, 4);
}

/*
 * Leaves the trimmer waiting in its first discard. Small writes, which take the lowest free blocks,
 * overtake that. Then dirty data is freed with no commit, so the trimmer's next run meets blocks
 * that the durable journal still maps.
 */
static void begin_trimming(void)
{
	u32 i;

	start_two();
	tell(first->name, "trim off");
	for (i = 0; i < 4; i++)
		sweep(second, 0, ORIGIN_SECTORS, FLUSHES);
	tell("flash0", "hold_discards");
	tell(first->name, "trim on");
	await(flash_status().held);
	sweep(first, 2048, ORIGIN_SECTORS, SMALL | FLUSHES);
	/* The next commit is a second after a start. */
	start(third, "writethrough");
	sweep(second, 0, ORIGIN_SECTORS, 0);
}

static bool trim(void)
{
	u32 before = flash_status().discards;
	bool done = tell("flash0", "free_discards") && await(figure(first, "trimmed_bytes"));

	/* The trimmer pauses between its runs. */
	if (done)
		usleep(100000);
	nr_trimmed += flash_status().discards > before;
	return done && run_io(third, 4);
}

static const struct operation {
	const char *name;
	void (*prepare)(void);
	bool (*run)(void);
	/* Each may be NULL. One comes once the first origin has started, one after all have. */
	void (*early_check)(void);
	void (*late_check)(void);
} operations[] = {
	{ "share", start_three, use_all },
	{ "migrate", start_one, migrate },
	{ "join", start_two_and_stop_one, join },
	{ "stop", start_two, stop_all },
	{ "forget", start_two_and_retire_one, forget, check_dismissal },
	{ "give_up", start_two_and_stop_one, give_up, check_dismissal },
	{ "grow", start_one, grow, finish_growth },
	{ "grow_again", start_two_and_grow, grow_again, finish_growth },
	{ "replace", start_two_and_clean_one, replace, NULL, go_back },
	{ "detach", start_two, detach },
	{ "attach", start_two_and_detach_one, attach },
	{ "trim", begin_trimming, trim },
};

struct findings {
	bool dirty, warm;
};

static void start_and_check(struct origin *origin, struct findings *found)
{
	/* In passthrough, clean data would go unread. */
	start(origin, sc_draw(&seed) % 2 ? "writeback" : "writearound");
	found->dirty |= figure(origin, "dirty_bytes") || figure(origin, "origin_written_bytes");
	found->warm |= figure(origin, "cached_bytes") > figure(origin, "dirty_bytes");
	adopt(origin, origin->name, true);
	if (figure(origin, "checksum_errors") || figure(origin, "cache_errors") ||
	    figure(origin, "lost_bytes"))
		fail(EXIT_FAILED, "%s: the journal maps data that the SSD does not have",
		     origin->name);
	tell(origin->name, "mode %s", any_mode());
}

/* Each origin that starts fills the SSD's free space, while those after it are still absent. */
static void recover(const struct operation *operation)
{
	u32 i, turn = sc_draw(&seed), direction = sc_draw(&seed) % 2 ? 1 : NR_ORIGINS - 1;
	struct findings found = {};
	struct origin *origin;

	if (operation->early_check) {
		start_and_check(first, &found);
		operation->early_check();
	}
	for (i = 0; i < NR_ORIGINS; i++, turn += direction) {
		origin = &origins[turn % NR_ORIGINS];
		if (origin->expected && !origin->running)
			start_and_check(origin, &found);
	}
	if (operation->late_check)
		operation->late_check();
	for_each_origin(origin) {
		if (origin->running) {
			drain(origin);
			stop(origin);
			adopt(origin, origin->disk, true);
		}
	}
	nr_dirty += found.dirty;
	nr_warm += found.warm;
}

static void cut_now(void)
{
	int fd = open_device("flash1", O_RDWR);

	tell("flash0", "cut 1 %u", sc_draw(&seed));
	fdatasync(fd);
	close(fd);
}

/* Returns true if the operation ended before write number @cut. */
static bool cut_once(const struct operation *operation, u32 cut, bool busy)
{
	struct origin *origin;
	bool ended;
	u32 i;

	for (i = 0; i < NR_SSDS; i++) {
		blank_ssd(i);
		resize_ssd(i, 32);
	}
	for_each_origin(origin) {
		origin->ssd = 0;
		origin->number = origin - origins;
		origin->expected = false;
	}
	operation->prepare();
	committed = false;
	tell("flash0", "cut %u %u", cut, sc_draw(&seed));
	set_busy(first, busy);
	ended = operation->run() || cut > MAX_CUT;
	if (ended)
		cut_now();
	if (has_power())
		fail(EXIT_FAILED, "the power never failed");
	reboot();
	recover(operation);
	nr_cuts++;
	return ended;
}

int main(int argc, char **argv)
{
	const struct operation *operation = operations;
	u32 pass, stride, cut;

	while (argc == 5 && operation < operations + ARRAY_SIZE(operations) &&
	       strcmp(operation->name, argv[1]))
		operation++;
	if (argc != 5 || operation == operations + ARRAY_SIZE(operations) || atoi(argv[3]) < 1)
		fail(EXIT_USAGE, "the usage is at the top of the source");
	seed = atoi(argv[4]);
	set_up_origins();
	for (pass = 0; pass < atoi(argv[2]); pass++) {
		stride = atoi(argv[3]) * (pass % 2 ? BUSY_STRIDE : 1);
		cut = 1 + sc_draw(&seed) % stride;
		for (; !cut_once(operation, cut, pass % 2); cut += stride)
			continue;
		printf("%s: pass %u ended before write %u\n", operation->name, pass, cut);
	}
	printf("%s: %u cuts; %u left dirty data, %u clean data, and %u came after a discard\n",
	       operation->name, nr_cuts, nr_dirty, nr_warm, nr_trimmed);
	if (nr_cuts < 2 || !nr_dirty || !(operation->run == trim ? nr_trimmed : nr_warm))
		fail(EXIT_FAILED, "these cuts prove nothing");
	return 0;
}
