// SPDX-License-Identifier: GPL-2.0-only
/* Opening a port with a device's factory settings. */
#include "device-port.h"

int open_device_port(struct command *cmd, const char *port, const struct rtu_device *device,
		     struct rtu_line **line)
{
	static const char *const keys[] = { "baud", "format" };
	bool attached = rtu_find_line(port) >= 0;
	int status = 0;

	for (size_t i = 0; i < ARRAY_SIZE(keys) && !attached && !status; i++) {
		const char *value = rtu_device_default(device, keys[i]);

		if (value && !option_value(cmd, keys[i]))
			status = report(rtu_settings_set(cmd->settings, keys[i], value));
	}
	return status ?: open_port(cmd, port, 0, line);
}
