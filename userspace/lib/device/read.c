// SPDX-License-Identifier: LGPL-2.1-or-later
/* Taking a reading: in steps, by waiting, or from frames that were saved. */
#include <poll.h>
#include <string.h>
#include <time.h>

#include "action.h"

void rtu_device_begin(struct rtu_device *device)
{
	device->again_us = 0;
	rtu_reading_blank(device);
	(device->driver->begin ?: rtu_plan_begin)(device);
}

bool rtu_device_next(struct rtu_device *device, struct rtu_request *request)
{
	return (device->driver->next ?: rtu_plan_next)(device, request);
}

int rtu_device_feed(struct rtu_device *device, const struct rtu_frame *result)
{
	return (device->driver->feed ?: rtu_plan_feed)(device, result);
}

uint32_t rtu_device_again_us(const struct rtu_device *device)
{
	return device->again_us;
}

unsigned int rtu_device_stream(const struct rtu_device *device)
{
	return device->stream;
}

bool rtu_device_hear(struct rtu_device *device, const struct rtu_frame *frame)
{
	return device->stream && frame->type == RTU_RECORD_HEARD &&
	       frame->status == RTU_STATUS_OK && device->driver->hear(device, frame);
}

uint64_t rtu_device_silence_us(const struct rtu_device *device)
{
	return device->stream ? device->silence_us : 0;
}

int rtu_device_stop(struct rtu_device *device, struct rtu_line *line)
{
	return device->driver->stop ? device->driver->stop(device, line) : 0;
}

uint64_t rtu_dev_now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int ask(struct rtu_device *device, struct rtu_line *line)
{
	struct rtu_request request;
	struct rtu_frame result;
	int err = 0;

	rtu_device_begin(device);
	while (!err && rtu_device_next(device, &request)) {
		err = rtu_line_transact(line, &request, &result);
		if (err >= 0)
			err = rtu_device_feed(device, &result);
	}
	return err;
}

static int await(struct rtu_device *device, struct rtu_line *line)
{
	int err = rtu_line_listen(line, RTU_LISTEN_UNASKED, device->stream, 0);
	uint64_t now = rtu_dev_now_ms(), end;
	struct rtu_frame frame;

	if (!err && !device->streaming)
		err = ask(device, line);
	device->streaming = !err;
	if (err)
		return err;
	for (end = now + device->silence_us / 1000; now < end; now = rtu_dev_now_ms()) {
		err = rtu_line_receive(line, &frame, 1, (int)(end - now));
		if (err < 0)
			return err;
		if (err && rtu_device_hear(device, &frame))
			return 0;
	}
	device->streaming = false;
	rtu_reading_blank(device);
	return rtu_fail(RTU_STATUS_TIMEOUT, "%s sends nothing; check that its interval is not 0",
			device->name);
}

int rtu_device_read(struct rtu_device *device, struct rtu_line *line)
{
	int err = rtu_device_check(device);

	if (!err && device->stream)
		return await(device, line);
	while (!err) {
		err = ask(device, line);
		if (err || !device->again_us)
			break;
		if (poll(NULL, 0, (int)(device->again_us / 1000)))
			err = rtu_fail(-EINTR, "interrupted");
	}
	return err;
}

static int wrap(const struct rtu_device *device, const char *what, const uint8_t *data,
		size_t len, struct rtu_frame *frame)
{
	*frame = (struct rtu_frame){ .protocol = device->driver->protocol, .len = len };
	if (len > RTU_FRAME_MAX)
		return rtu_fail(RTU_STATUS_LONG, "the %s has more than %d bytes", what,
				RTU_FRAME_MAX);
	if (!len)
		return 0;
	memcpy(frame->data, data, len);
	if (frame->protocol == RTU_PROTO_STRELA && strchr("DF\r\n", data[0])) {
		frame->protocol = RTU_PROTO_TEXT;
		return 0;
	}
	if (len < 4)
		return rtu_fail(RTU_STATUS_SHORT, "the %s is too short to be a frame", what);
	if (!rtu_checksum_ok(frame->protocol, data, len))
		return rtu_fail(RTU_STATUS_CRC, "the %s has a wrong checksum, or lacks one", what);
	frame->address = data[frame->protocol == RTU_PROTO_STRELA];
	return 0;
}

int rtu_device_decode(struct rtu_device *device, const void *request, size_t request_len,
		      const void *reply, size_t reply_len)
{
	struct rtu_frame asked, answer;
	int err = rtu_device_check(device) ?:
		  wrap(device, "request", request, request_len, &asked) ?:
		  wrap(device, "reply", reply, reply_len, &answer);

	rtu_reading_blank(device);
	if (err)
		return err;
	if (!reply_len)
		return rtu_fail(RTU_STATUS_SHORT, "the reply is empty");
	if (request_len && (asked.protocol != answer.protocol || asked.address != answer.address))
		return rtu_fail(RTU_STATUS_MISMATCH, "the reply is not from the device that was asked");
	if (answer.protocol != RTU_PROTO_TEXT)
		device->address = answer.address;
	return (device->driver->decode ?: rtu_plan_decode)(device, &asked, &answer);
}
