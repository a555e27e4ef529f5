// SPDX-License-Identifier: GPL-2.0-only
/* sizecache simulate: runs every combination of the sizes and settings in one pass. */
#include "model.h"

#define MAX_MODELS	512
#define QUIET_SECONDS	2
#define MAX_DEPTH	32	/* the drive's tags */

struct plan {
	struct sc_knobs settings[MAX_MODELS];
	u32 nr_settings;
	u64 sizes[MAX_MODELS], split[MAX_MODELS];
	u32 nr_sizes;
};

static u32 parse_sizes(const struct invocation *call, const char *option, u64 *sizes)
{
	char *list, *what = text_of("--%s", option);
	int position = 0;
	u32 count = 0;

	while ((list = option_next(call, option, &position))) {
		while (list) {
			if (count == MAX_MODELS)
				fail(EXIT_USAGE, "%s takes at most %d sizes", what, MAX_MODELS);
			sizes[count++] = parse_size(strsep(&list, ","), what);
		}
	}
	free(what);
	return count;
}

static int ascending(const void *a, const void *b)
{
	const u64 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static void plan_sizes(const struct invocation *call, struct plan *plan)
{
	u32 i, count = parse_sizes(call, "cache-size", plan->sizes);

	qsort(plan->sizes, count, sizeof(u64), ascending);
	if (!count || !plan->sizes[0] || plan->sizes[count - 1] > BIT_ULL(50))
		fail(EXIT_USAGE,
		     "give the cache's size, from 1 byte to 1P, as in --cache-size 64G");
	for (i = 0; i < count; i++)
		if (!i || plan->sizes[i] != plan->sizes[i - 1])
			plan->sizes[plan->nr_sizes++] = plan->sizes[i];
}

/* Each value after the first repeats all the settings so far. */
static void plan_setting(struct plan *plan, char *setting, bool *varies)
{
	u32 i, before = plan->nr_settings, count = 0;
	char why[SC_WHY_SIZE], *name, *values;
	const char *word;

	parse_setting(setting, &name, &values);
	while (values) {
		word = knob_word(name, strsep(&values, ","));
		if ((count + before) * plan->nr_sizes > MAX_MODELS)
			fail(EXIT_USAGE, "more than %d combinations of sizes and settings",
			     MAX_MODELS);
		for (i = 0; i < before; i++, count++) {
			plan->settings[count] = plan->settings[i];
			sc_knob_set(&plan->settings[count], name, word, why);
		}
	}
	varies[sc_knob_find(name) - sc_knob_table] |= count > before;
	plan->nr_settings = count;
}

static void plan_reading(const struct invocation *call, const struct plan *plan,
			 struct trace_options *options)
{
	int position = 0;
	char *list;
	u32 i;

	*options = (struct trace_options) { .format = option_value(call, "format") };
	while ((list = option_next(call, "columns", &position)))
		options->columns = append_text(options->columns, &options->nr_columns, list);
	for (position = 0; (list = option_next(call, "volumes", &position));)
		while (list)
			options->volumes = append_text(options->volumes, &options->nr_volumes,
						       strsep(&list, ","));
	for (i = 0; i < plan->nr_settings; i++)
		options->needs_times |= !!plan->settings[i].write_limit_mb_per_day;
}

static void plan_drive(const struct invocation *call, struct configuration *configuration)
{
	u64 depth = option_number(call, "depth", REPLAY_DEPTH);
	u64 look_ahead_kb = option_number(call, "look-ahead-kb", SPINDLE_LOOK_AHEAD / SZ_1K);

	if (!depth || depth > MAX_DEPTH)
		fail(EXIT_USAGE, "--depth takes a number from 1 to %d", MAX_DEPTH);
	if (look_ahead_kb > SZ_4M / SZ_1K)
		fail(EXIT_USAGE, "--look-ahead-kb takes a number from 0 to %d", SZ_4M / SZ_1K);
	/* The search goes by the paper's disk alone. */
	configuration->depth = option_given(call, "tune") ? 0 : depth;
	configuration->look_ahead_bytes = look_ahead_kb * SZ_1K;
}

static void replay(struct traces *traces, const struct comparison *comparison)
{
	double began = seconds_now();
	u64 count = 0, done, total;
	struct request request;
	char label[64];
	u32 i;

	while (traces_next(traces, &request)) {
		for (i = 0; i < comparison->count; i++)
			model_serve(comparison->models[i], &request);
		if (++count % SZ_16K || seconds_now() - began < QUIET_SECONDS)
			continue;
		snprintf(label, sizeof(label), "%llu requests", count);
		traces_progress(traces, &done, &total);
		progress(label, done, total);
	}
	for (i = 0; i < comparison->count; i++)
		model_finish(comparison->models[i]);
	progress_end();
	if (count <= comparison->models[0]->configuration.warmup)
		fail(EXIT_USAGE, "--warmup leaves none of the %llu requests to count", count);
}

static void write_plot(const struct comparison *comparison, const char *path)
{
	FILE *out = fopen(path, "we");

	if (out)
		plot_write(comparison, out);
	if (!out || fclose(out))
		fail(EXIT_FAILED, "cannot write %s: %s", path, strerror(errno));
}

static int simulate(const struct invocation *call)
{
	static struct model *models[MAX_MODELS];
	static struct trace_options options;
	static struct plan plan = { .nr_settings = 1 };
	struct configuration configuration = {
		.seed = option_number(call, "seed", SC_DEFAULT_SEED),
		.warmup = option_number(call, "warmup", 0),
		.split = plan.split,
		.nr_split = parse_sizes(call, "split", plan.split),
	};
	enum output output = option_given(call, "json") ? OUTPUT_JSON :
			     option_given(call, "csv") ? OUTPUT_CSV : OUTPUT_TABLE;
	struct comparison comparison = { .models = models };
	bool tuning = option_given(call, "tune");
	struct traces *traces;
	int position = 0;
	char *setting;
	u32 i;

	plan_sizes(call, &plan);
	plan_drive(call, &configuration);
	sc_knobs_init(plan.settings);
	while ((setting = option_next(call, "set", &position)))
		plan_setting(&plan, setting, comparison.varies);
	comparison.count = plan.nr_settings * plan.nr_sizes;
	if (option_given(call, "json") && option_given(call, "csv"))
		fail(EXIT_USAGE, "choose one of --json and --csv");
	if (tuning && (comparison.count > 1 || output == OUTPUT_CSV || option_given(call, "plot")))
		fail(EXIT_USAGE,
		     "--tune takes one size and one value for each knob, and no --csv or --plot");

	plan_reading(call, &plan, &options);
	traces = traces_open(call->operands, call->nr_operands, &options);
	comparison.traces = traces;
	for (i = 0; i < comparison.count; i++) {
		configuration.knobs = plan.settings[i / plan.nr_sizes];
		configuration.cache_bytes = plan.sizes[i % plan.nr_sizes];
		models[i] = model_create(&configuration, traces_hold_objects(traces));
	}
	if (tuning) {
		tune(traces, &configuration, output);
	} else {
		replay(traces, &comparison);
		report_print(&comparison, output);
	}
	if (option_given(call, "plot"))
		write_plot(&comparison, option_value(call, "plot"));
	for (i = 0; i < comparison.count; i++)
		model_destroy(models[i]);
	traces_close(traces);
	return EXIT_OK;
}

const struct command simulate_command = {
	"simulate", "TRACE...", "Replay traces through the module's own policies", 1, MAX_TRACES,
	(const struct option_spec[]) {
		{ "cache-size", "SIZES", "the SSD's size, or several separated by commas" },
		{ "set", "KNOB=VALUES", "a knob's value, or several to compare" },
		{ "format", "NAME", "the traces' format, if it should not be detected" },
		{ "columns", "NAMES", "each column, as in time:ms,op,offset:sectors,size:bytes,-" },
		{ "volumes", "NAMES", "replay only these volumes of the traces" },
		{ "split", "SIZES", "fix the partitions' sizes, in order of appearance" },
		{ "depth", "N", "the most requests in flight on the drive (default 8)" },
		{ "look-ahead-kb", "N", "how far the drive reads on when idle (default 2048)" },
		{ "warmup", "N", "leave the first N requests out of the figures" },
		{ "seed", "N", "seed the random draws (default 1)" },
		{ "json", NULL, "print JSON" },
		{ "csv", NULL, "print CSV" },
		{ "plot", "FILE", "also write an SVG plot of HDD time against cache size" },
		{ "tune", NULL, "search for the best q_min, ASC-IP step, tau, G and epsilon" },
		{}
	},
	simulate,
};
