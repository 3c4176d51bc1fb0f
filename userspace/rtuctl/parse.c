// SPDX-License-Identifier: GPL-2.0-only
/* Numbers, times and bytes as the user types them. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "rtuctl.h"

static const char hex_digits[] = "0123456789abcdefABCDEF";

static bool has_hex_prefix(const char *text)
{
	return !strncasecmp(text, "0x", 2);
}

static bool read_magnitude(const char *text, uint64_t *value)
{
	bool hex = has_hex_prefix(text);
	const char *digits = hex ? text + 2 : text;

	if (!*digits || digits[strspn(digits, hex ? hex_digits : "0123456789")])
		return false;
	errno = 0;
	*value = strtoull(digits, NULL, hex ? 16 : 10);
	return !errno;
}

int parse_number(const char *what, const char *text, uint64_t min, uint64_t max, uint64_t *value)
{
	uint64_t number;

	if (!read_magnitude(text, &number) || number < min || number > max)
		return usage_error("%s must be a number from %" PRIu64 " to %" PRIu64 ", not '%s'",
				   what, min, max, text);
	*value = number;
	return 0;
}

int parse_signed(const char *what, const char *text, int64_t min, int64_t max, int64_t *value)
{
	bool negative = text[0] == '-';
	uint64_t magnitude;

	if (read_magnitude(text + negative, &magnitude) &&
	    magnitude <= (uint64_t)INT64_MAX + negative) {
		int64_t number = (int64_t)(negative ? -magnitude : magnitude);

		if (number >= min && number <= max) {
			*value = number;
			return 0;
		}
	}
	return usage_error("%s must be a number from %" PRId64 " to %" PRId64 ", not '%s'", what,
			   min, max, text);
}

int parse_address(const char *text, uint8_t *address)
{
	uint64_t number = 0;
	int status = parse_number("ADDRESS", text, 0, UINT8_MAX, &number);

	*address = number;
	return status;
}

int parse_time(const char *what, const char *text, uint64_t min_us, uint64_t max_us, uint64_t *us)
{
	char low[RTU_TIME_TEXT_SIZE], high[RTU_TIME_TEXT_SIZE];
	uint64_t time;

	if (rtu_parse_time(text, &time))
		return usage_error("%s: %s", what, rtu_error());
	if (time < min_us || time > max_us)
		return usage_error("%s must be from %s to %s, not '%s'", what,
				   rtu_format_time(min_us, low), rtu_format_time(max_us, high),
				   text);
	*us = time;
	return 0;
}

int parse_hex(const char *what, const char *text, uint8_t *data, size_t size, size_t *len)
{
	static const char separators[] = " \t\r\n,:-";
	const char *at = text + strspn(text, separators);

	for (; *at; at += strspn(at, separators)) {
		size_t digits;

		if (has_hex_prefix(at))
			at += 2;
		digits = strspn(at, hex_digits);
		if (!digits || digits % 2)
			return usage_error("%s must be pairs of hex digits, as '01 0A', not '%s'",
					   what, text);
		for (; digits; digits -= 2, at += 2) {
			char pair[] = { at[0], at[1], 0 };

			if (*len == size)
				return usage_error("%s is longer than %zu bytes", what, size);
			data[(*len)++] = strtoul(pair, NULL, 16);
		}
	}
	return *len ? 0 : usage_error("%s is empty; give bytes in hex, as '01 0A'", what);
}
