/* SPDX-License-Identifier: GPL-2.0-only */
/* The inside of struct traces. */
#ifndef SC_TOOL_TRACE_SOURCE_H
#define SC_TOOL_TRACE_SOURCE_H

#include "reader.h"
#include "trace.h"

struct source {
	struct reader reader;
	/*
	 * The source that holds this one's names and its start in time. That is itself,
	 * except among the files that blktrace wrote for the CPUs of one capture.
	 */
	struct source *leader;
	json_object *volumes, *tenants;	/* from name to number, or to -1 if not chosen */
	int own_volume, own_tenant;	/* for records that name none; -1 until needed */
	u64 first_us;

	bool ended, jumped_back;
	u64 turn;		/* traces with equal times take turns */
	struct request next;	/* with the time as the file has it */
};

struct traces {
	struct source *sources;
	int count;
	struct trace_options options;
	u64 turns;
	u32 nr_volumes, nr_tenants;
	char *tenant_names[MAX_TENANTS];
};

/* names.c */
int names_volume(struct traces *traces, struct source *source, const char *name);
u16 names_tenant(struct traces *traces, struct source *source, const char *name);
void names_check_chosen(const struct traces *traces);
void names_locate(struct source *source, const struct record *record, u32 volume);

#endif
