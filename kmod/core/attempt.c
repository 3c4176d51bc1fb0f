// SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later
/* One sending of a request, from its first byte to its result. */
#include "bus.h"

/* How long the echo of a frame that wants no reply is looked for. */
#define ECHO_WAIT_NS	(100 * NSEC_PER_MSEC)

static bool mirrored(const struct rtu_attempt *attempt)
{
	const struct rtu_frame *frame = &attempt->frame;

	if (attempt->expect.shape == RTU_REPLY_COUNTED ||
	    (attempt->expect.shape == RTU_REPLY_FIXED && attempt->expect.len != frame->len))
		return false;
	return rtu_rules[frame->protocol]->mirrored(frame->data);
}

/* A few requests for coils are correct replies to themselves. */
static bool answers_itself(const struct rtu_attempt *attempt)
{
	const struct rtu_rules *rules = rtu_rules[attempt->expect.protocol];
	const struct rtu_frame *frame = &attempt->frame;

	return rules && rules->concerns(&attempt->expect, frame->data, frame->len) &&
	       rules->answer_len(&attempt->expect, frame->data, frame->len, true) == frame->len;
}

static u8 direction(const struct rtu_slot *slot)
{
	const struct rtu_request *request = &slot->request;
	const struct rtu_rules *rules = rtu_rules[request->protocol];

	if (request->flags & RTU_REQ_ANSWER)
		return RTU_DIR_REPLY;
	if (!slot->expect.protocol && rules->sum_len &&
	    rules->request_len(request->data, request->len) == RTU_LEN_NONE)
		return RTU_DIR_REPLY;
	return RTU_DIR_REQUEST;
}

void rtu_attempt_start(struct rtu_bus *bus, struct rtu_slot *slot, u64 now)
{
	const struct rtu_request *request = &slot->request;
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_framer *framer = &bus->framer;
	u64 wire_ns = request->len * framer->timing.char_ns;

	*attempt = (struct rtu_attempt){
		.phase = RTU_WRITING,
		.slot = slot,
		.peer = slot->peer,
		.expect = slot->expect,
		.frame = {
			.len = request->len,
			.protocol = request->protocol,
			.direction = direction(slot),
			.flags = RTU_FRAME_SENT,
		},
		.timeout_ns = rtu_slot_timeout_ns(bus, slot),
		/* Until it is out, the deadline is the port's. */
		.deadline_ns = now + 2 * wire_ns + framer->timing.latency_ns + NSEC_PER_SEC,
		.status = slot->expect.protocol ? RTU_STATUS_TIMEOUT : RTU_STATUS_OK,
	};
	memcpy(attempt->frame.data, request->data, request->len);
	/* A raw frame is sent as it is, but listeners are told the truth. */
	if (!rtu_intact(request->protocol, request->data, request->len))
		attempt->frame.status = RTU_STATUS_CRC;

	framer->position = 0;
	framer->context.overheard.protocol = 0;
	framer->context.echo = (struct rtu_echo){
		.data = attempt->frame.data,
		.len = request->len,
		.expected = bus->config.echo || bus->echo_heard == RTU_ECHO_SEEN,
		.unlikely = bus->echo_heard == RTU_ECHO_ABSENT && !answers_itself(attempt),
		.mirrored = mirrored(attempt),
	};
	bus->echo_until_ns = RTU_NEVER;
	if (slot->attempts++)
		bus->stats[RTU_STAT_RETRIES]++;
	if (slot->peer) {
		slot->peer->stats[RTU_DEVICE_STAT_REQUESTS]++;
		slot->peer->pause_us = request->pause_us;
	}
}

int rtu_bus_output(struct rtu_bus *bus, const u8 **data)
{
	struct rtu_attempt *attempt = &bus->attempt;

	if (bus->discard_output) {
		bus->discard_output = false;
		return -1;
	}
	*data = attempt->frame.data + attempt->written;
	return attempt->phase == RTU_WRITING ? attempt->frame.len - attempt->written : 0;
}

