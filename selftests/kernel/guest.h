/* SPDX-License-Identifier: GPL-2.0-only */
/* Test support: the guest's processes, modules and memory. A call that cannot do its job aborts. */
#ifndef GUEST_H
#define GUEST_H

#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/types.h>
#include <unistd.h>

#define MUST(condition) do {						\
	if (!(condition)) {						\
		warn("# %s:%d: %s", __FILE__, __LINE__, #condition);	\
		abort();						\
	}								\
} while (0)

bool guest_kernel_is(const char *name);
/* Whether RTU_TEST_FULL=1 asks for the long runs. */
bool guest_full_run(void);

/* A file's first line, or "" if there is none. Valid until the next call. */
__attribute__((format(printf, 1, 2))) const char *guest_read(const char *format, ...);
void guest_write(const char *path, const char *text);

/* As fork(); the child dies with its parent. */
pid_t guest_fork(void);
/* A child whose exit status is @expression. */
#define SPAWN(expression) (guest_fork() ?: (_exit(expression), 0))
/* Returns the exit status, or 128 and the signal. */
int guest_wait(pid_t child);
void guest_wait_asleep(pid_t child);
void guest_kill(pid_t child);
/* A task whose name, with its newline, begins with @prefix, or 0. */
pid_t guest_find_task(const char *prefix);
uint64_t guest_cpu_ns(pid_t task);

/* The caller becomes an ordinary user, or root of a new user namespace. */
void guest_become_user(void);
void guest_become_namespace_root(void);

/* These two return 0 or -errno. */
int guest_load(const char *module, const char *parameters);
int guest_unload(const char *module);
/* Kernel memory that cannot be reclaimed. KASAN holds on to what is freed, so there it is 0. */
long guest_slab_kb(void);

/* The same numbers for the same @state, which it moves on. */
uint32_t guest_random(uint64_t *state);

#endif /* GUEST_H */
