// SPDX-License-Identifier: GPL-2.0-only
#include "core.h"

#define PRINT_SECTORS	((u64)SC_FINGERPRINT_CHUNKS * SC_FINGERPRINT_SECTORS)
#define QUIET_MS	5000
#define FIRST_SAMPLES	8	/* the lowest extents; the others are drawn at random */
#define BATCH		256
#define STRAY_SHARE	8	/* up to one sample in this many may differ by itself */

/* With commit.lock, before the superblock is written. The print must not outlive the bytes. */
void sc_identity_set(struct sc_core *core, const struct sc_origin_id *id, bool flushed)
{
	struct sc_origin_id *stored = &sc_core_entry(core)->id;

	*stored = *id;
	if (!flushed)
		stored->known_chunks = 0;
	spin_lock(&core->pool->lock);
	core->identity.known_chunks = le32_to_cpu(stored->known_chunks);
	spin_unlock(&core->pool->lock);
}

bool sc_identity_is_whole(const struct sc_core *core)
{
	return core->identity.known_chunks == sc_fingerprint_mask(0, core->origin.sectors);
}

/* The caller has locked the range. */
int sc_identity_before_write(struct sc_core *core, u64 start, u64 end, bool may_commit)
{
	struct sc_origin_id *stored = &sc_core_entry(core)->id;
	u32 touched;

	if (start >= PRINT_SECTORS)
		return 0;
	touched = sc_fingerprint_mask(start, end + SC_FINGERPRINT_SECTORS - 1);
	spin_lock(&core->pool->lock);
	core->identity.disturbed_ms = core->state.now_ms;
	touched &= core->identity.known_chunks;
	spin_unlock(&core->pool->lock);
	if (!touched)
		return 0;
	if (!may_commit)
		return -EAGAIN;

	mutex_lock(&core->pool->commit.lock);
	if (stored->known_chunks & cpu_to_le32(touched)) {
		stored->known_chunks &= ~cpu_to_le32(touched);
		if (!READ_ONCE(core->pool->failure.failed))
			sc_commit_super(core->pool);
	}
	spin_lock(&core->pool->lock);
	core->identity.known_chunks &= ~touched;
	spin_unlock(&core->pool->lock);
	mutex_unlock(&core->pool->commit.lock);
	return 0;
}

/* Locked. */
static bool is_print_due(struct sc_core *core)
{
	u64 at;

	if (!sc_core_is_storing(core) || sc_identity_is_whole(core) ||
	    core->state.now_ms - core->identity.disturbed_ms < QUIET_MS)
		return false;
	for (at = 0; at < PRINT_SECTORS; at = sc_region_end(at))
		if (!sc_origin_is_flushed(core, at))
			return false;
	return !sc_range_find(&core->ranges, 0, PRINT_SECTORS, SC_RANGE_ANY);
}

/* Returns true if the host should take the fingerprint again, and then end this. */
bool sc_core_begin_fingerprint(struct sc_core *core)
{
	struct sc_identity *identity = &core->identity;
	bool due;

	spin_lock(&core->pool->lock);
	due = is_print_due(core);
	if (due) {
		identity->disturbed_ms = core->state.now_ms;
		/* It brings no data, so it has a client of its own, and no read waits for it. */
		sc_range_lock(&core->ranges, &identity->lock, SC_RANGE_FILL, 0, PRINT_SECTORS,
			      U64_MAX);
	}
	spin_unlock(&core->pool->lock);
	return due;
}

/* Only the chunks of @id are used. A write that comes later sees them, and strikes its own. */
void sc_core_end_fingerprint(struct sc_core *core, const struct sc_origin_id *id)
{
	struct sc_origin_id *stored = &sc_core_entry(core)->id;
	bool good;

	mutex_lock(&core->pool->commit.lock);
	spin_lock(&core->pool->lock);
	good = id->known_chunks && !core->identity.lock.spoiled && sc_core_is_storing(core);
	if (good)
		core->identity.known_chunks = le32_to_cpu(id->known_chunks);
	sc_range_unlock(&core->ranges, &core->identity.lock);
	sc_core_unlock(core);
	if (good) {
		stored->known_chunks = id->known_chunks;
		memcpy(stored->chunks, id->chunks, sizeof(id->chunks));
		stored->head = id->head;
		sc_commit_super(core->pool);
	}
	mutex_unlock(&core->pool->commit.lock);
}

static struct sc_extent *random_leaf(const struct sc_index *index, u64 *seed)
{
	struct rb_node *node = index->root.rb_node, *child = node;

	for (; child; child = sc_draw(seed) & 1 ? node->rb_left : node->rb_right)
		node = child;
	return sc_extent_at(node);
}

static bool is_sampled(const struct sc_sample *samples, u32 count, u64 sector)
{
	while (count)
		if (samples[--count].sector == sector)
			return true;
	return false;
}

