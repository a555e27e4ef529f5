// SPDX-License-Identifier: GPL-2.0-only
/* Prints the results of a comparison as a table, CSV or JSON. */
#include "model.h"

static double ratio(u64 part, u64 whole)
{
	return whole ? (double)part / (double)whole : 0;
}

/* The settings that tell this model from the others of its size. */
char *report_label(const struct comparison *comparison, const struct model *model)
{
	char label[1024] = "", text[SC_KNOB_TEXT_SIZE];
	size_t i, length = 0;

	for (i = 0; i < SC_NR_KNOBS && length < sizeof(label); i++)
		if (comparison->varies[i])
			length += snprintf(label + length, sizeof(label) - length, "%s%s=%s",
					   length ? " " : "", sc_knob_table[i].name,
					   sc_knob_text(&model->configuration.knobs,
							&sc_knob_table[i], text));
	return text_of("%s", label);
}

static json_object *figures_of(const struct model *model)
{
	const struct hit_counts *hits = &model->hits.total;
	const struct tally *tally = &model->tally;
	json_object *object = json_object_new_object();

	json_add_number(object, "cache_size", model->configuration.cache_bytes);
	json_add_number(object, "requests", tally->requests);
	json_add_number(object, "reads", hits->reads);
	json_add_real(object, "hit_ratio", ratio(hits->hits, hits->reads));
	json_add_real(object, "byte_hit_ratio", ratio(hits->hit_bytes, hits->read_bytes));
	json_add_real(object, "hdd_busy_s", ratio(tally->hdd_ns, NSEC_PER_SEC));
	json_add_real(object, "uncached_hdd_busy_s", ratio(tally->uncached_ns, NSEC_PER_SEC));
	json_add_number(object, "ssd_written_bytes", tally->ssd_written_bytes);
	json_add_number(object, "metadata_written_bytes",
			model->core->pool->stats.metadata_written_bytes);
	json_add_number(object, "memory_bytes", model_memory(model));
	return object;
}

/* An object cache has none. */
static void add_drive_figures(json_object *object, const struct model *model)
{
	const struct replay *cached = model->on_drive, *uncached = model->uncached;

	if (!cached)
		return;
	json_add_real(object, "mean_latency_ms", latencies_mean_ms(&cached->all));
	json_add_real(object, "p99_latency_ms", latencies_p99_ms(&cached->all));
	json_add_real(object, "read_mean_latency_ms", latencies_mean_ms(&cached->reads));
	json_add_real(object, "read_p99_latency_ms", latencies_p99_ms(&cached->reads));
	json_add_real(object, "uncached_mean_latency_ms", latencies_mean_ms(&uncached->all));
	json_add_real(object, "uncached_read_p99_latency_ms", latencies_p99_ms(&uncached->reads));
	json_add_real(object, "drive_hit_ratio",
		      ratio(cached->hits.total.hits, cached->hits.total.reads));
	json_add_real(object, "drive_busy_s", ratio(replay_busy_ns(cached), NSEC_PER_SEC));
	json_add_number(object, "drive_ssd_written_bytes", replay_ssd_bytes(cached));
}

static json_object *tenants_of(const struct comparison *comparison, const struct model *model)
{
	json_object *list = json_object_new_array(), *tenant;
	const struct sc_partition *partition;
	char *name;
	u32 i;

	for (i = 0; i < model->nr_tenants; i++) {
		partition = model->core->pool->commons.partitions.table[i];
		name = escaped(traces_tenant_name(comparison->traces, i));
		tenant = json_object_new_object();
		json_add_text(tenant, "name", name);
		json_add_number(tenant, "reads", model->hits.tenants[i].reads);
		json_add_real(tenant, "hit_ratio",
			      ratio(model->hits.tenants[i].hits, model->hits.tenants[i].reads));
		json_add_number(tenant, "target_bytes", partition->target_bytes);
		json_add_number(tenant, "cached_bytes", partition->cached_bytes);
		json_add_number(tenant, "ascip_c_bytes", partition->threshold.bytes);
		json_object_array_add(list, tenant);
		free(name);
	}
	return list;
}

static json_object *json_of(const struct comparison *comparison, const struct model *model)
{
	json_object *object = figures_of(model), *knobs = json_object_new_object();
	const struct sc_policy *policy = &model->core->policy;
	char text[SC_KNOB_TEXT_SIZE];
	size_t i;

	add_drive_figures(object, model);
	json_add_number(object, "capacity_bytes", policy->commons->partitions.capacity);
	json_add_number(object, "adaptsize_c_bytes", policy->live.adaptsize_c_bytes);
	json_add_number(object, "elap_rounds", policy->commons->elap.rounds);
	json_add_number(object, "elap_moves", policy->commons->elap.moves);
	json_add_number(object, "elap_skipped", policy->commons->elap.skipped);
	for (i = 0; i < SC_NR_KNOBS; i++)
		json_add_text(knobs, sc_knob_table[i].name,
			      sc_knob_text(&policy->knobs, &sc_knob_table[i], text));
	json_object_object_add(object, "knobs", knobs);
	json_object_object_add(object, "tenants", tenants_of(comparison, model));
	json_object_object_add(object, "traces", traces_json(comparison->traces));
	return object;
}

