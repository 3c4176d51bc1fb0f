// SPDX-License-Identifier: GPL-2.0-only
/* What a profile can say, and what it must not. */
#include <string.h>

#include "device-script.h"
#include "device/device.h"
#include "kselftest_harness.h"

#define FIELD	"[field x]\nregister = 0\n"

/* Decodes @words as the registers from 0 on. */
static const char *value(const char *profile, const char *words)
{
	uint8_t request[RTU_FRAME_MAX], reply[RTU_FRAME_MAX];
	size_t size = script_frame(words, reply), request_len;
	struct rtu_device *device;
	const char *text;
	char hex[256];

	if (rtu_dev_create(&device, "p.ini", profile, NULL))
		return rtu_error();
	snprintf(hex, sizeof(hex), "01 03 0000 %04zX +", size / 2);
	request_len = script_frame(hex, request);
	snprintf(hex, sizeof(hex), "01 03 %02zX %s +", size, words);
	text = rtu_device_decode(device, request, request_len, reply, script_frame(hex, reply)) ?
	       rtu_error() : reading_text(device);
	rtu_device_free(device);
	return text;
}

TEST(conversions)
{
	static const char *const cases[][3] = {
		{ "", "FFFF", "x=65535" },
		{ "type = i16", "8000", "x=-32768" },
		{ "type = u16:ba", "3412", "x=4660" },
		{ "type = u32", "0001 0002", "x=65538" },
		{ "type = i32:cdab", "FFFE FFFF", "x=-2" },
		{ "type = u64", "FFFF FFFF FFFF FFFF", "x=18446744073709551615" },
		{ "type = i64", "8000 0000 0000 0001", "x=-9223372036854775807" },
		{ "type = f32", "3F33 3333", "x=0.7" },
		{ "type = f32:dcba", "3333 E741", "x=28.9" },
		{ "type = f32", "4B80 0001", "x=16777218" },
		{ "type = f32", "8000 0000", "x=0" },
		{ "type = f32", "7F7F FFFF", "x=3.4028235e+38" },
		{ "type = f32", "7FC0 0000", "x=null" },
		{ "type = f32", "FF80 0000", "x=null" },
		{ "type = f64", "3FB9 9999 9999 999A", "x=0.1" },
		{ "type = f32\nscale = 1000", "3F33 3333", "x=700" },
		{ "type = bool", "0100", "x=true" },
		{ "scale = 0.01\noffset = -40.1", "0FAB", "x=0.01" },
		{ "scale = 0,1\nunit = m³/h", "0003", "x=0.3m³/h" },
		{ "scale = 1/3", "0001", "x=0.3333333" },
		{ "scale = 1/3\ndecimals = 1", "0002", "x=0.7" },
		{ "type = u32\nscale = 0.001", "FFFF FFFF", "x=4294967.295" },
		{ "polynomial = 2,5 - X + 0.5*x^3", "0004", "x=30.5" },
		{ "bits = 4..7", "ABCD", "x=12" },
		{ "bits = 7..4\ntype = i16", "ABCD", "x=-4" },
		{ "bits = 15", "8000", "x=true" },
		{ "enum = 0: Off, 1: On\nenum = 0x10: Ошибка", "0010", "x=Ошибка" },
		{ "enum = 0: off", "0002", "x=null" },
		{ "type = i16\nenum = -1: broken", "FFFF", "x=broken" },
		{ "flags = 0: a; 2: c", "0007", "x=a+c" },
		{ "invalid = 1\ninvalid = 0xFFFF", "FFFF", "x=null" },
		{ "type = i16\ninvalid = -32768\nscale = 0.1", "8000", "x=null" },
		{ "type = i16\ninvalid = 32768", "8000", "x=null" },
		{ "type = f32\ninvalid = -9999", "C61C 3C00", "x=null" },
		{ "range = 1..5", "0006", "x=6(over-range)" },
		{ "valid_range = 1 to 5", "0000", "x=null" },
		{ "valid_bit = s: 3\n[field s]\nregister = 1", "0005 0008", "x=5 s=8" },
		{ "valid_bit = s: 3\n[field s]\nregister = 1", "0005 FFF7", "x=null s=65527" },
		{ "mark_if = s: 2 4\n[field s]\nregister = 1", "0005 0004", "x=5(s) s=4" },
	};
	char profile[256];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		snprintf(profile, sizeof(profile), FIELD "%s", cases[i][0]);
		EXPECT_STREQ(cases[i][2], value(profile, cases[i][1]));
	}
}

