// SPDX-License-Identifier: GPL-2.0-only
/* Appends to the journal, and writes it out. */
#include "checksum.h"
#include "journal.h"

int sc_journal_init(struct sc_journal *journal, const struct sc_super *super)
{
	journal->first_block = le64_to_cpu(super->journal_block);
	journal->nr_blocks = le64_to_cpu(super->journal_blocks);
	journal->seed = sc_checksum(SC_CHECKSUM_SEED, super->uuid, sizeof(super->uuid));
	sc_journal_seek(journal, le64_to_cpu(super->log_start));
	journal->buffer = vmalloc((size_t)SC_JOURNAL_BUFFER_BLOCKS * SC_BLOCK_SIZE);
	return journal->buffer ? 0 : -ENOMEM;
}

void sc_journal_destroy(struct sc_journal *journal)
{
	vfree(journal->buffer);
}

static u8 *buffered(const struct sc_journal *journal, u64 sequence)
{
	return journal->buffer + sequence % SC_JOURNAL_BUFFER_BLOCKS * SC_BLOCK_SIZE;
}

/* Ends the block being filled, if any. Returns the number of the next. */
u64 sc_journal_close(struct sc_journal *journal)
{
	struct sc_log_header *header = (void *)buffered(journal, journal->head);

	if (journal->used) {
		header->used = cpu_to_le32(journal->used);
		journal->head++;
		journal->used = 0;
	}
	return journal->head;
}

/* Returns a record of @size bytes for the caller to fill. Check for room first. */
void *sc_journal_append(struct sc_journal *journal, enum sc_record_type type, size_t size)
{
	struct sc_record *record;

	if (journal->used + size > SC_BLOCK_SIZE)
		sc_journal_close(journal);
	if (!journal->used)
		journal->used = sizeof(struct sc_log_header);
	record = (void *)(buffered(journal, journal->head) + journal->used);
	record->type = type;
	record->flags = 0;
	record->size = cpu_to_le16(size);
	journal->used += size;
	journal->record_bytes += size;
	return record;
}

/* The records of a block that is not yet durable. They last up to *@end. */
const struct sc_record *sc_journal_buffered(const struct sc_journal *journal, u64 sequence,
					    const struct sc_record **end)
{
	const u8 *block = buffered(journal, sequence);
	const struct sc_log_header *header = (const void *)block;

	*end = (const void *)(block + (sequence == journal->head ? journal->used :
								   le32_to_cpu(header->used)));
	return (const void *)(header + 1);
}

__le32 sc_journal_checksum(const struct sc_journal *journal, const void *block)
{
	return cpu_to_le32(sc_checksum(journal->seed, (const u8 *)block + sizeof(__le32),
				       SC_BLOCK_SIZE - sizeof(__le32)));
}

/* Starts I/O on consecutive blocks of the log, which may wrap round the ring. */
void sc_journal_submit(const struct sc_journal *journal, struct sc_disk *disk, enum sc_disk_op op,
		       u64 sequence, u32 count, u8 *buffer)
{
	u64 at;
	u32 part;

	for (; count; count -= part, sequence += part, buffer += (size_t)part * SC_BLOCK_SIZE) {
		div64_u64_rem(sequence, journal->nr_blocks, &at);
		part = min_t(u64, count, journal->nr_blocks - at);
		disk->submit(disk, op, journal->first_block + at, part, buffer);
	}
}

static void seal(struct sc_journal *journal, u64 sequence)
{
	u8 *block = buffered(journal, sequence);
	struct sc_log_header *header = (void *)block;
	u32 used = le32_to_cpu(header->used);

	memset(block + used, 0, SC_BLOCK_SIZE - used);
	header->previous = cpu_to_le32(journal->previous);
	header->sequence = cpu_to_le64(sequence);
	header->durable = cpu_to_le64(journal->durable);
	header->session = cpu_to_le32(journal->session);
	header->checksum = sc_journal_checksum(journal, block);
	journal->previous = le32_to_cpu(header->checksum);
}

/*
 * Writes the closed blocks below @end. The caller then advances @durable, under its lock.
 * After an error it can be called again, and writes the same bytes.
 */
int sc_journal_write(struct sc_journal *journal, struct sc_disk *disk, u64 end)
{
	u32 count, previous = journal->previous;
	u64 sequence;
	int r;

	for (sequence = journal->durable; sequence < end; sequence++)
		seal(journal, sequence);
	for (sequence = journal->durable; sequence < end; sequence += count) {
		count = min_t(u64, end - sequence,
			      SC_JOURNAL_BUFFER_BLOCKS - sequence % SC_JOURNAL_BUFFER_BLOCKS);
		sc_journal_submit(journal, disk, SC_DISK_WRITE, sequence, count,
				  buffered(journal, sequence));
	}
	r = disk->wait(disk);
	if (r)
		journal->previous = previous;
	return r;
}
