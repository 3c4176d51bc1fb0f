// SPDX-License-Identifier: GPL-2.0-only
/*
 * JSON lines. jansson holds the values and escapes the strings, but it has one
 * precision for a whole document and no unsigned integers, so numbers are
 * written here.
 */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "rtuctl.h"

/* Starts a string that stands for a number. It cannot occur in UTF-8. */
#define DIGITS_MARK	((char)0xff)

json_t *json_measure(double value)
{
	return isfinite(value) ? json_real(value) : json_null();
}

json_t *json_u64(uint64_t value)
{
	char text[NUMBER_TEXT_SIZE];

	if (value <= INT64_MAX)
		return json_integer((json_int_t)value);
	snprintf(text, sizeof(text), "%c%" PRIu64, DIGITS_MARK, value);
	return json_string_nocheck(text);
}

json_t *json_text(const char *text, size_t len)
{
	json_t *string = json_stringn(text, len);
	size_t used = 0;
	char *utf8;

	if (string)
		return string;
	utf8 = malloc(2 * len + 1);
	if (!utf8)
		return NULL;
	for (size_t i = 0; i < len; i++) {
		unsigned char c = text[i];

		if (c >= 0x80)
			utf8[used++] = (char)(0xc0 | c >> 6);
		utf8[used++] = (char)(c >= 0x80 ? c & 0xbf : c);
	}
	utf8[used] = 0;
	string = json_stringn(utf8, used);
	free(utf8);
	return string;
}

json_t *json_time(uint64_t monotonic)
{
	char text[ISO_TIME_SIZE];

	return json_string(iso_time(monotonic, text));
}

static void write_key(FILE *file, const char *key)
{
	json_t *string = json_string(key);

	json_dumpf(string, file, JSON_ENCODE_ANY);
	json_decref(string);
	fputc(':', file);
}

void write_json(FILE *file, json_t *value)
{
	const char *key, *comma = "";
	char text[NUMBER_TEXT_SIZE];
	json_t *member;
	size_t index;

	if (json_is_object(value)) {
		fputc('{', file);
		json_object_foreach(value, key, member) {
			fputs(comma, file);
			write_key(file, key);
			write_json(file, member);
			comma = ",";
		}
		fputc('}', file);
	} else if (json_is_array(value)) {
		fputc('[', file);
		json_array_foreach(value, index, member) {
			fputs(index ? "," : "", file);
			write_json(file, member);
		}
		fputc(']', file);
	} else if (json_is_real(value)) {
		fputs(number_text(json_real_value(value), text), file);
	} else if (json_is_string(value) && json_string_value(value)[0] == DIGITS_MARK) {
		fputs(json_string_value(value) + 1, file);
	} else {
		json_dumpf(value, file, JSON_ENCODE_ANY);
	}
}

int print_json(json_t *value)
{
	if (!value)
		return failure("out of memory");
	write_json(stdout, value);
	putchar('\n');
	json_decref(value);
	return flush_output();
}
