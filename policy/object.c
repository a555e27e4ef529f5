// SPDX-License-Identifier: GPL-2.0-only
#include "object.h"
#include "fixed.h"

/* Beyond this no policy tells sizes apart, and their arithmetic stays in range. */
#define MAX_OBJECT_BYTES BIT_ULL(36)
#define SHORTEST_CLASS_SHIFT 17
#define RUNS_REMEMBERED 128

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

/* How many of the classes' lengths @bytes exceeds. */
static u32 classes_passed(u64 bytes)
{
	return min_t(u32, fls64((bytes - 1) >> SHORTEST_CLASS_SHIFT), SC_RUN_CLASSES);
}

static void count_growth(struct sc_objects *objects, u64 from_bytes, u64 to_bytes)
{
	u32 class, end = classes_passed(to_bytes);
	bool full = false;

	for (class = classes_passed(from_bytes); class < end; class++)
		full |= ++objects->reached[class] > RUNS_REMEMBERED;
	for (class = 0; full && class < SC_RUN_CLASSES; class++)
		objects->reached[class] /= 2;
}

/* Whether, of the runs of reads that have lately had @bytes, an eighth got past @goal_bytes. */
bool sc_objects_may_reach(const struct sc_objects *objects, u64 bytes, u64 goal_bytes)
{
	u32 passed = classes_passed(bytes), goal = classes_passed(goal_bytes);

	return passed && (objects->reached[min(goal, SC_RUN_CLASSES - 1U)] + 1) * 8 >
			 objects->reached[passed - 1];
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
		if (!write)
			count_growth(objects, object->continued ? object->bytes : 1,
				     object->bytes + bytes);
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
