/* SPDX-License-Identifier: GPL-2.0-only */
/* A disk's data, as pages in an xarray. Pages of zeros take no memory. */
#ifndef QUEUED_CONTENTS_H
#define QUEUED_CONTENTS_H

#include <linux/blk-mq.h>
#include <linux/xarray.h>

void contents_transfer(struct xarray *pages, struct request *request);
void contents_free(struct xarray *pages);

#endif
