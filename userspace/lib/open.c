// SPDX-License-Identifier: LGPL-2.1-or-later
/* From the name of a port to a line. */
#include "line.h"

int rtu_line_open(struct rtu_line **line, const char *port, const struct rtu_settings *settings,
		  unsigned int flags)
{
	return rtu_fail(-ENOSYS, "%s: this build has no transport yet", port);
}

int rtu_line_open_pty(struct rtu_line **line, const struct rtu_settings *settings)
{
	return rtu_line_open(line, "/dev/ptmx", settings, RTU_OPEN_PORTABLE);
}
