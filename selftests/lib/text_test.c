// SPDX-License-Identifier: GPL-2.0-only
/* Encodings, INI files and numbers. */
#include <errno.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "device-script.h"
#include "kselftest_harness.h"
#include "text/text.h"

#define DECODED(bytes)	decoded(bytes, sizeof(bytes) - 1)

static char seen[8192];

static const char *decoded(const char *bytes, size_t len)
{
	char *text;

	if (rtu_text_decode("f", bytes, len, &text))
		return rtu_error();
	snprintf(seen, sizeof(seen), "%s", text);
	free(text);
	return seen;
}

TEST(encodings)
{
	EXPECT_STREQ("a\nż\n", DECODED("\357\273\277a\r\nż\r"));
	EXPECT_STREQ("a\nż", DECODED("\377\376a\0\r\0\n\0\x7c\x01"));
	EXPECT_STREQ("a\nż", DECODED("\xfe\xff\0a\0\n\x01\x7c"));
	EXPECT_STREQ("ab", DECODED("a\0b\0"));
	EXPECT_STREQ("wilgotność °C", DECODED("wilgotno\x9c\xe6 \260C"));
	EXPECT_STREQ("przepływ", DECODED("przep\xb3yw"));
	EXPECT_STREQ("unit = м/с", DECODED("unit = \xec/\xf1"));
	EXPECT_STREQ("Объём", DECODED("\xce\xe1\xfa\xb8\xec"));
	EXPECT_STREQ("m³/h", DECODED("m\xb3/h"));
	EXPECT_STREQ("", DECODED(""));
}

TEST(what_is_no_text)
{
	EXPECT_CONTAINS(DECODED("a long line of text\n\0"), "f:2: control character 0x00");
	EXPECT_CONTAINS(DECODED("żółć\n\xff"), "f:2: this is not UTF-8");
	EXPECT_CONTAINS(DECODED("\xef\xbb\xbf\n\n\xff"), "f:3: this is not UTF-8");
	EXPECT_CONTAINS(DECODED("\377\376a\0b"), "f:1: this is not UTF-16LE");
}

TEST(files_that_cannot_be_read)
{
	char *text;

	EXPECT_EQ(-EFBIG, rtu_text_load("/dev/zero", &text));
	EXPECT_EQ(-EISDIR, rtu_text_load("/", &text));
	EXPECT_EQ(-ENOENT, rtu_text_load("/no/such/file", &text));
}

static const char *record(void *context, const char *section, const char *key, const char *value,
			  unsigned int line)
{
	size_t len = strlen(seen);

	if (key && !strcmp(key, "bad"))
		return "it is bad";
	if (key)
		snprintf(seen + len, sizeof(seen) - len, "%u:%s=%s|", line, key, value);
	else
		snprintf(seen + len, sizeof(seen) - len, "%u:[%s]|", line, section);
	return NULL;
}

static const char *parsed(const char *text)
{
	*seen = '\0';
	return rtu_ini_parse("f", text, record, NULL) ? rtu_error() : seen;
}

TEST(ini)
{
	EXPECT_STREQ("2:[Empty]|4:[b]|5:k=v|6:indented=1|7:none=|",
		     parsed("; c\n[ Empty ] ; c\n\n[b]\nK = v # c\n   indented=1\nnone =\n"));
	EXPECT_STREQ("1:[a]|2:k= x ; y |3:t=a/#|4:u=tcp://h:1;x|",
		     parsed("[a]\nk = \" x ; y \" ; c\nt = a/#\nu = tcp://h:1;x"));
	EXPECT_STREQ("f:3: it is bad", parsed("[a]\n\nbad = 1\nworse"));
	EXPECT_STREQ("f:2: expected KEY = VALUE or a [heading]", parsed("[a]\nword\nbad = 1"));
	EXPECT_STREQ("f:2: expected KEY = VALUE or a [heading]", parsed("[a]\n= 1"));
	EXPECT_CONTAINS(parsed("[a"), "f:1: a heading is");
	EXPECT_CONTAINS(parsed("[a] b = 1"), "f:1: a heading is");
}

/* These are white space to inih, which then gives the name of the key before. */
TEST(no_line_continues_another)
{
	EXPECT_STREQ("1:a_long_name=1|2:\rk=2|", parsed("a_long_name = 1\n\rk=2"));
	EXPECT_STREQ("1:a=1|2:\fkey=2|", parsed("a = 1\n\fkey = 2"));
}

TEST(long_lines_stay_whole)
{
	char text[4096], expected[4096];

	snprintf(text, sizeof(text), "[%0300d]\nk = %02000d\nlast = 1", 1, 2);
	snprintf(expected, sizeof(expected), "1:[%0300d]|2:k=%02000d|3:last=1|", 1, 2);
	EXPECT_STREQ(expected, parsed(text));
}

TEST(numbers)
{
	static const char *const wrong[] = { "", "-", ".", "1,2,3", "1 2", "nan", "inf", "1e999",
					     "0x10", "1x" };
	double number;

	EXPECT_TRUE(!rtu_parse_number(" -1,5e2 ", &number) && number == -150);
	EXPECT_TRUE(!rtu_parse_number("−.25", &number) && number == -0.25);
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		EXPECT_EQ(-EINVAL, rtu_parse_number(wrong[i], &number));
}

/* The locale is made here, as a machine need not have one with a decimal comma. */
TEST(in_a_locale_with_a_decimal_comma)
{
	char folder[] = "/tmp/locale-XXXXXX", command[512], half[8];

	ASSERT_NE(NULL, mkdtemp(folder));
	snprintf(command, sizeof(command), "printf '%s' | localedef --quiet -c %s/pl; test -d %s/pl",
		 "LC_NUMERIC\ndecimal_point \",\"\nthousands_sep \"\"\ngrouping -1\nEND LC_NUMERIC\n",
		 folder, folder);
	ASSERT_EQ(0, system(command)); /* NOLINT(cert-env33-c) */
	setenv("LOCPATH", folder, 1);
	ASSERT_NE(NULL, setlocale(LC_NUMERIC, "pl"));
	snprintf(half, sizeof(half), "%.1f", 0.5);
	EXPECT_STREQ("0,5", half);
	EXPECT_STREQ("air_temperature=21.32°C humidity=46.53%",
		     decoded_text("prc-rh", "02 04 0000 0002 71F8", "02 04 04 17FE 0582 2FF1"));
	snprintf(command, sizeof(command), "rm -r %s", folder);
	EXPECT_EQ(0, system(command)); /* NOLINT(cert-env33-c) */
}

TEST_HARNESS_MAIN
