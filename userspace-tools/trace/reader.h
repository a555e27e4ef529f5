/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads the records of one file, in whichever format it has, and keeps account of it. */
#ifndef SC_TOOL_TRACE_READER_H
#define SC_TOOL_TRACE_READER_H

#include "columns.h"

#define MAX_SAMPLE	256
/* Fewer requests than this can show a pattern by chance. */
#define LEAST_EVIDENCE	8
#define HOW_TO_STATE	"name each column with --columns, as in time:ms,op,offset:sectors,size:bytes,-"

/* Why a line or record is not replayed. */
enum skip {
	SKIP_BLANK,
	SKIP_COMMENT,
	SKIP_HEADER,
	SKIP_TEXT,
	SKIP_OTHER,
	SKIP_VOLUME,
	NR_SKIPS
};

struct account {
	char *columns;
	char **ignored, **notes;
	size_t nr_ignored, nr_notes;
	u64 skipped[NR_SKIPS];
	u64 reads, writes, read_bytes, written_bytes;
	u64 earliest_us, latest_us;
	u32 nr_volumes;
};

enum timing { TIMES_KNOWN, TIMES_WITHOUT_UNIT, TIMES_ABSENT };

struct reader {
	const char *path;
	struct input *input;
	const struct format *format;
	struct account account;
	enum timing timing;
	bool objects;

	char separator;
	struct layout layout;
	char *header;		/* as it was written, or NULL */
	struct row row;

	int version;		/* of fio's iolog, or of vscsi */
	bool big_endian;
	/* Whether a block-layer trace has Q events. The files of one capture share one flag. */
	bool own_queued, *queued;
	bool took_issued;
	char name[24];		/* for the text in a binary record */
};

/* The first rows of a text trace, and the requests that some layout makes of them. */
struct sample {
	struct row_copy lines[MAX_SAMPLE];
	struct record requests[MAX_SAMPLE];
	int nr_rows, nr_sound, nr_requests;
};

struct format {
	const char *name;
	const char *columns;
	/* Writes the reason for GOT_BROKEN into @why. */
	enum outcome (*next)(struct reader *reader, struct record *record, char *why);

	/* For a binary format: whether a file that starts so is in it. */
	bool (*starts)(struct reader *reader, const u8 *head, size_t size);
	bool objects;

	/* For a delimited format: what its publishers call the columns. */
	const char *headings;
	/* Why rows that fit the columns may still be something else; or NULL. */
	const char *(*doubt)(const struct sample *sample);
	const char *note;	/* on an assumption that detection makes */
	bool open_ended, skips_empty, lower_case;
};

/* formats.c */
extern const struct format * const trace_formats[];	/* ends with NULL */
extern const struct format block_format, object_format;
const struct format *format_called(const char *name);
bool format_is_delimited(const struct format *format);
void format_lay_out(const struct format *format, struct layout *layout);

/* reader.c */
void reader_open(struct reader *reader, const struct format *format, const char *columns);
void reader_close(struct reader *reader);
bool reader_next(struct reader *reader, struct record *record);
enum outcome reader_next_row(struct reader *reader, char *why);
enum outcome reader_next_delimited(struct reader *reader, struct record *record, char *why);
__printf(2, 3) void reader_note(struct reader *reader, const char *format, ...);

/* preamble.c */
#define MAX_TITLES 20

/* The lines of words above the first record. */
struct preamble {
	struct title {
		char text[MAX_LINE + 1];
		u64 line_number;	/* 0 if there is no such line */
	} titles[MAX_TITLES], header;
	int nr_titles;
	char separator;			/* of the header */
};

void preamble_read(struct reader *reader, struct preamble *preamble, const struct layout *stated);

/* detect.c */
void detect_text(struct reader *reader, const struct format *format, const char *columns);

/* sample.c */
void sample_take(struct sample *sample, struct input *input, char separator);
int sample_try(struct sample *sample, struct layout *layout);
const char *doubt_bytes(const struct sample *sample);
const char *doubt_unstated_units(const struct sample *sample, struct layout *layout);
const char *doubt_arc(const struct sample *sample);
const char *doubt_cloudphysics(const struct sample *sample);
const char *doubt_tencent(const struct sample *sample);
const char *doubt_alibaba(const struct sample *sample);
const char *doubt_spc(const struct sample *sample);
const char *doubt_fiu(const struct sample *sample);
const char *doubt_disksim(const struct sample *sample);
const char *doubt_mqsim(const struct sample *sample);
const char *doubt_webcachesim(const struct sample *sample);

/* fio.c */
extern const struct format fio_format;
int fio_version(const struct row *row);
bool fio_is_measurement_log(const struct sample *sample);

/* blktrace.c */
extern const struct format blkparse_format, blktrace_format;
bool blkparse_is_opening(const char *line);
bool blkparse_starts(struct reader *reader, const struct sample *sample);
size_t blktrace_stem(const char *path);

/* libcachesim.c */
extern const struct format vscsi_format, oracle_general_format;

/* foreign.c */
const char *foreign_kind(const u8 *head, size_t size);
bool looks_binary(const u8 *head, size_t size);

#endif
