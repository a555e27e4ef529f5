// SPDX-License-Identifier: GPL-2.0-only
/* Names the files that people may take for a trace, and says what to do with each. */
#include <ctype.h>

#include "reader.h"

#define UNPACK			"; unpack it, and give the trace inside"
#define EXPORT			"; export the requests as CSV"
#define MARK(at, bytes, kind)	{ at, sizeof(bytes) - 1, bytes, kind }

static const struct signature {
	size_t at, length;
	const char *bytes, *kind;
} signatures[] = {
	MARK(257, "ustar\0", "a tar archive" UNPACK),
	MARK(257, "ustar  \0", "a tar archive" UNPACK),
	MARK(0, "PK\3\4", "a zip archive" UNPACK),
	MARK(0, "PK\5\6", "an empty zip archive"),
	MARK(0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive" UNPACK),
	MARK(0, "Rar!\x1a\7", "a RAR archive" UNPACK),
	MARK(0, "!<arch>\n", "an ar archive" UNPACK),
	MARK(0, "07070100", "a cpio archive" UNPACK),
	MARK(0, "\4\x22\x4d\x18", "compressed with lz4; pipe it through lz4 -dc"),
	MARK(0, "LZIP\1", "compressed with lzip; pipe it through lzip -dc"),
	MARK(0, "\x89LZO", "compressed with lzop; pipe it through lzop -dc"),
	MARK(0, "\x1f\x9d\x90", "compressed with compress; pipe it through zcat"),
	MARK(0, "\xd0\xcf\x11\xe0\xa1\xb1", "an Excel or other Office file" EXPORT),
	MARK(0, "PAR1\x15", "a Parquet file" EXPORT),
	MARK(0, "ARROW1\0", "an Arrow file" EXPORT),
	MARK(0, "SQLite format 3\0", "an SQLite database" EXPORT),
	MARK(0, "\x89HDF\r\n", "an HDF5 file" EXPORT),
	MARK(0, "\x93NUMPY", "a NumPy array" EXPORT),
	MARK(0, "PERFILE2", "a recording of perf" EXPORT),
	MARK(0, "\x17\x08\x44tracing", "a recording of trace-cmd" EXPORT),
	MARK(0, "\xd4\xc3\xb2\xa1\2\0", "a pcap capture of packets, not a trace"),
	MARK(0, "\xa1\xb2\xc3\xd4\0\2", "a pcap capture of packets, not a trace"),
	MARK(0, "\n\r\r\n", "a pcapng capture of packets, not a trace"),
	MARK(0, "\177ELF", "an ELF program, not a trace"),
	MARK(0, "%PDF-", "a PDF document, not a trace"),
	MARK(0, "\x89PNG", "a PNG image, not a trace"),
	MARK(0, "\xff\xd8\xff\xe0", "a JPEG image, not a trace"),
	MARK(0, "<!DOCTYPE html", "a web page, not a trace; the download may have failed"),
	MARK(0, "version https://git-lfs", "a Git LFS pointer; fetch the trace with git lfs"),
};

static bool contains(const u8 *head, size_t size, const char *text)
{
	return memmem(head, size, text, strlen(text));
}

/* What the file is, to follow the word "is"; or NULL. */
const char *foreign_kind(const u8 *head, size_t size)
{
	const struct signature *mark;

	for (mark = signatures; mark < signatures + ARRAY_SIZE(signatures); mark++) {
		if (size < mark->at + mark->length ||
		    memcmp(head + mark->at, mark->bytes, mark->length) != 0)
			continue;
		/* The marks of pcapng and of cpio could also start a text. */
		if ((*mark->bytes == '\n' || *mark->bytes == '0') && !memchr(head, 0, size))
			continue;
		if (*mark->bytes == 'P' && (contains(head, size, "xl/workbook") ||
					    contains(head, size, "opendocument.spreadsheet")))
			return "a spreadsheet" EXPORT;
		return mark->kind;
	}
	return NULL;
}

/* UTF-16 and UTF-32 are full of zeros, and after a byte-order mark may hold any byte. */
bool looks_binary(const u8 *head, size_t size)
{
	size_t i, controls = 0, zeros = 0;

	if (size >= 2 && (!memcmp(head, "\xff\xfe", 2) || !memcmp(head, "\xfe\xff", 2)))
		return false;
	size = min_t(size_t, size, SZ_4K);
	for (i = 0; i < size; i++) {
		zeros += !head[i];
		controls += head[i] && iscntrl(head[i]) && !isspace(head[i]) && head[i] != '\x1a';
	}
	return controls * 32 > size || zeros * 5 > size * 4;
}
