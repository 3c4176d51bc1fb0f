// SPDX-License-Identifier: GPL-2.0-only
/* Long runs on a noisy bus, judged by what was put on the wire. RTU_TEST_FULL=1: longer. */
#include <fcntl.h>
#include <sched.h>
#include <sys/ioctl.h>

#include "kselftest_harness.h"
#include "rig.h"

#define BAUD		115200
#define CLIENTS		8
#define DEVICES		5
#define DEAD		(DEVICES + 1)
#define TIMEOUT		(40 * VBUS_MS)
#define BATCH		1000
#define NO_LIMIT	(24 * 3600)

struct counts {
	uint64_t tx_frames, rx_frames, rx_bytes, rx_crc_errors, rx_parity_errors, rx_length_errors;
	uint64_t rx_junk_bytes, rx_echoes, timeouts, late_replies, exceptions, queue_drops;
};

struct burst {
	uint8_t data[16], errors[16];
	size_t len;
};

FIXTURE(soak) {
	struct rig rig;
	struct counts injected;
	int listener;
};

FIXTURE_VARIANT(soak) {
	bool irq;
};

FIXTURE_VARIANT_ADD(soak, irq) { true };
FIXTURE_VARIANT_ADD(soak, workqueue) { false };

FIXTURE_SETUP(soak)
{
	struct rtu_listen listen = { .mode = RTU_LISTEN_ALL, .depth = RTU_DEPTH_MAX };

	rig_open(&self->rig, BAUD, RIG_PATH(variant));
	self->listener = rig_client(self->rig.index, O_RDONLY | O_NONBLOCK);
	ASSERT_EQ(0, ioctl(self->listener, RTU_IOC_LISTEN, &listen));
}

#define EXPECT_COUNTED(name) EXPECT_EQ(self->injected.name, rig_stat(&self->rig, #name))

FIXTURE_TEARDOWN(soak)
{
	EXPECT_COUNTED(tx_frames);
	EXPECT_COUNTED(rx_frames);
	EXPECT_COUNTED(rx_bytes);
	EXPECT_COUNTED(rx_crc_errors);
	EXPECT_COUNTED(rx_parity_errors);
	EXPECT_COUNTED(rx_length_errors);
	EXPECT_COUNTED(rx_junk_bytes);
	EXPECT_COUNTED(rx_echoes);
	EXPECT_COUNTED(timeouts);
	EXPECT_COUNTED(late_replies);
	EXPECT_COUNTED(exceptions);
	EXPECT_COUNTED(queue_drops);
	EXPECT_EQ(0, vbus_stats(self->rig.bus).collided);
	close(self->listener);
	rig_close(&self->rig);
}

/* Returns when the wire is free for the next frame. */
static uint64_t inject(struct rig *rig, struct counts *counts, uint64_t time_ns,
		       const struct burst *burst)
{
	struct vrs485_burst arg = {
		time_ns, (uintptr_t)burst->data, (uintptr_t)burst->errors, burst->len,
	};

	MUST(!ioctl(vbus_fd(rig->bus), VRS485_IOC_INJECT, &arg));
	counts->rx_bytes += burst->len;
	return time_ns + burst->len * rig->char_ns + rig->t35_ns;
}

/*
 * Two registers that follow from @serial. One bit is always set, or a reply that
 * ends in 00 could be a valid request and a glitch, which no listener can tell.
 */
static struct burst registers(uint8_t address, uint32_t serial)
{
	uint32_t value = serial * 2654435761U | 1 << 23;
	struct burst reply = { { address, 3, 4, value >> 24, value >> 16, value >> 8, value } };

	reply.len = rig_seal(reply.data, 7);
	return reply;
}

/* A driver's glitch, as it takes the wire or lets go of it. */
static void add_junk(struct burst *burst, struct counts *counts, bool before, uint8_t junk)
{
	if (before) {
		memmove(burst->data + 1, burst->data, burst->len);
		memmove(burst->errors + 1, burst->errors, burst->len);
	}
	burst->data[before ? 0 : burst->len] = junk;
	burst->errors[before ? 0 : burst->len] = 0;
	burst->len++;
	counts->rx_junk_bytes++;
}

/* What becomes of a transaction follows from its number, so both ends know it. */
struct fate {
	uint8_t address, status;
	bool junk_before, junk_after, foreign;
	struct burst reply;
};

static struct fate fate_of(uint32_t serial)
{
	static const uint8_t failures[] = {
		RTU_STATUS_TIMEOUT, RTU_STATUS_TIMEOUT, RTU_STATUS_CRC, RTU_STATUS_CRC,
		RTU_STATUS_PARITY, RTU_STATUS_EXCEPTION,
	};
	uint64_t seed = serial;
	unsigned int failure = guest_random(&seed) % 50;
	struct fate fate = { .status = failure < ARRAY_SIZE(failures) ? failures[failure] : 0 };

