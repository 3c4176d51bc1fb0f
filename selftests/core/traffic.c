// SPDX-License-Identifier: GPL-2.0-only
/* Frames for the tests, laid out as the protocols' specifications have them. */
#include <stdlib.h>

#include "model.h"

static u64 state;

void random_seed(u64 seed)
{
	state = seed;
}

u32 random_below(u32 bound)
{
	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (state >> 32) * bound >> 32;
}

static void add(struct bytes *bytes, u8 byte)
{
	bytes->data[bytes->len++] = byte;
}

static void add_word(struct bytes *bytes, u16 word)
{
	add(bytes, word >> 8);
	add(bytes, word);
}

/* Real data are full of zeros and of small numbers, which look like headers. */
void bytes_add_random(struct bytes *bytes, int count)
{
	static const u32 bounds[] = { 1, 8, 256, 256 };

	while (count--)
		add(bytes, random_below(bounds[random_below(4)]));
}

struct bytes bytes_from_hex(const char *hex)
{
	struct bytes bytes = { 0 };

	while (*hex) {
		if (*hex == ' ') {
			hex++;
			continue;
		}
		add(&bytes, strtoul((char []){ hex[0], hex[1], 0 }, NULL, 16));
		hex += 2;
	}
	return bytes;
}

struct bytes bytes_sealed(u8 protocol, struct bytes bytes)
{
	bytes.len = rtu_seal(protocol, bytes.data, bytes.len);
	return bytes;
}

bool bytes_equal(const struct bytes *bytes, const struct rtu_frame *frame)
{
	return bytes->len == frame->len && !memcmp(bytes->data, frame->data, frame->len);
}

static int quantity(int most)
{
	return 1 + random_below(random_below(8) ? 6 : most);
}

static void add_block(struct bytes *bytes, int count)
{
	bytes_add_random(bytes, 2);
	add_word(bytes, count);
}

static void add_counted(struct bytes *bytes, int count)
{
	add(bytes, count);
	bytes_add_random(bytes, count);
}

static void add_file_record(struct bytes *bytes, int words)
{
	add(bytes, 6);
	bytes_add_random(bytes, 4);
	add_word(bytes, words);
}

static void add_device_id(struct bytes *request, struct bytes *reply)
{
	int objects = random_below(5);

	add_word(request, 0x0e01);
	add(request, 0);
	add_word(reply, 0x0e01);
	add(reply, 1);
	add_word(reply, 0);
	add(reply, objects);
	for (int id = 0; id < objects; id++) {
		add(reply, id);
		add_counted(reply, random_below(30));
	}
}

static void add_modbus_data(u8 function, struct bytes *request, struct bytes *reply)
{
	int n = quantity(function <= 0x02 ? 2000 : function == 0x0f ? 1968 : 121);

	switch (function) {
	case 0x01 ... 0x04:
		add_block(request, n);
		add_counted(reply, function <= 0x02 ? (n + 7) / 8 : 2 * n);
		return;
	case 0x07:
		bytes_add_random(reply, 1);
		return;
	case 0x0b:
		add_word(reply, random_below(2) * 0xffff);
		bytes_add_random(reply, 2);
		return;
	case 0x0c:
	case 0x11:
		add_counted(reply, 6 + n % 65);
		return;
	case 0x0f:
	case 0x10:
		add_block(request, n);
		*reply = *request;
		add_counted(request, function == 0x0f ? (n + 7) / 8 : 2 * n);
		return;
	case 0x14:
		add(request, 7);
		add_file_record(request, n);
		add(reply, 2 + 2 * n);
		add(reply, 1 + 2 * n);
		add(reply, 6);
		bytes_add_random(reply, 2 * n);
		return;
	case 0x17:
		add_block(request, n);
		add_counted(reply, 2 * n);
		n = quantity(121);
		add_block(request, n);
		add_counted(request, 2 * n);
		return;
	case 0x18:
		bytes_add_random(request, 2);
		add_word(reply, 2 + 2 * (n % 32));
		add_word(reply, n % 32);
		bytes_add_random(reply, 2 * (n % 32));
		return;
	case 0x2b:
		add_device_id(request, reply);
		return;
	/* The rest are answered by a copy. */
	case 0x05:
		add_block(request, random_below(2) * 0xff00);
		break;
	case 0x06:
		bytes_add_random(request, 4);
		break;
	case 0x08:
		add_word(request, 0x0a + random_below(9));
		add_word(request, 0);
		break;
	case 0x15:
		add(request, 7 + 2 * n);
		add_file_record(request, n);
		bytes_add_random(request, 2 * n);
		break;
	case 0x16:
		bytes_add_random(request, 6);
		break;
	}
	*reply = *request;
}

void random_modbus(u8 address, struct bytes *request, struct bytes *reply)
{
	static const u8 functions[] = {
		0x01, 0x02, 0x03, 0x03, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x0b, 0x0c, 0x0f, 0x10,
		0x11, 0x14, 0x15, 0x16, 0x17, 0x18, 0x2b,
	};
	u8 function = functions[random_below(sizeof(functions))];

	*request = (struct bytes){ 2, { address, function } };
	*reply = *request;
	add_modbus_data(function, request, reply);
	if (!random_below(16))
		*reply = (struct bytes){ 3, { address, function | 0x80, 1 + random_below(4) } };
	*request = bytes_sealed(RTU_PROTO_MODBUS, *request);
	*reply = bytes_sealed(RTU_PROTO_MODBUS, *reply);
}

void random_strela(u8 address, struct bytes *request, struct bytes *reply)
{
	static const u8 opcodes[] = { 0x06, 0x06, 0x07, 0x13, 0x17 };
	u8 opcode = opcodes[random_below(sizeof(opcodes))];

	*request = (struct bytes){ 3, { 0x31, address, opcode } };
	*reply = (struct bytes){ 3, { 0x3e, address, opcode } };
	bytes_add_random(request, opcode > 0x07);
	if (opcode == 0x06)
		bytes_add_random(reply, 5);
	else
		add(reply, random_below(2));
	*request = bytes_sealed(RTU_PROTO_STRELA, *request);
	*reply = bytes_sealed(RTU_PROTO_STRELA, *reply);
}
