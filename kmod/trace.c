// SPDX-License-Identifier: GPL-2.0-only
/* Tracepoints for frames and transactions. */
#include "line.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

void rtu_trace(struct rtu_bus *bus, const struct rtu_frame *frame)
{
	unsigned int index = container_of(bus, struct rtu_line, bus)->index;

	if (frame->type == RTU_RECORD_RESULT)
		trace_rtu_transaction(index, frame);
	else
		trace_rtu_frame(index, frame);
}
