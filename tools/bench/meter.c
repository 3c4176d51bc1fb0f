// SPDX-License-Identifier: GPL-2.0-only
/*
 * The kernel's own accounts charge an interrupt to whoever it interrupts, or to
 * nobody. So CPU time is measured by what is left: a SCHED_IDLE task counts
 * rounds of a loop, and whatever time it did not get, something else had.
 */
#include <linux/perf_event.h>
#include <sched.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "bench.h"

static volatile uint64_t *rounds;
static double round_ns;
static pid_t soaker;

static void soak(struct job *job)
{
	volatile uint64_t *count = rounds;

	set_policy(SCHED_IDLE, 0);
	for (;; ++*count)
		__asm__ volatile(".rept 500\n\tnop\n\t.endr");
}

void cpu_meter_start(void)
{
	uint64_t start_ns, start;

	rounds = rounds ?: shared_zalloc(sizeof(*rounds));
	soaker = task_start(soak, NULL);
	/* Until what the last measurement left behind has been freed. */
	vbus_sleep(VBUS_S);
	start_ns = vbus_now_ns();
	start = *rounds;
	vbus_sleep(2 * VBUS_S);
	round_ns = (double)(vbus_now_ns() - start_ns) / (double)(*rounds - start);
}

uint64_t cpu_meter_ns(void)
{
	return vbus_now_ns() - (uint64_t)((double)*rounds * round_ns);
}

void cpu_meter_stop(void)
{
	task_stop(soaker);
}

uint64_t proc_number(const char *path, const char *key)
{
	FILE *file = fopen(path, "re");
	char line[256];

	if (!file)
		err(1, "%s", path);
	do {
		if (!fgets(line, sizeof(line), file))
			errx(1, "%s has no \"%s\"", path, key);
	} while (strncmp(line, key, strlen(key)));
	fclose(file);
	return strtoull(line + strlen(key), NULL, 10);
}

int counter_open(const char *tracepoint, pid_t pid)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_TRACEPOINT, .size = sizeof(attr) };
	char path[128];
	int counter;

	snprintf(path, sizeof(path), "/sys/kernel/tracing/events/%s/id", tracepoint);
	attr.config = proc_number(path, "");
	counter = syscall(SYS_perf_event_open, &attr, pid, pid < 0 ? 0 : -1, -1, 0);
	MUST(counter >= 0);
	return counter;
}

uint64_t counter_read(int counter)
{
	uint64_t count;

	MUST(read(counter, &count, sizeof(count)) == sizeof(count));
	return count;
}
