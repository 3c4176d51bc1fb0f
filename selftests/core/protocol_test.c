// SPDX-License-Identifier: GPL-2.0-only
/* Checksums, length rules and silences, against published frames and figures. */
#include "kselftest_harness.h"
#include "model.h"

TEST(check_values_of_both_crcs)
{
	struct bytes digits = { 9, "123456789" };
	struct bytes modbus = bytes_sealed(RTU_PROTO_MODBUS, digits);

	EXPECT_EQ(0x4b37, modbus.data[9] | modbus.data[10] << 8);
	EXPECT_EQ(0xa1, bytes_sealed(RTU_PROTO_STRELA, digits).data[9]);
}

TEST(crc16_step_is_the_bitwise_one)
{
	for (unsigned int sum = 0; sum <= 0xffff; sum++) {
		unsigned int slow = sum ^ 0x5a;

		for (int bit = 0; bit < 8; bit++)
			slow = slow & 1 ? slow >> 1 ^ 0xa001 : slow >> 1;
		ASSERT_EQ(slow, rtu_modbus_rules.sum(sum, 0x5a));
	}
}

TEST(frames_from_the_manuals)
{
	static const struct {
		u8 protocol;
		const char *request, *reply;
	} pairs[] = {
		{ RTU_PROTO_MODBUS, "01 10 000F 0002 04 00000000 B3EF", "01 10 000F 0002 71CB" },
		{ RTU_PROTO_MODBUS, "01 03 000B 0002 B5C9", "01 03 04 0000 D20F E697" },
		{ RTU_PROTO_MODBUS, "01 06 0000 0100 885A", "01 06 0000 0100 885A" },
		{ RTU_PROTO_MODBUS, "01 10 0000 0003 06 0119 0405 0204 EB01",
		  "01 10 0000 0003 8008" },
		{ RTU_PROTO_MODBUS, "01 03 0000 0003 05CB", "01 03 06 0119 0405 0204 2CF4" },
		{ RTU_PROTO_MODBUS, "02 04 0000 0002 71F8", "02 04 04 17FE 0582 2FF1" },
		{ RTU_PROTO_MODBUS, "02 03 0000 0010 4435", "02 83 02 30F1" },
		{ RTU_PROTO_STRELA, "31 01 06 6C", "3E 01 07 00 98 00 F9 0A 55" },
		{ RTU_PROTO_STRELA, "31 01 06 6C", "3E 01 07 00 98" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		const struct rtu_rules *rules = rtu_rules[pairs[i].protocol];
		struct bytes request = bytes_from_hex(pairs[i].request);
		struct bytes reply = bytes_from_hex(pairs[i].reply);

		EXPECT_TRUE(rtu_intact(pairs[i].protocol, request.data, request.len));
		EXPECT_TRUE(rtu_intact(pairs[i].protocol, reply.data, reply.len));
		EXPECT_EQ(request.len, rules->request_len(request.data, request.len));
		EXPECT_EQ(reply.len, rules->reply_len(reply.data, reply.len, true));
	}
}

/* A rule must ask for more at every shorter length, and read no byte that it was not given. */
static bool rule_holds(const struct bytes *frame, bool reply)
{
	for (int n = 1; n <= frame->len; n++) {
		u8 *p = memcpy(malloc(n), frame->data, n);
		int len = reply ? rtu_modbus_rules.reply_len(p, n, false) :
				  rtu_modbus_rules.request_len(p, n);

		free(p);
		if (n < frame->len ? len <= n : len != n)
			return false;
	}
	return true;
}

TEST(every_public_function_has_a_length)
{
	struct bytes request, reply;

	random_seed(1);
	for (int i = 0; i < 5000; i++) {
		random_modbus(1, &request, &reply);
		ASSERT_TRUE(rule_holds(&request, false)) TH_LOG("function %#x", request.data[1]);
		ASSERT_TRUE(rule_holds(&reply, true)) TH_LOG("function %#x", reply.data[1]);
	}
}

TEST(silences)
{
	static const struct {
		u8 protocol, char_bits;
		u32 baud, t15_us, t35_us;
	} cases[] = {
		{ RTU_PROTO_MODBUS, 11, 1200, 13750, 32084 },
		{ RTU_PROTO_MODBUS, 10, 9600, 1719, 4011 },
		{ RTU_PROTO_MODBUS, 12, 9600, 1875, 4375 },
		{ RTU_PROTO_MODBUS, 11, 19200, 860, 2006 },
		{ RTU_PROTO_MODBUS, 11, 38400, 750, 1750 },
		{ RTU_PROTO_STRELA, 10, 19200, 1823, 2823 },
		{ RTU_PROTO_STRELA, 10, 115200, 1000, 2000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct rtu_gaps gaps = rtu_rules[cases[i].protocol]->gaps(cases[i].baud,
									  cases[i].char_bits);

		EXPECT_EQ(cases[i].t15_us, (gaps.t15_ns + 999) / 1000);
		EXPECT_EQ(cases[i].t35_us, (gaps.t35_ns + 999) / 1000);
	}
}

TEST_HARNESS_MAIN