void rtu_bus_wrote(struct rtu_bus *bus, int count, u64 now)
{
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_frame *frame = &attempt->frame;

	if (count <= 0 || attempt->phase != RTU_WRITING)
		return;
	count = rtu_min(count, frame->len - attempt->written);
	if (!attempt->written)
		frame->start_ns = now;
	frame->end_ns = rtu_max(frame->end_ns, now);
	if (!bus->config.instant)
		frame->end_ns += count * bus->framer.timing.char_ns;
	attempt->written += count;
	bus->stats[RTU_STAT_TX_BYTES] += count;
	if (attempt->written < frame->len)
		return;
	attempt->phase = RTU_DRAINING;
	bus->framer.context.awaited = attempt->expect;
}

static void finish(struct rtu_bus *bus, const struct rtu_frame *reply, u64 now)
{
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_slot *slot = attempt->slot;
	struct rtu_outcome outcome = {
		.status = attempt->status,
		.flags = attempt->flags,
		.reply = reply,
		.sent_ns = attempt->phase == RTU_WAITING ? attempt->frame.end_ns : 0,
		.time_ns = now,
	};

	attempt->phase = RTU_IDLE;
	attempt->slot = NULL;
	bus->framer.context.awaited.protocol = 0;
	if (attempt->peer)
		attempt->peer->last_ns = now;
	bus->hold_until_ns = now + rtu_us_to_ns(RTU_HOLD_IDLE_US);
	if (!slot)
		return;
	/* A request that stays in its queue is sent again. */
	if (reply || !attempt->expect.protocol || attempt->status == RTU_STATUS_STUCK ||
	    slot->attempts > slot->request.retries)
		rtu_slot_complete(slot, &outcome);
}

/* Until a reply can no longer come, nothing is sent that it could be mistaken for. */
static void quarantine(struct rtu_bus *bus, u64 from_ns)
{
	const struct rtu_timing *timing = &bus->framer.timing;
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_late *late = &attempt->peer->late;

	late->expect = attempt->expect;
	late->until_ns = from_ns + attempt->timeout_ns + timing->latency_ns + 2 * timing->char_ns;
	list_move_tail(&late->node, &bus->framer.context.late);
}

static void sent(struct rtu_bus *bus)
{
	struct rtu_attempt *attempt = &bus->attempt;
	u64 end_ns = attempt->frame.end_ns, latency_ns = bus->framer.timing.latency_ns;

	attempt->phase = RTU_WAITING;
	attempt->deadline_ns = end_ns + attempt->timeout_ns;
	bus->tx_quiet_ns = end_ns + latency_ns;
	bus->echo_until_ns = bus->tx_quiet_ns + rtu_max(attempt->timeout_ns, ECHO_WAIT_NS);
	if (attempt->expect.protocol)
		bus->framer.asked_until_ns = attempt->deadline_ns + latency_ns;
	bus->stats[RTU_STAT_TX_FRAMES]++;
	rtu_bus_publish(bus, &attempt->frame);
}

static void stuck(struct rtu_bus *bus, u64 now)
{
	struct rtu_attempt *attempt = &bus->attempt;

	/* The port may yet send what it has in its own FIFO. */
	bus->tx_quiet_ns = now + bus->framer.timing.latency_ns;
	bus->echo_until_ns = bus->tx_quiet_ns;
	bus->discard_output = true;
	bus->stats[RTU_STAT_TX_ERRORS]++;
	if (attempt->expect.protocol) {
		attempt->peer->stats[RTU_DEVICE_STAT_ERRORS]++;
		quarantine(bus, now);
	}
	attempt->status = RTU_STATUS_STUCK;
	finish(bus, NULL, now);
	rtu_framer_flush(&bus->framer);
}

void rtu_attempt_drain(struct rtu_bus *bus, u64 now, unsigned int queued)
{
	struct rtu_attempt *attempt = &bus->attempt;
	bool due = attempt->phase == RTU_DRAINING && now >= attempt->frame.end_ns;

	if (due && !queued) {
		sent(bus);
		if (!attempt->expect.protocol && !attempt->timeout_ns)
			finish(bus, NULL, now);
	} else if (rtu_bus_sending(bus) && now >= attempt->deadline_ns) {
		stuck(bus, now);
	} else if (due) {
		attempt->frame.end_ns = now + rtu_min(queued, attempt->frame.len) *
					      bus->framer.timing.char_ns;
	}
}

