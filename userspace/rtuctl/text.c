// SPDX-License-Identifier: GPL-2.0-only
/* Numbers and bytes as text. */
#include <float.h>
#include <stdlib.h>

#include "rtuctl.h"

const char *number_text(double value, char text[NUMBER_TEXT_SIZE])
{
	for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
		snprintf(text, NUMBER_TEXT_SIZE, "%.*g", digits, value);
		if (strtod(text, NULL) == value)
			break;
	}
	return text;
}

double float_as_decimal(float value)
{
	char text[NUMBER_TEXT_SIZE];

	for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, value);
		if (strtof(text, NULL) == value)
			return strtod(text, NULL);
	}
	return value;
}

const char *hex_text(const uint8_t *data, size_t len, char text[HEX_TEXT_SIZE])
{
	char *end = text;

	*end = 0;
	for (size_t i = 0; i < len && i < RTU_FRAME_MAX; i++)
		end += snprintf(end, sizeof(" 00"), "%s%02X", i ? " " : "", data[i]);
	return text;
}
