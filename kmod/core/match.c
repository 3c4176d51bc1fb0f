// SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later
/*
 * The same bytes can pass as several frames: a reply and a zero are a request,
 * an echo is a reply. So the readings are tried from the likeliest down, and
 * one that needs more bytes keeps the others waiting until the line goes quiet.
 */
#include "match.h"

u8 rtu_faults(const u8 *marks, int len)
{
	u8 faults = 0;

	for (int i = 0; i < len; i++)
		faults |= marks[i];
	return faults & RTU_MARK_FAULT;
}

static bool whole_by_rule(u8 protocol, const u8 *p, int n, int len)
{
	if (len == RTU_LEN_OPEN)
		len = n;
	return len <= n && rtu_intact(protocol, p, len);
}

static bool frame_starts(u8 protocol, const u8 *p, int n)
{
	const struct rtu_rules *rules = rtu_rules[protocol];

	return whole_by_rule(protocol, p, n, rules->request_len(p, n)) ||
	       whole_by_rule(protocol, p, n, rules->reply_len(p, n, true));
}

/*
 * Where a frame of unknown length ends. Of the places where its checksum holds,
 * the best is before another frame, then the silence, then a pause. A glitch
 * behind it is believed only of an awaited frame with a strong checksum.
 */
static int open_len(const struct rtu_view *view, u8 protocol, bool awaited)
{
	const struct rtu_rules *rules = rtu_rules[protocol];
	int last = rtu_min(view->len, RTU_FRAME_MAX), paused = 0, glitched = 0;
	u16 sum = rules->sum_seed;

	for (int len = 1; len <= last; len++) {
		int rest = view->len - len;

		sum = rules->sum(sum, view->data[len - 1]);
		if (sum || len < rules->min_len)
			continue;
		if (!rest || frame_starts(protocol, view->data + len, rest))
			return len;
		if (!paused && view->marks[len] & RTU_MARK_GAP)
			paused = len;
		if (awaited && rules->sum_len > 1 && rest <= RTU_GLITCH_MAX)
			glitched = len;
	}
	return paused ? paused : glitched;
}

/* Without a checksum, the tail of a damaged line would pass for a line. */
static bool text_may_start(const struct rtu_context *context, const struct rtu_view *view)
{
	if (rtu_echo_left(&context->echo, view->position))
		return false;
	if (context->echo.expected && view->position == (u32)context->echo.len)
		return true;
	if (view->lead > RTU_GLITCH_MAX)
		return false;
	for (int i = 1; i <= view->lead; i++)
		if (rtu_is_text(view->data[-i]))
			return false;
	return true;
}

/*
 * CRC-8 is too weak to prove that the bytes on both sides of a silence belong
 * together. Unless it was asked for, such a packet must have a known length,
 * and nothing that looks like the start of another behind the silence.
 */
static bool weakly_joined(const struct rtu_view *view, const struct rtu_match *match, bool open)
{
	const struct rtu_rules *rules = rtu_rules[match->protocol];

	if (rules->sum_len != 1 || match->role != RTU_ROLE_UNASKED)
		return false;
	for (int i = 1; i < match->len; i++)
		if (view->marks[i] & RTU_MARK_SILENCE &&
		    (open || rules->request_len(view->data + i, 1) ||
		     rules->reply_len(view->data + i, 1, false)))
			return true;
	return false;
}

struct search {
	const struct rtu_context *context;
	const struct rtu_view *view;
	struct rtu_match best;
};

static bool decide(struct search *search, struct rtu_match *match, enum rtu_verdict verdict)
{
	match->verdict = verdict;
	search->best = *match;
	return true;
}

static bool incomplete(struct search *search, struct rtu_match *match)
{
	const struct rtu_view *view = search->view;

	if (view->level == RTU_FINAL)
		return false;
	if (view->level == RTU_FLOWING)
		return decide(search, match, RTU_WAIT);
	/* The awaited reply may stall until the timeout; text cannot, as silence ends it. */
	if (match->role == RTU_ROLE_AWAITED && match->protocol != RTU_PROTO_TEXT)
		return decide(search, match, RTU_WAIT);
	if (!view->lead || match->role != RTU_ROLE_UNASKED)
		search->best.verdict = RTU_HOLD;
	return false;
}