static void print_json(const struct comparison *comparison)
{
	json_object *list;
	u32 i;

	if (comparison->count == 1) {
		json_print(json_of(comparison, comparison->models[0]));
		return;
	}
	list = json_object_new_array();
	for (i = 0; i < comparison->count; i++)
		json_object_array_add(list, json_of(comparison, comparison->models[i]));
	json_print(list);
}

/* New columns go last, for programs that count them. */
static void print_csv_row(const struct comparison *comparison, const struct model *model,
			  bool header)
{
	json_object *figures = figures_of(model);
	char text[SC_KNOB_TEXT_SIZE];
	const char *comma = "";
	size_t i;

	for (i = 0; i < SC_NR_KNOBS; i++)
		if (comparison->varies[i])
			json_add_text(figures, sc_knob_table[i].name,
				      sc_knob_text(&model->configuration.knobs, &sc_knob_table[i],
						   text));
	add_drive_figures(figures, model);
	json_object_object_foreach(figures, key, value) {
		printf("%s%s", comma, header ? key : json_object_get_string(value));
		comma = ",";
	}
	putchar('\n');
	json_object_put(figures);
}

static void end_row(const struct comparison *comparison, const struct model *model)
{
	char *label = report_label(comparison, model);

	printf("%s%s\n", *label ? "  " : "", label);
	free(label);
}

static void print_latencies(const char *cache, const struct replay *replay)
{
	printf("%10s %10.2f ms %10.2f ms", cache, latencies_mean_ms(&replay->all),
	       latencies_p99_ms(&replay->reads));
}

static void print_drive_table(const struct comparison *comparison)
{
	const struct model *model;
	const struct replay *replay;
	u32 i;

	printf("\nOn a 7200 rpm drive:\n%10s %13s %13s %8s %11s %10s\n", "cache", "mean latency",
	       "99% of reads", "hits", "SSD writes", "RAM");
	print_latencies("none", comparison->models[0]->uncached);
	putchar('\n');
	for (i = 0; i < comparison->count; i++) {
		model = comparison->models[i];
		replay = model->on_drive;
		print_latencies(human_size(model->configuration.cache_bytes), replay);
		printf(" %7.2f%% %11s %10s",
		       100 * ratio(replay->hits.total.hits, replay->hits.total.reads),
		       human_size(replay_ssd_bytes(replay)), human_size(model_memory(model)));
		end_row(comparison, model);
	}
}

static void print_paper_table(const struct comparison *comparison)
{
	const struct hit_counts *hits;
	const struct model *model;
	u32 i;

	printf("\nOn the paper's disk, which with no cache is busy for %.1f s:\n",
	       ratio(comparison->models[0]->tally.uncached_ns, NSEC_PER_SEC));
	printf("%10s %8s %10s %12s %11s %10s\n", "cache", "hits", "byte hits", "HDD time",
	       "SSD writes", "RAM");
	for (i = 0; i < comparison->count; i++) {
		model = comparison->models[i];
		hits = &model->hits.total;
		printf("%10s %7.2f%% %9.2f%% %10.1f s %11s %10s",
		       human_size(model->configuration.cache_bytes),
		       100 * ratio(hits->hits, hits->reads),
		       100 * ratio(hits->hit_bytes, hits->read_bytes),
		       ratio(model->tally.hdd_ns, NSEC_PER_SEC),
		       human_size(model->tally.ssd_written_bytes), human_size(model_memory(model)));
		end_row(comparison, model);
	}
}

static void print_tables(const struct comparison *comparison)
{
	const struct model *first = comparison->models[0];

	printf("%llu requests, %llu of them reads.\n", first->tally.requests,
	       first->hits.total.reads);
	if (first->on_drive)
		print_drive_table(comparison);
	print_paper_table(comparison);
}

void report_print(const struct comparison *comparison, enum output output)
{
	u32 i;

	if (output == OUTPUT_JSON) {
		print_json(comparison);
	} else if (output == OUTPUT_TABLE) {
		traces_print(comparison->traces);
		print_tables(comparison);
	} else {
		traces_warn(comparison->traces);
		print_csv_row(comparison, comparison->models[0], true);
		for (i = 0; i < comparison->count; i++)
			print_csv_row(comparison, comparison->models[i], false);
	}
}
