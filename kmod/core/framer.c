// SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later
/*
 * Bytes stay in the window until a frame is found in it or the line goes quiet.
 * The search moves on by one byte when no frame can start at its head, so junk
 * of any kind costs only itself. It never looks past a frame that may yet be
 * completed: what lies inside one is data, however much it looks like a frame.
 */
#include "framer.h"

static const struct rtu_gaps *current_gaps(const struct rtu_framer *framer)
{
	const struct rtu_context *context = &framer->context;

	return &framer->timing.gaps[context->awaited.protocol ?: context->protocol];
}

/* A little under t3.5, so that a sender that keeps it exactly is not misjudged. */
static u64 silence_ns(const struct rtu_framer *framer)
{
	const struct rtu_gaps *gaps = current_gaps(framer);

	return (gaps->t15_ns + 3 * gaps->t35_ns) / 4 + framer->timing.latency_ns;
}

static u32 fault_flags(u8 faults)
{
	return (faults & RTU_MARK_PARITY ? RTU_FRAME_PARITY : 0) |
	       (faults & RTU_MARK_FRAMING ? RTU_FRAME_FRAMING : 0) |
	       (faults & RTU_MARK_OVERRUN ? RTU_FRAME_OVERRUN : 0);
}

static bool has_gap(const struct rtu_framer *framer, u8 protocol, int len)
{
	const struct rtu_timing *timing = &framer->timing;
	u64 limit = timing->char_ns + timing->gaps[protocol].t15_ns + timing->latency_ns;

	for (int i = 1; i < len; i++)
		if (framer->marks[i] & RTU_MARK_SILENCE ||
		    (timing->exact && framer->end_ns[i] - framer->end_ns[i - 1] > limit))
			return true;
	return false;
}

static void drop(struct rtu_framer *framer, int len)
{
	framer->len -= len;
	framer->head = rtu_minus(framer->head, len);
	framer->position += len;
	memmove(framer->data, framer->data + len, framer->len);
	memmove(framer->marks, framer->marks + len, framer->len);
	memmove(framer->end_ns, framer->end_ns + len, framer->len * sizeof(framer->end_ns[0]));
}

void rtu_framer_emit(struct rtu_framer *framer, struct rtu_event *event, int len)
{
	struct rtu_frame *frame = &event->frame;
	u8 protocol = event->match.protocol;

	frame->start_ns = rtu_minus(framer->end_ns[0], framer->timing.char_ns);
	frame->end_ns = framer->end_ns[len - 1];
	frame->len = len;
	frame->protocol = protocol ?: framer->context.protocol;
	frame->direction = event->match.direction;
	frame->flags = fault_flags(rtu_faults(framer->marks, len));
	if (!framer->timing.exact)
		frame->flags |= RTU_FRAME_INEXACT;
	if (event->match.verdict == RTU_WHOLE && protocol && protocol != RTU_PROTO_TEXT &&
	    has_gap(framer, protocol, len))
		frame->flags |= RTU_FRAME_GAP;
	memcpy(frame->data, framer->data, len);
	event->position = framer->position;

	drop(framer, len);
	framer->emit(framer, event);
}

/* The first silence after @at and before @end, or @end. */
static int next_silence(const struct rtu_framer *framer, int at, int end)
{
	while (++at < end && !(framer->marks[at] & RTU_MARK_SILENCE))
		;
	return rtu_min(at, end);
}

/* Reports the first @len bytes, which hold no frame, a stretch at a time. */
static void report(struct rtu_framer *framer, int len)
{
	while (len) {
		int part = next_silence(framer, 0, len);

		len -= part;
		rtu_damage_report(framer, part,
				  part == framer->len || framer->marks[part] & RTU_MARK_GAP);
		framer->overlong = false;
	}
}

static int lead_at(const struct rtu_framer *framer, int at)
{
	int lead = 0;

	for (; lead <= RTU_GLITCH_MAX && !(framer->marks[at - lead] & RTU_MARK_GAP); lead++)
		if (lead == at)
			return framer->overlong ? RTU_GLITCH_MAX + 1 : lead;
	return lead;
}

static struct rtu_match match_at(const struct rtu_framer *framer, int at, int end,
				 enum rtu_level level)
{
	struct rtu_view view = {
		.data = framer->data + at,
		.marks = framer->marks + at,
		.len = end - at,
		.level = end - at > RTU_FRAME_MAX ? RTU_FINAL : level,
		.lead = lead_at(framer, at),
		.position = framer->position + at,
	};

	return rtu_match(&framer->context, &view);
}

/*
 * A frame reaches across a silence only if nothing with a checksum starts
 * behind it. Otherwise the stump of a Strela packet and the head of the next
 * would pass as a packet once in 256 times.
 */
