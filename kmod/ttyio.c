// SPDX-License-Identifier: GPL-2.0-only
/*
 * read(), write() and poll() on the tty itself, for programs that know nothing
 * of n_rtu. One write is one frame with its checksum; only correct frames can
 * be read.
 *
 * The discipline is not told when a file closes, so there is one client for
 * all. A request carries its process as its tag, and the result stays behind,
 * even when it is empty, to mark that process as a master: from then on it can
 * read no Modbus frame but the reply to its own last request.
 */
#include <linux/poll.h>
#include <linux/sched/signal.h>

#include "line.h"

#define SLOTS	8

static u64 caller(void)
{
	return task_tgid_nr(current);
}

static bool is_result(const struct rtu_slot *slot)
{
	return slot->pool == RTU_POOL_REQUESTS;
}

static void drop_oldest(struct rtu_client *client, enum rtu_pool pool)
{
	struct rtu_slot *slot, *oldest = NULL;

	if (!list_empty(&client->free[pool]))
		return;
	list_for_each_entry(slot, &client->ready, node)
		if (slot->pool == pool && (!oldest || (oldest->frame.len && !slot->frame.len)))
			oldest = slot;
	if (oldest)
		rtu_slot_consume(oldest);
}

static void wake(struct rtu_client *client)
{
	struct rtu_line *line = container_of(client, struct rtu_line, ttyio.client);

	/* Nobody may be reading, and the newest frame is the one that matters. */
	drop_oldest(client, RTU_POOL_HEARD);
	wake_up_interruptible_poll(&line->tty->read_wait, EPOLLIN | EPOLLRDNORM);
	wake_up_interruptible_poll(&line->tty->write_wait, EPOLLOUT | EPOLLWRNORM);
}

static int start(struct rtu_line *line)
{
	struct rtu_client *client = &line->ttyio.client;
	int err;

	spin_lock(&line->lock);
	if (!client->bus)
		rtu_client_join(client, &line->bus, wake);
	spin_unlock(&line->lock);
	err = rtu_slots_grow(line, client, RTU_POOL_REQUESTS, SLOTS) ?:
	      rtu_slots_grow(line, client, RTU_POOL_HEARD, SLOTS);
	if (err)
		return err;
	spin_lock(&line->lock);
	client->listen = RTU_LISTEN_UNASKED;
	spin_unlock(&line->lock);
	return 0;
}

void rtu_ttyio_stop(struct rtu_line *line)
{
	if (line->ttyio.client.bus)
		rtu_slots_leave(line, &line->ttyio.client);
}

static bool caller_is_master(const struct rtu_client *client)
{
	const struct rtu_slot *slot;

	list_for_each_entry(slot, &client->queue, node)
		if (slot->request.tag == caller())
			return true;
	list_for_each_entry(slot, &client->ready, node)
		if (is_result(slot) && slot->frame.tag == caller())
			return true;
	return false;
}

/* A request that has waited longer than its master must not be carried out. */
static bool is_stale(const struct rtu_line *line, const struct rtu_frame *frame)
{
	return frame->direction == RTU_DIR_REQUEST &&
	       ktime_get_ns() > frame->end_ns + rtu_us_to_ns(line->bus.config.timeout_us);
}

static bool may_read(const struct rtu_line *line, const struct rtu_slot *slot, bool master)
{
	const struct rtu_frame *frame = &slot->frame;

	if (!frame->len)
		return false;
	if (is_result(slot))
		return !master || frame->tag == caller();
	return !is_stale(line, frame) && !(master && frame->protocol == RTU_PROTO_MODBUS);
}

static struct rtu_slot *next_readable(struct rtu_line *line)
{
	struct rtu_client *client = &line->ttyio.client;
	bool master = caller_is_master(client);
	struct rtu_slot *slot;

	lockdep_assert_held(&line->lock);

	list_for_each_entry(slot, &client->ready, node)
		if (may_read(line, slot, master))
			return slot;
	return NULL;
}

static int available(struct rtu_line *line)
{
	struct rtu_slot *slot;
	int len;

	spin_lock(&line->lock);
	slot = next_readable(line);
	len = slot ? slot->frame.len : 0;
	spin_unlock(&line->lock);
	return len;
}

int rtu_ttyio_available(struct rtu_line *line)
{
	return start(line) ?: available(line);
}

static void note_request(struct rtu_ttyio *io, const struct rtu_frame *frame)
{
	if (frame->direction != RTU_DIR_REQUEST || frame->id == io->asked_id)
		return;
	io->asked_id = frame->id;
	rtu_expect_auto(&io->asked, frame->protocol, frame->data, frame->len);
}

/* The tty layer asks for 64 bytes at a time; the cookie is the id of a frame that has more. */
static size_t take(struct rtu_line *line, u8 *buf, size_t size, void **cookie)
{
	unsigned long id = (unsigned long)*cookie;
	struct rtu_slot *slot;
	size_t len = 0;

	*cookie = NULL;
	spin_lock(&line->lock);
	slot = next_readable(line);
	if (slot && size && (!id || id == slot->frame.id)) {
		struct rtu_frame *frame = &slot->frame;

		note_request(&line->ttyio, frame);
		len = min_t(size_t, size, frame->len);
		memcpy(buf, frame->data, len);
		frame->len -= len;
		memmove(frame->data, frame->data + len, frame->len);
		if (frame->len)
			*cookie = (void *)(unsigned long)frame->id;
		else if (!is_result(slot))
			rtu_slot_consume(slot);
	}
	spin_unlock(&line->lock);
	return len;
}

