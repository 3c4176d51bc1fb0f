// SPDX-License-Identifier: GPL-2.0-only
#include <math.h>
#include <string.h>

#include "device-rules.h"

void check_reading(const struct rtu_device *device)
{
	const struct rtu_field *field;
	double number;

	for (size_t i = 0; (field = rtu_device_field(device, i)); i++) {
		REQUIRE(*field->name && field->unit && !field->text != !field->reason);
		REQUIRE(field->text ? isfinite(field->number) : isnan(field->number));
		if (field->text && field->kind <= RTU_KIND_INTEGER)
			REQUIRE(!rtu_parse_number(field->text, &number) && number == field->number);
	}
}

void check_blame(void)
{
	REQUIRE(!strncmp(rtu_error(), "f:", 2) && rtu_error()[2] >= '1' && rtu_error()[2] <= '9');
}

void feed_registers(struct rtu_device *device, const uint8_t *data, size_t size)
{
	struct rtu_request request;
	size_t used = 0;

	rtu_device_begin(device);
	while (rtu_device_next(device, &request)) {
		size_t count = request.data[4] << 8 | request.data[5];
		size_t bytes = request.data[1] <= RTU_TABLE_DISCRETE ? (count + 7) / 8 : 2 * count;
		struct rtu_frame result = {
			.data = { request.data[0], request.data[1], bytes },
			.len = bytes + 5,
		};

		REQUIRE(bytes && bytes <= 250);
		for (size_t i = 0; i < bytes && size; i++)
			result.data[3 + i] = data[used++ % size];
		REQUIRE(!rtu_device_feed(device, &result));
	}
	check_reading(device);
}
