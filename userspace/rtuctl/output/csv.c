// SPDX-License-Identifier: GPL-2.0-only
/* Readings as CSV: a row for each field, so that all devices have the same columns. */
#include <string.h>

#include "reading.h"

/* A spreadsheet runs a formula even if it is in quotes. */
static bool is_formula(const char *text)
{
	text += strspn(text, " \t\r\n");
	return *text && strchr("=+-@", *text);
}

static void print_cell(FILE *file, const char *text)
{
	fputc(',', file);
	if (!text || !*text)
		return;
	fputs(is_formula(text) ? "\"'" : "\"", file);
	for (; *text; text++) {
		if (*text == '"')
			fputc('"', file);
		fputc(*text, file);
	}
	fputc('"', file);
}

static void print_row(FILE *file, const char *time, const struct reading *reading,
		      const struct rtu_field *field)
{
	fputs(time, file);
	print_cell(file, reading->line);
	print_cell(file, reading->name);
	print_cell(file, rtu_device_name(reading->device));
	fprintf(file, ",%u", reading->address);
	print_cell(file, field->name);
	if (field->text && field->kind != RTU_KIND_TEXT)
		fprintf(file, ",%s", field->text);
	else
		print_cell(file, field->text);
	print_cell(file, field->unit);
	print_cell(file, field->mark);
	print_cell(file, field->reason);
	print_cell(file, reading->error ? reading_error(reading) : NULL);
	fputc('\n', file);
}

void print_csv(FILE *file, const struct reading *reading)
{
	const struct rtu_field *field, failure = {
		.reason = reading->exception ? rtu_exception_name(reading->exception) : NULL,
	};
	char time[ISO_TIME_SIZE];

	iso_time(reading->time_ns, time);
	if (reading->error)
		print_row(file, time, reading, &failure);
	for_each_value(field, reading)
		print_row(file, time, reading, field);
}
