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
	const struct tally *tally = &model->tally;
	json_object *object = json_object_new_object();

	json_add_number(object, "cache_size", model->configuration.cache_bytes);
	json_add_number(object, "requests", tally->requests);
	json_add_number(object, "reads", tally->reads);
	json_add_real(object, "hit_ratio", ratio(tally->hits, tally->reads));
	json_add_real(object, "byte_hit_ratio", ratio(tally->hit_bytes, tally->read_bytes));
	json_add_real(object, "hdd_busy_s", ratio(tally->hdd_ns, NSEC_PER_SEC));
	json_add_real(object, "uncached_hdd_busy_s", ratio(tally->uncached_ns, NSEC_PER_SEC));
	json_add_number(object, "ssd_written_bytes", tally->ssd_written_bytes);
	json_add_number(object, "metadata_written_bytes", model->core.stats.metadata_written_bytes);
	json_add_number(object, "memory_bytes", model_memory(model));
	return object;
}

static json_object *tenants_of(const struct comparison *comparison, const struct model *model)
{
	json_object *list = json_object_new_array(), *tenant;
	const struct sc_partition *partition;
	char *name;
	u32 i;

	for (i = 0; i < model->nr_tenants; i++) {
		partition = model->core.policy.partitions.table[i];
		name = escaped(traces_tenant_name(comparison->traces, i));
		tenant = json_object_new_object();
		json_add_text(tenant, "name", name);
		json_add_number(tenant, "reads", model->tenants[i].reads);
		json_add_real(tenant, "hit_ratio",
			      ratio(model->tenants[i].hits, model->tenants[i].reads));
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
	const struct sc_policy *policy = &model->core.policy;
	char text[SC_KNOB_TEXT_SIZE];
	size_t i;

	json_add_number(object, "capacity_bytes", policy->partitions.capacity);
	json_add_number(object, "adaptsize_c_bytes", policy->live.adaptsize_c_bytes);
	json_add_number(object, "elap_rounds", policy->elap.rounds);
	json_add_number(object, "elap_moves", policy->elap.moves);
	json_add_number(object, "elap_skipped", policy->elap.skipped);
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

static void print_csv_row(const struct comparison *comparison, const struct model *model,
			  bool header)
{
	json_object *figures = figures_of(model);
	char text[SC_KNOB_TEXT_SIZE];
	const char *comma = "";
	size_t i;

	json_object_object_foreach(figures, key, value) {
		printf("%s%s", comma, header ? key : json_object_get_string(value));
		comma = ",";
	}
	for (i = 0; i < SC_NR_KNOBS; i++)
		if (comparison->varies[i])
			printf(",%s", header ? sc_knob_table[i].name :
			       sc_knob_text(&model->configuration.knobs, &sc_knob_table[i], text));
	putchar('\n');
	json_object_put(figures);
}

static void print_table(const struct comparison *comparison)
{
	const struct tally *tally = &comparison->models[0]->tally;
	const struct model *model;
	char *label;
	u32 i;

	printf("%llu requests, %llu of them reads. With no cache the HDD is busy for %.1f s.\n\n",
	       tally->requests, tally->reads, ratio(tally->uncached_ns, NSEC_PER_SEC));
	printf("%10s %8s %10s %12s %11s %10s\n", "cache", "hits", "byte hits", "HDD time",
	       "SSD writes", "RAM");
	for (i = 0; i < comparison->count; i++) {
		model = comparison->models[i];
		tally = &model->tally;
		label = report_label(comparison, model);
		printf("%10s %7.2f%% %9.2f%% %10.1f s %11s %10s%s%s\n",
		       human_size(model->configuration.cache_bytes),
		       100 * ratio(tally->hits, tally->reads),
		       100 * ratio(tally->hit_bytes, tally->read_bytes),
		       ratio(tally->hdd_ns, NSEC_PER_SEC), human_size(tally->ssd_written_bytes),
		       human_size(model_memory(model)), *label ? "  " : "", label);
		free(label);
	}
}

void report_print(const struct comparison *comparison, enum output output)
{
	u32 i;

	if (output == OUTPUT_JSON) {
		print_json(comparison);
	} else if (output == OUTPUT_TABLE) {
		traces_print(comparison->traces);
		print_table(comparison);
	} else {
		traces_warn(comparison->traces);
		print_csv_row(comparison, comparison->models[0], true);
		for (i = 0; i < comparison->count; i++)
			print_csv_row(comparison, comparison->models[i], false);
	}
}
