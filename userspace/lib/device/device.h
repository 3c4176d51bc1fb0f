/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A device is a profile, which names its fields, and a driver for what no profile can say. */
#ifndef RTU_DEVICE_INTERNAL_H
#define RTU_DEVICE_INTERNAL_H

#include <rtu.h>

#include "text/text.h"
#include "util.h"

#pragma GCC visibility push(hidden)

#define VALUE_TEXT_SIZE	256
#define FIELDS_MAX	2000
#define DEGREE_MAX	5
#define MARKERS_MAX	4
#define RULES_MAX	4
#define CODES_MAX	8
#define RESULTS_MAX	4
#define REGISTERS_MAX	125
/* The table that the PRC-RH reads out by function 06. */
#define TABLE_SUPPLY	6

/* A field of a reading, with room for its texts. */
struct value {
	struct rtu_field field;
	char text[VALUE_TEXT_SIZE];
};

struct label {
	struct label *next;
	int64_t code;
	char name[];
};

enum rule_kind { RULE_VALID_BIT, RULE_INVALID_IF, RULE_MARK_IF };

/* What another field says about this one. */
struct rule {
	enum rule_kind kind;
	const char *name;
	struct field *source;
	long codes[CODES_MAX];	/* or the number of the bit */
	int count;
	unsigned int line;
};

struct range {
	double min, max;
};

/* For a conversion that is no polynomial. */
struct codec {
	double (*decode)(double raw);
	double (*encode)(double value);
};

struct field {
	const char *name, *unit, *description, *example;
	unsigned int line;
	long table, start;		/* start is -1 until it is given */
	struct rtu_type type;
	bool boolean;
	int first_bit, bit_count;	/* bit_count is 0 for the whole */
	double terms[DEGREE_MAX + 1];
	bool scaled, has_polynomial;
	const struct codec *codec;
	long decimals;			/* -1: as many as the type has */
	struct label *labels;
	bool flags;			/* the labels name bits */
	const char *marker_texts[MARKERS_MAX];
	uint64_t markers[MARKERS_MAX];
	int marker_count;
	struct range range, valid_range;
	struct rule rules[RULES_MAX];
	int rule_count;
	bool polled, writable;

	struct cell *cells;
	bool absent;			/* by an option of the driver */
	bool unselected;		/* by the option "fields" */
	bool needed;			/* by the plan being made */
	struct value value;
};

/* A register or bit that some field names. */
struct cell {
	uint32_t key;			/* table << 16 | number */
	uint16_t word;
	uint16_t taken;			/* the bits that belong to fields */
	bool known, writable, polled;
};

/* One request's worth of cells. */
struct block {
	uint8_t table;
	uint16_t start, count;
};

struct plan {
	struct block *blocks;
	size_t count, next;
};

struct option {
	struct rtu_help help;
	int (*set)(struct rtu_device *device, const char *value);
};

struct job;

struct action {
	struct rtu_help help;
	int min_args, max_args;
	/* Checks the arguments, and stops there if the job has no line. */
	int (*run)(struct job *job);
};

struct driver {
	const char *name;
	const char *description;	/* only without a profile */
	enum rtu_protocol protocol;
	size_t state_size;
	const struct option *options;	/* both end with a NULL name */
	const struct action *actions;

	/* All are optional. */
	int (*init)(struct rtu_device *device);
	void (*release)(struct rtu_device *device);
	int (*check)(const struct rtu_device *device);
	/* Adjusts a block before it is asked for. */
	void (*shape)(struct block *block, enum rtu_reply *reply);
	/* Marks what else the action "get" needs. */
	void (*widen)(struct rtu_device *device);
	/* Adjusts the values after they are decoded. */
	void (*finish)(struct rtu_device *device, bool offline);

	/* In place of Modbus's. */
	void (*begin)(struct rtu_device *device);
	bool (*next)(struct rtu_device *device, struct rtu_request *request);
	int (*feed)(struct rtu_device *device, const struct rtu_frame *result);
	int (*decode)(struct rtu_device *device, const struct rtu_frame *request,
		      const struct rtu_frame *reply);
	bool (*hear)(struct rtu_device *device, const struct rtu_frame *frame);
	int (*stop)(struct rtu_device *device, struct rtu_line *line);
};

struct rtu_device {
	const struct driver *driver;
	void *state;
	struct chunk *chunks;		/* memory that lasts as long as the handle */
	const char *name, *description, *baud, *format;
	long address;

	struct field *fields;
	size_t field_count;
	struct cell *cells;		/* sorted */
	size_t cell_count;
	long max_registers, max_gap;
	long input_in_holding;		/* or -1 */
	bool only_function_16;
	uint32_t timeout_us, pause_us;
	struct field *address_field;

	long shift;
	bool inputs_by_03;
	struct plan plan;