/* A port can be faster than its baud rate says, as an emulated one is. */
void rtu_attempt_followed(struct rtu_bus *bus, const struct rtu_event *event)
{
	bool replied = event->match.role == RTU_ROLE_AWAITED;
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_frame *frame = &attempt->frame;

	if (replied)
		frame->end_ns = rtu_max(frame->start_ns,
					rtu_min(frame->end_ns, event->frame.start_ns));
	if (attempt->phase == RTU_DRAINING && (replied || !attempt->expect.protocol))
		sent(bus);
	if (replied)
		bus->tx_quiet_ns = frame->end_ns;
}

static void hear_reply(struct rtu_bus *bus, const struct rtu_event *event)
{
	const struct rtu_frame *reply = &event->frame;
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_echo *echo = &bus->framer.context.echo;
	u64 *stats = attempt->peer->stats;
	u64 reply_ns = rtu_minus(reply->start_ns, attempt->frame.end_ns);

	if (!event->position && !echo->mirrored)
		bus->echo_heard = RTU_ECHO_ABSENT;
	echo->len = 0;
	stats[RTU_DEVICE_STAT_REPLIES]++;
	stats[RTU_DEVICE_STAT_REPLY_NS_TOTAL] += reply_ns;
	stats[RTU_DEVICE_STAT_REPLY_NS_MAX] = rtu_max(stats[RTU_DEVICE_STAT_REPLY_NS_MAX], reply_ns);
	if (reply->status == RTU_STATUS_EXCEPTION) {
		stats[RTU_DEVICE_STAT_EXCEPTIONS]++;
		bus->stats[RTU_STAT_EXCEPTIONS]++;
	}
	attempt->status = reply->status;
	finish(bus, reply, reply->end_ns);
}

/* An echo that can be nothing else teaches the line to expect one where it can't tell. */
static void hear_echo(struct rtu_bus *bus)
{
	struct rtu_attempt *attempt = &bus->attempt;
	struct rtu_echo *echo = &bus->framer.context.echo;

	if (!echo->mirrored && !answers_itself(attempt))
		bus->echo_heard = RTU_ECHO_SEEN;
	echo->len = 0;
	if (bus->config.echo)
		return;
	attempt->flags |= RTU_FRAME_ECHO;
	if (attempt->status == RTU_STATUS_TIMEOUT)
		attempt->status = RTU_STATUS_ECHO;
}

/* Whether a damaged frame that looks like the reply could be an echo or a late one. */
static bool in_doubt(const struct rtu_bus *bus, const struct rtu_event *event)
{
	const struct rtu_context *context = &bus->framer.context;

	if (!list_empty(&context->late) || bus->attempt.phase != RTU_WAITING)
		return true;
	if (!context->echo.len || event->position >= (u32)context->echo.len)
		return false;
	return bus->config.echo || bus->echo_heard != RTU_ECHO_ABSENT;
}

/*
 * The device has answered and will not again, so the rest of the timeout would
 * be wasted. Noise can give another's frame this address, though: wait for
 * twice as long as the device has ever taken.
 */
static void cut_short(struct rtu_bus *bus, u64 end_ns)
{
	struct rtu_attempt *attempt = &bus->attempt;
	const u64 *stats = attempt->peer->stats;
	u64 usual_ns = attempt->frame.end_ns + 2 * stats[RTU_DEVICE_STAT_REPLY_NS_MAX];
	u64 grace_ns = bus->framer.timing.gaps[attempt->frame.protocol].t35_ns + RTU_STALL_NS;

	attempt->answered = true;
	if (stats[RTU_DEVICE_STAT_REPLIES])
		attempt->deadline_ns = rtu_min(attempt->deadline_ns,
					       rtu_max(usual_ns, end_ns) + grace_ns);
}

/* Keeps the most telling reason for the failure that may follow. */
static void diagnose(struct rtu_bus *bus, const struct rtu_event *event)
{
	const struct rtu_frame *frame = &event->frame;
	struct rtu_attempt *attempt = &bus->attempt;
	const struct rtu_rules *rules = rtu_rules[attempt->expect.protocol];
	bool unexplained = attempt->status == RTU_STATUS_TIMEOUT ||
			   attempt->status == RTU_STATUS_ECHO;

	attempt->flags |= frame->flags & (RTU_FRAME_PARITY | RTU_FRAME_FRAMING | RTU_FRAME_OVERRUN);
	if (event->match.role == RTU_ROLE_AWAITED) {
		attempt->status = frame->status;
		if (event->complete && !in_doubt(bus, event))
			cut_short(bus, frame->end_ns);
	} else if (event->match.verdict == RTU_WHOLE) {
		if (frame->protocol == attempt->expect.protocol &&
		    rules->concerns(&attempt->expect, frame->data, frame->len) &&
		    !(frame->protocol == RTU_PROTO_STRELA && frame->len > attempt->expect.len))
			attempt->status = RTU_STATUS_MISMATCH;
		else
			attempt->flags |= RTU_FRAME_OTHER;
	} else {
		attempt->flags |= RTU_FRAME_JUNK;
		if (!unexplained || frame->len <= RTU_GLITCH_MAX)
			return;
		if (frame->flags & RTU_FRAME_PARITY)
			attempt->status = RTU_STATUS_PARITY;
		else if (frame->flags & RTU_FRAME_FRAMING)
			attempt->status = RTU_STATUS_FRAMING;
		else if (frame->status == RTU_STATUS_LONG)
			attempt->status = RTU_STATUS_LONG;
	}
}