/* Fills in up to SC_SAMPLES, and returns how many. */
u32 sc_core_sample_clean(struct sc_core *core, struct sc_sample *samples, u64 seed)
{
	struct sc_index *index = &core->index;
	struct sc_extent *extent;
	u32 i, slot, count = 0;
	u64 block;

	spin_lock(&core->pool->lock);
	extent = sc_index_from(index, 0);
	for (i = 0; i < SC_SAMPLES && extent; i++) {
		block = sc_block_end(sc_extent_start(extent));
		slot = sc_slot_at(sc_extent_start(extent), extent->slot, block);
		if (!sc_extent_is_dirty(extent) && !is_sampled(samples, count, block) &&
		    block + SC_BLOCK_SECTORS <= sc_extent_end(extent) &&
		    sc_extent_end(extent) <= core->origin.sectors)
			samples[count++] = (struct sc_sample) { block,
								*sc_core_checksums(core, slot) };
		extent = i < FIRST_SAMPLES || index->nr_extents <= SC_SAMPLES ?
			 sc_index_next(extent) : random_leaf(index, &seed);
	}
	spin_unlock(&core->pool->lock);
	return count;
}

int sc_core_check_size(struct sc_core *core, u64 origin_sectors, char *why)
{
	u64 at = origin_sectors;
	struct sc_extent *extent;
	u32 visited = 0;
	int r = 0;

	spin_lock(&core->pool->lock);
	while (!r && sc_dirty_bytes(&core->totals) && (extent = sc_index_from(&core->index, at))) {
		at = sc_extent_end(extent);
		if (sc_extent_is_dirty(extent))
			r = sc_refuse(why, -EINVAL,
				      "the origin is too short: there is dirty data at sector %llu",
				      at - 1);
		if (++visited % BATCH == 0)
			sc_pool_breathe(core->pool);
	}
	spin_unlock(&core->pool->lock);
	return r;
}

/*
 * The legs of a mirror may disagree about a few blocks, and either may answer. That is reason
 * enough to drop the clean data, but not to lock the dirty data away, if the first MiB vouches
 * for the origin.
 */
static bool samples_show_change(const struct sc_origin_id *old,
				const struct sc_origin_survey *survey)
{
	bool vouched = old->known_chunks & survey->id.known_chunks;

	return survey->differing_samples > (vouched ? max(survey->nr_samples / STRAY_SHARE, 1U) : 0);
}

static bool has_serials(const struct sc_origin_id *old, const struct sc_origin_id *id)
{
	return old->serial && id->serial;
}

static bool has_same_name(const struct sc_origin_id *old, const struct sc_origin_id *id)
{
	return !strncmp(old->name, id->name, sizeof(id->short_name) - 1);
}

/* Names change hands, so one counts only where the stake is dirty data. */
static bool seems_to_be(const struct sc_origin_entry *entry, const struct sc_origin_id *id)
{
	if (has_serials(&entry->id, id))
		return entry->id.serial == id->serial;
	return sc_origin_has(entry, SC_STATE_MAYBE_DIRTY) && has_same_name(&entry->id, id) &&
	       !sc_fingerprints_differ(&entry->id, id);
}

/* Under a second number, an absent member would be served without what the cache has of it. */
static int check_newcomer(struct sc_pool *pool, const struct sc_origin_id *id, char *why)
{
	struct sc_member member;
	int r = 0;
	u32 i;

	mutex_lock(&pool->commit.lock);
	for (i = 0; i < SC_MAX_ORIGINS && !r; i++)
		if (sc_pool_describe_member(pool, i, &member) && !member.open &&
		    seems_to_be(&pool->supers.origins[i], id))
			r = sc_refuse(why, -EINVAL,
				      "the cache device has this origin already, as 'share %u'", i);
	mutex_unlock(&pool->commit.lock);
	return r;
}

/*
 * For a stopped core. Refuses an origin that is not this core's, and drops the
 * clean data if it was changed. Writes nothing, unless other origins are running.
 */
int sc_core_check_origin(struct sc_core *core, const struct sc_origin_survey *survey,
			 bool *went_cold, char *why)
{
	bool dirty = sc_core_health(core).dirty_bytes, renamed, changed;
	struct sc_origin_id stored;
	const struct sc_origin_id *old = &stored, *id = &survey->id;

	mutex_lock(&core->pool->commit.lock);
	stored = sc_core_entry(core)->id;
	mutex_unlock(&core->pool->commit.lock);

	*went_cold = false;
	/* Once the pair is known, the origin's contents are its user's business. */
	if (survey->holds_superblock && !old->sectors)
		return sc_refuse(why, -EINVAL,
				 "the origin holds a dm-sizecache superblock: are the two devices swapped?");
	if (!old->sectors && dirty)
		return sc_refuse(why, -EINVAL, "the cache holds dirty data, but names no origin");
	if (!old->sectors)
		return check_newcomer(core->pool, id, why);
	renamed = !has_serials(old, id) && !has_same_name(old, id);
	changed = sc_fingerprints_differ(old, id) || samples_show_change(old, survey);
	if ((has_serials(old, id) && old->serial != id->serial) || (renamed && changed))
		return sc_refuse(why, -EINVAL,
				 "the cache device belongs to another origin, once called %s%s",
				 old->name, dirty ? "; 'sizecache recover' can update a copy of it" : "");
	if (changed && dirty)
		return sc_refuse(why, -EINVAL,
				 "the origin was changed while the cache held dirty data; see 'sizecache recover'");
	*went_cold = changed || survey->differing_samples ||
		     (old->known_chunks && !id->known_chunks);
	if (*went_cold)
		sc_core_forget_clean(core);
	return sc_core_check_size(core, le64_to_cpu(id->sectors), why);
}
