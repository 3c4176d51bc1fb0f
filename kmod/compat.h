/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every test of the kernel's version. The code is written for the newest
 * interface, and this file supplies it on older kernels. Tested on 6.1, 6.12
 * and 6.12 PREEMPT_RT; what differs after 6.12 is untested.
 */
#ifndef N_RTU_COMPAT_H
#define N_RTU_COMPAT_H

#include <linux/console.h>
#include <linux/device.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/ptrace.h>
#include <linux/types.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "Linux 6.1 or later is needed"
#endif

/* The first argument of a probed function. 32-bit ARM has kprobes, but not the accessor. */
#if defined(CONFIG_HAVE_FUNCTION_ARG_ACCESS_API)
#define COMPAT_HAVE_FIRST_ARGUMENT 1
#define compat_first_argument(regs) regs_get_kernel_argument(regs, 0)
#elif defined(CONFIG_ARM)
#define COMPAT_HAVE_FIRST_ARGUMENT 1
#define compat_first_argument(regs) ((regs)->ARM_r0)
#else
#define COMPAT_HAVE_FIRST_ARGUMENT 0
#define compat_first_argument(regs) 0UL
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define console_list_lock console_lock
#define console_list_unlock console_unlock
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 4, 0)
#define compat_class_create(name) class_create(THIS_MODULE, name)
#else
#define compat_class_create(name) class_create(name)
#endif

/* The result and the count of tty_operations.write and receive_buf2, and the flags. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define compat_tty_ssize_t int
#define compat_tty_size_t int
#define compat_tty_flag_t char
#else
#define compat_tty_ssize_t ssize_t
#define compat_tty_size_t size_t
#define compat_tty_flag_t u8
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define genl_info_dump genl_dumpit_info
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void compat_hrtimer_setup(struct hrtimer *timer,
					enum hrtimer_restart (*function)(struct hrtimer *),
					clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

/* A macro, so that a stable kernel that gains the function still builds. */
#define hrtimer_setup compat_hrtimer_setup
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 14, 0) && !defined(kthread_run_worker)
#define kthread_run_worker kthread_create_worker
#endif

#endif /* N_RTU_COMPAT_H */