TEST(every_shape_gives_the_same_profile)
{
	static const char *const shapes[] = {
		"[field flow_rate]\nregister = 1\ntype = i16\nscale = 0.1\nunit = L/s",
		"My meter\n\n[FIELD Flow Rate]\n\tRegister=0x1 ; hex\n  TYPE: I16\nScale = 0,1\nUNIT=L/s",
		"key;value\n[field flow-rate];\nregister;1\n;\ntype;i16;\nscale;0,1\nunit;\"L/s\"",
		"[field flow_rate]\t\nregister\t1\ntype\t=\ti16\nscale\t0,1\t\nunit = L/s;;",
		"\"[field flow_rate]\",\nregister,1\n\"type = i16\",\nscale,\"0,1\"\nunit = L/s,",
		"[defaults]\ntype = i16\nscale = 0.1\nunit = L/s\n[field flow_rate]\nregister = 1",
		"Licznik, wersja 2;;\nName;Register;Type;Scale;Unit\n;;\nFlow rate;1;I16;0,1;L/s\n",
		"lp;name;register;type;scale;unit;Uwagi\n1;flow_rate;1,00;i16;0,1;L/s;nowy\n",
		"register,name,unit,type,bits,scale\n1,flow_rate,L/s,i16,,\"0,1\"\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		EXPECT_STREQ("flow_rate=-1.5L/s", value(shapes[i], "0000 FFF1"));
}

TEST(errors_name_file_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "", "p.ini:1: no field" },
		{ "[device]\nversion = 2\nnew = 1", "p.ini:2: version: this librtu reads version 1" },
		{ "[device]\nspeed = 1", "p.ini:2: speed: unknown key" },
		{ "[device]\nformat = 9X9", "p.ini:2: format:" },
		{ "[device]\n[device]", "p.ini:2: a second [device]" },
		{ "register = 1", "p.ini:1: register: stands before any section" },
		{ "[flow]", "p.ini:1: unknown section [flow]" },
		{ "[field Ток]", "p.ini:1: 'ток' cannot name a field" },
		{ "[field x]\n\n[field y]", "p.ini:1: field x: it has no register" },
		{ FIELD "[field X]", "p.ini:3: field x is on line 1 already" },
		{ FIELD "scael = 2", "p.ini:3: scael: unknown key" },
		{ FIELD "register = 2", "p.ini:3: register: given twice" },
		{ FIELD "scale 2", "p.ini:3: expected KEY = VALUE" },
		{ FIELD "scale,0,1", "p.ini:3: more than a key and a value" },
		{ FIELD "scale = 0", "p.ini:3: scale: '0' is not a factor" },
		{ FIELD "scale = 1/0", "p.ini:3: scale: '1/0' is not a factor" },
		{ FIELD "scale = 1,000.5", "p.ini:3: scale:" },
		{ FIELD "scale = 2\npolynomial = x", "p.ini:4: polynomial: a field has" },
		{ FIELD "polynomial = 1 2 3", "p.ini:3: polynomial: expected a sum" },
		{ FIELD "type = float", "p.ini:3: type: 'float' is not a type" },
		{ FIELD "table = supply", "p.ini:3: table: 'supply' is not one of" },
		{ FIELD "bits = 16", "p.ini:1: field x: its type has only bits 0..15" },
		{ FIELD "enum = 1: a, 1: b", "p.ini:3: enum: 1 is both 'a' and 'b'" },
		{ FIELD "invalid = 65536", "p.ini:1: field x: invalid = 65536 does not fit" },
		{ FIELD "invalid = 3276,7", "does not fit its type; give it before scaling" },
		{ FIELD "valid_bit = s: 1", "p.ini:3: there is no field 's'" },
		{ FIELD "valid_bit = x: 1", "p.ini:1: field x: its conditions go in a circle" },
		{ FIELD "table = input\nwrite = yes", "p.ini:1: field x: only holding" },
		{ FIELD "example = -1", "p.ini:1: field x: the example" },
		{ FIELD "type = u32\n[field y]\nregister = 1",
		  "p.ini:4: field y: it overlaps x (line 1) in register 1" },
		{ FIELD "bits = 0..4\n[field y]\nregister = 0\nbits = 4", "p.ini:4: field y: it overl" },
		{ "[field x]\nregister = 65535\ntype = f32", "p.ini:1: field x: it ends after" },
		{ "name;register\nx;1\ny;1", "p.ini:3: field y: it overlaps x (line 2)" },
		{ "name,register,scale\nx,1,0,1", "p.ini:2: more cells than the header has" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const char *text = value(cases[i][0], "0000");

		EXPECT_CONTAINS(text, cases[i][1]);
	}
}

