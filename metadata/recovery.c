// SPDX-License-Identifier: GPL-2.0-only
/* Reads the journal back. Nothing on the device is trusted until it has been checked here. */
#include "journal.h"
#include "super.h"

/* One window is read while the other is replayed. */
#define WINDOW_BLOCKS	128
#define WINDOW_SIZE	((size_t)WINDOW_BLOCKS * SC_BLOCK_SIZE)

struct reader {
	struct sc_journal *journal;
	struct sc_disk *disk;
	u8 *windows;
	u64 start;		/* the first block of the log */
	u64 loaded;		/* blocks below this are read; the next window is on its way */
};

static u8 *place_of(const struct reader *reader, u64 sequence)
{
	return reader->windows +
	       (sequence - reader->start) % (2ULL * WINDOW_BLOCKS) * SC_BLOCK_SIZE;
}

static void start_reading(struct reader *reader, u64 sequence, u32 count)
{
	sc_journal_submit(reader->journal, reader->disk, SC_DISK_READ, sequence, count,
			  place_of(reader, sequence));
}

/* Blocks must be asked for in order. Returns NULL for one that cannot be read. */
static const struct sc_log_header *read_block(struct reader *reader, u64 sequence, bool *careful)
{
	if (sequence == reader->loaded) {
		*careful |= !!reader->disk->wait(reader->disk);
		reader->loaded += WINDOW_BLOCKS;
		if (!*careful)
			start_reading(reader, reader->loaded, WINDOW_BLOCKS);
		cond_resched();
	}
	/* After an error, block by block: the bad one may lie beyond the end of the log. */
	if (*careful) {
		start_reading(reader, sequence, 1);
		if (reader->disk->wait(reader->disk))
			return NULL;
	}
	return (const void *)place_of(reader, sequence);
}

static bool is_block(const struct sc_journal *journal, const struct sc_log_header *header,
		     u64 sequence)
{
	return header && le64_to_cpu(header->sequence) == sequence &&
	       header->checksum == sc_journal_checksum(journal, header);
}

static bool is_origin(u32 number, const struct sc_super *super)
{
	return !number || (number < SC_MAX_ORIGINS && sc_super_has_table(super));
}

static bool is_range(const struct sc_range_record *range, u32 size, const struct sc_super *super)
{
	u64 start, end;
	u32 blocks;

	if (size < sizeof(*range))
		return false;
	start = sc_range_start(range);
	end = sc_range_end(range);
	if (!is_origin(sc_address_origin(start), super) || end == start ||
	    end > sc_region_end(start))
		return false;
	blocks = sc_blocks_spanned(start, end);
	return range->record.type != SC_RECORD_MAP ||
	       (size >= sizeof(*range) + blocks * sizeof(__le32) &&
		(u64)le32_to_cpu(range->slot) + blocks <= le64_to_cpu(super->data_blocks));
}

static noinline bool is_partition(const struct sc_partition_record *partition, u32 size,
				  const struct sc_super *super)
{
	return size > sizeof(*partition) && !((const u8 *)partition)[size - 1] &&
	       is_origin(le16_to_cpu(partition->origin), super);
}

static bool is_well_formed(const struct sc_record *record, u32 size, const struct sc_super *super)
{
	if (record->type >= SC_RECORD_MAP && record->type <= SC_RECORD_FORGET)
		return is_range((const void *)record, size, super);
	if (record->type == SC_RECORD_PARTITION)
		return is_partition((const void *)record, size, super);
	if (record->type == SC_RECORD_CHECKPOINT)
		return size >= sizeof(struct sc_checkpoint_record);
	return record->type >= SC_RECORD_OPTIONAL;
}

/* Not inlined: with its own registers, this loop makes a large cache start sooner. */
static noinline int replay_block(const struct sc_log_header *header, const struct sc_super *super,
				 sc_replay_fn *replay, void *context)
{
	const struct sc_record *first = (const void *)(header + 1), *record;
	u32 size, used = le32_to_cpu(header->used);
	const u8 *end;

	if (used > SC_BLOCK_SIZE || used % 4)
		return -EUCLEAN;
	end = (const u8 *)header + used;
	for (record = first; (const u8 *)record < end; record = sc_record_next(record)) {
		size = le16_to_cpu(record->size);
		if (!size || size % 4 || size > end - (const u8 *)record ||
		    !is_well_formed(record, size, super))
			return -EUCLEAN;
	}
	return replay(context, first, end, le64_to_cpu(header->sequence));
}

/*
 * The log stops at @end. That is a torn commit, and harmless, unless a later
 * block shows that @end had been durable: then it has rotted.
 */
static bool was_durable(struct reader *reader, u64 end, bool *careful)
{
	const struct sc_log_header *header;
	u64 sequence;

	for (sequence = end + 1; sequence <= end + 4ULL * WINDOW_BLOCKS; sequence++) {
		header = read_block(reader, sequence, careful);
		if (is_block(reader->journal, header, sequence) &&
		    le64_to_cpu(header->durable) > end)
			return true;
	}
	return false;
}

/*
 * Hands every record to @replay, and leaves the journal ready to go on.
 * Returns -EUCLEAN if part of the log is lost, after replaying what came before.
 */
int sc_journal_replay(struct sc_journal *journal, struct sc_disk *disk,
		      const struct sc_super *super, sc_replay_fn *replay, void *context)
{
	u64 start = le64_to_cpu(super->log_start), known = le64_to_cpu(super->log_end), sequence;
	struct reader reader = { journal, disk, vmalloc(2 * WINDOW_SIZE), start, start };
	bool running = sc_super_has(super, SC_STATE_RUNNING), careful = false;
	u64 limit = running ? start + journal->nr_blocks : known;
	const struct sc_log_header *header = NULL;
	int r = 0;

	if (!reader.windows)
		return -ENOMEM;
	start_reading(&reader, start, WINDOW_BLOCKS);
	for (sequence = start; sequence < limit && !r; sequence++) {
		header = read_block(&reader, sequence, &careful);
		if (!is_block(journal, header, sequence) ||
		    (sequence > start && le32_to_cpu(header->previous) != journal->previous))
			break;
		journal->previous = le32_to_cpu(header->checksum);
		journal->record_bytes += le32_to_cpu(header->used);
		r = replay_block(header, super, replay, context);
	}
	if (!r && sequence < limit &&
	    (sequence < known || !header || was_durable(&reader, sequence, &careful)))
		r = -EUCLEAN;
	sc_journal_seek(journal, sequence);

	disk->wait(disk);
	vfree(reader.windows);
	return r;
}
