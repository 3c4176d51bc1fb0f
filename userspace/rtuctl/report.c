// SPDX-License-Identifier: GPL-2.0-only
/* Messages, and the exit status that goes with each. */
#include <errno.h>
#include <stdarg.h>
#include <string.h>

#include "rtuctl.h"

__attribute__((format(printf, 1, 0))) static void say(const char *format, va_list args)
{
	char text[2048];

	/* One write, so that the lines of programs that share stderr stay whole. */
	vsnprintf(text, sizeof(text), format, args);
	fprintf(stderr, "rtuctl: %s\n", text);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
}

int usage_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	return EXIT_USAGE;
}

int failure(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	return EXIT_FAILED;
}

int report(int ret)
{
	if (!ret)
		return EXIT_DONE;
	note("%s", rtu_error());
	if (ret == -EINVAL || ret == -ERANGE || ret == -EMSGSIZE || ret == -ENOTTY)
		return EXIT_USAGE;
	return EXIT_FAILED;
}

int flush_output(void)
{
	static bool said;

	if (!fflush(stdout) && !ferror(stdout))
		return EXIT_DONE;
	if (!said && errno != EPIPE)
		note("cannot write the output: %s", strerror(errno));
	said = true;
	return EXIT_FAILED;
}
