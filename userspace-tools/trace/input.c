// SPDX-License-Identifier: GPL-2.0-only
#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdarg.h>
#include <sys/stat.h>
#include <unistd.h>

#include "input.h"

#define CHUNK SZ_64K

struct input {
	const char *path, *name;
	struct archive *archive;
	int fd;
	u64 file_size;
	u64 line_number, lines_cut;	/* handed out; and cut from the text, which may be more */
	u64 position;			/* bytes handed out of a binary file */
	char *ahead[MAX_LOOK_AHEAD];	/* copies of the lines between those two, as a ring */
	char *current;			/* the copy that was handed out last */
	bool ended, converts;
	iconv_t converter;
	size_t nr_raw;		/* bytes that wait to be converted */
	char raw[CHUNK];
	char *next, *end;	/* the text not yet handed out */
	char text[MAX_LINE + 2 * CHUNK + 2];
};

void input_fail(const struct input *input, const char *format, ...)
{
	va_list arguments;
	char why[1024];

	va_start(arguments, format);
	vsnprintf(why, sizeof(why), format, arguments);
	va_end(arguments);
	if (input->line_number)
		fail(EXIT_FAILED, "%s:%llu: %s", input->name, input->line_number, why);
	fail(EXIT_FAILED, "%s: %s", input->name, why);
}

void input_fail_at(struct input *input, u64 line_number, const char *why)
{
	input->line_number = line_number;
	input_fail(input, "%s", why);
}

static __noreturn void fail_to_read(struct input *input)
{
	input->line_number = input->lines_cut;
	input_fail(input, "cannot be read: %s",
		   archive_error_string(input->archive) ?: "the compressed data is damaged");
}

static void read_raw(struct input *input)
{
	la_ssize_t got = archive_read_data(input->archive, input->raw + input->nr_raw,
					   CHUNK - input->nr_raw);

	if (got < 0)
		fail_to_read(input);
	input->nr_raw += got;
	input->ended = !got;
}

/* Goes by the byte-order mark, or by the zero bytes of text that starts in ASCII. */
void input_start_text(struct input *input)
{
	static const struct {
		const char *mark, *encoding;
		size_t length;
	} marks[] = {
		{ "\xef\xbb\xbf", NULL, 3 },
		{ "\xff\xfe\0\0", "UTF-32LE", 4 }, { "\0\0\xfe\xff", "UTF-32BE", 4 },
		{ "\xff\xfe", "UTF-16LE", 2 }, { "\xfe\xff", "UTF-16BE", 2 },
	};
	const char *encoding = NULL, *raw = input->raw;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(marks); i++) {
		if (input->nr_raw < marks[i].length ||
		    memcmp(raw, marks[i].mark, marks[i].length) != 0)
			continue;
		encoding = marks[i].encoding;
		input->nr_raw -= marks[i].length;
		memmove(input->raw, raw + marks[i].length, input->nr_raw);
		break;
	}
	if (i == ARRAY_SIZE(marks) && input->nr_raw >= 4 && !raw[0] != !raw[1] &&
	    !raw[0] == !raw[2] && !raw[1] == !raw[3])
		encoding = raw[0] ? "UTF-16LE" : "UTF-16BE";
	if (!encoding)
		return;
	input->converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)input->converter == -1)
		input_fail(input, "is in %s, which this system cannot convert", encoding);
	input->converts = true;
}

struct input *input_create(const char *path)
{
	struct input *input = allocate(1, sizeof(*input));

	input->path = path;
	input->name = strcmp(path, "-") ? path : "standard input";
	input->fd = -1;
	input->next = input->text;
	input->end = input->text;
	return input;
}

void input_open(struct input *input)
{
	bool is_stdin = !strcmp(input->path, "-");
	struct archive_entry *entry;
	struct stat status;
	int r;

	input->fd = is_stdin ? STDIN_FILENO : open(input->path, O_RDONLY | O_CLOEXEC);
	if (input->fd < 0 || fstat(input->fd, &status))
		input_fail(input, "%s", strerror(errno));
	if (S_ISDIR(status.st_mode))
		input_fail(input, "is a folder, not a trace");
	input->file_size = S_ISREG(status.st_mode) ? status.st_size : 0;

	input->archive = archive_read_new();
	archive_read_support_filter_gzip(input->archive);
	archive_read_support_filter_xz(input->archive);
	archive_read_support_filter_zstd(input->archive);
	archive_read_support_filter_bzip2(input->archive);
	archive_read_support_format_raw(input->archive);
	archive_read_support_format_empty(input->archive);
	r = archive_read_open_fd(input->archive, input->fd, CHUNK) ?:
	    archive_read_next_header(input->archive, &entry);
	if (r == ARCHIVE_EOF)
		input->ended = true;
	else if (r)
		fail_to_read(input);
	else
		read_raw(input);
}

