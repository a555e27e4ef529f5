/* SPDX-License-Identifier: GPL-2.0-only */
/* One simulated cache: the module's own core, with a modelled disk in place of I/O. */
#ifndef SC_TOOL_SIMULATE_MODEL_H
#define SC_TOOL_SIMULATE_MODEL_H

#include "replay.h"

struct configuration {
	u64 cache_bytes;
	struct sc_knobs knobs;
	u64 seed;
	u64 warmup;		/* requests that are not counted */
	/* Fixed partition sizes by tenant, or NULL. */
	const u64 *split;
	u32 nr_split;
	u32 depth;		/* requests in flight on the drive; 0 leaves the drive out */
	u64 look_ahead_bytes;
};

/* On the paper's disk. */
struct tally {
	u64 requests;
	u64 hdd_ns, uncached_ns;
	u64 ssd_written_bytes;
};

struct model {
	struct configuration configuration;
	bool objects;
	struct sc_core *core;	/* an object cache uses only its index and policy */
	struct paper_disk bare_hdd;	/* serves the same requests with no cache */
	u64 seen;		/* requests */
	u64 busy_ns;		/* an object cache's time; its requests come without pauses */
	struct tally tally;
	struct hits hits;
	u32 nr_tenants;
	/* A block cache's. The last two are on the drive, and may be NULL. */
	struct replay *on_paper, *on_drive, *uncached;
};

/* model.c */
struct model *model_create(const struct configuration *configuration, bool objects);
void model_destroy(struct model *model);
void model_serve(struct model *model, const struct request *request);
void model_finish(struct model *model);
u64 model_memory(const struct model *model);

/* blocks.c and objects.c */
void blocks_init(struct model *model);
void blocks_destroy(struct model *model);
void blocks_serve(struct model *model, const struct request *request, bool counted);
void blocks_finish(struct model *model);
void objects_init(struct model *model);
void objects_destroy(struct model *model);
void objects_serve(struct model *model, const struct request *request, bool counted);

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
