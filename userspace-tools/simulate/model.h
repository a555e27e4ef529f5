/* SPDX-License-Identifier: GPL-2.0-only */
/* One simulated cache: the module's own core, with a modelled disk in place of I/O. */
#ifndef SC_TOOL_SIMULATE_MODEL_H
#define SC_TOOL_SIMULATE_MODEL_H

#include "../../core/core.h"
#include "../trace/trace.h"

struct configuration {
	u64 cache_bytes;
	struct sc_knobs knobs;
	u64 seed;
	u64 warmup;		/* requests that are not counted */
	/* Fixed partition sizes by tenant, or NULL. */
	const u64 *split;
	u32 nr_split;
};

struct tally {
	u64 requests, reads, hits, read_bytes, hit_bytes;
	u64 hdd_ns, uncached_ns;
	u64 ssd_written_bytes;
};

struct hdd {
	struct sc_cost timing;
	u64 head;
};

struct model {
	struct configuration configuration;
	struct sc_core core;	/* an object cache uses only its index and policy */
	struct sc_disk ssd;
	struct hdd hdd, bare_hdd;	/* the second serves the same requests uncached */
	bool objects;
	u64 seen;		/* requests */
	u64 busy_ns;		/* modelled time; requests come without pauses */
	u64 next_upkeep_ms;
	struct tally tally;
	struct {
		u64 reads, hits;
	} tenants[MAX_TENANTS];
	u32 nr_tenants;
};

/* model.c */
struct model *model_create(const struct configuration *configuration, bool objects);
void model_destroy(struct model *model);
void model_serve(struct model *model, const struct request *request);
void model_finish(struct model *model);
u64 model_memory(const struct model *model);

/* blocks.c and objects.c. Serving returns the bytes that did not come from the cache. */
void blocks_init(struct model *model);
u64 blocks_serve(struct model *model, const struct request *request, u16 partition);
void blocks_finish(struct model *model);
void objects_init(struct model *model);
u64 objects_serve(struct model *model, const struct request *request, u16 partition);

/* report.c and plot.c */
enum output { OUTPUT_TABLE, OUTPUT_CSV, OUTPUT_JSON };

struct comparison {
	struct model **models;
	u32 count;
	bool varies[SC_NR_KNOBS];	/* the knobs that were given as lists */
	const struct traces *traces;
};

void report_print(const struct comparison *comparison, enum output output);
char *report_label(const struct comparison *comparison, const struct model *model);
void plot_write(const struct comparison *comparison, FILE *out);

/* tune.c */
void tune(struct traces *traces, const struct configuration *start, enum output output);

/* lasso.c */
#define LASSO_FEATURES 3

struct lasso_sample {
	double x[LASSO_FEATURES], y;
};

struct lasso {
	double weights[LASSO_FEATURES], intercept;
};

struct lasso lasso_fit(const struct lasso_sample *samples, u32 count);
double lasso_predict(const struct lasso *lasso, const double *x);

#endif
