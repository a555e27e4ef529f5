// SPDX-License-Identifier: GPL-2.0-only
/* Defines the core's tracepoints. */
#include "core.h"

#define CREATE_TRACE_POINTS
#include "trace.h"
