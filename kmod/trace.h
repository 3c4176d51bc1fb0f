/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM n_rtu

#if !defined(N_RTU_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define N_RTU_TRACE_H

#include <linux/n_rtu.h>
#include <linux/tracepoint.h>

/* Numbers are those of linux/n_rtu.h. */
TRACE_EVENT(rtu_frame,
	TP_PROTO(unsigned int index, const struct rtu_frame *frame),
	TP_ARGS(index, frame),
	TP_STRUCT__entry(
		__field(u64, start_ns)
		__field(u64, end_ns)
		__field(u32, index)
		__field(u32, flags)
		__field(u8, protocol)
		__field(u8, status)
		__dynamic_array(u8, data, frame->len)
	),
	TP_fast_assign(
		__entry->start_ns = frame->start_ns;
		__entry->end_ns = frame->end_ns;
		__entry->index = index;
		__entry->flags = frame->flags;
		__entry->protocol = frame->protocol;
		__entry->status = frame->status;
		memcpy(__get_dynamic_array(data), frame->data, frame->len);
	),
	TP_printk("rtu%u %s protocol=%u status=%u flags=%#x start=%llu end=%llu data=%s",
		  __entry->index, __entry->flags & RTU_FRAME_SENT ? "tx" : "rx",
		  __entry->protocol, __entry->status, __entry->flags, __entry->start_ns,
		  __entry->end_ns,
		  __print_hex(__get_dynamic_array(data), __get_dynamic_array_len(data)))
);

TRACE_EVENT(rtu_transaction,
	TP_PROTO(unsigned int index, const struct rtu_frame *result),
	TP_ARGS(index, result),
	TP_STRUCT__entry(
		__field(u64, sent_ns)
		__field(u64, end_ns)
		__field(u32, index)
		__field(u32, flags)
		__field(u8, protocol)
		__field(u8, address)
		__field(u8, status)
		__field(u8, attempts)
	),
	TP_fast_assign(
		__entry->sent_ns = result->sent_ns;
		__entry->end_ns = result->end_ns;
		__entry->index = index;
		__entry->flags = result->flags;
		__entry->protocol = result->protocol;
		__entry->address = result->address;
		__entry->status = result->status;
		__entry->attempts = result->attempts;
	),
	TP_printk("rtu%u protocol=%u address=%u status=%u flags=%#x attempts=%u sent=%llu end=%llu",
		  __entry->index, __entry->protocol, __entry->address, __entry->status,
		  __entry->flags, __entry->attempts, __entry->sent_ns, __entry->end_ns)
);

#endif /* N_RTU_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
