// SPDX-License-Identifier: GPL-2.0-only
/*
 * libmodbus-device [TTY]: libmodbus as device 1, at 115200 8N1. Without a TTY
 * it makes a pty. Prints the name of the port once it listens.
 *
 * Each table has 2000 entries. Holding register n starts as 100 + n and input
 * register n is 1000 + n. Coils start off, and every third discrete input is on.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>

#include <modbus.h>

#define ENTRIES	2000

/* The other end stays open, so that masters can come and go. */
static const char *make_pty(modbus_t *modbus)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY), other;
	struct termios termios;

	if (master < 0 || unlockpt(master))
		return NULL;
	other = open(ptsname(master), O_RDWR | O_NOCTTY);
	if (other < 0 || tcgetattr(other, &termios))
		return NULL;
	cfmakeraw(&termios);
	cfsetspeed(&termios, B115200);
	tcsetattr(other, TCSANOW, &termios);
	modbus_set_socket(modbus, master);
	return ptsname(master);
}

int main(int argc, char **argv)
{
	modbus_t *modbus = modbus_new_rtu(argc > 1 ? argv[1] : "pty", 115200, 'N', 8, 1);
	modbus_mapping_t *map = modbus_mapping_new(ENTRIES, ENTRIES, ENTRIES, ENTRIES);
	const char *name = argc > 1 ? argv[1] : make_pty(modbus);
	uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];

	if (!name || (argc > 1 && modbus_connect(modbus))) {
		perror("libmodbus-device");
		return 1;
	}
	for (int n = 0; n < ENTRIES; n++) {
		map->tab_registers[n] = 100 + n;
		map->tab_input_registers[n] = 1000 + n;
		map->tab_input_bits[n] = n % 3 == 0;
	}
	modbus_set_slave(modbus, 1);
	/* It waits this long for the reply of another device, deaf to requests. */
	modbus_set_response_timeout(modbus, 0, 1);
	modbus_set_byte_timeout(modbus, 30, 0);
	puts(name);
	fflush(stdout);
	for (;;) {
		int len = modbus_receive(modbus, request);

		if (len > 0)
			modbus_reply(modbus, request, len, map);
		else if (len < 0 && errno != ETIMEDOUT && errno < MODBUS_ENOBASE)
			return 0;
	}
}
