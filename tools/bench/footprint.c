// SPDX-License-Identifier: GPL-2.0-only
/* What a line costs apart from its transactions. */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "bench.h"

#define BAUD		115200
#define READINGS	200
/* Longer than any time that a line keeps. */
#define IDLE_NS		(RTU_TIME_MAX_US * VBUS_US + VBUS_S)
#define FOREIGN_BYTES	4000

/* Slab objects in use, and stacks. */
static int64_t kernel_bytes(void)
{
	int64_t bytes = 1024 * (proc_number("/proc/meminfo", "Slab:") +
				proc_number("/proc/meminfo", "KernelStack:"));
	FILE *file = fopen("/proc/slabinfo", "re");
	long used, total, size;
	char line[256];

	MUST(file);
	while (fgets(line, sizeof(line), file))
		if (sscanf(line, "%*s %ld %ld %ld", &used, &total, &size) == 3)
			bytes -= (total - used) * size;
	fclose(file);
	return bytes;
}

void measure_memory(void)
{
	int ttys[VRS485_BUSES], clients[VRS485_BUSES];
	int64_t before;

	vbus_reset();
	for (int i = 0; i < VRS485_BUSES; i++)
		ttys[i] = vbus_port_open(i, BAUD, FORMAT);
	/* Until what the last measurement left behind has been freed. */
	vbus_sleep(5 * VBUS_S);
	before = kernel_bytes();
	for (int i = 0; i < VRS485_BUSES; i++)
		clients[i] = rig_client(rig_attach(ttys[i]), O_RDWR);
	printf("\"line_bytes\":%" PRId64 ",", (kernel_bytes() - before) / VRS485_BUSES);
	for (int i = 0; i < VRS485_BUSES; i++) {
		close(clients[i]);
		close(ttys[i]);
	}
}

void measure_poller(void)
{
	static const char *const sim[] = { "rtuctl", "sim", "/dev/ttyV1", "prc-rh@2", NULL };
	static const char *const poll[] = {
		"rtuctl", "poll", "/dev/ttyV0", "prc-rh@2", "--interval", "0", "--output", "json",
		NULL
	};
	pid_t device, poller;
	char line[4096];
	FILE *readings;
	int out[2];

	vbus_reset();
	device = program_start(sim, -1, STDERR_FILENO);
	vbus_sleep(VBUS_S);
	MUST(!pipe2(out, O_CLOEXEC));
	poller = program_start(poll, -1, out[1]);
	close(out[1]);
	readings = fdopen(out[0], "r");
	for (int i = 0; i < READINGS; i++)
		if (!readings || !fgets(line, sizeof(line), readings) || !strstr(line, "\"fields\""))
			errx(1, "rtuctl poll gave no reading");
	/* This file counts the pages. The figures in status may lag by megabytes. */
	snprintf(line, sizeof(line), "/proc/%d/smaps_rollup", poller);
	printf("\"resident_kib\":%" PRIu64 ",\"anonymous_kib\":%" PRIu64 ",",
	       proc_number(line, "Rss:"), proc_number(line, "Anonymous:"));
	task_stop(poller);
	task_stop(device);
	fclose(readings);
}

/* The timers of sleeping tasks. A line has no other kind. */
static int sleepers(void)
{
	FILE *file = fopen("/proc/timer_list", "re");
	char line[256];
	int count = 0;

	MUST(file);
	while (fgets(line, sizeof(line), file))
		count += !!strstr(line, "hrtimer_wakeup");
	fclose(file);
	return count;
}

void measure_idle(void)
{
	int timers = sleepers();
	uint64_t wake_ups;
	char status[32];
	struct rig rig;

	rig_open(&rig, BAUD, RTU_RX_IRQ);
	snprintf(status, sizeof(status), "/proc/%d/status", rig_thread(rig.index));
	vbus_reply(rig.bus, Q, rig.t35_ns, R);
	rig_submit(rig.fd, REQUEST(Q));
	if (sleepers() <= timers)
		errx(1, "/proc/timer_list does not show the timer of a busy line");
	MUST(rig_read(rig.fd, VBUS_S).len);
	vbus_sleep(rig.t35_ns);
	timers = sleepers() - timers;
	wake_ups = proc_number(status, "voluntary_ctxt_switches:");
	vbus_sleep(IDLE_NS);
	wake_ups = proc_number(status, "voluntary_ctxt_switches:") - wake_ups;
	printf("\"timers\":%d,\"wake_ups\":%" PRIu64 ",", timers, wake_ups);
	rig_close(&rig);
}

/* The CPU time of one byte that comes in an interrupt of its own, under n_tty. */
static double foreign_byte_ns(struct vbus *bus, int tty)
{
	static const uint8_t data[FOREIGN_BYTES];
	uint64_t spent_ns;
	int received;

	cpu_meter_start();
	vbus_inject_bytes(bus, vbus_now_ns() + VBUS_MS, data, sizeof(data));
	spent_ns = cpu_meter_ns();
	vbus_sleep(vbus_chars_ns(BAUD, FORMAT, FOREIGN_BYTES) + 2 * VBUS_MS);
	spent_ns = cpu_meter_ns() - spent_ns;
	cpu_meter_stop();
	MUST(!ioctl(tty, TIOCINQ, &received) && received == FOREIGN_BYTES);
	MUST(!tcflush(tty, TCIFLUSH));
	return (double)spent_ns / FOREIGN_BYTES;
}

void measure_probe(void)
{
	int foreign, ours;
	struct vbus *bus;

	vbus_reset();
	vbus_port_set(1, "bus", 1);
	foreign = vbus_port_open(0, BAUD, FORMAT);
	ours = vbus_port_open(1, BAUD, FORMAT);
	bus = vbus_open(0, BAUD, FORMAT);
	printf("\"unarmed_ns\":%.0f,", foreign_byte_ns(bus, foreign));
	MUST(!rig_try_set(rig_attach(ours), RTU_A_RX_PATH, RTU_RX_IRQ));
	printf("\"armed_ns\":%.0f,", foreign_byte_ns(bus, foreign));
	vbus_close(bus);
	close(ours);
	close(foreign);
}
