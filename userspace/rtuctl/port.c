// SPDX-License-Identifier: GPL-2.0-only
/* Opening the PORT of a command. */
#include "rtuctl.h"

void note_fallback(const struct rtu_line *line)
{
	static bool said;

	if (said || !rtu_line_fallback(line))
		return;
	said = true;
	note("timing is best effort: %s", rtu_line_fallback(line));
}

int open_port(const struct command *cmd, const char *port, unsigned int flags,
	      struct rtu_line **line)
{
	int status = report(rtu_line_open(line, port, cmd->settings, flags));

	if (status)
		return status;
	note_fallback(*line);
	if (rtu_line_warning(*line))
		note("%s", rtu_line_warning(*line));
	rtu_line_set_timeout(*line, cmd->timeout_us);
	rtu_line_set_pause(*line, cmd->pause_us);
	rtu_line_set_retries(*line, cmd->retries);
	return 0;
}
