// SPDX-License-Identifier: LGPL-2.1-or-later
/* Words and rows of cells. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "error.h"
#include "text.h"

char *rtu_text_trim(char *text)
{
	size_t len;

	text += strspn(text, RTU_BLANKS);
	len = strlen(text);
	while (len && strchr(RTU_BLANKS, text[len - 1]))
		text[--len] = '\0';
	return text;
}

static int lower(int c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

void rtu_text_lower(char *text)
{
	for (uint8_t *c = (uint8_t *)text; *c; c++) {
		if (c[0] == 0xd0 && c[1] >= 0x90 && c[1] < 0xa0) {
			c[1] += 0x20;
		} else if (c[0] == 0xd0 && c[1] >= 0xa0 && c[1] < 0xb0) {
			c[0] = 0xd1;
			c[1] -= 0x20;
		} else {
			*c = lower(*c);
		}
	}
}

static int fold(int c)
{
	return c == '-' || c == ' ' ? '_' : lower(c);
}

bool rtu_text_same(const char *a, const char *b)
{
	while (*a && fold(*a) == fold(*b)) {
		a++;
		b++;
	}
	return !*a && !*b;
}

int rtu_text_choice(const char *text, const char *choices)
{
	const char *at = choices;
	char word[32];

	for (int index = 0; *at; index++) {
		size_t len = strcspn(at, "|");

		snprintf(word, sizeof(word), "%.*s", (int)len, at);
		if (rtu_text_same(text, word))
			return index;
		at += len + !!at[len];
	}
	return rtu_fail(-EINVAL, "'%s' is not one of %s", text, choices);
}

int rtu_text_boolean(const char *text, bool *value)
{
	int index = rtu_text_choice(text, "no|yes|false|true|off|on|0|1");

	if (index < 0)
		return rtu_fail(-EINVAL, "'%s' is neither yes nor no", text);
	*value = index % 2;
	return 0;
}

/* Takes the quotes off the cell at @cell. Returns what follows them, or NULL. */
static char *unquote(char *cell)
{
	char *in = cell + 1;

	for (; *in; in++) {
		if (*in == '"' && *++in != '"') {
			*cell = '\0';
			return in;
		}
		*cell++ = *in;
	}
	return NULL;
}

int rtu_text_cells(char *row, char separator, char *cells[RTU_CELLS_MAX])
{
	const char ends[] = { separator, separator == ' ' ? '\t' : '\0', '\0' };
	const char *padding = separator == '\t' ? " " : RTU_BLANKS;
	int count = 0;

	for (int i = 0; row; i++) {
		char *cell = row + strspn(row, padding);
		char *rest = *cell == '"' ? unquote(cell) : cell;
		size_t len;

		if (!rest)
			return rtu_fail(-EINVAL, "a quotation mark is not closed");
		len = strcspn(rest, ends);
		if (rest != cell && strspn(rest, padding) < len)
			return rtu_fail(-EINVAL, "text follows a closing quotation mark");
		row = rest[len] ? rest + len + 1 : NULL;
		rest[len] = '\0';
		cell = rtu_text_trim(cell);
		if (*cell)
			count = i + 1;
		if (count > RTU_CELLS_MAX)
			return rtu_fail(-EINVAL, "more than %d columns", RTU_CELLS_MAX);
		if (i < RTU_CELLS_MAX)
			cells[i] = cell;
	}
	return count;
}
