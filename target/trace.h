/* SPDX-License-Identifier: GPL-2.0-only */
/* The tracepoint for requests as they arrive. core/trace.h has those for decisions. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM sizecache

#if !defined(SC_TARGET_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define SC_TARGET_TRACE_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/tracepoint.h>

/* A read or write. With @more, the rest of it follows as another event. */
TRACE_EVENT(sizecache_request,
	TP_PROTO(struct mapped_device *md, u16 partition, struct bio *bio, bool more),
	TP_ARGS(md, partition, bio, more),
	TP_STRUCT__entry(__field(u64, start) __field(u32, sectors) __field(u32, minor)
			 __field(u16, partition) __field(bool, write) __field(bool, more)),
	TP_fast_assign(__entry->start = bio->bi_iter.bi_sector; __entry->sectors = bio_sectors(bio);
		       __entry->minor = dm_disk(md)->first_minor; __entry->partition = partition;
		       __entry->write = op_is_write(bio_op(bio)); __entry->more = more;),
	TP_printk("minor=%u partition=%u write=%d sector=%llu sectors=%u more=%d", __entry->minor,
		  __entry->partition, __entry->write, __entry->start, __entry->sectors,
		  __entry->more));

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH target
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
