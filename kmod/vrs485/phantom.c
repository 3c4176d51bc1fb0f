// SPDX-License-Identifier: GPL-2.0-only
/*
 * A probe's transmitter and its rules. An injected script is its own shot and
 * is freed once sent. A rule stays, and borrows a shot each time that it fires,
 * so the timer allocates nothing.
 */
#include <linux/math64.h>
#include <linux/slab.h>

#include "vrs485.h"

static void release_shot(struct vrs485_phantom *phantom, struct vrs485_shot *shot)
{
	if (shot->script->pattern_len) {
		list_add(&shot->spare, &phantom->spare_shots);
	} else {
		phantom->injected--;
		kfree(shot->script);
	}
}

static void queue_shot(struct vrs485_phantom *phantom, struct vrs485_shot *shot,
		       struct vrs485_script *script, ktime_t time)
{
	shot->script = script;
	timerqueue_init(&shot->node);
	shot->node.expires = time;
	timerqueue_add(&phantom->queue, &shot->node);
}

static struct vrs485_shot *take_shot(struct vrs485_phantom *phantom)
{
	struct timerqueue_node *node = timerqueue_getnext(&phantom->queue);

	if (!node)
		return NULL;
	timerqueue_del(&phantom->queue, node);
	return container_of(node, struct vrs485_shot, node);
}

static void load_next(struct vrs485_probe *probe)
{
	struct vrs485_phantom *phantom = &probe->phantom;
	struct vrs485_shot *shot = phantom->sending;
	struct vrs485_script *script = shot->script;

	vrs485_tx_load(probe->bus, &phantom->tx, script->data[phantom->sent],
		       script->errors[phantom->sent], shot->node.expires);
	if (++phantom->sent == script->len) {
		phantom->sending = NULL;
		release_shot(phantom, shot);
	}
}

/* When vrs485_phantom_start() is to be called. */
ktime_t vrs485_phantom_due(struct vrs485_probe *probe)
{
	struct timerqueue_node *node = timerqueue_getnext(&probe->phantom.queue);

	return node && !vrs485_tx_busy(&probe->phantom.tx) ? node->expires : KTIME_MAX;
}

void vrs485_phantom_start(struct vrs485_probe *probe)
{
	probe->phantom.sending = take_shot(&probe->phantom);
	probe->phantom.sent = 0;
	load_next(probe);
}

bool vrs485_phantom_idle(struct vrs485_probe *probe)
{
	return !vrs485_tx_busy(&probe->phantom.tx) && !timerqueue_getnext(&probe->phantom.queue);
}

static void refill(struct vrs485_tx *tx)
{
	struct vrs485_probe *probe = container_of(tx, struct vrs485_probe, phantom.tx);

	if (probe->phantom.sending)
		load_next(probe);
	else if (vrs485_phantom_due(probe) <= tx->c.end)
		vrs485_phantom_start(probe);
	else if (vrs485_phantom_idle(probe))
		wake_up_interruptible(&probe->drained);
}

/* On success the phantom owns @script. */
int vrs485_phantom_inject(struct vrs485_probe *probe, struct vrs485_script *script)
{
	struct vrs485_phantom *phantom = &probe->phantom;
	ktime_t now = ktime_get();

	if (phantom->injected >= VRS485_MAX_QUEUED)
		return -ENOBUFS;
	phantom->injected++;
	if (script->time && script->time < now)
		probe->stats.late_bursts++;
	queue_shot(phantom, &script->shot, script, max(script->time, now));
	vrs485_bus_schedule(probe->bus);
	return 0;
}

static struct list_head *bucket(struct vrs485_phantom *phantom, u8 last_byte)
{
	return &phantom->buckets[last_byte % VRS485_RULE_BUCKETS];
}

/* On success the phantom owns @script. */
int vrs485_phantom_add_rule(struct vrs485_probe *probe, struct vrs485_script *script)
{
	struct vrs485_phantom *phantom = &probe->phantom;

	if (phantom->rules >= VRS485_MAX_RULES)
		return -ENOBUFS;
	phantom->rules++;
	list_add_tail(&script->bucket, bucket(phantom, script->pattern[script->pattern_len - 1]));
	return 0;
}

static bool matches(const struct vrs485_script *rule, const struct vrs485_history *history)
{
	unsigned int i = rule->pattern_len;
	u8 at = history->next;

	if (history->len < i)
		return false;
	while (i--)
		if (rule->pattern[i] != history->data[--at])
			return false;
	return true;
}

static bool selects(const struct vrs485_script *rule, u64 match)
{
	u64 firings;
	u32 phase;

	if (match < rule->skip)
		return false;
	firings = div_u64_rem(match - rule->skip, rule->period, &phase);
	return !phase && (!rule->count || firings < rule->count);
}

static void fire(struct vrs485_probe *probe, struct vrs485_script *rule, ktime_t end)
{
	struct vrs485_phantom *phantom = &probe->phantom;
	struct vrs485_shot *shot;

	shot = list_first_entry_or_null(&phantom->spare_shots, struct vrs485_shot, spare);
	if (!shot) {
		probe->stats.replies_lost++;
		return;
	}
	list_del(&shot->spare);
	queue_shot(phantom, shot, rule, end + rule->time);
	probe->stats.replies++;
}

/* A port's byte, the newest of @history, ended at @end. */
void vrs485_phantom_match(struct vrs485_probe *probe, const struct vrs485_history *history,
			  ktime_t end)
{
	u8 last_byte = history->data[(u8)(history->next - 1)];
	struct vrs485_script *rule;

	list_for_each_entry(rule, bucket(&probe->phantom, last_byte), bucket) {
		bool invert = rule->flags & VRS485_RULE_INVERT;

		if (matches(rule, history) && selects(rule, rule->matches++) != invert)
			fire(probe, rule, end);
	}
}

void vrs485_phantom_clear(struct vrs485_probe *probe)
{
	struct vrs485_phantom *phantom = &probe->phantom;
	struct vrs485_script *rule, *next;
	struct vrs485_shot *shot;
	unsigned int i;

	if (phantom->sending)
		release_shot(phantom, phantom->sending);
	phantom->sending = NULL;
	while ((shot = take_shot(phantom)))
		release_shot(phantom, shot);

	for (i = 0; i < VRS485_RULE_BUCKETS; i++) {
		list_for_each_entry_safe(rule, next, &phantom->buckets[i], bucket)
			kfree(rule);
		INIT_LIST_HEAD(&phantom->buckets[i]);
	}
	phantom->rules = 0;
	vrs485_bus_schedule(probe->bus);
	wake_up_interruptible(&probe->drained);
}

void vrs485_phantom_init(struct vrs485_phantom *phantom)
{
	unsigned int i;

	vrs485_tx_init(&phantom->tx, VRS485_SENDER_PHANTOM, refill);
	timerqueue_init_head(&phantom->queue);
	for (i = 0; i < VRS485_RULE_BUCKETS; i++)
		INIT_LIST_HEAD(&phantom->buckets[i]);
	INIT_LIST_HEAD(&phantom->spare_shots);
	for (i = 0; i < VRS485_MAX_REPLIES; i++)
		list_add(&phantom->shots[i].spare, &phantom->spare_shots);
}
