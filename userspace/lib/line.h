/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef RTU_LINE_H
#define RTU_LINE_H

#include <limits.h>

#include "settings.h"

/*
 * The calls of /dev/rtuN, as linux/n_rtu.h describes them, but in records and
 * with -errno for failure. read() waits; write() is called only with a place free.
 */
struct transport {
	int (*write)(struct rtu_line *line, const struct rtu_request *requests, size_t count);
	int (*read)(struct rtu_line *line, struct rtu_frame *frames, size_t count);
	int (*ioctl)(struct rtu_line *line, unsigned long command, void *argument);
	/* This one sets rtu_error(). */
	int (*configure)(struct rtu_line *line, const struct rtu_settings *settings);
	void (*close)(struct rtu_line *line);
};

#define NOTE_SIZE	512

struct rtu_line {
	const struct transport *transport;
	void *state;			/* the transport's */
	int fd;				/* to poll */
	bool read_only;
	bool holding;
	uint8_t protocol;		/* the line's, when it was last seen */
	unsigned int queued;		/* requests whose results are unread */
	uint32_t timeout_us;
	uint32_t pause_us;
	unsigned int retries;
	struct rtu_serve served[RTU_PROTO_TEXT + 1];
	char name[PATH_MAX];
	char fallback[NOTE_SIZE];
	char warning[NOTE_SIZE];
};

int kernel_open(struct rtu_line *line, const char *path);

#endif
