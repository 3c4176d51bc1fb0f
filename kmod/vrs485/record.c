// SPDX-License-Identifier: GPL-2.0-only
/*
 * A probe's record of the wire. The kfifo has one writer, under the bus's lock,
 * and one reader, under the probe's mutex. Replacing it takes both.
 */
#include <linux/log2.h>
#include <linux/poll.h>
#include <linux/slab.h>

#include "vrs485.h"

void vrs485_record_add(struct vrs485_probe *probe, const struct vrs485_char *c, u16 sender)
{
	struct vrs485_byte byte = {
		.start_ns = c->start,
		.end_ns = c->end,
		.sender = sender,
		.flags = c->flags | (probe->record_overflowed ? VRS485_BYTE_AFTER_LOSS : 0),
		.value = c->value,
		.seen = c->seen,
	};

	probe->stats.bytes++;
	if (c->flags & VRS485_BYTE_COLLIDED)
		probe->stats.collided++;
	if (!probe->record_memory)
		return;

	probe->record_overflowed = !kfifo_put(&probe->record, byte);
	if (probe->record_overflowed)
		probe->stats.record_lost++;
	else if (wq_has_sleeper(&probe->readable))
		wake_up_interruptible_poll(&probe->readable, EPOLLIN | EPOLLRDNORM);
}

int vrs485_record_resize(struct vrs485_probe *probe, u32 entries)
{
	struct vrs485_byte *memory = NULL;

	if (entries > VRS485_MAX_RECORD)
		return -EINVAL;
	if (entries) {
		entries = roundup_pow_of_two(max(entries, 2U));
		memory = kvmalloc_array(entries, sizeof(*memory), GFP_KERNEL | __GFP_NOWARN);
		if (!memory)
			return -ENOMEM;
	}

	mutex_lock(&probe->mutex);
	spin_lock_irq(&probe->bus->lock);
	if (memory && !kfifo_init(&probe->record, memory, entries * sizeof(*memory)))
		probe->record_overflowed = false;
	swap(probe->record_memory, memory);
	spin_unlock_irq(&probe->bus->lock);
	mutex_unlock(&probe->mutex);

	kvfree(memory);
	wake_up_interruptible(&probe->readable);
	return 0;
}

/* Whether a read would return at once. */
bool vrs485_record_readable(struct vrs485_probe *probe)
{
	bool readable;

	spin_lock_irq(&probe->bus->lock);
	readable = !probe->record_memory || !kfifo_is_empty(&probe->record);
	spin_unlock_irq(&probe->bus->lock);
	return readable;
}

ssize_t vrs485_record_read(struct vrs485_probe *probe, char __user *buf, size_t size)
{
	unsigned int copied = 0;
	int err = -ENODATA;

	mutex_lock(&probe->mutex);
	if (probe->record_memory)
		err = kfifo_to_user(&probe->record, buf, size, &copied) ?: -EAGAIN;
	mutex_unlock(&probe->mutex);
	return copied ? (ssize_t)copied : err;
}
