// SPDX-License-Identifier: GPL-2.0-only
/* Says how each file was read, so that a wrong reading shows. */
#include "source.h"

static const struct {
	const char *key, *words;
} skips[NR_SKIPS] = {
	[SKIP_BLANK] = { "blank", "blank" },
	[SKIP_COMMENT] = { "comment", "of comment" },
	[SKIP_HEADER] = { "header", "of header" },
	[SKIP_TEXT] = { "text", "of other text" },
	[SKIP_OTHER] = { "other_events", "of other events" },
	[SKIP_VOLUME] = { "other_volumes", "of other volumes" },
};

static double span_s(const struct account *account)
{
	return (double)(account->latest_us - account->earliest_us) / 1e6;
}

/* Paths and headings may hold any bytes. */
static json_object *json_escaped(const char *raw)
{
	char *text = escaped(raw);
	json_object *string = json_object_new_string(text);

	free(text);
	return string;
}

static json_object *json_of(const struct reader *reader)
{
	json_object *object = json_object_new_object(), *skipped = json_object_new_object();
	json_object *ignored = json_object_new_array(), *notes = json_object_new_array();
	const struct account *account = &reader->account;
	size_t i;

	for (i = 0; i < account->nr_ignored; i++)
		json_object_array_add(ignored, json_escaped(account->ignored[i]));
	for (i = 0; i < NR_SKIPS; i++)
		json_add_number(skipped, skips[i].key, account->skipped[i]);
	for (i = 0; i < account->nr_notes; i++)
		json_object_array_add(notes, json_object_new_string(account->notes[i]));

	json_object_object_add(object, "path", json_escaped(reader->path));
	json_add_text(object, "format", reader->format->name);
	json_add_text(object, "columns", account->columns);
	json_object_object_add(object, "ignored_columns", ignored);
	json_add_number(object, "reads", account->reads);
	json_add_number(object, "writes", account->writes);
	json_add_number(object, "read_bytes", account->read_bytes);
	json_add_number(object, "written_bytes", account->written_bytes);
	if (reader->timing == TIMES_KNOWN)
		json_add_real(object, "span_s", span_s(account));
	else
		json_object_object_add(object, "span_s", NULL);
	json_add_number(object, "volumes", account->nr_volumes);
	json_object_object_add(object, "skipped", skipped);
	json_object_object_add(object, "notes", notes);
	return object;
}

json_object *traces_json(const struct traces *traces)
{
	json_object *list = json_object_new_array();
	int i;

	for (i = 0; i < traces->count; i++)
		json_object_array_add(list, json_of(&traces->sources[i].reader));
	return list;
}

static void print_escaped(const char *before, const char *raw)
{
	char *text = escaped(raw);

	printf("%s%s", before, text);
	free(text);
}

static void print_skipped(const struct reader *reader)
{
	const char *before = reader->format->starts ? "\n  records skipped: " :
						      "\n  lines skipped: ";
	int i;

	for (i = 0; i < NR_SKIPS; i++) {
		if (!reader->account.skipped[i])
			continue;
		printf("%s%llu %s", before, reader->account.skipped[i], skips[i].words);
		before = ", ";
	}
}

static void print_reader(const struct reader *reader)
{
	const struct account *account = &reader->account;
	size_t i;

	print_escaped("", reader->path);
	printf(": format %s, columns %s\n  %llu reads of %s and %llu writes of %s",
	       reader->format->name, account->columns, account->reads,
	       human_size(account->read_bytes), account->writes,
	       human_size(account->written_bytes));
	if (account->nr_volumes > 1)
		printf(" on %u volumes", account->nr_volumes);
	if (reader->timing == TIMES_KNOWN)
		printf(", over %s", human_time(span_s(account)));
	else if (reader->timing == TIMES_ABSENT)
		fputs(", without times", stdout);
	for (i = 0; i < account->nr_ignored; i++)
		print_escaped(i ? ", " : "\n  columns ignored: ", account->ignored[i]);
	print_skipped(reader);
	for (i = 0; i < account->nr_notes; i++)
		printf("\n  note: %s", account->notes[i]);
	putchar('\n');
}

void traces_print(const struct traces *traces)
{
	int i;

	for (i = 0; i < traces->count; i++)
		print_reader(&traces->sources[i].reader);
	putchar('\n');
}

/* For output that has no place for the notes. */
void traces_warn(const struct traces *traces)
{
	const struct source *source;
	size_t i;

	for (source = traces->sources; source < traces->sources + traces->count; source++)
		for (i = 0; i < source->reader.account.nr_notes; i++)
			warn("%s: %s", source->reader.path, source->reader.account.notes[i]);
}
