// SPDX-License-Identifier: GPL-2.0-only
#include "../policy/fixed.h"
#include "regions.h"

#define WIDE_SECTORS (64ULL * SC_REGION_SECTORS)

struct sc_region_note *sc_region_note(struct sc_regions *regions, u64 sector)
{
	return &regions->notes[sc_scale(sc_mix(sector / SC_REGION_SECTORS), SC_REGION_NOTES)];
}

void sc_regions_fence(struct sc_regions *regions, u64 sector, u64 sequence)
{
	sc_region_note(regions, sector)->fence = sequence;
	regions->last_fence = sequence;
}

/* The sequence that must be durable before the origin is written in a range. */
u64 sc_regions_fence_of(struct sc_regions *regions, u64 start, u64 end)
{
	u64 at, fence = 0;

	if (end - start > WIDE_SECTORS)
		return regions->last_fence;
	for (at = start; at < end; at = sc_region_end(at))
		fence = max(fence, sc_region_note(regions, at)->fence);
	return fence;
}

void sc_regions_note_write(struct sc_regions *regions, u64 start, u64 end, u64 write, u64 now_ms)
{
	struct sc_region_note *note;
	u64 at;

	if (end - start > WIDE_SECTORS) {
		regions->last_wide_write = write;
		return;
	}
	for (at = start; at < end; at = sc_region_end(at)) {
		note = sc_region_note(regions, at);
		note->write = write;
		note->written_ms = now_ms;
	}
}

/* Once the origin has flushed this many writes, the region's bytes are durable. */
u64 sc_regions_last_write(struct sc_regions *regions, u64 sector)
{
	return max(regions->last_wide_write, sc_region_note(regions, sector)->write);
}

/* Notes a write. Returns true if it starts where an earlier one ended. */
bool sc_regions_extend_stream(struct sc_regions *regions, u64 start, u64 end)
{
	bool continues = start && sc_region_note(regions, start)->stream == start;

	sc_region_note(regions, end)->stream = end;
	return continues;
}

void sc_regions_note_read(struct sc_regions *regions, u64 end, bool in_flight)
{
	struct sc_region_note *note = sc_region_note(regions, end);

	if (in_flight || note->reading == end)
		note->reading = in_flight ? end : 0;
}

/* Whether a miss that ends at @sector is known to be in flight. */
bool sc_regions_is_reading_to(struct sc_regions *regions, u64 sector)
{
	return sector && sc_region_note(regions, sector)->reading == sector;
}
