/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef RTUCTL_DEVICE_PORT_H
#define RTUCTL_DEVICE_PORT_H

#include <rtu.h>

#include "rtuctl.h"

/* Like open_port(). A tty that is not attached gets what @device has from the factory. */
int open_device_port(struct command *cmd, const char *port, const struct rtu_device *device,
		     struct rtu_line **line);

#endif
