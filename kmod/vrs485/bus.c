// SPDX-License-Identifier: GPL-2.0-only
/*
 * The wire and its clock. Every time is computed from the one before it, never
 * read when the timer fires, so a late interrupt delays a delivery but does not
 * change what was on the wire.
 */
#include <linux/bitops.h>
#include <linux/math64.h>
#include <linux/sched.h>

#include "vrs485.h"

/* A CPU that cannot keep up with the baud rate still gets out of the timer. */
#define EVENTS_PER_RUN	1024
#define BREATHER_NS	(100 * NSEC_PER_USEC)

struct vrs485_bus vrs485_buses[VRS485_BUSES];

/*
 * On PREEMPT_RT the flip buffer's allocator and tty_wakeup() take sleeping
 * locks. There the timer only wakes this thread, which has the priority of a
 * real UART's interrupt thread. A soft timer would wait behind any RT task.
 */
static struct kthread_worker *irq_thread;

void vrs485_tx_set_line(struct vrs485_tx *tx, const struct vrs485_line *line)
{
	tx->line = *line;
	tx->char_ns = div_u64_rem((u64)vrs485_line_bits(line) * NSEC_PER_SEC, line->baud,
				  &tx->char_rest);
	tx->rest = 0;
}

void vrs485_tx_init(struct vrs485_tx *tx, u16 sender, void (*refill)(struct vrs485_tx *))
{
	static const struct vrs485_line line = {
		.baud = VRS485_DEFAULT_BAUD, .data_bits = 8, .stop_bits = 1,
	};

	INIT_LIST_HEAD(&tx->node);
	tx->sender = sender;
	tx->refill = refill;
	vrs485_tx_set_line(tx, &line);
}

/* The character starts at @ready, or when the one before it ended if later. */
void vrs485_tx_load(struct vrs485_bus *bus, struct vrs485_tx *tx, u8 value, u8 errors,
		    ktime_t ready)
{
	struct vrs485_char *c = &tx->c;

	lockdep_assert_held(&bus->lock);

	if (ready > c->end)
		tx->rest = 0;
	c->start = max(ready, c->end);
	c->end = c->start + tx->char_ns;
	tx->rest += tx->char_rest;
	if (tx->rest >= tx->line.baud) {
		tx->rest -= tx->line.baud;
		c->end++;
	}
	c->value = value & vrs485_line_mask(&tx->line);
	c->seen = c->value;
	c->errors = errors;
	c->flags = errors ? VRS485_BYTE_DAMAGED : 0;
	list_add_tail(&tx->node, &bus->senders);
}

static void garble(struct vrs485_tx *tx, const struct vrs485_tx *by)
{
	tx->c.seen = (tx->c.value ^ (by->c.value | 1)) & vrs485_line_mask(&tx->line);
	tx->c.errors |= VRS485_ERROR_FRAMING;
	tx->c.flags |= VRS485_BYTE_COLLIDED;
}

/* Of two characters that overlap, the first to end finds the other loaded. */
static void collide(struct vrs485_bus *bus, struct vrs485_tx *tx)
{
	struct vrs485_tx *other;

	list_for_each_entry(other, &bus->senders, node) {
		if (other->c.start < tx->c.end) {
			garble(tx, other);
			garble(other, tx);
		}
	}
}

static void add_noise(struct vrs485_probe *probe, struct vrs485_tx *tx)
{
	u32 target = tx->sender == VRS485_SENDER_PHANTOM ? VRS485_NOISE_PHANTOMS :
							   VRS485_NOISE_PORTS;
	unsigned int bit;
	u8 flips = 0;

	if (!probe->noise.ppm || !(probe->noise.flags & target))
		return;
	for (bit = 0; bit < tx->line.data_bits; bit++)
		if (reciprocal_scale(prandom_u32_state(&probe->random), 1000000) < probe->noise.ppm)
			flips |= BIT(bit);
	if (!flips)
		return;
	tx->c.seen ^= flips;
	tx->c.flags |= VRS485_BYTE_DAMAGED;
	probe->stats.noise_bytes++;
	probe->stats.noise_bits += hweight8(flips);
}

static void match_rules(struct vrs485_bus *bus, struct vrs485_tx *tx)
{
	struct vrs485_history *history = &container_of(tx, struct vrs485_port, tx)->history;
	struct vrs485_probe *probe;

	if (tx->c.flags) {
		history->len = 0;
		return;
	}
	history->data[history->next++] = tx->c.value;
	if (history->len < sizeof(history->data))
		history->len++;
	list_for_each_entry(probe, &bus->probes, node)
		vrs485_phantom_match(probe, history, tx->c.end);
}

