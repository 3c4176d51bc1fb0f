// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Reads the first two holding registers of device 1, at 9600 8E1.
 *
 *	cc read-registers.c $(pkg-config --cflags --libs rtu)
 *	./a.out /dev/ttyUSB0
 */
#include <stdio.h>

#include <rtu.h>

int main(int argc, char **argv)
{
	struct rtu_settings *settings;
	struct rtu_line *line = NULL;
	uint16_t values[2];
	int failed;

	if (argc != 2) {
		fprintf(stderr, "usage: %s PORT\n", argv[0]);
		return 2;
	}
	settings = rtu_settings_new();
	if (!settings)
		return 1;

	failed = rtu_settings_set(settings, "baud", "9600") ||
		 rtu_settings_set(settings, "format", "8E1") ||
		 rtu_line_open(&line, argv[1], settings, 0) ||
		 rtu_modbus_read(line, 1, RTU_TABLE_HOLDING, 0, 2, values);
	if (failed)
		fprintf(stderr, "%s\n", rtu_error());
	else
		printf("%u %u\n", values[0], values[1]);

	rtu_line_close(line);
	rtu_settings_free(settings);
	return failed;
}
