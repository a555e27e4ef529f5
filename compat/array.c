// SPDX-License-Identifier: GPL-2.0-only
#include <linux/shm.h>

#include "array.h"

struct sc_array_step {
	struct sc_array_step *earlier;
	void *added;
	void *view;	/* of all the pages so far; NULL in the first step */
};

static void *map_together(void *first, size_t first_size, void *second, size_t second_size)
{
	size_t i, count = (first_size + second_size) / PAGE_SIZE, border = first_size / PAGE_SIZE;
	struct page **pages = kvmalloc_array(count, sizeof(*pages), GFP_KERNEL);
	void *view;

	if (!pages)
		return NULL;
	for (i = 0; i < count; i++) {
		pages[i] = vmalloc_to_page(i < border ? first + i * PAGE_SIZE :
							second + (i - border) * PAGE_SIZE);
		cond_resched();
	}
	view = vmap(pages, count, VM_MAP, PAGE_KERNEL);
	kvfree(pages);
	return view;
}

static void free_step(struct sc_array_step *step)
{
	if (step->view)
		vunmap(step->view);
	vfree(step->added);
	kfree(step);
}

int sc_array_grow(struct sc_array *array, size_t size)
{
	struct sc_array_step *step;

	if (size <= array->size)
		return 0;
	/* Caches that go by virtual addresses would let the two views differ. */
	if (array->size && SHMLBA > PAGE_SIZE)
		return -EOPNOTSUPP;
	size = PAGE_ALIGN(size);
	step = size ? kzalloc(sizeof(*step), GFP_KERNEL) : NULL;
	if (!step)
		return -ENOMEM;
	step->added = array->raw ? vmalloc(size - array->size) : vzalloc(size - array->size);
	if (step->added && array->size)
		step->view = map_together(array->data, array->size, step->added,
					  size - array->size);
	if (!step->added || (array->size && !step->view)) {
		free_step(step);
		return -ENOMEM;
	}
	step->earlier = array->steps;
	*array = (struct sc_array) { step->view ?: step->added, size, array->raw, step };
	return 0;
}

void sc_array_destroy(struct sc_array *array)
{
	struct sc_array_step *step;

	while ((step = array->steps)) {
		array->steps = step->earlier;
		free_step(step);
	}
}