void rtu_attempt_hear(struct rtu_bus *bus, const struct rtu_event *event)
{
	if (event->match.role == RTU_ROLE_ECHO)
		hear_echo(bus);
	else if (event->match.role == RTU_ROLE_AWAITED && event->frame.id)
		hear_reply(bus, event);
	else if (bus->attempt.phase != RTU_IDLE && bus->attempt.expect.protocol)
		diagnose(bus, event);
}

/* Until a timer has seen the line idle, what comes late may have been on time. */
void rtu_attempt_delivery(struct rtu_bus *bus, u64 time_ns)
{
	struct rtu_attempt *attempt = &bus->attempt;

	if (attempt->phase >= RTU_DRAINING && !attempt->overdue_ns &&
	    time_ns > attempt->frame.end_ns + attempt->timeout_ns)
		attempt->overdue_ns = time_ns;
}

/* Whether bytes that began in time are still to be judged. */
static bool reply_under_way(const struct rtu_bus *bus)
{
	const struct rtu_attempt *attempt = &bus->attempt;
	const struct rtu_framer *framer = &bus->framer;
	u64 limit_ns = rtu_max(attempt->deadline_ns + framer->timing.latency_ns,
			       attempt->overdue_ns);

	return framer->len && attempt->expect.protocol &&
	       framer->end_ns[0] <= limit_ns + framer->timing.char_ns;
}

u64 rtu_attempt_deadline(const struct rtu_bus *bus)
{
	const struct rtu_attempt *attempt = &bus->attempt;
	u64 deadline_ns = attempt->deadline_ns + bus->framer.timing.latency_ns;

	if (attempt->phase != RTU_WAITING)
		return RTU_NEVER;
	if (reply_under_way(bus))
		return rtu_max(deadline_ns, rtu_framer_stall_end(&bus->framer));
	return deadline_ns;
}

static void fail(struct rtu_bus *bus)
{
	struct rtu_attempt *attempt = &bus->attempt;

	if (attempt->status == RTU_STATUS_TIMEOUT || attempt->status == RTU_STATUS_ECHO) {
		attempt->peer->stats[RTU_DEVICE_STAT_TIMEOUTS]++;
		bus->stats[RTU_STAT_TIMEOUTS]++;
	} else {
		attempt->peer->stats[RTU_DEVICE_STAT_ERRORS]++;
	}
	if (!attempt->answered)
		quarantine(bus, attempt->deadline_ns);
}

void rtu_attempt_idle(struct rtu_bus *bus, u64 time_ns)
{
	struct rtu_attempt *attempt = &bus->attempt;

	if (time_ns < rtu_attempt_deadline(bus))
		return;
	if (reply_under_way(bus) || bus->framer.awaiting)
		rtu_framer_flush(&bus->framer);
	if (attempt->phase != RTU_WAITING)
		return;
	if (attempt->expect.protocol)
		fail(bus);
	finish(bus, NULL, time_ns);
}

void rtu_attempt_give_up(struct rtu_bus *bus, u64 now)
{
	struct rtu_attempt *attempt = &bus->attempt;

	if (attempt->phase != RTU_WAITING || !attempt->expect.protocol ||
	    now >= attempt->deadline_ns)
		return;
	/* The bus is free at once, but the device keeps all the time that it was given. */
	attempt->timeout_ns = rtu_max(rtu_minus(now, attempt->frame.end_ns),
				      attempt->deadline_ns - now);
	attempt->deadline_ns = now;
}
