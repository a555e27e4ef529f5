// SPDX-License-Identifier: GPL-2.0-only
#include "../array.h"

int sc_array_grow(struct sc_array *array, size_t size)
{
	void *data;

	if (size <= array->size)
		return 0;
	data = calloc(1, size);
	if (!data)
		return -ENOMEM;
	if (array->size)
		memcpy(data, array->data, array->size);
	free(array->data);
	*array = (struct sc_array) { data, size, array->raw };
	return 0;
}

void sc_array_destroy(struct sc_array *array)
{
	free(array->data);
}
