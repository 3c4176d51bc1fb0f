/* SPDX-License-Identifier: GPL-2.0-only */
/* What read, write and send share: one request, sent once or repeatedly. */
#ifndef RTUCTL_EXCHANGE_H
#define RTUCTL_EXCHANGE_H

#include "rtuctl.h"

/* As many bits as a frame has room for. */
#define VALUES_MAX	(8 * RTU_FRAME_MAX)

/* Some values of one type in a table. Bits are u16 that are 0 or 1. */
struct span {
	enum rtu_table table;
	struct rtu_type type;
	uint16_t start;
	size_t count;
};

struct exchange {
	struct command *cmd;
	struct rtu_request request;
	int address;		/* -1 to leave it out of records */
	struct span span;
	/*
	 * Adds a result to @record or, if that is NULL, prints it for people.
	 * Returns what a library call would.
	 */
	int (*show)(const struct exchange *exchange, const struct rtu_frame *result,
		    json_t *record);
};

#define AS_OPTION \
	{ "as", "TYPE[:ORDER]", "u16 i16 u32 i32 u64 i64 f32 f64; abcd cdab badc dcba" }
#define REPLY_ADDRESS_OPTION \
	{ "reply-address", "N|any", "the device answers from another address" }

/* exchange.c. Opens the port that is the first argument. */
int exchange_run(struct exchange *exchange);
/* {"time", "address"}, to which the rest is added. */
json_t *record_new(uint64_t monotonic, int address);
/* @ret is what a library call returned. */
void record_error(json_t *record, int ret, uint8_t exception);

/* values.c. From the arguments TABLE and START, and --as. */
int span_parse(struct span *span, const struct command *cmd);
size_t span_registers(const struct span *span);
/* Stores the value in as many @registers as its type takes. */
int span_parse_value(const struct span *span, const char *text, uint16_t *registers);
int show_values(const struct exchange *exchange, const struct rtu_frame *result, json_t *record);

/* identity.c */
int read_identity(struct command *cmd, uint8_t address);

#endif
