// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * Prints three readings of a device, a second apart.
 *
 *	cc poll-sensor.c $(pkg-config --cflags --libs rtu)
 *	./a.out /dev/rtu0 prc-rh@2,probes=4
 */
#include <stdio.h>
#include <unistd.h>

#include <rtu.h>

static void print_reading(const struct rtu_device *device)
{
	const struct rtu_field *field;

	for (size_t i = 0; (field = rtu_device_field(device, i)); i++) {
		if (field->text)
			printf("%s %s %s %s\n", field->name, field->text, field->unit,
			       field->mark ? field->mark : "");
		else
			printf("%s is invalid: %s\n", field->name, field->reason);
	}
}

int main(int argc, char **argv)
{
	struct rtu_device *device = NULL;
	struct rtu_line *line = NULL;
	int failed;

	if (argc != 3) {
		fprintf(stderr, "usage: %s PORT DEVICE@ADDRESS\n", argv[0]);
		return 2;
	}
	failed = rtu_device_new(&device, argv[2]) || rtu_line_open(&line, argv[1], NULL, 0);
	for (int i = 0; i < 3 && !failed; i++) {
		sleep(i > 0);
		failed = rtu_device_read(device, line) != 0;
		if (!failed)
			print_reading(device);
	}
	if (failed)
		fprintf(stderr, "%s\n", rtu_error());

	rtu_line_close(line);
	rtu_device_free(device);
	return failed;
}
