// SPDX-License-Identifier: GPL-2.0-only
/* /dev/vrs485: checks what callers hand in. <linux/vrs485.h> describes it. */
#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/hash.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "vrs485.h"

#define ERROR_FLAGS	(VRS485_ERROR_PARITY | VRS485_ERROR_FRAMING | VRS485_ERROR_OVERRUN)
#define NOISE_FLAGS	(VRS485_NOISE_PORTS | VRS485_NOISE_PHANTOMS)
#define MAX_DELAY_NS	(3600ULL * NSEC_PER_SEC)

static_assert(sizeof(struct vrs485_line) == 8);
static_assert(sizeof(struct vrs485_burst) == 32);
static_assert(sizeof(struct vrs485_rule) == 64);
static_assert(sizeof(struct vrs485_noise) == 16);
static_assert(sizeof(struct vrs485_stats) == 128);
static_assert(sizeof(struct vrs485_byte) == 24);

union argument {
	u32 number;
	struct vrs485_line line;
	struct vrs485_burst burst;
	struct vrs485_rule rule;
	struct vrs485_noise noise;
};

static bool is_bound(struct vrs485_probe *probe)
{
	/* Pairs with bind_bus(): a probe with a bus is on that bus's list. */
	return smp_load_acquire(&probe->bus);
}

static int bind_bus(struct vrs485_probe *probe, u32 number)
{
	struct vrs485_bus *bus;
	int err = -EISCONN;

	if (number >= VRS485_BUSES)
		return -EINVAL;
	bus = &vrs485_buses[number];

	mutex_lock(&probe->mutex);
	if (!probe->bus) {
		spin_lock_irq(&bus->lock);
		list_add_tail(&probe->node, &bus->probes);
		/* Pairs with is_bound(). */
		smp_store_release(&probe->bus, bus);
		spin_unlock_irq(&bus->lock);
		err = 0;
	}
	mutex_unlock(&probe->mutex);
	return err;
}

static int set_line(struct vrs485_probe *probe, const struct vrs485_line *line)
{
	if (line->baud < VRS485_MIN_BAUD || line->baud > VRS485_MAX_BAUD ||
	    line->data_bits < 5 || line->data_bits > 8 || line->parity > VRS485_PARITY_SPACE ||
	    line->stop_bits < 1 || line->stop_bits > 2 || line->padding)
		return -EINVAL;

	spin_lock_irq(&probe->bus->lock);
	vrs485_tx_set_line(&probe->phantom.tx, line);
	spin_unlock_irq(&probe->bus->lock);
	return 0;
}

static int fill_script(struct vrs485_script *script, const struct vrs485_rule *rule)
{
	const struct vrs485_burst *burst = &rule->reply;
	unsigned int i;

	script->time = burst->time_ns;
	script->len = burst->len;
	script->errors = script->data + burst->len;
	script->pattern = script->errors + burst->len;
	script->pattern_len = rule->pattern_len;
	script->skip = rule->skip;
	script->period = rule->period ?: 1;
	script->count = rule->count;
	script->flags = rule->flags;

	if (copy_from_user(script->data, u64_to_user_ptr(burst->data), burst->len) ||
	    copy_from_user(script->errors, u64_to_user_ptr(burst->errors),
			   burst->errors ? burst->len : 0) ||
	    copy_from_user(script->pattern, u64_to_user_ptr(rule->pattern), rule->pattern_len))
		return -EFAULT;
	for (i = 0; i < burst->len; i++)
		if (script->errors[i] & ~ERROR_FLAGS)
			return -EINVAL;
	return 0;
}

/* A rule without a pattern is a burst to inject. */
static int add_script(struct vrs485_probe *probe, const struct vrs485_rule *rule)
{
	const struct vrs485_burst *burst = &rule->reply;
	struct vrs485_script *script;
	int err;

	if (!burst->len || burst->len > VRS485_MAX_BURST || burst->padding ||
	    burst->time_ns >= KTIME_MAX)
		return -EINVAL;
	script = kzalloc(struct_size(script, data, 2 * burst->len + rule->pattern_len), GFP_KERNEL);
	if (!script)
		return -ENOMEM;

	err = fill_script(script, rule);
	if (!err) {
		spin_lock_irq(&probe->bus->lock);
		err = rule->pattern_len ? vrs485_phantom_add_rule(probe, script) :
					  vrs485_phantom_inject(probe, script);
		spin_unlock_irq(&probe->bus->lock);
	}
	if (err)
		kfree(script);
	return err;
}

static int inject(struct vrs485_probe *probe, const struct vrs485_burst *burst)
{
	struct vrs485_rule rule = { .reply = *burst };

	return add_script(probe, &rule);
}

static int add_rule(struct vrs485_probe *probe, const struct vrs485_rule *rule)
{
	if (!rule->pattern_len || rule->pattern_len > VRS485_MAX_PATTERN || rule->padding ||
	    rule->flags & ~VRS485_RULE_INVERT || rule->reply.time_ns > MAX_DELAY_NS)
		return -EINVAL;
	return add_script(probe, rule);
}

static int clear(struct vrs485_probe *probe)
{
	spin_lock_irq(&probe->bus->lock);
	vrs485_phantom_clear(probe);
	spin_unlock_irq(&probe->bus->lock);
	return 0;
}