/* Tries the reading whose rule gave @len. True if that ends the search. */
static bool try_len(struct search *search, struct rtu_match *match, int len)
{
	const struct rtu_view *view = search->view;
	bool open = len == RTU_LEN_OPEN;

	if (len == RTU_LEN_NONE)
		return false;
	if (match->protocol == RTU_PROTO_TEXT && !text_may_start(search->context, view))
		return false;
	if (open) {
		if (view->lead && match->role == RTU_ROLE_UNASKED)
			return false;
		if (view->level != RTU_FLOWING)
			len = open_len(view, match->protocol, match->role == RTU_ROLE_AWAITED);
	}
	if (len <= 0 || len > view->len)
		return incomplete(search, match);
	match->len = len;
	if (!rtu_intact(match->protocol, view->data, len) || rtu_faults(view->marks, len) ||
	    weakly_joined(view, match, open))
		return false;
	return decide(search, match, RTU_WHOLE);
}

/* What comes behind a damaged echo, even one that is a byte short, is not. */
static bool in_echo_place(const struct rtu_echo *echo, u32 position)
{
	return rtu_echo_left(echo, position) > (position ? 1 : 0);
}

static bool try_echo(struct search *search)
{
	const struct rtu_echo *echo = &search->context->echo;
	const struct rtu_view *view = search->view;
	struct rtu_match match = { .role = RTU_ROLE_ECHO, .len = echo->len };

	if (!echo->len || memcmp(view->data, echo->data, rtu_min(view->len, echo->len)) != 0)
		return false;
	if (echo->mirrored && !in_echo_place(echo, view->position))
		return false;
	if (view->len < echo->len)
		return incomplete(search, &match);
	return decide(search, &match, RTU_WHOLE);
}

static bool try_expect(struct search *search, const struct rtu_expect *expect,
		       enum rtu_role role, struct rtu_late *late)
{
	const struct rtu_rules *rules = rtu_rules[expect->protocol];
	const struct rtu_view *view = search->view;
	struct rtu_match match = {
		.role = role,
		.protocol = expect->protocol,
		.direction = RTU_DIR_REPLY,
		.late = late,
	};
	bool ended;

	if (!rules || !rules->concerns(expect, view->data, view->len))
		return false;
	/* Only a checksum can tell silence from a stall. */
	ended = view->level >= (rules->sum_len ? RTU_QUIET : RTU_FINAL);
	return try_len(search, &match, rules->answer_len(expect, view->data, view->len, ended));
}

static bool try_unasked(struct search *search, u8 protocol)
{
	const struct rtu_rules *rules = rtu_rules[protocol];
	const struct rtu_view *view = search->view;
	struct rtu_match match = { .protocol = protocol, .direction = RTU_DIR_REQUEST };

	if (try_len(search, &match, rules->request_len(view->data, view->len)))
		return true;
	match.direction = protocol == RTU_PROTO_TEXT ? RTU_DIR_UNKNOWN : RTU_DIR_REPLY;
	return try_len(search, &match,
		       rules->reply_len(view->data, view->len, view->level == RTU_FINAL));
}

static bool try_binary(struct search *search, u8 protocols)
{
	const struct rtu_context *context = search->context;
	struct rtu_late *late;

	list_for_each_entry(late, &context->late, node)
		if (late->expect.protocol != RTU_PROTO_TEXT &&
		    try_expect(search, &late->expect, RTU_ROLE_LATE, late))
			return true;
	if (try_expect(search, &context->overheard, RTU_ROLE_OVERHEARD, NULL))
		return true;
	for (int protocol = RTU_PROTO_MODBUS; protocol < RTU_PROTO_TEXT; protocol++)
		if (protocols & RTU_PROTO_BIT(protocol) && try_unasked(search, protocol))
			return true;
	return false;
}

static void try_text(struct search *search, u8 protocols)
{
	struct rtu_late *late;

	list_for_each_entry(late, &search->context->late, node)
		if (late->expect.protocol == RTU_PROTO_TEXT &&
		    try_expect(search, &late->expect, RTU_ROLE_LATE, late))
			return;
	/* While text is awaited, any line is that reply or a part of it. */
	if (protocols & RTU_PROTO_BIT(RTU_PROTO_TEXT) &&
	    search->context->awaited.protocol != RTU_PROTO_TEXT)
		try_unasked(search, RTU_PROTO_TEXT);
}

struct rtu_match rtu_match(const struct rtu_context *context, const struct rtu_view *view)
{
	struct search search = { .context = context, .view = view };
	const struct rtu_echo *echo = &context->echo;
	bool echo_first = echo->expected ? in_echo_place(echo, view->position) : !echo->unlikely;
	u8 protocols = rtu_context_protocols(context);

	/* A reply can begin with the whole of its request. */
	if ((echo_first && try_echo(&search)) ||
	    try_expect(&search, &context->awaited, RTU_ROLE_AWAITED, NULL) ||
	    (!echo_first && try_echo(&search)) || try_binary(&search, protocols))
		return search.best;
	try_text(&search, protocols);
	return search.best;
}
