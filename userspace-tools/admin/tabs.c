// SPDX-License-Identifier: GPL-2.0-only
#include <blkid/blkid.h>
#include <sys/stat.h>

#include "blockdev.h"
#include "tabs.h"

#define BLANKS " \t"

static const struct {
	const char *path;
	int device_field;
} tabs[] = { { "/etc/fstab", 0 }, { "/etc/crypttab", 1 } };

static const struct {
	const char *tag, *blkid_key;
	bool of_contents;	/* so it goes with them to the cached device, and back */
} tags[] = {
	{ "PARTUUID", "PART_ENTRY_UUID" }, { "PARTLABEL", "PART_ENTRY_NAME" },
	{ "UUID", "UUID", true }, { "LABEL", "LABEL", true },
};

static bool path_leads_to(const char *path, dev_t device, bool by_contents)
{
	struct stat status;

	if (!by_contents && (strstr(path, "/by-uuid/") || strstr(path, "/by-label/")))
		return false;
	return *path == '/' && !stat(path, &status) && S_ISBLK(status.st_mode) &&
	       status.st_rdev == device;
}

static bool tag_leads_to(const char *tag, const char *value, dev_t device, bool by_contents)
{
	char *text = NULL;
	bool does;
	size_t i;

	if (!strcmp(tag, "ID")) {
		text = text_of("/dev/disk/by-id/%s", value);
		does = path_leads_to(text, device, by_contents);
	} else {
		for (i = 0; i < ARRAY_SIZE(tags); i++)
			if (!strcmp(tag, tags[i].tag) && (by_contents || !tags[i].of_contents))
				text = blockdev_probe(device, tags[i].blkid_key);
		does = text && !strcasecmp(text, value);
	}
	free(text);
	return does;
}

/* A blank within a field is written \040. */
static char *unescaped(const char *field, size_t length)
{
	char *text = text_of("%.*s", (int)length, field), *at = text;

	while ((at = strstr(at, "\\040"))) {
		*at++ = ' ';
		memmove(at, at + 3, strlen(at + 3) + 1);
	}
	return text;
}

static bool field_leads_to(const char *field, size_t length, dev_t device, bool by_contents)
{
	char *text = unescaped(field, length), *tag = NULL, *value = NULL;
	bool does = *text != '/' && !blkid_parse_tag_string(text, &tag, &value) ?
			    tag_leads_to(tag, value, device, by_contents) :
			    path_leads_to(text, device, by_contents);

	free(value);
	free(tag);
	free(text);
	return does;
}

/* Without a @replacement, the contents go too, and so must the line. */
static void quote_lines(FILE *out, size_t tab, dev_t device, const char *replacement)
{
	FILE *file = fopen(tabs[tab].path, "re");
	size_t size, number, length;
	char *line = NULL, *field;

	for (number = 1; file && getline(&line, &size, file) > 0; number++) {
		line[strcspn(line, "\n")] = '\0';
		field = line + strspn(line, BLANKS);
		if (*field == '#')
			continue;
		if (tabs[tab].device_field) {
			field += strcspn(field, BLANKS);
			field += strspn(field, BLANKS);
		}
		length = strcspn(field, BLANKS);
		if (!field_leads_to(field, length, device, !replacement))
			continue;
		fprintf(out, "\n%s, line %zu:\n    %s\n", tabs[tab].path, number, line);
		if (replacement)
			fprintf(out, "  change it to:\n    %.*s%s%s", (int)(field - line), line,
				replacement, field + length);
		else
			fputs("  delete it", out);
	}
	if (file)
		fclose(file);
	free(line);
}

char *tabs_naming(dev_t device, const char *replacement)
{
	char *text = NULL;
	size_t tab, size = 0;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		fail(EXIT_FAILED, "out of memory");
	for (tab = 0; tab < ARRAY_SIZE(tabs); tab++)
		quote_lines(out, tab, device, replacement);
	fclose(out);
	if (size)
		return text;
	free(text);
	return NULL;
}

/* For a device that is about to be overwritten. */
char *tabs_using(dev_t device)
{
	return tabs_naming(device, NULL);
}

/* Frees the message. */
void tabs_warn(char *message)
{
	if (message)
		warn("the next boot will wait for a device in vain unless you act on this:%s",
		     message);
	free(message);
}
