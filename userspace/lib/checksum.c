// SPDX-License-Identifier: LGPL-2.1-or-later
#include "util.h"

static uint16_t reflected_crc(uint16_t crc, uint16_t polynomial, const uint8_t *data, size_t len)
{
	while (len--) {
		crc ^= *data++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 1 ? crc >> 1 ^ polynomial : crc >> 1;
	}
	return crc;
}

bool rtu_checksum_ok(enum rtu_protocol protocol, const void *data, size_t len)
{
	if (protocol == RTU_PROTO_MODBUS)
		return len >= 4 && !reflected_crc(0xffff, 0xa001, data, len);
	if (protocol == RTU_PROTO_STRELA)
		return len >= 4 && !reflected_crc(0, 0x8c, data, len);
	return protocol == RTU_PROTO_TEXT;
}