	fate.address = failure ? 1 + guest_random(&seed) % DEVICES : DEAD;
	fate.junk_before = guest_random(&seed) % 8 == 0;
	fate.junk_after = guest_random(&seed) % 8 == 0;
	fate.foreign = guest_random(&seed) % 32 == 0;
	fate.reply = registers(fate.address, serial);
	if (fate.status == RTU_STATUS_EXCEPTION) {
		fate.reply.data[1] |= 0x80;
		fate.reply.len = rig_seal(fate.reply.data, 3);
	}
	return fate;
}

static int run_client(unsigned int index, uint32_t first, uint32_t count)
{
	int fd = rig_client(index, O_RDWR), wrong = 0;

	for (uint32_t serial = first; serial < first + count; serial++) {
		struct fate fate = fate_of(serial);
		struct rtu_frame result = rig_transact(fd, (struct rtu_request){
			.len = 6, .data = { fate.address, 3, serial >> 8, serial, 0, 2 },
		});
		size_t len = fate.status <= RTU_STATUS_EXCEPTION ? fate.reply.len : 0;

		if (result.status == fate.status && result.len == len &&
		    !memcmp(result.data, fate.reply.data, len))
			continue;
		warnx("# transaction %u: status %u for %u, data %s", serial, result.status,
		      fate.status, rig_hex(&result));
		wrong = 1;
	}
	return wrong;
}

/* The devices. A late reply waits in @late for a moment at which it cannot collide. */
struct devices {
	struct rig *rig;
	struct counts *counts;
	struct burst late;
};

static uint64_t send_late(struct devices *devices, uint64_t time_ns)
{
	if (!devices->late.len)
		return time_ns;
	time_ns = inject(devices->rig, devices->counts, time_ns, &devices->late);
	devices->counts->late_replies++;
	devices->counts->rx_frames++;
	devices->late.len = 0;
	return time_ns;
}

static void answer(struct devices *devices, const struct rtu_frame *request)
{
	uint32_t serial = request->data[2] << 8 | request->data[3];
	uint64_t time_ns = send_late(devices, vbus_now_ns() + devices->rig->t35_ns);
	struct burst foreign = registers(DEAD + 1, serial);
	struct counts *counts = devices->counts;
	struct fate fate = fate_of(serial);

	counts->tx_frames++;
	counts->rx_echoes++;
	counts->rx_bytes += request->len;
	if (fate.foreign) {
		time_ns = inject(devices->rig, counts, time_ns, &foreign);
		counts->rx_frames++;
	}
	if (fate.status == RTU_STATUS_TIMEOUT) {
		counts->timeouts++;
		if (fate.address != DEAD)
			devices->late = fate.reply;
		return;
	}
	if (fate.status > RTU_STATUS_EXCEPTION)
		fate.reply.data[3 + serial % 6] ^= 1 << serial % 8;
	if (fate.status == RTU_STATUS_PARITY)
		fate.reply.errors[3 + serial % 6] = VRS485_ERROR_PARITY;
	counts->rx_frames += fate.status <= RTU_STATUS_EXCEPTION;
	counts->exceptions += fate.status == RTU_STATUS_EXCEPTION;
	counts->rx_crc_errors += fate.status == RTU_STATUS_CRC;
	counts->rx_parity_errors += fate.status == RTU_STATUS_PARITY;
	if (fate.junk_before)
		add_junk(&fate.reply, counts, true, serial % 2 ? 0xff : 0);
	if (fate.junk_after)
		add_junk(&fate.reply, counts, false, serial % 3 ? 0xff : 0);
	inject(devices->rig, counts, time_ns, &fate.reply);
}

/* Serves until the bus has been idle for long. */
static void serve(struct devices *devices, int listener)
{
	uint64_t asked_ns = vbus_now_ns();

	while (vbus_now_ns() < asked_ns + VBUS_S) {
		struct rtu_frame frame = rig_read(listener, TIMEOUT / 8);

		if (frame.flags & RTU_FRAME_SENT) {
			asked_ns = frame.end_ns;
			answer(devices, &frame);
		} else if (vbus_now_ns() > asked_ns + TIMEOUT * 3 / 2) {
			send_late(devices, VBUS_NOW);
		}
	}
}

static unsigned int run_length(unsigned int usual, unsigned int full)
{
	if (guest_full_run())
		return full;
	return guest_kernel_is("debug") ? usual / 5 : usual;
}

TEST_F_TIMEOUT(soak, eight_clients_share_a_faulty_bus, NO_LIMIT)
{
	unsigned int count = run_length(variant->irq ? 2000 : 1000, 10000), on_wire = 0;
	unsigned int share = count / CLIENTS;
	struct devices devices = { &self->rig, &self->injected };
	int64_t silence_ns, least_ns = INT64_MAX;
	struct vbus_burst burst;
	pid_t clients[CLIENTS];

	vbus_port_set(0, "echo", 1);
	rig_set(&self->rig, RTU_A_ECHO, 1);
	rig_set(&self->rig, RTU_A_TIMEOUT_US, TIMEOUT / VBUS_US);
	vbus_record(self->rig.bus, count * 20);
	/* No request may go out while the devices are busy forking. */
	for (int i = 0; i < CLIENTS; i++) {
		clients[i] = SPAWN(raise(SIGSTOP) ?: run_client(self->rig.index, i * share, share));
		MUST(waitpid(clients[i], NULL, WUNTRACED) == clients[i]);
	}
	MUST(!sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 10 }));
	for (int i = 0; i < CLIENTS; i++)
		kill(clients[i], SIGCONT);
	serve(&devices, self->listener);
	for (int i = 0; i < CLIENTS; i++)
		EXPECT_EQ(0, guest_wait(clients[i]));

	for (; rig_next_sent(&self->rig, &burst, &silence_ns); on_wire++)
		least_ns = silence_ns < least_ns ? silence_ns : least_ns;
	TH_LOG("%u transactions, %llu timeouts, %llu late replies, least silence %lld ns", on_wire,
	       (unsigned long long)self->injected.timeouts,
	       (unsigned long long)self->injected.late_replies, (long long)least_ns);
	EXPECT_EQ(count, on_wire);
	EXPECT_GE(least_ns, (int64_t)self->rig.t35_ns);
}

