/* SPDX-License-Identifier: GPL-2.0-only */
/* Tracepoints for the core's decisions. They vanish outside the module. */
#if !defined(__KERNEL__) || defined(SC_NO_TRACE)
#define trace_sizecache_hit(...)	((void)0)
#define trace_sizecache_miss(...)	((void)0)
#define trace_sizecache_write(...)	((void)0)
#define trace_sizecache_evict(...)	((void)0)
#define trace_sizecache_write_back(...)	((void)0)
#define trace_sizecache_round(...)	((void)0)
#else
#undef TRACE_SYSTEM
#define TRACE_SYSTEM sizecache

#if !defined(SC_CORE_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define SC_CORE_TRACE_H

#include <linux/tracepoint.h>

DECLARE_EVENT_CLASS(sizecache_range,
	TP_PROTO(u16 partition, u64 start, u64 end, u16 flags),
	TP_ARGS(partition, start, end, flags),
	TP_STRUCT__entry(__field(u64, start) __field(u32, sectors) __field(u16, partition)
			 __field(u16, flags)),
	TP_fast_assign(__entry->start = start; __entry->sectors = end - start;
		       __entry->partition = partition; __entry->flags = flags;),
	TP_printk("partition=%u sector=%llu sectors=%u flags=%#x", __entry->partition,
		  __entry->start, __entry->sectors, __entry->flags));

DEFINE_EVENT(sizecache_range, sizecache_hit,
	     TP_PROTO(u16 partition, u64 start, u64 end, u16 flags),
	     TP_ARGS(partition, start, end, flags));

DEFINE_EVENT(sizecache_range, sizecache_evict,
	     TP_PROTO(u16 partition, u64 start, u64 end, u16 flags),
	     TP_ARGS(partition, start, end, flags));

DEFINE_EVENT(sizecache_range, sizecache_write_back,
	     TP_PROTO(u16 partition, u64 start, u64 end, u16 flags),
	     TP_ARGS(partition, start, end, flags));

DECLARE_EVENT_CLASS(sizecache_verdict,
	TP_PROTO(const struct sc_request *request, const struct sc_verdict *verdict),
	TP_ARGS(request, verdict),
	TP_STRUCT__entry(__field(u64, start) __field(u64, bytes) __field(u32, ahead)
			 __field(u32, behind) __field(u16, partition) __field(u16, flags)
			 __field(bool, admit)),
	TP_fast_assign(__entry->start = request->object->start;
		       __entry->bytes = request->object->bytes;
		       __entry->partition = request->partition->number;
		       __entry->ahead = verdict->guess[SC_AHEAD];
		       __entry->behind = verdict->guess[SC_BEHIND];
		       __entry->flags = verdict->flags; __entry->admit = verdict->admit;),
	TP_printk("partition=%u object=%llu bytes=%llu admit=%d flags=%#x ahead=%u behind=%u",
		  __entry->partition, __entry->start, __entry->bytes, __entry->admit,
		  __entry->flags, __entry->ahead, __entry->behind));

DEFINE_EVENT(sizecache_verdict, sizecache_miss,
	     TP_PROTO(const struct sc_request *request, const struct sc_verdict *verdict),
	     TP_ARGS(request, verdict));

DEFINE_EVENT(sizecache_verdict, sizecache_write,
	     TP_PROTO(const struct sc_request *request, const struct sc_verdict *verdict),
	     TP_ARGS(request, verdict));

TRACE_EVENT(sizecache_round,
	TP_PROTO(const struct sc_elap *elap),
	TP_ARGS(elap),
	TP_STRUCT__entry(__field(u64, moves) __field(u64, skipped) __field(u64, epsilon)),
	TP_fast_assign(__entry->moves = elap->moves; __entry->skipped = elap->skipped;
		       __entry->epsilon = elap->epsilon_milli;),
	TP_printk("moves=%llu skipped=%llu epsilon_milli=%llu", __entry->moves, __entry->skipped,
		  __entry->epsilon));

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
#endif
