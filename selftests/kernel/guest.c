// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>

#include "guest.h"
#include "vbus.h"

#define NOBODY	65534

static bool variable_is(const char *name, const char *value)
{
	const char *actual = getenv(name);

	return actual && !strcmp(actual, value);
}

bool guest_kernel_is(const char *name)
{
	return variable_is("RTU_TEST_KERNEL", name);
}

bool guest_full_run(void)
{
	return variable_is("RTU_TEST_FULL", "1");
}

const char *guest_read(const char *format, ...)
{
	static char text[256];
	char path[320];
	va_list args;
	int fd;

	va_start(args, format);
	vsnprintf(path, sizeof(path), format, args);
	va_end(args);
	memset(text, 0, sizeof(text));
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return text;
	if (read(fd, text, sizeof(text) - 1) > 0)
		text[strcspn(text, "\n")] = '\0';
	close(fd);
	return text;
}

void guest_write(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	MUST(fd >= 0 && write(fd, text, strlen(text)) > 0);
	close(fd);
}

pid_t guest_fork(void)
{
	pid_t child = fork();

	MUST(child >= 0);
	if (!child)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	return child;
}

int guest_wait(pid_t child)
{
	int status;

	MUST(waitpid(child, &status, 0) == child);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void guest_wait_asleep(pid_t child)
{
	const char *state;

	do {
		vbus_sleep(VBUS_MS);
		state = strrchr(guest_read("/proc/%d/stat", child), ')');
		MUST(state);
	} while (state[2] == 'R');
}

void guest_kill(pid_t child)
{
	MUST(child > 0 && !kill(child, SIGKILL));
	MUST(guest_wait(child) == 128 + SIGKILL);
}

pid_t guest_find_task(const char *prefix)
{
	DIR *tasks = opendir("/proc");
	struct dirent *entry;
	pid_t found = 0;
	char name[80];

	MUST(tasks);
	while (!found && (entry = readdir(tasks))) {
		snprintf(name, sizeof(name), "%.64s\n", guest_read("/proc/%s/comm", entry->d_name));
		if (!strncmp(name, prefix, strlen(prefix)))
			found = strtol(entry->d_name, NULL, 10);
	}
	closedir(tasks);
	return found;
}

uint64_t guest_cpu_ns(pid_t task)
{
	struct timespec used;
	clockid_t clock;

	MUST(!clock_getcpuclockid(task, &clock) && !clock_gettime(clock, &used));
	return used.tv_sec * VBUS_S + used.tv_nsec;
}

void guest_become_user(void)
{
	MUST(!setgid(NOBODY) && !setuid(NOBODY));
}

void guest_become_namespace_root(void)
{
	MUST(!unshare(CLONE_NEWUSER));
	guest_write("/proc/self/uid_map", "0 0 1");
}

int guest_load(const char *module, const char *parameters)
{
	struct utsname kernel;
	char path[160];
	int fd, error;

	uname(&kernel);
	snprintf(path, sizeof(path), "/lib/modules/%s/extra/%s.ko", kernel.release, module);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	MUST(fd >= 0);
	error = syscall(SYS_finit_module, fd, parameters, 0) ? -errno : 0;
	close(fd);
	return error;
}

int guest_unload(const char *module)
{
	return syscall(SYS_delete_module, module, O_NONBLOCK) ? -errno : 0;
}

long guest_slab_kb(void)
{
	static const char key[] = "SUnreclaim:";
	FILE *file = fopen("/proc/meminfo", "re");
	char line[80];

	MUST(file);
	do
		MUST(fgets(line, sizeof(line), file));
	while (strncmp(line, key, strlen(key)));
	fclose(file);
	return guest_kernel_is("debug") ? 0 : strtol(line + strlen(key), NULL, 10);
}

/* SplitMix64, which is good from any seed. */
uint32_t guest_random(uint64_t *state)
{
	uint64_t z = *state += 0x9e3779b97f4a7c15;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
	z = (z ^ z >> 27) * 0x94d049bb133111eb;
	return z >> 32;
}
