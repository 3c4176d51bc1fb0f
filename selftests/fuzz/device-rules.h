/* SPDX-License-Identifier: GPL-2.0-only */
/* What must hold whatever the input was. Each aborts if it does not. */
#ifndef DEVICE_RULES_H
#define DEVICE_RULES_H

#include <stdlib.h>

#include <rtu.h>

#define REQUIRE(condition)	((condition) ? (void)0 : abort())

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

void check_reading(const struct rtu_device *device);
/* The last error names the file "f" and a line. */
void check_blame(void);
/* Takes a reading, answering each request correctly with registers made of @data. */
void feed_registers(struct rtu_device *device, const uint8_t *data, size_t size);

#endif
