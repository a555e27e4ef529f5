// SPDX-License-Identifier: GPL-2.0-only
/* The list of formats. A delimited one is its columns, as --columns would state them. */
#include "reader.h"

const struct format block_format = {
	"block", "time:us,op,offset:bytes,size:bytes", reader_next_delimited,
	.doubt = doubt_bytes,
};

/* Without a header, these three columns are webcachesim's. */
const struct format object_format = {
	"object", "time:us,id,size:bytes", reader_next_delimited,
};

static const struct format msr = {
	"msr", "time:100ns,volume,volume,op,offset:bytes,size:bytes,-", reader_next_delimited,
	.headings = "timestamp,hostname,disknumber,type,offset,size,responsetime",
	.doubt = doubt_bytes,
	.lower_case = true,
};

static const struct format arc = {
	"arc", "offset:sectors,size:sectors,-,-", reader_next_delimited,
	.headings = "starting block,number of blocks,ignore,request number",
	.doubt = doubt_arc,
};

static const struct format cloudphysics = {
	"cloudphysics", "-,time:us,scsi_op,size:bytes,offset:sectors", reader_next_delimited,
	.headings = "-,time,op,size,lbn",
	.doubt = doubt_cloudphysics,
};

static const struct format tencent = {
	"tencent", "time:s,offset:sectors,size:sectors,is_write,volume", reader_next_delimited,
	.headings = "timestamp,offset,size,iotype,volumeid",
	.doubt = doubt_tencent,
};

static const struct format systor = {
	"systor", "time:s,-,op,volume,offset:bytes,size:bytes", reader_next_delimited,
	.headings = "timestamp,response,iotype,lun,offset,size",
	.doubt = doubt_bytes,
	.skips_empty = true,
};

static const struct format alibaba = {
	"alibaba", "volume,op,offset:bytes,size:bytes,time:us", reader_next_delimited,
	.headings = "device_id,opcode,offset,length,timestamp",
	.doubt = doubt_alibaba,
	.skips_empty = true,
};

static const struct format spc = {
	"spc", "volume,offset:sectors,size:bytes,op,time:s", reader_next_delimited,
	.headings = "asu,lba,size,opcode,timestamp",
	.doubt = doubt_spc,
	.open_ended = true,
	.skips_empty = true,
};

static const struct format fiu = {
	"fiu", "time:ns,-,-,offset:sectors,size:sectors,op,volume,volume,-", reader_next_delimited,
	.doubt = doubt_fiu,
};

static const struct format disksim = {
	"disksim", "time:ms,volume,offset:sectors,size:sectors,is_read", reader_next_delimited,
	.headings = "time,devno,blkno,bcount,flags",
	.doubt = doubt_disksim,
};

static const struct format mqsim = {
	"mqsim", "time:ns,volume,offset:sectors,size:sectors,is_read", reader_next_delimited,
	.doubt = doubt_mqsim,
	.note = "the times are whole, so they are taken for ns; --format disksim takes them for ms",
};

static const struct format webcachesim = {
	"webcachesim", "time,id,size:bytes", reader_next_delimited,
	.doubt = doubt_webcachesim,
};

/* A binary format with a magic number comes before those without. */
const struct format * const trace_formats[] = {
	&block_format, &object_format, &msr, &arc, &cloudphysics, &tencent, &systor, &alibaba, &spc,
	&fiu, &disksim, &mqsim, &webcachesim, &fio_format, &blkparse_format, &blktrace_format,
	&vscsi_format, &oracle_general_format, NULL,
};

const struct format *format_called(const char *name)
{
	const struct format * const *format;
	char names[256] = "";

	for (format = trace_formats; *format; format++) {
		if (!strcasecmp((*format)->name, name))
			return *format;
		snprintf(names + strlen(names), sizeof(names) - strlen(names), " %s",
			 (*format)->name);
	}
	fail(EXIT_USAGE, "no trace format is called '%s'; there are:%s", name, names);
}

bool format_is_delimited(const struct format *format)
{
	return format->next == reader_next_delimited;
}

void format_lay_out(const struct format *format, struct layout *layout)
{
	char why[SC_WHY_SIZE];

	if (!layout_from_list(layout, format->columns, why))
		fail(EXIT_FAILED, "format %s: %s", format->name, why);
	layout->open_ended = format->open_ended;
	layout->skips_empty = format->skips_empty;
}
