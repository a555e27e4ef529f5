/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Turns changes into journal records. Each function needs the pool's lock and room in
 * the journal, and does nothing while the pool is not logging, or for an origin
 * that is no member.
 */
#ifndef SC_CORE_LOG_H
#define SC_CORE_LOG_H

#include "core.h"

void sc_log_map(struct sc_core *core, const struct sc_segment *segment, u16 partition);
void sc_log_extent(struct sc_core *core, const struct sc_extent *extent);
void sc_log_unmap(struct sc_core *core, const struct sc_extent *extent);
void sc_log_range(struct sc_core *core, enum sc_record_type type, u64 start, u64 end);
void sc_log_partition(struct sc_core *core, const struct sc_partition *partition, bool retired);
void sc_log_checkpoint(struct sc_pool *pool, u64 start, u64 cursor);
u32 sc_log_partition_size(const struct sc_partition *partition);

#endif
