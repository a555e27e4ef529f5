// SPDX-License-Identifier: GPL-2.0-only
#include "path.h"

static bool is_plain(u8 c)
{
	return c > ' ' && c < 0x7f && !strchr("%\\\"'", c);
}

/* Returns the length. Three times the path's is always enough room. */
size_t sc_path_escape(char *out, size_t size, const char *path)
{
	size_t length = 0;

	for (; *path && length + 4 <= size; path++) {
		if (is_plain(*path))
			out[length++] = *path;
		else
			length += snprintf(out + length, 4, "%%%02X", (u8)*path);
	}
	out[length] = '\0';
	return length;
}

/* In place. Returns false for a bad escape, or one that stands for NUL. */
bool sc_path_unescape(char *text)
{
	char *out = text;
	int high, low;

	for (; *text; text++) {
		if (*text != '%') {
			*out++ = *text;
			continue;
		}
		high = hex_to_bin(text[1]);
		low = high < 0 ? -1 : hex_to_bin(text[2]);
		if (low < 0 || !(high | low))
			return false;
		*out++ = (char)(high << 4 | low);
		text += 2;
	}
	*out = '\0';
	return true;
}
