// SPDX-License-Identifier: GPL-2.0-only
/* Searches the papers' parameters for a trace, one after another, for the least HDD time. */
#include <math.h>

#include "model.h"

#define MAX_CANDIDATES	8
#define NR_MIXES	9	/* the first, which is the trace as it is, is left out of the fit */
/* A gain below one part in this many is taken for chance. */
#define LEAST_GAIN	1000

struct search {
	FILE *spool;		/* the requests, so that a pipe can be replayed too */
	bool objects;
	u32 nr_tenants, passes, nr_passes;
	struct configuration best;
	u64 best_ns;
	/* The current mix: how much of each tenant's requests is kept, and what that came to. */
	double kept[MAX_TENANTS];
	u64 requests[MAX_TENANTS];
};

static const u32 epsilons[] = { 0, 250, 1000, 2500, 5000, 10000, 25000, 50000 };

static void spool_requests(struct search *search, struct traces *traces)
{
	struct request request = {};
	u32 i;

	search->spool = tmpfile();
	while (search->spool && traces_next(traces, &request))
		fwrite(&request, sizeof(request), 1, search->spool);
	if (!search->spool || fflush(search->spool) || ferror(search->spool))
		fail(EXIT_FAILED, "cannot keep the trace in a temporary file: %s", strerror(errno));
	search->objects = traces_hold_objects(traces);
	search->nr_tenants = traces_nr_tenants(traces);
	for (i = 0; i < search->nr_tenants; i++)
		search->kept[i] = 1;
}

/* Runs the best configuration with each of @values for a knob. Returns the best one's index. */
static u32 try_values(struct search *search, const char *knob, const u32 *values, u32 count,
		      u64 *ns)
{
	struct configuration configuration = search->best;
	struct model *models[MAX_CANDIDATES];
	struct request request;
	u32 i, best = 0;
	u64 seed = 0;

	progress("Tuning", search->passes++, search->nr_passes);
	for (i = 0; i < count; i++) {
		sc_knob_store(&configuration.knobs, sc_knob_find(knob), values[i]);
		models[i] = model_create(&configuration, search->objects);
	}
	memset(search->requests, 0, sizeof(search->requests));
	if (fseek(search->spool, 0, SEEK_SET))
		fail(EXIT_FAILED, "cannot read the trace again: %s", strerror(errno));
	while (fread(&request, sizeof(request), 1, search->spool)) {
		if (sc_draw(&seed) >= search->kept[request.tenant] * SC_CERTAIN)
			continue;
		search->requests[request.tenant]++;
		for (i = 0; i < count; i++)
			model_serve(models[i], &request);
	}
	for (i = 0; i < count; i++) {
		model_finish(models[i]);
		ns[i] = models[i]->tally.hdd_ns;
		if (ns[i] < ns[best])
			best = i;
		model_destroy(models[i]);
	}
	return best;
}

static void improve(struct search *search, const char *knob, const u32 *values, u32 count)
{
	u64 ns[MAX_CANDIDATES];
	u32 best = try_values(search, knob, values, count, ns);

	if (ns[best] >= search->best_ns - search->best_ns / LEAST_GAIN)
		return;
	search->best_ns = ns[best];
	sc_knob_store(&search->best.knobs, sc_knob_find(knob), values[best]);
}

#define IMPROVE(search, knob, ...) \
	improve(search, knob, (u32[]) { __VA_ARGS__ }, ARRAY_SIZE(((u32[]) { __VA_ARGS__ })))

static u32 part_of_cache_kb(const struct search *search, u32 parts)
{
	return clamp_t(u64, search->best.cache_bytes / parts / SZ_1K, 1, SZ_1G);
}

static int descending(const void *a, const void *b)
{
	const u64 *x = a, *y = b;

	return (*x < *y) - (*x > *y);
}

/* The best epsilon for one mix, and the three largest tenants' shares of it in percent. */
static struct lasso_sample sample_mix(struct search *search, u32 mix, u64 *best_ns)
{
	u64 ns[MAX_CANDIDATES], seed = search->best.seed + mix, total = 0;
	struct lasso_sample sample;
	u32 i, best;

	for (i = 0; i < search->nr_tenants; i++)
		search->kept[i] = mix ? 0.1 + 0.9 * sc_draw(&seed) / SC_CERTAIN : 1;
	best = try_values(search, "elap_epsilon_milli", epsilons, ARRAY_SIZE(epsilons), ns);
	*best_ns = ns[best];
	sample.y = epsilons[best] / 1000.0;
	qsort(search->requests, search->nr_tenants, sizeof(u64), descending);
	for (i = 0; i < search->nr_tenants; i++)
		total += search->requests[i];
	for (i = 0; i < LASSO_FEATURES; i++)
		sample.x[i] = 100.0 * (double)search->requests[i] / (double)(total ?: 1);
	return sample;
}

