// SPDX-License-Identifier: LGPL-2.1-or-later
/* The text of each thread's last failure. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <rtu.h>

#include "error.h"

static __thread char message[1024];

int rtu_fail(int code, const char *format, ...)
{
	char text[sizeof(message)];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	memcpy(message, text, strlen(text) + 1);
	return code;
}

const char *rtu_error(void)
{
	return message;
}
