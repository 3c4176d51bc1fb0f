/* SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later */
/* Does a frame start at this byte, and whose is it? */
#ifndef RTU_CORE_MATCH_H
#define RTU_CORE_MATCH_H

#include "protocol.h"

/* What is known about a received byte. The host sets only the faults. */
#define RTU_MARK_PARITY		0x01
#define RTU_MARK_FRAMING	0x02
#define RTU_MARK_OVERRUN	0x04
#define RTU_MARK_FAULT		0x07
#define RTU_MARK_GAP		0x08	/* a pause before it, perhaps only the port's */
#define RTU_MARK_SILENCE	0x10	/* the wire was silent before it */

/* Stray bytes that a bus driver may make as it switches. */
#define RTU_GLITCH_MAX		3

/* What has come after the last byte. */
enum rtu_level {
	RTU_FLOWING,	/* nothing yet */
	RTU_QUIET,	/* silence, unless the port has stalled */
	RTU_FINAL,	/* the end */
};

struct rtu_view {
	const u8 *data;
	const u8 *marks;
	int len;
	enum rtu_level level;
	int lead;	/* bytes since a frame last could have started, capped */
	u32 position;	/* bytes received since this line last began to send */
};

/* A reply that did not come in time. */
struct rtu_late {
	struct list_head node;
	struct rtu_expect expect;
	u64 until_ns;
};

/* The last frame that this line sent. */
struct rtu_echo {
	const u8 *data;
	int len;	/* 0 once it has come back, or no longer can */
	bool expected;
	bool unlikely;	/* this line has had none, and the reply is no copy */
	bool mirrored;	/* a true frame may look the same */
};

/* What the arbiter knows of the traffic. */
struct rtu_context {
	struct rtu_echo echo;
	struct rtu_expect awaited;
	struct list_head late;
	struct rtu_expect overheard;	/* by another master's request */
	u8 protocol;			/* the line's */
	u8 protocols;			/* all that may come unasked */
};

enum rtu_verdict {
	RTU_NO_FRAME,
	RTU_HOLD,	/* a stalled one might, unless a whole one follows */
	RTU_WAIT,	/* more bytes will tell */
	RTU_WHOLE,
};

enum rtu_role {
	RTU_ROLE_UNASKED,
	RTU_ROLE_ECHO,
	RTU_ROLE_AWAITED,
	RTU_ROLE_LATE,
	RTU_ROLE_OVERHEARD,
};

struct rtu_match {
	enum rtu_verdict verdict;
	enum rtu_role role;
	int len;
	u8 protocol;
	u8 direction;
	struct rtu_late *late;
};

struct rtu_match rtu_match(const struct rtu_context *context, const struct rtu_view *view);
u8 rtu_faults(const u8 *marks, int len);

/* The protocols to look for: those that may come unasked, and the awaited one. */
static inline u8 rtu_context_protocols(const struct rtu_context *context)
{
	return (context->protocols | RTU_PROTO_BIT(context->awaited.protocol)) & RTU_PROTO_ALL;
}

/* How many bytes from @position on are the place of an echo that is due. */
static inline int rtu_echo_left(const struct rtu_echo *echo, u32 position)
{
	return echo->expected ? rtu_minus(echo->len, position) : 0;
}

#endif /* RTU_CORE_MATCH_H */
