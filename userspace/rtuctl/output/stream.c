// SPDX-License-Identifier: GPL-2.0-only
/* An output that appends lines to stdout, a file or a named pipe. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output.h"

#define RETRY_MS	1000

bool write_fully(int fd, const char *data, size_t len, size_t *done)
{
	struct pollfd room = { .fd = fd, .events = POLLOUT };

	while (*done < len) {
		ssize_t written = write(fd, data + *done, len - *done);

		if (written >= 0)
			*done += written;
		else if (errno != EAGAIN || poll(&room, 1, -1) < 0)
			return false;
	}
	return true;
}

static void close_file(struct output *output)
{
	if (!output->path || output->fd < 0)
		return;
	close(output->fd);
	output->fd = -1;
	output->headed = false;
}

static bool prepare(struct output *output)
{
	const char *header = output->format ? output->format->header : NULL;
	struct stat file;

	if (output->fd < 0)
		output->fd = open(output->path,
				  O_WRONLY | O_CREAT | O_APPEND | O_NOCTTY | O_CLOEXEC, 0666);
	if (output->fd < 0)
		return false;
	if (!header || fstat(output->fd, &file))
		return true;
	/* A file may have been emptied since, to rotate it. */
	if (S_ISREG(file.st_mode) ? file.st_size : output->headed)
		return true;
	output->headed = write_fully(output->fd, header, strlen(header), &(size_t){ 0 });
	return output->headed;
}

/* After a full disk it goes on from *@done, so that no line is torn. */
static bool deliver(struct output *output, const struct item *item, size_t *done)
{
	int error;

	if (!*done && atomic_exchange(&output->reopen, false) &&
	    lseek(output->fd, 0, SEEK_CUR) >= 0)
		close_file(output);
	if (prepare(output) && write_fully(output->fd, item->data, item->len, done)) {
		worker_recovered(output);
		return true;
	}
	error = errno;
	if (!output->path && (error == EPIPE || error == EBADF || output->lossless))
		output->broken = true;
	if (output->path || (error != EPIPE && error != EINTR))
		worker_trouble(output, "cannot write to %s: %s", output->path ?: "it",
			       strerror(error));
	if (error == EPIPE) {
		close_file(output);
		*done = 0;
	}
	return false;
}

static bool deliver_in_time(struct output *output, const struct item *item)
{
	size_t done = 0;

	while (!deliver(output, item, &done))
		if (output->broken || !worker_pause(output, RETRY_MS))
			return false;
	return true;
}

static void work(struct output *output)
{
	for (;;) {
		bool closing = output->closing;
		struct item *item = queue_take(output);

		if (!item && closing)
			break;
		if (!item) {
			worker_wait(output, -1, 0, -1);
		} else if (deliver_in_time(output, item)) {
			queue_done(output, item);
		} else {
			free(item);
			break;
		}
	}
	close_file(output);
}

static void put(struct output *output, const struct reading *reading)
{
	struct draft draft;
	struct item *item;

	if (output->broken || !draft_open(output, &draft))
		return;
	output->format->print(draft.file, reading);
	item = draft_close(output, &draft);
	/* Where waiting is allowed, this keeps the lines in order with those on stderr. */
	if (item && output->lossless && !output->path) {
		deliver(output, item, &(size_t){ 0 });
		free(item);
	} else {
		queue_push(output, item);
	}
}

const struct output_type stream_type = { .put = put, .work = work };