void input_close(struct input *input)
{
	size_t i;

	for (i = 0; i < MAX_LOOK_AHEAD; i++)
		free(input->ahead[i]);
	free(input->current);
	archive_read_free(input->archive);
	if (input->converts)
		iconv_close(input->converter);
	if (input->fd >= 0)
		close(input->fd);
	free(input);
}

/* The file's first bytes, after decompression. Call it before anything is read. */
const u8 *input_head(const struct input *input, size_t *size)
{
	*size = input->nr_raw;
	return (const u8 *)input->raw;
}

/* Keeps the unfinished line, and adds more text after it. */
static void refill(struct input *input)
{
	size_t kept = input->end - input->next, room = 2 * (size_t)CHUNK;
	char *raw = input->raw;

	memmove(input->text, input->next, kept);
	input->next = input->text;
	input->end = input->text + kept;
	if (!input->converts) {
		input->end = mempcpy(input->end, raw, input->nr_raw);
		input->nr_raw = 0;
	} else if (iconv(input->converter, &raw, &input->nr_raw, &input->end, &room) ==
			   (size_t)-1 &&
		   (errno != EINVAL || input->ended)) {
		input_fail_at(input, input->lines_cut,
			      "the UTF-16 or UTF-32 text after this line is damaged");
	}
	*input->end = '\0';
	memmove(input->raw, raw, input->nr_raw);
	if (!input->ended)
		read_raw(input);
}

static bool has_more(const struct input *input)
{
	return !input->ended || input->nr_raw;
}

/* The next @size bytes of a binary file, at most 64 KiB. NULL if it has fewer left. */
const u8 *input_bytes(struct input *input, size_t size)
{
	while ((size_t)(input->end - input->next) < size && has_more(input))
		refill(input);
	if ((size_t)(input->end - input->next) < size)
		return NULL;
	input->next += size;
	input->position += size;
	return (const u8 *)input->next - size;
}

/* After input_bytes() has returned NULL, how many bytes there were. */
size_t input_rest(const struct input *input)
{
	return input->end - input->next;
}

/* The number of the line handed out last, or of the bytes handed out. */
u64 input_position(const struct input *input)
{
	return input->line_number ?: input->position;
}

static char *cut_line(struct input *input)
{
	char *line, *stop;

	for (;;) {
		line = input->next;
		stop = line + strcspn(line, "\r\n");
		if (!has_more(input) || stop + 1 < input->end || stop - line > MAX_LINE)
			break;
		refill(input);
	}
	if (line == input->end)
		return NULL;
	input->lines_cut++;
	if (stop - line > MAX_LINE) {
		input->line_number = input->lines_cut;
		input_fail(input, "the line is longer than %d bytes", MAX_LINE);
	}
	if (!*stop && stop < input->end)
		input_fail_at(input, input->lines_cut, "a zero byte: this is not a text file");
	input->next = min(stop + 1 + (stop[0] == '\r' && stop[1] == '\n'), input->end);
	*stop = '\0';
	return line;
}

/* The next line, without its ending, which may be LF, CRLF or CR. NULL after the last. */
char *input_line(struct input *input)
{
	char **slot = &input->ahead[input->line_number % MAX_LOOK_AHEAD];
	char *line = *slot ?: cut_line(input);

	free(input->current);
	input->current = *slot;
	*slot = NULL;
	input->line_number += !!line;
	return line;
}

/* The line that input_line() will return after @skip others. It ends the life of the last one. */
const char *input_look_ahead(struct input *input, u32 skip)
{
	const char *line;

	if (skip >= MAX_LOOK_AHEAD)
		return NULL;
	while (input->lines_cut <= input->line_number + skip) {
		line = cut_line(input);
		if (!line)
			return NULL;
		input->ahead[(input->lines_cut - 1) % MAX_LOOK_AHEAD] = text_of("%s", line);
	}
	return input->ahead[(input->line_number + skip) % MAX_LOOK_AHEAD];
}

/* In bytes of the file. The total is 0 for a pipe. */
void input_progress(const struct input *input, u64 *done, u64 *total)
{
	*done = archive_filter_bytes(input->archive, -1);
	*total = input->file_size;
}
