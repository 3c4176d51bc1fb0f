/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Where readings go. The event loop turns a reading into text and queues it.
 * Each output has a worker thread that empties its queue, and only that thread
 * ever waits for a disk, a pipe or the network.
 */
#ifndef RTUCTL_OUTPUT_H
#define RTUCTL_OUTPUT_H

#include <pthread.h>
#include <stdatomic.h>

#include "reading.h"

#define NS_PER_MS	1000000ULL
#define NS_PER_S	1000000000ULL

struct item {
	struct item *next;
	size_t len;
	char data[];		/* followed by a 0 */
};

/* Text on its way to be an item. */
struct draft {
	FILE *file;
	char *text;
	size_t len;
};

struct broker {
	char *host;
	int port;
	char *topic;
	char *client_id;
	char *username;
	char *password;
	bool tls;
	char *ca_file;
	char *cert_file;
	char *key_file;
};

struct output;

struct output_type {
	/* In the event loop. All but the first are optional. */
	void (*put)(struct output *output, const struct reading *reading);
	/* Returns when to call it again. @all is the list of outputs. */
	uint64_t (*tick)(struct output *output, const struct output *all, uint64_t now);
	void (*forget)(struct output *output, const char *device_name);
	void (*release)(struct output *output);
	/* The worker. */
	void (*work)(struct output *output);
	bool latest_only;	/* an item makes those before it needless */
};

struct output {
	struct output *next;
	const struct output_type *type;
	char *name;
	uint64_t signature;	/* of its configuration */
	const struct format *format;
	char *path;		/* NULL for @fd, which is then not ours */
	struct broker broker;
	size_t limit;		/* of the queue */
	bool lossless;		/* rather wait than drop, for as long as the output works */

	/* The event loop's. */
	void *state;
	bool started;
	uint64_t close_by_ns;
	uint64_t lost_told, lost_told_ns;

	/* The worker's. */
	int fd;
	bool headed;
	char trouble[512];

	pthread_mutex_t lock;	/* guards the next four */
	struct item *head, *tail;
	size_t waiting;
	size_t taken;		/* by the worker, and not yet delivered */

	int wake;

	_Atomic int users;
	_Atomic uint64_t lost;
	_Atomic bool reopen, closing, abandoned;	/* to the worker */
	_Atomic bool failing, broken, done;		/* from it; broken is for good */
};

extern const struct output_type stream_type, prometheus_type, mqtt_type;

/* output.c: for the event loop. */
struct output *output_new(const char *name);
void output_free(struct output *output);
void output_start(struct output *output);
/* Says now and then what was lost. Returns when to call it again. */
uint64_t output_tick(struct output *output, const struct output *all, uint64_t now);
void output_reopen(struct output *output);
/* Asks the worker to finish. Once output_closed() says so, output_settle() tells the loss. */
void output_close(struct output *output);
bool output_closed(struct output *output);
/* Returns whether all was delivered. */
bool output_settle(struct output *output);

/* queue.c: for the types. */
bool draft_open(struct output *output, struct draft *draft);
/* NULL if it is empty, or was lost for want of memory. */
struct item *draft_close(struct output *output, struct draft *draft);
void queue_push(struct output *output, struct item *item);
/* These are for the worker. NULL if the queue is empty. */
struct item *queue_take(struct output *output);
void queue_done(struct output *output, struct item *item);
/* Until there is news from the event loop, or @events on @fd, or for @ms. */
void worker_wait(struct output *output, int fd, short events, int ms);
/* Before another try. False if there is to be none. */
bool worker_pause(struct output *output, int ms);
/* Says it, unless it was the last thing said. */
PRINTF_LIKE(2) void worker_trouble(struct output *output, const char *format, ...);
void worker_recovered(struct output *output);

/* stream.c. Advances *@done; false with errno set if it could not finish. */
bool write_fully(int fd, const char *data, size_t len, size_t *done);

/* log.c. Between start and stop, a blocked stderr holds nobody up. */
void log_start(void);
void log_stop(void);
PRINTF_LIKE(1) void log_note(const char *format, ...);

/* mqtt.c. NULL, or why MQTT cannot be used. */
const char *mqtt_load(void);

#endif
