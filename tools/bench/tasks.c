// SPDX-License-Identifier: GPL-2.0-only
/* The benchmark's child processes. */
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

void *shared_zalloc(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	MUST(memory != MAP_FAILED);
	return memory;
}

void set_policy(int policy, int priority)
{
	MUST(!sched_setscheduler(0, policy, &(struct sched_param){ priority }));
}

pid_t task_start(void (*body)(struct job *job), struct job *job)
{
	pid_t pid = fork();

	MUST(pid >= 0);
	if (pid)
		return pid;
	closefrom(STDERR_FILENO + 1);
	body(job);
	_exit(1);
}

void task_stop(pid_t pid)
{
	int status;

	MUST(!kill(pid, SIGKILL) && waitpid(pid, &status, 0) == pid);
	if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL)
		errx(1, "process %d ended before its time, with status %#x", pid, status);
}

pid_t program_start(const char *const argv[], int in, int out)
{
	pid_t pid = fork();

	MUST(pid >= 0);
	if (pid)
		return pid;
	if ((in < 0 || dup2(in, STDIN_FILENO) >= 0) && (out < 0 || dup2(out, STDOUT_FILENO) >= 0))
		execvp(argv[0], (char *const *)argv);
	warn("%s", argv[0]);
	_exit(1);
}

void program_run(const char *const argv[])
{
	int status;

	MUST(waitpid(program_start(argv, -1, -1), &status, 0) > 0);
	if (status)
		errx(1, "%s failed", argv[0]);
}

/* No-ops cost the guest a nanosecond each, and the host next to nothing. */
static void spin(struct job *job)
{
	for (;;)
		__asm__ volatile(".rept 500\n\tnop\n\t.endr");
}

pid_t busy_start(void)
{
	return task_start(spin, NULL);
}