/* The discipline cannot change while a call sleeps in it. */
static bool must_leave(struct tty_struct *tty, struct file *file)
{
	return tty_io_nonblock(tty, file) || tty_hung_up_p(file);
}

static long read_timeout(struct tty_struct *tty)
{
	long timeout;

	down_read(&tty->termios_rwsem);
	timeout = MIN_CHAR(tty) ? MAX_SCHEDULE_TIMEOUT : TIME_CHAR(tty) * HZ / 10;
	up_read(&tty->termios_rwsem);
	return timeout;
}

ssize_t rtu_ttyio_read(struct tty_struct *tty, struct file *file, u8 *buf, size_t size,
		       void **cookie, unsigned long offset)
{
	struct rtu_line *line = tty->disc_data;
	long timeout;
	int err;

	if (*cookie || !size)
		return take(line, buf, size, cookie);
	err = start(line);
	if (err)
		return err;
	for (timeout = read_timeout(tty);;) {
		size_t len = take(line, buf, size, cookie);

		if (len || !timeout || tty_hung_up_p(file))
			return len;
		if (tty_io_nonblock(tty, file))
			return -EAGAIN;
		timeout = wait_event_interruptible_timeout(tty->read_wait, available(line) ||
							   must_leave(tty, file), timeout);
		if (timeout < 0)
			return timeout;
	}
}

static void discard(struct rtu_client *client, bool keep_mark)
{
	struct rtu_slot *slot, *next;

	list_for_each_entry_safe(slot, next, &client->ready, node) {
		if (is_result(slot) && slot->frame.tag != caller())
			continue;
		if (is_result(slot) && keep_mark)
			slot->frame.len = 0;
		else
			rtu_slot_consume(slot);
	}
}

void rtu_ttyio_flush(struct tty_struct *tty)
{
	struct rtu_line *line = tty->disc_data;

	spin_lock(&line->lock);
	if (line->ttyio.client.bus)
		discard(&line->ttyio.client, true);
	spin_unlock(&line->lock);
}

/* A program that writes again has given up on its last request, by a timeout of its own. */
static void abandon(struct rtu_line *line)
{
	struct rtu_client *client = &line->ttyio.client;
	struct rtu_slot *slot, *next;
	u64 now = ktime_get_ns();

	list_for_each_entry_safe(slot, next, &client->queue, node) {
		if (slot->request.tag != caller() || !slot->expect.protocol)
			continue;
		if (line->bus.attempt.slot == slot)
			rtu_attempt_give_up(&line->bus, now);
		rtu_slot_cancel(slot, now);
		rtu_thread_kick(line);
	}
	discard(client, false);
	drop_oldest(client, RTU_POOL_REQUESTS);
}

static u8 protocol_of(const struct rtu_line *line, const u8 *buf, size_t len)
{
	if (rtu_intact(line->bus.config.protocol, buf, len))
		return line->bus.config.protocol;
	for (int protocol = RTU_PROTO_MODBUS; protocol < RTU_PROTO_TEXT; protocol++)
		if (rtu_intact(protocol, buf, len))
			return protocol;
	return 0;
}

/* Makes @request an answer if it is one to the request that was last read. */
static int prepare(struct rtu_line *line, struct rtu_request *request)
{
	struct rtu_ttyio *io = &line->ttyio;
	u8 protocol = protocol_of(line, request->data, request->len);

	if (!protocol)
		return -EBADMSG;
	request->protocol = protocol;
	if (io->asked.protocol == protocol &&
	    rtu_rules[protocol]->concerns(&io->asked, request->data, request->len)) {
		request->flags |= RTU_REQ_ANSWER;
		request->answers = io->asked_id;
		request->tag = 0;
		drop_oldest(&io->client, RTU_POOL_REQUESTS);
	} else {
		abandon(line);
	}
	io->asked.protocol = 0;
	return 0;
}

static bool has_room(struct rtu_line *line)
{
	struct rtu_client *client = &line->ttyio.client;
	bool room;

	spin_lock(&line->lock);
	drop_oldest(client, RTU_POOL_REQUESTS);
	room = rtu_client_has_room(client);
	spin_unlock(&line->lock);
	return room;
}

ssize_t rtu_ttyio_write(struct tty_struct *tty, struct file *file, const u8 *buf, size_t len)
{
	struct rtu_request request = { .tag = caller(), .flags = RTU_REQ_RAW, .len = len };
	struct rtu_line *line = tty->disc_data;
	int err;

	if (!len || len > RTU_FRAME_MAX)
		return len ? -EMSGSIZE : 0;
	memcpy(request.data, buf, len);
	err = start(line);
	if (err)
		return err;
	spin_lock(&line->lock);
	err = prepare(line, &request);
	spin_unlock(&line->lock);

	while (!err) {
		err = rtu_slots_submit(line, &line->ttyio.client, &request, NULL);
		if (err != -EAGAIN || must_leave(tty, file))
			break;
		err = wait_event_interruptible(tty->write_wait,
					       has_room(line) || must_leave(tty, file));
	}
	return err ? err : (ssize_t)len;
}

__poll_t rtu_ttyio_poll(struct tty_struct *tty, struct file *file, struct poll_table_struct *wait)
{
	struct rtu_line *line = tty->disc_data;
	__poll_t mask = 0;

	poll_wait(file, &tty->read_wait, wait);
	poll_wait(file, &tty->write_wait, wait);
	if (start(line))
		return EPOLLERR;
	if (available(line))
		mask |= EPOLLIN | EPOLLRDNORM;
	if (has_room(line))
		mask |= EPOLLOUT | EPOLLWRNORM;
	if (tty_hung_up_p(file))
		mask |= EPOLLHUP;
	return mask;
}
