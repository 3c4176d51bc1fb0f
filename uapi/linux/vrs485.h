/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/*
 * /dev/vrs485: a probe clipped to one virtual RS-485 bus.
 *
 * Each open is bound to a bus once, and then has a transmitter (the phantom),
 * rules that make the phantom answer, a noise source and a record of the wire.
 * All of them end with the last close. Opening needs CAP_SYS_ADMIN.
 *
 * Times are CLOCK_MONOTONIC nanoseconds. The layout is the same for 32- and
 * 64-bit callers. Padding and unknown flags must be zero, or the call fails
 * with EINVAL, as it does for a value outside its range.
 */
#ifndef _UAPI_LINUX_VRS485_H
#define _UAPI_LINUX_VRS485_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define VRS485_BUSES		64
#define VRS485_MIN_BAUD		50
#define VRS485_MAX_BAUD		4000000
#define VRS485_MAX_BURST	4096		/* bytes in a burst or reply */
#define VRS485_MAX_PATTERN	256		/* bytes that a rule matches */
#define VRS485_MAX_QUEUED	16384		/* injected bursts that wait */
#define VRS485_MAX_REPLIES	256		/* replies that wait */
#define VRS485_MAX_RULES	1024
#define VRS485_MAX_RECORD	(1 << 22)	/* bytes in the record */

enum vrs485_parity {
	VRS485_PARITY_NONE,
	VRS485_PARITY_EVEN,
	VRS485_PARITY_ODD,
	VRS485_PARITY_MARK,
	VRS485_PARITY_SPACE,
};

/**
 * struct vrs485_line - the phantom's line settings, at first 9600 8N1
 * @baud: VRS485_MIN_BAUD to VRS485_MAX_BAUD
 * @data_bits: 5 to 8
 * @parity: an enum vrs485_parity
 * @stop_bits: 1 or 2
 * @padding: zero
 */
struct vrs485_line {
	__u32 baud;
	__u8 data_bits;
	__u8 parity;
	__u8 stop_bits;
	__u8 padding;
};

/* What receivers are made to report for one byte, whatever their settings. */
#define VRS485_ERROR_PARITY	(1 << 0)
#define VRS485_ERROR_FRAMING	(1 << 1)
#define VRS485_ERROR_OVERRUN	(1 << 2)

/**
 * struct vrs485_burst - bytes that the phantom sends without a pause
 * @time_ns: when injected, the time of the first start bit; zero or a time
 *	past means now. In a rule, the delay from the pattern's last stop bit
 *	to that start bit, an hour at most.
 * @data: address of @len bytes
 * @errors: zero, or the address of @len bytes of VRS485_ERROR_* flags
 * @len: 1 to VRS485_MAX_BURST
 * @padding: zero
 *
 * Bursts go out in the order of their times, and in the order of queueing where
 * those are equal. One that is due while the phantom is sending follows without
 * a gap. To make two bursts collide, send them from two opens.
 */
struct vrs485_burst {
	__aligned_u64 time_ns;
	__aligned_u64 data;
	__aligned_u64 errors;
	__u32 len;
	__u32 padding;
};

/* Fire on exactly those matches that skip, period and count leave out. */
#define VRS485_RULE_INVERT	(1 << 0)

/**
 * struct vrs485_rule - a scripted reply
 * @reply: what to send, and how long after the pattern
 * @pattern: address of @pattern_len bytes
 * @pattern_len: 1 to VRS485_MAX_PATTERN
 * @skip: matches to let pass before the first firing
 * @period: then fire on every @period-th match; 0 is taken as 1
 * @count: fire this many times; 0 is for ever
 * @flags: VRS485_RULE_*
 * @padding: zero
 *
 * A rule matches when the last bytes that one port sent equal the pattern, and
 * none of them collided or was hit by noise. Pauses and line settings play no
 * part. Every rule that matches may fire.
 */
struct vrs485_rule {
	struct vrs485_burst reply;
	__aligned_u64 pattern;
	__u32 pattern_len;
	__u32 skip;
	__u32 period;
	__u32 count;
	__u32 flags;
	__u32 padding;
};