static bool is_drained(struct vrs485_probe *probe)
{
	bool idle;

	spin_lock_irq(&probe->bus->lock);
	idle = vrs485_phantom_idle(probe);
	spin_unlock_irq(&probe->bus->lock);
	return idle;
}

static int set_noise(struct vrs485_probe *probe, const struct vrs485_noise *noise)
{
	if (noise->ppm > 1000000 || noise->flags & ~NOISE_FLAGS || (noise->ppm && !noise->flags))
		return -EINVAL;

	spin_lock_irq(&probe->bus->lock);
	probe->noise = *noise;
	/* The generator's first numbers from a small seed are small as well. */
	prandom_seed_state(&probe->random, (noise->seed + 1) * GOLDEN_RATIO_64);
	spin_unlock_irq(&probe->bus->lock);
	return 0;
}

static int get_stats(struct vrs485_probe *probe, void __user *to)
{
	struct vrs485_stats stats;

	spin_lock_irq(&probe->bus->lock);
	stats = probe->stats;
	spin_unlock_irq(&probe->bus->lock);
	return copy_to_user(to, &stats, sizeof(stats)) ? -EFAULT : 0;
}

static long control_ioctl(struct file *file, unsigned int cmd, unsigned long address)
{
	struct vrs485_probe *probe = file->private_data;
	void __user *user = (void __user *)address;
	union argument arg;

	if (_IOC_TYPE(cmd) != VRS485_IOC_MAGIC)
		return -ENOTTY;
	if (_IOC_DIR(cmd) == _IOC_WRITE) {
		if (_IOC_SIZE(cmd) > sizeof(arg))
			return -ENOTTY;
		if (copy_from_user(&arg, user, _IOC_SIZE(cmd)))
			return -EFAULT;
	}
	if (cmd == VRS485_IOC_BIND)
		return bind_bus(probe, arg.number);
	if (!is_bound(probe))
		return -ENOTCONN;

	switch (cmd) {
	case VRS485_IOC_SET_LINE:
		return set_line(probe, &arg.line);
	case VRS485_IOC_INJECT:
		return inject(probe, &arg.burst);
	case VRS485_IOC_ADD_RULE:
		return add_rule(probe, &arg.rule);
	case VRS485_IOC_CLEAR:
		return clear(probe);
	case VRS485_IOC_DRAIN:
		return wait_event_interruptible(probe->drained, is_drained(probe));
	case VRS485_IOC_SET_NOISE:
		return set_noise(probe, &arg.noise);
	case VRS485_IOC_RECORD:
		return vrs485_record_resize(probe, arg.number);
	case VRS485_IOC_GET_STATS:
		return get_stats(probe, user);
	default:
		return -ENOTTY;
	}
}

static ssize_t control_read(struct file *file, char __user *buf, size_t size, loff_t *pos)
{
	struct vrs485_probe *probe = file->private_data;
	ssize_t ret;

	if (!is_bound(probe))
		return -ENOTCONN;
	if (size < sizeof(struct vrs485_byte))
		return -EINVAL;
	for (;;) {
		ret = vrs485_record_read(probe, buf, size);
		if (ret != -EAGAIN || file->f_flags & O_NONBLOCK)
			return ret;
		if (wait_event_interruptible(probe->readable, vrs485_record_readable(probe)))
			return -ERESTARTSYS;
	}
}

static __poll_t control_poll(struct file *file, poll_table *wait)
{
	struct vrs485_probe *probe = file->private_data;

	poll_wait(file, &probe->readable, wait);
	if (!is_bound(probe))
		return EPOLLERR;
	return vrs485_record_readable(probe) ? EPOLLIN | EPOLLRDNORM : 0;
}

static int control_open(struct inode *inode, struct file *file)
{
	struct vrs485_probe *probe;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	probe = kvzalloc(sizeof(*probe), GFP_KERNEL);
	if (!probe)
		return -ENOMEM;
	mutex_init(&probe->mutex);
	init_waitqueue_head(&probe->readable);
	init_waitqueue_head(&probe->drained);
	vrs485_phantom_init(&probe->phantom);
	file->private_data = probe;
	return stream_open(inode, file);
}

static int control_release(struct inode *inode, struct file *file)
{
	struct vrs485_probe *probe = file->private_data;

	if (probe->bus) {
		spin_lock_irq(&probe->bus->lock);
		list_del(&probe->node);
		list_del_init(&probe->phantom.tx.node);
		vrs485_phantom_clear(probe);
		spin_unlock_irq(&probe->bus->lock);
	}
	mutex_destroy(&probe->mutex);
	kvfree(probe->record_memory);
	kvfree(probe);
	return 0;
}

static const struct file_operations control_fops = {
	.owner = THIS_MODULE,
	.open = control_open,
	.release = control_release,
	.read = control_read,
	.poll = control_poll,
	.unlocked_ioctl = control_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice control_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "vrs485",
	.fops = &control_fops,
	.mode = 0600,
};

int vrs485_control_init(void)
{
	return misc_register(&control_device);
}

void vrs485_control_exit(void)
{
	misc_deregister(&control_device);
}