/* Section V-D of the ε-LAP paper. */
static json_object *model_epsilon(struct search *search)
{
	json_object *result = json_object_new_object(), *weights = json_object_new_array();
	struct lasso_sample samples[NR_MIXES];
	u64 best_ns, predicted_ns;
	struct lasso lasso;
	u32 i, predicted;

	for (i = NR_MIXES; i--;)
		samples[i] = sample_mix(search, i, &best_ns);
	lasso = lasso_fit(samples + 1, NR_MIXES - 1);
	predicted = (u32)(1000 * fmin(fmax(lasso_predict(&lasso, samples[0].x), 0), 1e6));
	try_values(search, "elap_epsilon_milli", &predicted, 1, &predicted_ns);

	for (i = 0; i < LASSO_FEATURES; i++)
		json_object_array_add(weights, json_object_new_double(lasso.weights[i]));
	json_object_object_add(result, "weights", weights);
	json_add_real(result, "intercept", lasso.intercept);
	json_add_real(result, "predicted_epsilon", predicted / 1000.0);
	json_add_real(result, "predicted_hdd_busy_s", (double)predicted_ns / 1e9);
	json_add_real(result, "best_epsilon", samples[0].y);
	json_add_real(result, "best_hdd_busy_s", (double)best_ns / 1e9);
	return result;
}

static double real_in(json_object *object, const char *key)
{
	return json_object_get_double(json_object_object_get(object, key));
}

static void print_result(json_object *result)
{
	json_object *lasso = json_object_object_get(result, "lasso");
	json_object *weights = json_object_object_get(lasso, "weights");
	int i;

	printf("HDD time: %.1f s as given, %.1f s tuned.\nTable arguments: %s\n",
	       real_in(result, "initial_hdd_busy_s"), real_in(result, "hdd_busy_s"),
	       json_object_get_string(json_object_object_get(result, "table_arguments")));
	if (!lasso)
		return;
	printf("\nLasso model, from %d mixes of the tenants: epsilon = %.3f", NR_MIXES - 1,
	       real_in(lasso, "intercept"));
	for (i = 0; i < LASSO_FEATURES; i++)
		printf(" %+.3f*share%d",
		       json_object_get_double(json_object_array_get_idx(weights, i)), i + 1);
	printf("\nOn the left-out mix it predicts %.2f, for %.1f s; the best tried is %.2f, for %.1f s.\n",
	       real_in(lasso, "predicted_epsilon"), real_in(lasso, "predicted_hdd_busy_s"),
	       real_in(lasso, "best_epsilon"), real_in(lasso, "best_hdd_busy_s"));
}

void tune(struct traces *traces, const struct configuration *start, enum output output)
{
	struct search *search = allocate(1, sizeof(*search));
	json_object *result = json_object_new_object();
	char arguments[SC_KNOBS_TEXT_SIZE];

	search->best = *start;
	spool_requests(search, traces);
	search->nr_passes = search->nr_tenants > 1 ? 7 + NR_MIXES : 3;
	try_values(search, "q_min_ppm", &start->knobs.q_min_ppm, 1, &search->best_ns);
	json_add_real(result, "initial_hdd_busy_s", (double)search->best_ns / 1e9);

	IMPROVE(search, "q_min_ppm", 100, 1000, 10000, 30000, 100000, 300000, 1000000);
	IMPROVE(search, "ascip_step_bytes", 0, 50, 200, 1000, 5000, 10000, 50000);
	if (search->nr_tenants > 1) {
		IMPROVE(search, "elap_interval", 64, 256, 1024, 4096, 16384, 65536);
		IMPROVE(search, "elap_granule_kb", part_of_cache_kb(search, 512),
			part_of_cache_kb(search, 128), part_of_cache_kb(search, 64),
			part_of_cache_kb(search, 16), part_of_cache_kb(search, 8));
		improve(search, "elap_epsilon_milli", epsilons, ARRAY_SIZE(epsilons));
		json_object_object_add(result, "lasso", model_epsilon(search));
	}
	progress_end();

	sc_knobs_text(&search->best.knobs, 0, arguments, sizeof(arguments));
	json_add_real(result, "hdd_busy_s", (double)search->best_ns / 1e9);
	json_add_text(result, "table_arguments", arguments);
	if (output == OUTPUT_JSON) {
		json_object_object_add(result, "traces", traces_json(traces));
		json_print(result);
	} else {
		traces_print(traces);
		print_result(result);
		json_object_put(result);
	}
	fclose(search->spool);
	free(search);
}
