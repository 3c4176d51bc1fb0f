/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Words, numbers and rows of cells. Nothing here depends on the locale. */
#ifndef RTU_TEXT_H
#define RTU_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)

#define RTU_BLANKS	" \t"
#define RTU_DIGITS	"0123456789"
#define RTU_CELLS_MAX	32

/* Makes @text, for the caller to free(), of the contents of the file @name. */
int rtu_text_decode(const char *name, const void *data, size_t len, char **text);
/* Puts "NAME:LINE: " before the last error, and returns -EINVAL. */
int rtu_text_blame(const char *name, unsigned int line);

char *rtu_text_trim(char *text);
/* To lower case, in ASCII and Russian. */
void rtu_text_lower(char *text);
/* Whether two words are equal, letter case and the choice of '-', '_' or ' ' aside. */
bool rtu_text_same(const char *a, const char *b);
/* The index of @text among @choices, which are written "one|two"; or -EINVAL. */
int rtu_text_choice(const char *text, const char *choices);
int rtu_text_boolean(const char *text, bool *value);

/* Reads the number that @text begins with. Returns its end, or NULL. */
const char *rtu_text_scan(const char *text, double *number);
/* Decimal, or hexadecimal after 0x. A negative number is given in two's complement. */
int rtu_text_bits(const char *text, uint64_t *bits, bool *negative);
int rtu_text_integer(const char *text, long min, long max, long *value);
/* A time with a unit, or a plain number of seconds. */
int rtu_text_seconds(const char *text, double min, double max, double *seconds);
/* Prints at most @decimals; if that is negative, at most @digits significant ones. */
void rtu_text_number(char *text, size_t size, double number, int decimals, int digits);

/*
 * Cuts @row into trimmed cells without quotes, and drops the empty ones at its
 * end. A @separator of ' ' is any run of blanks. Returns their number or -EINVAL.
 */
int rtu_text_cells(char *row, char separator, char *cells[RTU_CELLS_MAX]);

#pragma GCC visibility pop

#endif
