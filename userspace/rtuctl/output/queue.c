// SPDX-License-Identifier: GPL-2.0-only
/* The bounded queue between the event loop and a worker. */
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "output.h"

bool draft_open(struct output *output, struct draft *draft)
{
	*draft = (struct draft){};
	draft->file = open_memstream(&draft->text, &draft->len);
	if (!draft->file)
		output->lost++;
	return draft->file;
}

struct item *draft_close(struct output *output, struct draft *draft)
{
	bool whole = !ferror(draft->file);
	struct item *item = NULL;

	whole = !fclose(draft->file) && whole && draft->text;
	if (whole && draft->len)
		item = malloc(sizeof(*item) + draft->len + 1);
	if (item) {
		*item = (struct item){ .len = draft->len };
		memcpy(item->data, draft->text, draft->len + 1);
	} else if (!whole || draft->len) {
		output->lost++;
	}
	free(draft->text);
	return item;
}

static struct item *pop(struct output *output)
{
	struct item *item = output->head;

	if (item) {
		output->head = item->next;
		output->waiting--;
	}
	return item;
}

static bool is_worth_waiting(const struct output *output)
{
	return output->lossless && !output->type->latest_only && !output->failing &&
	       !stop_requested;
}

void queue_push(struct output *output, struct item *item)
{
	if (!item)
		return;
	pthread_mutex_lock(&output->lock);
	while (output->waiting >= output->limit && is_worth_waiting(output)) {
		pthread_mutex_unlock(&output->lock);
		sleep_until(monotonic_ns() + NS_PER_MS);
		pthread_mutex_lock(&output->lock);
	}
	if (output->waiting >= output->limit) {
		free(pop(output));
		output->lost += !output->type->latest_only;
	}
	*(output->head ? &output->tail->next : &output->head) = item;
	output->tail = item;
	output->waiting++;
	pthread_mutex_unlock(&output->lock);
	eventfd_write(output->wake, 1);
}

struct item *queue_take(struct output *output)
{
	struct item *item;

	pthread_mutex_lock(&output->lock);
	item = output->abandoned ? NULL : pop(output);
	output->taken += !!item;
	pthread_mutex_unlock(&output->lock);
	return item;
}

void queue_done(struct output *output, struct item *item)
{
	pthread_mutex_lock(&output->lock);
	output->taken--;
	pthread_mutex_unlock(&output->lock);
	free(item);
}

void worker_wait(struct output *output, int fd, short events, int ms)
{
	struct pollfd fds[] = {
		{ .fd = output->wake, .events = POLLIN },
		{ .fd = fd, .events = events },
	};
	eventfd_t count;

	poll(fds, ARRAY_SIZE(fds), ms);
	eventfd_read(output->wake, &count);
}

bool worker_pause(struct output *output, int ms)
{
	uint64_t now = monotonic_ns(), end = now + ms * NS_PER_MS;

	if (output->closing)
		return false;
	for (; now < end && !output->closing; now = monotonic_ns())
		worker_wait(output, -1, 0, (int)((end - now) / NS_PER_MS) + 1);
	return true;
}

void worker_trouble(struct output *output, const char *format, ...)
{
	char text[sizeof(output->trouble)];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	output->failing = true;
	if (!strcmp(text, output->trouble))
		return;
	strcpy(output->trouble, text);
	log_note("output %s: %s", output->name, text);
}

void worker_recovered(struct output *output)
{
	if (output->failing)
		log_note("output %s: works again", output->name);
	output->failing = false;
	*output->trouble = '\0';
}
