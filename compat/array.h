/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Memory that can grow while others use it. Nothing is copied: the kernel maps the
 * old pages again with new ones behind them, so a pointer from before stays good, and
 * shows the same bytes. In user space, where there is one thread, it does not stay good.
 */
#ifndef SC_COMPAT_ARRAY_H
#define SC_COMPAT_ARRAY_H

#include "portable.h"

struct sc_array_step;

/* A zeroed one is empty. */
struct sc_array {
	void *data;
	size_t size;
	bool raw;			/* new bytes need not be zero */
	struct sc_array_step *steps;	/* the latest first */
};

/* Changes nothing if it fails. -EOPNOTSUPP says that this machine cannot map a page twice. */
int sc_array_grow(struct sc_array *array, size_t size);
void sc_array_destroy(struct sc_array *array);

#endif
