/* SPDX-License-Identifier: GPL-2.0-only */
/* The status in Prometheus's text format. */
#ifndef SC_TOOL_ADMIN_PROMETHEUS_H
#define SC_TOOL_ADMIN_PROMETHEUS_H

#include "../cli.h"

/* @caches is the list of "status --json". A stopped cache has only "name" and "locked". */
void print_prometheus(struct json_object *caches);

#endif
