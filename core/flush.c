// SPDX-License-Identifier: GPL-2.0-only
/* The SSD's half of a caller's flush or FUA write. origin.c has the other half. */
#include "core.h"

/* Call it after the origin's half, which may have logged records. */
bool sc_flush_needs_commit(struct sc_core *core, struct sc_flush *flush)
{
	bool needed;

	spin_lock(&core->pool->lock);
	flush->sequence = core->state.maybe_dirty ? core->dirty.sequence : 0;
	flush->owed = core->state.maybe_dirty && core->dirty.owes_unmap;
	needed = flush->sequence > core->pool->journal.durable || flush->owed;
	spin_unlock(&core->pool->lock);
	return needed;
}

int sc_flush_commit(struct sc_core *core, const struct sc_flush *flush)
{
	struct sc_flush again;

	if (!sc_commit_until(core->pool, flush->sequence) && !READ_ONCE(core->pool->failure.failed))
		return 0;
	/* The SSD has failed, now or before. If it works again, all is well. */
	if (!sc_flush_needs_commit(core, &again))
		return 0;
	sc_failure_record(core->pool);
	/* The debt is read with the sequence, so if it is paid, that covers its records. */
	if (!sc_flush_needs_commit(core, &again))
		return 0;
	return again.owed || sc_commit_until(core->pool, again.sequence) ? -EIO : 0;
}