static struct rtu_match judge(const struct rtu_framer *framer, int at, enum rtu_level level)
{
	struct rtu_match joined = match_at(framer, at, framer->len, level);
	int first = next_silence(framer, at, framer->len);
	int end = rtu_min(joined.verdict == RTU_WHOLE ? at + joined.len : first + 1, framer->len);
	bool ends_early = joined.verdict == RTU_NO_FRAME && first < framer->len;

	for (int next = first; next < end && !ends_early; next = next_silence(framer, next, end)) {
		struct rtu_match later = match_at(framer, next, framer->len,
						  level == RTU_QUIET ? RTU_FINAL : level);

		if (later.protocol == RTU_PROTO_TEXT)
			continue;
		ends_early = later.verdict == RTU_WHOLE;
		if (later.verdict == RTU_WAIT && framer->len - at <= RTU_FRAME_MAX)
			joined.verdict = RTU_WAIT;
	}
	return ends_early ? match_at(framer, at, first, RTU_FINAL) : joined;
}

static void emit_match(struct rtu_framer *framer, int at, const struct rtu_match *match)
{
	struct rtu_event event = { .match = *match };

	report(framer, at);
	framer->overlong = false;
	rtu_framer_emit(framer, &event, match->len);
}

/* Reports what lies before the head as far as it is known to be over. */
static void trim(struct rtu_framer *framer)
{
	int over = rtu_min(framer->head, framer->len - 1);

	while (over > 0 && !(framer->marks[over] & RTU_MARK_SILENCE))
		over--;
	if (over > 0)
		report(framer, over);
	while (framer->head > RTU_FRAME_MAX) {
		struct rtu_event event = {
			.frame.status = framer->overlong ? RTU_STATUS_JUNK : RTU_STATUS_LONG,
		};

		framer->overlong = true;
		rtu_framer_emit(framer, &event, RTU_FRAME_MAX);
	}
}

static void scan(struct rtu_framer *framer, enum rtu_level level)
{
	int held = RTU_WINDOW;

	framer->awaiting = false;
	while (framer->head < framer->len) {
		struct rtu_match match = judge(framer, framer->head, level);

		if (match.verdict == RTU_WAIT) {
			framer->awaiting = level == RTU_QUIET;
			break;
		}
		if (match.verdict == RTU_WHOLE) {
			emit_match(framer, framer->head, &match);
			held = RTU_WINDOW;
			continue;
		}
		if (match.verdict == RTU_HOLD)
			held = rtu_min(held, framer->head);
		framer->head++;
	}
	framer->head = rtu_min(held, framer->head);
	if (level != RTU_FLOWING && framer->head == framer->len)
		report(framer, framer->len);
	else
		trim(framer);
}

/* Bytes of one delivery are taken to have come without a pause, and as late as can be. */
static u8 pause_before(const struct rtu_framer *framer, u64 end_ns)
{
	u64 gap = rtu_minus(end_ns, framer->last_ns + framer->timing.char_ns);

	if (framer->len ? framer->quiet : gap >= silence_ns(framer))
		return RTU_MARK_GAP | RTU_MARK_SILENCE;
	return gap > current_gaps(framer)->t15_ns ? RTU_MARK_GAP : 0;
}

void rtu_framer_feed(struct rtu_framer *framer, const u8 *data, const u8 *faults, size_t count,
		     u64 time_ns)
{
	for (size_t i = 0; i < count; i++) {
		u64 end_ns = rtu_minus(time_ns, (count - 1 - i) * framer->timing.char_ns);
		u8 marks = i ? 0 : pause_before(framer, end_ns);

		if (framer->len == RTU_WINDOW)
			scan(framer, RTU_FLOWING);
		framer->last_ns = rtu_max(framer->last_ns, end_ns);
		framer->data[framer->len] = data[i];
		framer->marks[framer->len] = marks | (faults ? faults[i] & RTU_MARK_FAULT : 0);
		framer->end_ns[framer->len++] = framer->last_ns;
	}
	framer->quiet = false;
	scan(framer, RTU_FLOWING);
}

u64 rtu_framer_stall_end(const struct rtu_framer *framer)
{
	return framer->last_ns + silence_ns(framer) + RTU_STALL_NS;
}

u64 rtu_framer_deadline(const struct rtu_framer *framer)
{
	if (!framer->len || framer->awaiting)
		return RTU_NEVER;
	return framer->quiet ? rtu_framer_stall_end(framer) : framer->last_ns + silence_ns(framer);
}

void rtu_framer_idle(struct rtu_framer *framer, u64 time_ns)
{
	if (!framer->quiet && time_ns >= rtu_framer_deadline(framer)) {
		framer->quiet = true;
		scan(framer, RTU_QUIET);
	}
	if (framer->quiet && time_ns >= rtu_framer_deadline(framer))
		rtu_framer_flush(framer);
}

void rtu_framer_flush(struct rtu_framer *framer)
{
	scan(framer, RTU_FINAL);
}
