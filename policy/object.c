// SPDX-License-Identifier: GPL-2.0-only
#include "object.h"
#include "fixed.h"

/* Beyond this no policy tells sizes apart, and their arithmetic stays in range. */
#define MAX_OBJECT_BYTES BIT_ULL(36)

static struct sc_object *by_age(struct sc_objects *objects, unsigned int age)
{
	return &objects->recent[(objects->newest + age) % SC_TRACKED_OBJECTS];
}

static struct sc_object *bring_to_front(struct sc_objects *objects, unsigned int age)
{
	for (; age; age--)
		swap(*by_age(objects, age), *by_age(objects, age - 1));
	return by_age(objects, 0);
}

/* Adds a request to the object that it continues, if there is one. */
struct sc_object *sc_object_continue(struct sc_objects *objects, u64 sector, u32 bytes, bool write)
{
	struct sc_object *object;
	unsigned int i;

	for (i = 0; i < SC_TRACKED_OBJECTS; i++) {
		object = by_age(objects, i);
		if (object->end != sector || object->write != write || !object->bytes)
			continue;
		object->end += sc_sectors(bytes);
		object->bytes = min(object->bytes + bytes, MAX_OBJECT_BYTES);
		object->continued = true;
		return bring_to_front(objects, i);
	}
	return NULL;
}

struct sc_object *sc_object_start(struct sc_objects *objects, u64 sector, u32 bytes, bool write,
				  u64 *seed)
{
	struct sc_object *object;

	objects->newest--;
	object = by_age(objects, 0);
	*object = (struct sc_object) {
		.start = sector,
		.end = sector + sc_sectors(bytes),
		.bytes = bytes,
		.write = write,
	};
	object->admission_draw = sc_draw(seed);
	object->insertion_draw = sc_draw(seed);
	return object;
}