enum harm { FLIPPED_BIT, WRONG_CRC, CUT_SHORT, JUNK_BEFORE, JUNK_AFTER, HARMS };

/* One in ten meets harm. Returns whether the frame within is whole. */
static bool harm(struct burst *frame, struct counts *counts, uint32_t serial)
{
	uint64_t seed = serial;
	unsigned int kind = guest_random(&seed) % (10 * HARMS), dice = guest_random(&seed);

	switch (kind) {
	case FLIPPED_BIT:
		frame->data[dice % frame->len] ^= 1 << dice / 16 % 8;
		frame->errors[dice % frame->len] = VRS485_ERROR_PARITY;
		counts->rx_parity_errors++;
		return false;
	case WRONG_CRC:
		frame->data[3 + dice % 4] ^= 3 << dice / 16 % 7;
		counts->rx_crc_errors++;
		return false;
	case CUT_SHORT:
		frame->len = 4 + dice % 4;
		counts->rx_length_errors++;
		return false;
	case JUNK_BEFORE:
	case JUNK_AFTER:
		add_junk(frame, counts, kind == JUNK_BEFORE, dice % 2 ? 0xff : 0);
	}
	counts->rx_frames++;
	return true;
}

/* Puts the frames that stay whole into @whole, and returns how many they are. */
static int send_batch(struct rig *rig, struct counts *counts, uint32_t first, struct burst *whole)
{
	/* A worker that is late by a whole silence joins a short frame to the next. */
	uint64_t margin_ns = guest_kernel_is("debug") ? 10 * VBUS_MS : 0;
	uint64_t time_ns = vbus_now_ns() + 20 * VBUS_MS;
	int count = 0;

	for (uint32_t serial = first; serial < first + BATCH; serial++) {
		struct burst frame = registers(1 + serial % 247, serial);

		whole[count] = frame;
		count += harm(&frame, counts, serial);
		time_ns = inject(rig, counts, time_ns, &frame) + margin_ns;
	}
	vbus_sleep_until(time_ns + 50 * VBUS_MS);
	return count;
}

TEST_F_TIMEOUT(soak, frames_with_noise, NO_LIMIT)
{
	unsigned int count = variant->irq ? run_length(5000, 1000000) : run_length(5000, 20000);
	static struct rtu_frame heard[RTU_DEPTH_MAX];
	static struct burst whole[BATCH];
	long slab_kb = 0;

	vbus_record(self->rig.bus, 0);
	/* Fewer interrupts spare the host. */
	vbus_port_configure(self->rig.tty, VRS485_MAX_BAUD, "8E1");
	vbus_set_line(self->rig.bus, VRS485_MAX_BAUD, "8E1");
	self->rig.char_ns = vbus_chars_ns(VRS485_MAX_BAUD, "8E1", 1);
	vbus_port_set(0, "rx_trig_bytes", 16);
	for (uint32_t first = 0; first < count; first += BATCH) {
		int sent = send_batch(&self->rig, &self->injected, first, whole), next = 0;
		ssize_t size = read(self->listener, heard, sizeof(heard));

		for (ssize_t i = 0; i < size / (ssize_t)sizeof(heard[0]); i++) {
			const struct rtu_frame *frame = &heard[i];

			/* A flipped bit can leave nothing that looks like a frame. */
			if (frame->status == RTU_STATUS_JUNK && frame->flags & RTU_FRAME_PARITY)
				self->injected.rx_junk_bytes += frame->len;
			if (frame->status > RTU_STATUS_EXCEPTION)
				continue;
			ASSERT_TRUE(next < sent && frame->len == whole[next].len &&
				    !memcmp(frame->data, whole[next].data, frame->len))
				TH_LOG("after frame %u: %s", first, rig_hex(frame));
			next++;
		}
		ASSERT_EQ(sent, next);
		slab_kb = first ? slab_kb : guest_slab_kb();
		if (first && first % 50000 == 0)
			TH_LOG("%u frames so far", first);
	}
	TH_LOG("%u frames, %llu of them whole, slab %+ld kB", count,
	       (unsigned long long)self->injected.rx_frames, guest_slab_kb() - slab_kb);
	EXPECT_LT(guest_slab_kb(), slab_kb + 256);
}

TEST_HARNESS_MAIN
