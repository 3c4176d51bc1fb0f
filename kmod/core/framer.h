/* SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later */
/* Cuts timed bytes into frames, damaged frames and junk. */
#ifndef RTU_CORE_FRAMER_H
#define RTU_CORE_FRAMER_H

#include "match.h"

/* How long beyond its latency a port may stall in the middle of a frame. */
#define RTU_STALL_NS		(20 * NSEC_PER_MSEC)

/* Junk of one frame's length, a frame, and room to see that both are too long. */
#define RTU_WINDOW		(2 * RTU_FRAME_MAX + 32)

struct rtu_timing {
	u64 char_ns;
	u64 latency_ns;
	struct rtu_gaps gaps[RTU_PROTO_COUNT];
	bool exact;	/* deliveries are timed in the interrupt */
};

/* A stretch of bytes that the framer is done with. */
struct rtu_event {
	struct rtu_frame frame;
	struct rtu_match match;
	u32 position;	/* as in struct rtu_view */
	bool complete;	/* damaged, but begins as the awaited reply and has its length */
};

struct rtu_framer {
	struct rtu_context context;
	struct rtu_timing timing;
	void (*emit)(struct rtu_framer *framer, struct rtu_event *event);
	u64 asked_until_ns;	/* this line is the master until then */

	u64 last_ns;		/* when the last byte ended */
	u32 position;		/* of data[0] */
	int len;
	int head;		/* no frame starts before this byte */
	bool quiet;		/* the silence after the last byte has been seen */
	bool awaiting;		/* and the awaited reply is unfinished */
	bool overlong;		/* data[0] goes on with a stretch that was too long */
	u8 data[RTU_WINDOW];
	u8 marks[RTU_WINDOW];
	u64 end_ns[RTU_WINDOW];
};

/* The last of the @count bytes ended at @time_ns. @faults may be NULL. */
void rtu_framer_feed(struct rtu_framer *framer, const u8 *data, const u8 *faults, size_t count,
		     u64 time_ns);
/* No undelivered byte can have begun before @time_ns, but for the port's latency. */
void rtu_framer_idle(struct rtu_framer *framer, u64 time_ns);
/* The next @time_ns that will matter to rtu_framer_idle(). */
u64 rtu_framer_deadline(const struct rtu_framer *framer);
/* When even a stalled frame is over. */
u64 rtu_framer_stall_end(const struct rtu_framer *framer);
void rtu_framer_flush(struct rtu_framer *framer);

/* For damage.c: hands the first @len bytes over as @event, and drops them. */
void rtu_framer_emit(struct rtu_framer *framer, struct rtu_event *event, int len);
/* Reports the first @len bytes, in which no frame starts and no silence lies. */
void rtu_damage_report(struct rtu_framer *framer, int len, bool pause_follows);

#endif /* RTU_CORE_FRAMER_H */
