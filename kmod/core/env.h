/* SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later */
/*
 * What the core takes from its surroundings: integer types, string functions
 * and lists. Outside the kernel this file supplies them under the same names.
 */
#ifndef RTU_CORE_ENV_H
#define RTU_CORE_ENV_H

#include <linux/n_rtu.h>

#ifdef __KERNEL__

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/time64.h>

#else

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;

#define NSEC_PER_USEC	1000L
#define NSEC_PER_MSEC	1000000L
#define NSEC_PER_SEC	1000000000L

#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))

static inline u64 div_u64(u64 dividend, u32 divisor)
{
	return dividend / divisor;
}

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	*head = (struct list_head){ head, head };
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add(struct list_head *node, struct list_head *after)
{
	*node = (struct list_head){ after->next, after };
	node->next->prev = node;
	node->prev->next = node;
}

static inline void list_add_tail(struct list_head *node, struct list_head *head)
{
	list_add(node, head->prev);
}

static inline void list_del_init(struct list_head *node)
{
	node->next->prev = node->prev;
	node->prev->next = node->next;
	INIT_LIST_HEAD(node);
}

static inline void list_move_tail(struct list_head *node, struct list_head *head)
{
	list_del_init(node);
	list_add_tail(node, head);
}

#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : container_of((head)->next, type, member))

#define rtu_entry_after(node, pos, member) container_of((node)->next, __typeof__(*(pos)), member)

#define list_for_each_entry(pos, head, member) \
	for ((pos) = rtu_entry_after(head, pos, member); &(pos)->member != (head); \
	     (pos) = rtu_entry_after(&(pos)->member, pos, member))

#define list_for_each_entry_safe(pos, ahead, head, member) \
	for ((pos) = rtu_entry_after(head, pos, member); \
	     &(pos)->member != (head) && ((ahead) = rtu_entry_after(&(pos)->member, pos, member)); \
	     (pos) = (ahead))

#endif /* __KERNEL__ */

#define RTU_NEVER	(~0ULL)

static inline u64 rtu_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 rtu_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

/* a - b, or 0 if b is the greater. */
static inline u64 rtu_minus(u64 a, u64 b)
{
	return a > b ? a - b : 0;
}

static inline u64 rtu_us_to_ns(u32 us)
{
	return (u64)us * NSEC_PER_USEC;
}

static inline bool rtu_all_zero(const void *data, size_t size)
{
	const u8 *byte = data;

	while (size && !byte[size - 1])
		size--;
	return !size;
}

#endif /* RTU_CORE_ENV_H */
