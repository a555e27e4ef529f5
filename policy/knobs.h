/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The settings, under the one name that the table, messages, sysfs and the tool use.
 * These functions work on the caller's own copy, and need no lock. The copy in force
 * is in struct sc_policy, and changes only under the policy's lock.
 */
#ifndef SC_POLICY_KNOBS_H
#define SC_POLICY_KNOBS_H

#include "../compat/portable.h"

#define SC_AUTO			U32_MAX
#define SC_KNOB_TEXT_SIZE	24
#define SC_KNOBS_TEXT_SIZE	2048
#define SC_FETCH_LIMIT_KB	2048

enum sc_mode { SC_WRITETHROUGH, SC_WRITEAROUND, SC_WRITEBACK, SC_PASSTHROUGH };
enum sc_partitioning { SC_PARTITION_ELAP, SC_PARTITION_STATIC, SC_PARTITION_OFF };
enum sc_cost_kind { SC_COST_HDD, SC_COST_MEASURED, SC_COST_MISSES, SC_COST_BYTES, SC_COST_AUTO };

/* Every member is a u32 with a row in sc_knob_table. */
struct sc_knobs {
	u32 mode;
	u32 admission;
	u32 insertion;
	u32 partitioning;
	u32 cost;
	u32 q_min_ppm;
	u32 fetch_max_kb;
	u32 probation_percent;
	u32 adaptive;
	u32 checksums;
	u32 cgroup_depth;
	u32 memory_limit_mb;
	u32 hdd_seek_us;
	u32 hdd_rotation_us;
	u32 hdd_overhead_us;
	u32 hdd_bandwidth_mb_s;
	u32 ascip_start_bytes;
	u32 ascip_step_bytes;
	u32 adaptsize_interval;
	u32 adaptsize_fixed_bytes;
	u32 elap_interval;
	u32 elap_granule_kb;
	u32 elap_epsilon_milli;
	u32 write_limit_mb_per_day;
	u32 dirty_percent;
	u32 writeback_idle_ms;
	u32 retire_seconds;
	u32 trim;
};

#define SC_NR_KNOBS (sizeof(struct sc_knobs) / sizeof(u32))

struct sc_knob {
	const char *name;
	size_t offset;
	u32 initial;		/* SC_AUTO if the knob takes "auto" */
	u32 min, max;
	/* For a knob that takes words: each value's word, and NULL past the last. */
	const char *(*word)(u32 value);
};

extern const struct sc_knob sc_knob_table[SC_NR_KNOBS];

static inline u32 sc_knob_value(const struct sc_knobs *knobs, const struct sc_knob *knob)
{
	return *(const u32 *)((const char *)knobs + knob->offset);
}

static inline u64 sc_knob_or(u32 value, u64 automatic)
{
	return value == SC_AUTO ? automatic : value;
}

void sc_knobs_init(struct sc_knobs *knobs);
bool sc_knobs_describe_hdd(const struct sc_knobs *knobs);
bool sc_knob_is_shared(const struct sc_knob *knob);
void sc_knobs_copy_shared(struct sc_knobs *to, const struct sc_knobs *from);
const struct sc_knob *sc_knob_find(const char *name);
void sc_knob_store(struct sc_knobs *knobs, const struct sc_knob *knob, u32 value);
int sc_knob_set(struct sc_knobs *knobs, const char *name, const char *text, char *why);
const char *sc_knob_text(const struct sc_knobs *knobs, const struct sc_knob *knob, char *text);
void sc_knobs_text(const struct sc_knobs *knobs, unsigned int more, char *out, size_t size);
const char *sc_mode_word(u32 mode);

#endif
