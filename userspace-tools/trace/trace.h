/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads block and object traces in any of the known formats, and merges them by time. */
#ifndef SC_TOOL_TRACE_TRACE_H
#define SC_TOOL_TRACE_TRACE_H

#include "../cli.h"

#define MAX_TRACES	1024
/* Tenants are numbered as they appear. The last number is shared by all that come too late. */
#define MAX_TENANTS	1025
#define VOLUME_BITS	44	/* of a sector or an object's number within its volume */

struct request {
	u64 time_us;		/* since its trace's first request */
	u64 address;		/* a sector or an object's number, below the volume's */
	u32 bytes;
	u16 tenant;
	bool write;
	bool timed;		/* its trace has times, of a known unit */
};

/* What the user said. All of it may be left zero. */
struct trace_options {
	const char *format;
	char **columns;		/* one list for all traces, or one for each */
	size_t nr_columns;
	char **volumes;		/* the only ones to replay */
	size_t nr_volumes;
	bool needs_times;	/* a figure will depend on how long the trace took */
};

struct traces;

/* trace.c. Opening is creating and starting; once created, traces can always be closed. */
struct traces *traces_create(char * const *paths, int count, const struct trace_options *options);
void traces_start(struct traces *traces);
struct traces *traces_open(char * const *paths, int count, const struct trace_options *options);
void traces_close(struct traces *traces);
bool traces_next(struct traces *traces, struct request *request);
bool traces_hold_objects(const struct traces *traces);
u32 traces_nr_tenants(const struct traces *traces);
const char *traces_tenant_name(const struct traces *traces, u32 tenant);
void traces_progress(const struct traces *traces, u64 *done, u64 *total);

/* summary.c: what was read, for after the last request. */
json_object *traces_json(const struct traces *traces);
void traces_print(const struct traces *traces);
void traces_warn(const struct traces *traces);

#endif