#define MAP \
	"[field a]\nregister = 0\n[field b]\nregister = 1\ntype = f32\n" \
	"[field c]\nregister = 3\n[field d]\nregister = 6\nvalid_bit = s: 0\n" \
	"[field s]\nregister = 200\npoll = no\n[field i]\nregister = 4\ntable = input\n" \
	"[field k]\nregister = 9\ntable = coil\n"

/* The requests of a reading, as "FUNCTION:START+COUNT". */
static const char *plan(const char *device_keys, const char *fields)
{
	static char text[256];
	struct rtu_request request;
	struct rtu_device *device;
	char profile[512];

	snprintf(profile, sizeof(profile), "[device]\n%s\n%s", device_keys, MAP);
	if (rtu_dev_create(&device, "p.ini", profile, NULL) ||
	    (fields && rtu_device_set(device, "fields", fields)))
		return rtu_error();
	*text = '\0';
	for (rtu_device_begin(device); rtu_device_next(device, &request); device->plan.next++)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%u:%u+%u",
			 *text ? " " : "", request.data[1], request.data[3], request.data[5]);
	rtu_device_free(device);
	return text;
}

TEST(reads_are_merged_as_far_as_the_device_allows)
{
	EXPECT_STREQ("4:4+1 1:9+1 3:0+4 3:6+1 3:200+1", plan("", NULL));
	EXPECT_STREQ("4:4+1 1:9+1 3:0+4 3:6+1 3:200+1", plan("max_gap = 1", NULL));
	EXPECT_STREQ("4:4+1 1:9+1 3:0+7 3:200+1", plan("max_gap = 2", NULL));
	EXPECT_STREQ("3:0+1 3:1+2 3:3+1", plan("max_registers = 2", "a+b+c"));
	EXPECT_STREQ("3:0+4", plan("", "c+a"));
	EXPECT_STREQ("3:6+1 3:200+1", plan("max_gap = 125", "d"));
}

#define SETTINGS \
	"[device]\nwrite_function = 16\n[defaults]\nwrite = yes\n" \
	"[field relay]\ntable = coil\nregister = 9\n" \
	"[field limit]\nregister = 2\ntype = i16\nscale = 0.1\n"

TEST(coils_and_scaled_settings_are_written)
{
	char path[] = "/tmp/profile-XXXXXX";
	int fd = mkstemp(path);

	dprintf(fd, SETTINGS);
	close(fd);
	EXPECT_SCRIPT(path, "set relay on", { { "01 05 0009 FF00 +", "01 05 0009 FF00 +" },
					      { "01 01 0009 0001 +", "01 01 01 01 +" } },
		      0, "relay=true");
	EXPECT_SCRIPT(path, "set limit -2.3", { { "01 10 0002 0001 02 FFE9 +", "01 10 0002 0001 +" },
						{ "01 03 0002 0001 +", "01 03 02 FFE9 +" } },
		      0, "limit=-2.3");
	EXPECT_SCRIPT(path, "set limit 2.34", .status = -EINVAL, .outcome = "the nearest is 2.3");
	unlink(path);
}

TEST(wrong_specs)
{
	static const char *const cases[][2] = {
		{ "nosuch@1", "there is no device 'nosuch'" },
		{ "./nosuch.ini@1", "No such file" },
		{ "hcv@0", "1 to 255" },
		{ "hcv@256", "1 to 255" },
		{ "hcv@", "1 to 255" },
		{ "hcv,probes=1", "no option 'probes'" },
		{ "hcv,shift=-1", "from 0 to" },
		{ "hcv,fields=status+x", "no field 'x'" },
		{ "prc-rh,probes=17", "0 to 16" },
	};
	struct rtu_device *device;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(-EINVAL, rtu_device_new(&device, cases[i][0]));
		EXPECT_CONTAINS(rtu_error(), cases[i][1]);
	}
}

TEST_HARNESS_MAIN
