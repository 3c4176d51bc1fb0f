// SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later
/* Chooses the next request, and the moment at which it may go. */
#include "bus.h"

struct choice {
	struct rtu_slot *slot;
	u64 next_ns;	/* if there is none: when one of them stops waiting */
};

/* When the device can be asked, and its reply not be confused with another. */
static u64 device_ready_ns(const struct rtu_bus *bus, const struct rtu_slot *slot)
{
	const struct rtu_context *context = &bus->framer.context;
	const struct rtu_peer *peer = slot->peer;
	const struct rtu_late *late;
	u64 ready_ns = 0;

	if (peer->last_ns)
		ready_ns = peer->last_ns +
			   rtu_us_to_ns(rtu_max(peer->pause_us, slot->request.pause_us));
	list_for_each_entry(late, &context->late, node)
		if (late == &peer->late || rtu_expect_overlaps(&late->expect, &slot->expect))
			ready_ns = rtu_max(ready_ns, late->until_ns);
	if (rtu_expect_overlaps(&context->overheard, &slot->expect))
		ready_ns = rtu_max(ready_ns, bus->overheard_until_ns);
	return ready_ns;
}

/* Such a request concerns, or may concern, every device. */
static bool is_barrier(const struct rtu_slot *slot)
{
	const struct rtu_request *request = &slot->request;

	return request->flags & RTU_REQ_HOLD || request->protocol == RTU_PROTO_TEXT ||
	       rtu_is_broadcast(request->protocol, request->data);
}

static bool may_overtake(const struct rtu_client *client, const struct rtu_slot *slot)
{
	const struct rtu_slot *earlier;

	list_for_each_entry(earlier, &client->queue, node) {
		if (earlier == slot)
			break;
		if (earlier->peer == slot->peer || is_barrier(slot))
			return false;
	}
	return true;
}

static void choose_from(struct rtu_bus *bus, struct rtu_client *client, struct choice *choice,
			u64 now)
{
	struct rtu_slot *slot;

	list_for_each_entry(slot, &client->queue, node) {
		if (may_overtake(client, slot)) {
			u64 ready_ns = device_ready_ns(bus, slot);

			if (ready_ns <= now) {
				choice->slot = slot;
				return;
			}
			choice->next_ns = rtu_min(choice->next_ns, ready_ns);
		}
		if (is_barrier(slot) || client == bus->holder)
			return;
	}
}

static struct choice choose(struct rtu_bus *bus, u64 now)
{
	struct choice choice = { .next_ns = RTU_NEVER };
	struct rtu_client *client;

	list_for_each_entry(client, &bus->clients, node) {
		choice.slot = list_first_entry_or_null(&client->queue, struct rtu_slot, node);
		if (choice.slot && choice.slot->request.flags & RTU_REQ_ANSWER)
			return choice;
	}
	choice.slot = NULL;
	if (bus->holder && list_empty(&bus->holder->queue) && now >= bus->hold_until_ns)
		bus->holder = NULL;
	list_for_each_entry(client, &bus->clients, node) {
		if (!bus->holder || client == bus->holder)
			choose_from(bus, client, &choice, now);
		else if (!list_empty(&client->queue) && list_empty(&bus->holder->queue))
			choice.next_ns = rtu_min(choice.next_ns, bus->hold_until_ns);
		if (choice.slot)
			break;
	}
	return choice;
}

/* The last frame needs its silence after it, and the next one its own before it. */
static u64 silence_ns(const struct rtu_bus *bus, u8 protocol)
{
	const struct rtu_gaps *gaps = bus->framer.timing.gaps;

	return rtu_max(gaps[bus->last_protocol].t35_ns, gaps[protocol].t35_ns);
}

static u64 wire_free_ns(const struct rtu_bus *bus, u8 protocol)
{
	const struct rtu_framer *framer = &bus->framer;
	u64 rx_quiet_ns = framer->last_ns;

	/* Only a frame that has ended shows that the port holds nothing back. */
	if (framer->len || !bus->rx_clean)
		rx_quiet_ns += framer->timing.latency_ns;
	return rtu_max(rx_quiet_ns, bus->tx_quiet_ns) + silence_ns(bus, protocol);
}

static u64 busy_limit_ns(const struct rtu_bus *bus, const struct rtu_slot *slot)
{
	const struct rtu_timing *timing = &bus->framer.timing;

	return rtu_max(bus->wanted_ns, slot->queued_ns) +
	       rtu_us_to_ns(slot->request.timeout_us ?: bus->config.timeout_us) +
	       RTU_FRAME_MAX * timing->char_ns + timing->latency_ns +
	       silence_ns(bus, slot->request.protocol);
}

static void refuse(struct rtu_slot *slot, u8 status, u64 now)
{
	rtu_slot_complete(slot, &(struct rtu_outcome){ .status = status, .time_ns = now });
}

static void start(struct rtu_bus *bus, struct rtu_slot *slot, u64 now)
{
	bus->wanted_ns = 0;
	if (slot->request.flags & RTU_REQ_HOLD)
		bus->holder = slot->client;
	list_move_tail(&slot->client->node, &bus->clients);
	rtu_attempt_start(bus, slot, now);
}

u64 rtu_arbiter_run(struct rtu_bus *bus, u64 now)
{
	for (;;) {
		struct choice choice = choose(bus, now);
		struct rtu_slot *slot = choice.slot;
		u64 free_ns;

		if (!slot) {
			bus->wanted_ns = 0;
			return choice.next_ns;
		}
		bus->wanted_ns = bus->wanted_ns ?: now;
		free_ns = wire_free_ns(bus, slot->request.protocol);
		if (slot->request.flags & RTU_REQ_ANSWER && slot->request.answers != bus->last_id) {
			refuse(slot, RTU_STATUS_STALE, now);
		} else if (now >= free_ns && bus->framer.len) {
			/* What comes of these bytes may change the choice. */
			rtu_framer_flush(&bus->framer);
		} else if (now >= free_ns) {
			start(bus, slot, now);
			return RTU_NEVER;
		} else if (now >= busy_limit_ns(bus, slot)) {
			bus->stats[RTU_STAT_TX_ERRORS]++;
			refuse(slot, RTU_STATUS_BUSY, now);
		} else {
			return rtu_min(free_ns, busy_limit_ns(bus, slot));
		}
	}
}
