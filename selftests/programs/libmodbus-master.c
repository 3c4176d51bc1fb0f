// SPDX-License-Identifier: GPL-2.0-only
/*
 * libmodbus-master TTY START ROUNDS: an ordinary libmodbus program. Prints two
 * input registers of device 1, at 115200 8N1, a line for each round.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include <modbus.h>

static int fail(void)
{
	fprintf(stderr, "libmodbus-master: %s\n", modbus_strerror(errno));
	return 1;
}

int main(int argc, char **argv)
{
	modbus_t *modbus = argc == 4 ? modbus_new_rtu(argv[1], 115200, 'N', 8, 1) : NULL;

	if (!modbus || modbus_set_slave(modbus, 1) || modbus_connect(modbus))
		return fail();
	modbus_set_response_timeout(modbus, 30, 0);
	for (int round = atoi(argv[3]); round > 0; round--) {
		uint16_t values[2];

		if (modbus_read_input_registers(modbus, atoi(argv[2]), 2, values) != 2)
			return fail();
		printf("%u %u\n", values[0], values[1]);
	}
	modbus_close(modbus);
	modbus_free(modbus);
	return 0;
}