#define VRS485_NOISE_PORTS	(1 << 0)	/* hit what ports send */
#define VRS485_NOISE_PHANTOMS	(1 << 1)	/* hit what phantoms send */

/**
 * struct vrs485_noise - random errors in data bits, seen by every receiver
 * @seed: the same seed hits the same bits of the same traffic
 * @ppm: flipped bits in a million; 0 is off
 * @flags: VRS485_NOISE_*, at least one unless @ppm is 0
 */
struct vrs485_noise {
	__aligned_u64 seed;
	__u32 ppm;
	__u32 flags;
};

/**
 * struct vrs485_stats - counts since this open was bound
 * @bytes: bytes on the wire, from anyone
 * @collided: those of them that overlapped another
 * @noise_bytes: bytes that this open's noise changed
 * @noise_bits: bits that it flipped
 * @replies: replies that rules queued
 * @replies_lost: replies dropped because VRS485_MAX_REPLIES were waiting
 * @late_bursts: bursts injected with a time, not zero, that had passed
 * @record_lost: bytes that found the record full
 * @reserved: zero
 */
struct vrs485_stats {
	__aligned_u64 bytes;
	__aligned_u64 collided;
	__aligned_u64 noise_bytes;
	__aligned_u64 noise_bits;
	__aligned_u64 replies;
	__aligned_u64 replies_lost;
	__aligned_u64 late_bursts;
	__aligned_u64 record_lost;
	__aligned_u64 reserved[8];
};

#define VRS485_SENDER_PHANTOM	0xffff

#define VRS485_BYTE_COLLIDED	(1 << 0)	/* overlapped another byte */
#define VRS485_BYTE_DAMAGED	(1 << 1)	/* by noise or VRS485_ERROR_* */
#define VRS485_BYTE_AFTER_LOSS	(1 << 2)	/* bytes before it were lost */

/**
 * struct vrs485_byte - one entry of the record
 * @start_ns: beginning of the start bit
 * @end_ns: end of the last stop bit
 * @sender: n of ttyVn, or VRS485_SENDER_PHANTOM
 * @flags: VRS485_BYTE_*
 * @value: as sent
 * @seen: as it was on the wire, after noise and collisions
 * @padding: zero
 *
 * read() returns whole entries in the order of @end_ns. It waits for the first
 * unless O_NONBLOCK is set, and fails with ENODATA if no record is being kept.
 * poll() gives POLLIN.
 */
struct vrs485_byte {
	__aligned_u64 start_ns;
	__aligned_u64 end_ns;
	__u16 sender;
	__u16 flags;
	__u8 value;
	__u8 seen;
	__u16 padding;
};

#define VRS485_IOC_MAGIC	0xBC

/* Choose the bus. Before it, all else gives ENOTCONN; a second gives EISCONN. */
#define VRS485_IOC_BIND		_IOW(VRS485_IOC_MAGIC, 0, __u32)
#define VRS485_IOC_SET_LINE	_IOW(VRS485_IOC_MAGIC, 1, struct vrs485_line)
/* These two give ENOBUFS at VRS485_MAX_QUEUED and VRS485_MAX_RULES. */
#define VRS485_IOC_INJECT	_IOW(VRS485_IOC_MAGIC, 2, struct vrs485_burst)
#define VRS485_IOC_ADD_RULE	_IOW(VRS485_IOC_MAGIC, 3, struct vrs485_rule)
/* Forget all rules and bursts. A byte that has begun is finished. */
#define VRS485_IOC_CLEAR	_IO(VRS485_IOC_MAGIC, 4)
/* Wait until the phantom has sent all that is queued. */
#define VRS485_IOC_DRAIN	_IO(VRS485_IOC_MAGIC, 5)
#define VRS485_IOC_SET_NOISE	_IOW(VRS485_IOC_MAGIC, 6, struct vrs485_noise)
/* Begin an empty record with room for at least so many entries; 0 ends it. */
#define VRS485_IOC_RECORD	_IOW(VRS485_IOC_MAGIC, 7, __u32)
#define VRS485_IOC_GET_STATS	_IOR(VRS485_IOC_MAGIC, 8, struct vrs485_stats)

#endif /* _UAPI_LINUX_VRS485_H */
