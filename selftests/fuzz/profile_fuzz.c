// SPDX-License-Identifier: GPL-2.0-only
/* A profile is refused with a line number, or else can be read, described and played. */
#include "device-rules.h"
#include "device/device.h"

static void exercise(struct rtu_device *device, const uint8_t *data, size_t size)
{
	struct rtu_request request;
	uint16_t values[2000];

	feed_registers(device, data, size);
	for (size_t i = 0; rtu_device_help(device, RTU_TOPIC_SETTING, i); i++)
		;
	rtu_device_imitate(device);
	for (rtu_device_begin(device); rtu_device_next(device, &request); device->plan.next++)
		REQUIRE(!rtu_device_peek(device, request.data[1],
					 request.data[2] << 8 | request.data[3],
					 request.data[4] << 8 | request.data[5], values));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct rtu_device *device = NULL;
	char *text;

	if (rtu_text_decode("f", data, size, &text))
		return 0;
	if (rtu_dev_create(&device, "f", text, NULL))
		check_blame();
	else
		exercise(device, data, size);
	rtu_device_free(device);
	free(text);
	return 0;
}