static void finish_char(struct vrs485_bus *bus, struct vrs485_tx *tx)
{
	struct vrs485_char c;
	struct vrs485_wave wave = { .line = &tx->line, .c = &c };
	struct vrs485_probe *probe;
	struct vrs485_port *port;

	list_del_init(&tx->node);
	collide(bus, tx);
	list_for_each_entry(probe, &bus->probes, node)
		add_noise(probe, tx);
	list_for_each_entry(probe, &bus->probes, node)
		vrs485_record_add(probe, &tx->c, tx->sender);
	if (tx->sender != VRS485_SENDER_PHANTOM)
		match_rules(bus, tx);

	c = tx->c;
	tx->refill(tx);
	if (vrs485_tx_busy(tx) && tx->c.start == c.end)
		wave.next = &tx->c;

	/* Two senders at once do not make twice the characters. */
	if (c.start < bus->heard_until)
		return;
	bus->heard_until = c.end;
	list_for_each_entry(port, &bus->ports, node)
		vrs485_rx_hear(port, tx, &wave);
}

/* The next thing to happen on the wire: a character ends or a burst begins. */
struct event {
	ktime_t time;
	struct vrs485_tx *ends;
	struct vrs485_probe *begins;
};

static struct event next_event(struct vrs485_bus *bus)
{
	struct event event = { .time = KTIME_MAX };
	struct vrs485_probe *probe;
	struct vrs485_tx *tx;

	list_for_each_entry(tx, &bus->senders, node)
		if (tx->c.end < event.time)
			event = (struct event){ .time = tx->c.end, .ends = tx };
	list_for_each_entry(probe, &bus->probes, node) {
		ktime_t due = vrs485_phantom_due(probe);

		if (due < event.time)
			event = (struct event){ .time = due, .begins = probe };
	}
	return event;
}

static void set_timer(struct vrs485_bus *bus, ktime_t expires)
{
	struct vrs485_port *port;

	list_for_each_entry(port, &bus->ports, node)
		expires = min(expires, vrs485_rx_due(&port->rx));
	if (expires == bus->expires)
		return;
	bus->expires = expires;
	if (expires == KTIME_MAX)
		hrtimer_try_to_cancel(&bus->timer);
	else
		hrtimer_start(&bus->timer, expires, HRTIMER_MODE_ABS_HARD);
}

/* To be called after any change to what the bus has to do next. */
void vrs485_bus_schedule(struct vrs485_bus *bus)
{
	lockdep_assert_held(&bus->lock);
	set_timer(bus, next_event(bus).time);
}

static void run(struct vrs485_bus *bus)
{
	unsigned int budget = EVENTS_PER_RUN;
	struct vrs485_port *port;
	unsigned long flags;
	struct event event;
	ktime_t now;

	spin_lock_irqsave(&bus->lock, flags);
	bus->expires = KTIME_MAX;
	now = ktime_get();
	for (event = next_event(bus); event.time <= now && budget; budget--) {
		if (event.ends)
			finish_char(bus, event.ends);
		else
			vrs485_phantom_start(event.begins);
		event = next_event(bus);
	}
	/* A late interrupt finds several characters and delivers them as one. */
	list_for_each_entry(port, &bus->ports, node)
		if (vrs485_rx_due(&port->rx) <= now)
			vrs485_rx_deliver(port);
	set_timer(bus, event.time <= now ? ktime_get() + BREATHER_NS : event.time);
	spin_unlock_irqrestore(&bus->lock, flags);
}

static void run_in_thread(struct kthread_work *work)
{
	run(container_of(work, struct vrs485_bus, work));
}

static enum hrtimer_restart vrs485_timer_fired(struct hrtimer *timer)
{
	struct vrs485_bus *bus = container_of(timer, struct vrs485_bus, timer);

	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		kthread_queue_work(irq_thread, &bus->work);
	else
		run(bus);
	return HRTIMER_NORESTART;
}

int vrs485_buses_init(void)
{
	struct vrs485_bus *bus;

	for (bus = vrs485_buses; bus < vrs485_buses + VRS485_BUSES; bus++) {
		spin_lock_init(&bus->lock);
		INIT_LIST_HEAD(&bus->ports);
		INIT_LIST_HEAD(&bus->probes);
		INIT_LIST_HEAD(&bus->senders);
		bus->expires = KTIME_MAX;
		hrtimer_setup(&bus->timer, vrs485_timer_fired, CLOCK_MONOTONIC,
			      HRTIMER_MODE_ABS_HARD);
		kthread_init_work(&bus->work, run_in_thread);
	}
	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		irq_thread = kthread_run_worker(0, "vrs485");
		if (IS_ERR(irq_thread))
			return PTR_ERR(irq_thread);
		sched_set_fifo(irq_thread->task);
	}
	return 0;
}

/* The buses are empty by now, so a last run does not start its timer again. */
void vrs485_buses_exit(void)
{
	unsigned int i;

	for (i = 0; i < VRS485_BUSES; i++)
		hrtimer_cancel(&vrs485_buses[i].timer);
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		kthread_destroy_worker(irq_thread);
}
