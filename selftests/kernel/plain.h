/* SPDX-License-Identifier: GPL-2.0-only */
/* The fixture of the interface tests: one line at 19200 baud, whose device 1 answers Q. */
#ifndef PLAIN_H
#define PLAIN_H

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "kselftest_harness.h"
#include "rig.h"

/* Device 2 answers only if a test says so. */
#define Q2		"02 03 00 00 00 01 84 39"
#define R2		"02 03 02 00 07 BD 86"
#define REPLY_DELAY	(20 * VBUS_MS)

FIXTURE(line) {
	struct rig rig;
};

FIXTURE_SETUP(line)
{
	rig_open(&self->rig, 19200, rig_best_path());
	vbus_reply(self->rig.bus, Q, REPLY_DELAY, R);
}

FIXTURE_TEARDOWN(line)
{
	rig_close(&self->rig);
}

/* What poll() says of @fd once one of @events holds, or after @timeout_ms. */
static inline int poll_for(int fd, short events, int timeout_ms)
{
	struct pollfd wait = { .fd = fd, .events = events };

	MUST(poll(&wait, 1, timeout_ms) >= 0);
	return wait.revents;
}

/* The phantom sends @hex, and the line has time to take it in. */
static inline void announce(struct rig *rig, const char *hex)
{
	vbus_inject(rig->bus, VBUS_NOW, hex);
	vbus_drain(rig->bus);
	vbus_sleep(30 * VBUS_MS);
}

/* For SPAWN(): the error of a system call, or 0. */
static inline int error_of(long result)
{
	return result < 0 ? errno : 0;
}

#endif /* PLAIN_H */
