// SPDX-License-Identifier: GPL-2.0-only
/* vrs485: virtual multi-drop buses of ttys that behave as UARTs. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "vrs485.h"

#define MAX_PORTS 256

static unsigned int ports = 8;
module_param(ports, uint, 0444);
MODULE_PARM_DESC(ports, "Number of /dev/ttyV ports, 1 to 256 (default 8)");

static int __init vrs485_init(void)
{
	int err;

	if (!ports || ports > MAX_PORTS) {
		pr_err("ports=%u: give 1 to %u\n", ports, MAX_PORTS);
		return -EINVAL;
	}

	err = vrs485_buses_init();
	if (err)
		return err;
	err = vrs485_control_init();
	if (err)
		goto err_buses;
	err = vrs485_ttys_init(ports);
	if (err)
		goto err_control;
	return 0;

err_control:
	vrs485_control_exit();
err_buses:
	vrs485_buses_exit();
	return err;
}

static void __exit vrs485_exit(void)
{
	vrs485_ttys_exit();
	vrs485_control_exit();
	vrs485_buses_exit();
}

module_init(vrs485_init);
module_exit(vrs485_exit);

MODULE_DESCRIPTION("Virtual RS-485 buses");
MODULE_LICENSE("GPL");
