/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads block and object traces in any of the known formats, and merges them by time. */
#ifndef SC_TOOL_TRACE_TRACE_H
#define SC_TOOL_TRACE_TRACE_H

#include "../cli.h"

#define MAX_TENANTS	1024
#define MAX_VOLUMES	4096
#define VOLUME_BITS	44	/* of a sector or an object's number within its volume */

struct request {
	u64 time_us;		/* since its trace's first request */
	u64 address;		/* a sector or an object's number, below the volume's */
	u32 bytes;
	u16 tenant;
	bool write;
};

struct traces;

struct traces *traces_open(char * const *paths, int count, const char *format);
void traces_close(struct traces *traces);
bool traces_next(struct traces *traces, struct request *request);
bool traces_hold_objects(const struct traces *traces);
u32 traces_nr_tenants(const struct traces *traces);
const char *traces_tenant_name(const struct traces *traces, u32 tenant);
void traces_progress(const struct traces *traces, u64 *done, u64 *total);

#endif
