// SPDX-License-Identifier: GPL-2.0-only
/* The values in a Modbus table, from text and to text. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "exchange.h"

static bool holds_bits(const struct span *span)
{
	return span->table == RTU_TABLE_COIL || span->table == RTU_TABLE_DISCRETE;
}

int span_parse(struct span *span, const struct command *cmd)
{
	static const char *const tables[] = {
		[RTU_TABLE_COIL] = "coil", [RTU_TABLE_DISCRETE] = "discrete",
		[RTU_TABLE_HOLDING] = "holding", [RTU_TABLE_INPUT] = "input",
	};
	const char *type = option_value(cmd, "as");
	uint64_t start = 0;
	int status;

	*span = (struct span){ .count = 1 };
	for (enum rtu_table table = RTU_TABLE_COIL; table <= RTU_TABLE_INPUT; table++)
		if (!strcmp(cmd->argv[2], tables[table]))
			span->table = table;
	if (!span->table)
		return usage_error("'%s' is not a table; use holding, input, coil or discrete",
				   cmd->argv[2]);
	if (type && holds_bits(span))
		return usage_error("--as is for registers, not for bits");
	if (cmd->argc < 4)
		return usage_error("START is missing: the first number on the wire, from 0");
	status = parse_number("START", cmd->argv[3], 0, UINT16_MAX, &start);
	span->start = start;
	return status ?: report(rtu_type_parse(&span->type, type ?: "u16"));
}

size_t span_registers(const struct span *span)
{
	return span->count * (span->type.bytes / 2);
}

static int parse_bit(const char *text, uint64_t *bit)
{
	*bit = !strcmp(text, "1") || !strcasecmp(text, "on");
	if (!*bit && strcmp(text, "0") && strcasecmp(text, "off"))
		return usage_error("a coil is 0, 1, off or on, not '%s'", text);
	return 0;
}

static int parse_float(const struct rtu_type *type, const char *text, uint64_t *bits)
{
	union { float number; uint32_t bits; } f32;
	union { double number; uint64_t bits; } f64;
	char *end;

	errno = 0;
	if (type->bytes == 4) {
		f32.number = strtof(text, &end);
		f64.number = f32.number;
		*bits = f32.bits;
	} else {
		f64.number = strtod(text, &end);
		*bits = f64.bits;
	}
	/* Whoever writes a float in hex means its bits, which strtod() does not. */
	if (end == text || *end || strpbrk(text, "xX"))
		return usage_error("VALUE must be decimal, as -1.5 or 2e3, not '%s'", text);
	if (errno && (isinf(f64.number) || f64.number == 0))
		return usage_error("'%s' does not fit an f%d", text, 8 * type->bytes);
	return 0;
}

int span_parse_value(const struct span *span, const char *text, uint16_t *registers)
{
	uint64_t all = UINT64_MAX >> (64 - 8 * span->type.bytes), bits = 0;
	int64_t most = (int64_t)(all / 2), number = 0;
	int status;

	if (holds_bits(span)) {
		status = parse_bit(text, &bits);
	} else if (span->type.kind == 'f') {
		status = parse_float(&span->type, text, &bits);
	} else if (span->type.kind == 'u') {
		status = parse_number("VALUE (see --as)", text, 0, all, &bits);
	} else {
		status = parse_signed("VALUE", text, -most - 1, most, &number);
		bits = number;
	}
	rtu_type_store(&span->type, bits, registers);
	return status;
}

static double float_of(const struct rtu_type *type, uint64_t bits)
{
	double number = rtu_type_number(type, bits);

	return type->bytes == 4 ? float_as_decimal((float)number) : number;
}

static int64_t signed_of(const struct rtu_type *type, uint64_t bits)
{
	return type->bytes == 8 ? (int64_t)bits : (int64_t)rtu_type_number(type, bits);
}

static json_t *value_json(const struct rtu_type *type, uint64_t bits)
{
	if (type->kind == 'f')
		return json_measure(float_of(type, bits));
	return type->kind == 'u' ? json_u64(bits) : json_integer(signed_of(type, bits));
}

static const char *value_text(const struct rtu_type *type, uint64_t bits,
			      char text[NUMBER_TEXT_SIZE])
{
	if (type->kind == 'f')
		return isnan(float_of(type, bits)) ? "nan" :
		       number_text(float_of(type, bits), text);
	if (type->kind == 'u')
		snprintf(text, NUMBER_TEXT_SIZE, "%" PRIu64, bits);
	else
		snprintf(text, NUMBER_TEXT_SIZE, "%" PRId64, signed_of(type, bits));
	return text;
}

/* One reading is a line for each value. Repeated ones are a line each. */
int show_values(const struct exchange *exchange, const struct rtu_frame *result, json_t *record)
{
	const struct span *span = &exchange->span;
	bool in_a_row = !record && exchange->cmd->repeat != 1;
	char text[NUMBER_TEXT_SIZE], time[ISO_TIME_SIZE];
	size_t width = span->type.bytes / 2;
	uint16_t registers[VALUES_MAX];
	json_t *values = NULL;
	int ret = rtu_modbus_read_result(result, span_registers(span), registers);

	if (ret)
		return ret;
	if (record) {
		values = json_array();
		json_object_set_new(record, "values", values);
	}
	if (in_a_row)
		fputs(iso_time(result->end_ns, time), stdout);
	for (size_t at = 0; at < span_registers(span); at += width) {
		uint64_t bits = rtu_type_load(&span->type, registers + at);

		if (record)
			json_array_append_new(values, value_json(&span->type, bits));
		else if (in_a_row)
			printf(" %s", value_text(&span->type, bits, text));
		else
			printf("%zu\t%s\n", span->start + at, value_text(&span->type, bits, text));
	}
	if (in_a_row)
		putchar('\n');
	return 0;
}
