// SPDX-License-Identifier: GPL-2.0-only
/* Any frames into every device's decoder, past the checksum. The first byte picks the device. */
#include <string.h>

#include "device-rules.h"
#include "device/device.h"

static const char *const specs[] = {
	"hy-wds6e", "hcv", "mk-26-2-01", "mk-26-2,function=3", "prc-rh",
	"strela@1,mean=5s,cubic=1:2:3:4", "strela@1,mode=stream,empty=9,full=5,smoothing=9",
};

static void fill(struct rtu_frame *frame, const uint8_t *data, size_t len)
{
	frame->len = len < RTU_FRAME_MAX ? len : RTU_FRAME_MAX;
	memcpy(frame->data, data, frame->len);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct rtu_device *devices[ARRAY_SIZE(specs)];
	struct rtu_frame request = {}, reply = { .type = RTU_RECORD_HEARD };
	struct rtu_device *device;
	size_t which;

	if (size < 2 || size < 2U + data[1])
		return 0;
	which = data[0] % ARRAY_SIZE(specs);
	REQUIRE(devices[which] || !rtu_device_new(&devices[which], specs[which]));
	device = devices[which];
	fill(&request, data + 2, data[1]);
	fill(&reply, data + 2 + data[1], size - 2 - data[1]);
	request.protocol = rtu_device_protocol(device);
	reply.protocol = request.protocol;
	memcpy(&reply.end_ns, request.data, 5);

	rtu_device_begin(device);
	rtu_device_feed(device, &reply);
	rtu_device_hear(device, &reply);
	check_reading(device);
	(device->driver->decode ?: rtu_plan_decode)(device, &request, &reply);
	check_reading(device);
	if (reply.protocol == RTU_PROTO_MODBUS)
		feed_registers(device, reply.data, reply.len);
	return 0;
}
