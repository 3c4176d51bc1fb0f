// SPDX-License-Identifier: GPL-2.0-only
/* Framing under a real-time load, judged by the bus's own record of the wire. */
#include <fcntl.h>
#include <sys/ioctl.h>

#include "kselftest_harness.h"
#include "rig.h"

#define FRAMES	1000

FIXTURE(load) {
	struct rig rig;
	pid_t load;
};

FIXTURE_VARIANT(load) {
	unsigned int baud;
	bool irq;
};

FIXTURE_VARIANT_ADD(load, irq_115200) { 115200, true };
FIXTURE_VARIANT_ADD(load, workqueue_115200) { 115200, false };

FIXTURE_SETUP(load) {
	struct rtu_listen listen = { .mode = RTU_LISTEN_ALL, .depth = FRAMES };

	rig_open(&self->rig, rig_feasible_baud(variant->baud), RIG_PATH(variant));
	ASSERT_EQ(0, ioctl(self->rig.fd, RTU_IOC_LISTEN, &listen));
}

FIXTURE_TEARDOWN(load) {
	rig_close(&self->rig);
}

/* Every other one has a vendor's function, which nothing but silence ends. */
static const char *nth_frame(int n)
{
	return n % 2 ? modbus("%02X 41 %04X", 1 + n % 200, n) :
		       modbus("%02X 03 %04X 0001", 1 + n % 200, n);
}

static uint64_t distance(uint64_t a, uint64_t b)
{
	return a > b ? a - b : b - a;
}

TEST_F(load, every_frame_is_whole_and_on_time)
{
	bool exact = RIG_PATH(variant) == RTU_RX_IRQ;
	int count = exact ? FRAMES : FRAMES / 10, whole = 0, on_time = 0;
	uint64_t time_ns = vbus_now_ns() + VBUS_S, worst_ns = 0;
	struct rig *rig = &self->rig;

	/* The silences are t3.5 exactly. */
	for (int n = 0; n < count; n++) {
		vbus_inject(rig->bus, time_ns, nth_frame(n));
		time_ns += (n % 2 ? 6 : 8) * rig->char_ns + rig->t35_ns;
	}
	vbus_sleep_until(time_ns - count * (7 * rig->char_ns + rig->t35_ns) - VBUS_MS);
	self->load = vbus_load_start();
	vbus_drain(rig->bus);
	vbus_load_stop(self->load);

	for (int n = 0; n < count; n++) {
		struct rtu_frame frame = rig_read(rig->fd, VBUS_S);
		struct vbus_burst wire;
		uint64_t error_ns;

		ASSERT_TRUE(vbus_next_burst(rig->bus, &wire));
		whole += frame.status == RTU_STATUS_OK && frame.seq == (uint32_t)n &&
			 !strcmp(nth_frame(n), rig_hex(&frame));
		error_ns = distance(frame.start_ns, wire.start_ns);
		if (distance(frame.end_ns, wire.end_ns) > error_ns)
			error_ns = distance(frame.end_ns, wire.end_ns);
		on_time += error_ns <= rig->char_ns;
		worst_ns = error_ns > worst_ns ? error_ns : worst_ns;
		EXPECT_EQ(!exact, !!(frame.flags & RTU_FRAME_INEXACT));
	}
	TH_LOG("%d of %d whole, %d within one character, worst error %llu ns", whole, count,
	       on_time, (unsigned long long)worst_ns);
	EXPECT_EQ(count, whole);
	/* That the worker is late shows that the load is real. */
	EXPECT_TRUE(exact ? on_time == count : worst_ns > VBUS_MS);
	EXPECT_EQ(0, rig_stat(rig, "rx_t15_violations"));
}

/* Half a frame comes while the load keeps the thread from running. */
TEST_F(load, outranked_thread_sees_no_gap)
{
	const char *frame = modbus("01 41 %0440d", 0);
	uint64_t start_ns = vbus_now_ns() + VBUS_S;
	struct rig *rig = &self->rig;
	const int count = 10;

	rig_set(rig, RTU_A_PRIORITY, 1);
	rig_set(rig, RTU_A_STRICT, 1);
	for (int n = 0; n < count; n++)
		vbus_inject(rig->bus, start_ns + n * (224 * rig->char_ns + 33 * VBUS_MS), frame);
	vbus_sleep_until(start_ns - VBUS_MS);
	self->load = vbus_load_start();
	vbus_drain(rig->bus);
	vbus_load_stop(self->load);
	for (int n = 0; n < count; n++)
		EXPECT_EQ(224, rig_read(rig->fd, VBUS_S).len);
	EXPECT_EQ(count, rig_stat(rig, "rx_frames"));
	EXPECT_EQ(0, rig_stat(rig, "rx_t15_violations"));
}

TEST_F(load, no_false_timeout)
{
	struct rig *rig = &self->rig;
	const char *request, *reply;
	struct vbus_burst burst;
	int64_t silence_ns;

	ASSERT_EQ(0, ioctl(rig->fd, RTU_IOC_LISTEN, &(struct rtu_listen){ 0 }));
	/* Long enough to be still on the wire when the load lets go. */
	reply = modbus("01 03 C8 %0400d", 0);
	request = modbus("01 03 0000 0064");
	vbus_reply(rig->bus, request, rig->t35_ns, reply);
	for (int i = 0; i < RTU_QUEUE_MAX; i++)
		rig_submit(rig->fd, REQUEST(request, .timeout_us = 3000));
	self->load = vbus_load_start();
	for (int i = 0; i < RTU_QUEUE_MAX; i++)
		EXPECT_EQ(205, rig_read(rig->fd, VBUS_S).len);
	vbus_load_stop(self->load);
	while (rig_next_sent(rig, &burst, &silence_ns))
		EXPECT_GE(silence_ns, (int64_t)rig->t35_ns);
}

TEST_HARNESS_MAIN