	unsigned int stream;
	bool streaming;			/* rtu_device_read() has started it */
	uint64_t silence_us;
	uint32_t again_us;

	const struct rtu_field **reading;
	size_t reading_count;
	struct value results[RESULTS_MAX];
	size_t result_count;
	struct rtu_help help;
	char help_text[1024];
};

extern const struct driver rtu_plain_driver, rtu_hcv_driver, rtu_hy_driver, rtu_mk26_wind_driver,
			   rtu_mk26_driver, rtu_prc_driver, rtu_strela_driver;

static inline bool field_wanted(const struct field *field)
{
	return field->polled && !field->absent && !field->unselected;
}

static inline bool table_of_bits(long table)
{
	return table == RTU_TABLE_COIL || table == RTU_TABLE_DISCRETE;
}

static inline size_t field_words(const struct field *field)
{
	return field->type.bytes / 2;
}

static inline int field_width(const struct field *field)
{
	return field->bit_count ?: 8 * field->type.bytes;
}

static inline uint64_t field_mask(const struct field *field)
{
	return UINT64_MAX >> (64 - field_width(field));
}

#define for_each_field(field, device) \
	for ((field) = (device)->fields; (field) && \
	     (field) < (device)->fields + (device)->field_count; (field)++)

/* device.c. Zeroed memory and copies that are freed with the handle, or NULL. */
void *rtu_dev_alloc(struct rtu_device *device, size_t size);
char *rtu_dev_keep(struct rtu_device *device, const char *text);
int rtu_dev_no_memory(void);
struct field *rtu_dev_field(const struct rtu_device *device, const char *name);
int rtu_dev_no_field(const struct rtu_device *device, const char *name);
int rtu_dev_parse_address(const struct rtu_device *device, const char *text, long *address);
const struct option *rtu_dev_option(const struct rtu_device *device, size_t index);
/* A handle for a profile's text. @name may be a path; @driver NULL for a user's. */
int rtu_dev_create(struct rtu_device **result, const char *name, const char *text,
		   const struct driver *driver);

/* catalog.c */
int rtu_dev_lookup(struct rtu_device **device, const char *name);

/* profile.c, profile-field.c, profile-check.c */
int rtu_profile_parse(struct rtu_device *device, const char *file, const char *text);
int rtu_profile_field_key(struct rtu_device *device, struct field *field, const char *key,
			  const char *value, unsigned int line);
int rtu_profile_check(struct rtu_device *device, const char *file);
/* profile-table.c: a register map saved from a spreadsheet. */
bool rtu_profile_is_table(const char *text);
int rtu_profile_table_parse(const char *file, const char *text, rtu_ini_fn handler, void *context);

/* reading.c */
void rtu_value_number(struct value *value, double number, int decimals, int digits);
void rtu_value_text(struct value *value, double code, const char *text);
__attribute__((format(printf, 2, 3)))
void rtu_value_invalid(struct value *value, const char *format, ...);
/* Makes the reading the wanted fields, all invalid. */
void rtu_reading_blank(struct rtu_device *device);
void rtu_reading_clear(struct rtu_device *device);
void rtu_reading_add(struct rtu_device *device, const struct value *value);
/* These add a field that is none of the profile's. */
void rtu_result_integer(struct rtu_device *device, const char *name, const char *unit, long number);
void rtu_result_text(struct rtu_device *device, const char *name, const char *text);

/* convert.c: between a field's cells and its value. */
bool rtu_field_known(const struct field *field);
uint64_t rtu_field_bits(const struct field *field);
void rtu_field_put(struct field *field, uint64_t bits);
void rtu_field_decode(struct field *field);
/* @strict refuses what is outside the field's ranges or between its steps. */
int rtu_field_encode(const struct field *field, const char *text, bool strict, uint64_t *bits);
/* The bits of a number before any scaling. */
int rtu_field_raw(const struct field *field, double raw, uint64_t *bits);

/* registers.c */
struct cell *rtu_cell_find(const struct rtu_device *device, long table, long number);
void rtu_cells_forget(struct rtu_device *device);
/* Plans to read the fields marked as needed and those that they depend on; clears the marks. */
void rtu_plan_make(struct rtu_device *device);

/* modbus.c */
void rtu_plan_begin(struct rtu_device *device);
void rtu_plan_request(const struct rtu_device *device, struct block block,
		      struct rtu_request *request);
int rtu_plan_take(struct rtu_device *device, const struct rtu_request *request,
		  const struct rtu_frame *result);
bool rtu_plan_next(struct rtu_device *device, struct rtu_request *request);
int rtu_plan_feed(struct rtu_device *device, const struct rtu_frame *result);
int rtu_plan_decode(struct rtu_device *device, const struct rtu_frame *request,
		    const struct rtu_frame *reply);

/* action.c */
const struct action *rtu_dev_action(const struct rtu_device *device, size_t index);

#pragma GCC visibility pop

#endif
