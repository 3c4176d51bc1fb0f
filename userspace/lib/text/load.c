// SPDX-License-Identifier: LGPL-2.1-or-later
/* Text files in whatever encoding and line ends they were saved with. */
#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rtu.h>

#include "error.h"
#include "text.h"

#define FILE_MAX	(4 << 20)
#define UTF8_MARK	"\xef\xbb\xbf"

static bool starts(const uint8_t *data, size_t len, const char *prefix, size_t prefix_len)
{
	return len >= prefix_len && !memcmp(data, prefix, prefix_len);
}

/* The length of the UTF-8 character at @data, or 0 if there is none. */
static size_t utf8_length(const uint8_t *data, size_t len)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t n = data[0] >= 0xf0 ? 4 : data[0] >= 0xe0 ? 3 : 2;
	uint32_t code = data[0] & (0x7f >> n);

	if (data[0] < 0x80)
		return 1;
	if (data[0] < 0xc0 || data[0] > 0xf4 || n > len)
		return 0;
	for (size_t i = 1; i < n; i++) {
		if ((data[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (data[i] & 0x3f);
	}
	if (code < least[n] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
		return 0;
	return n;
}

static size_t utf8_span(const uint8_t *data, size_t len)
{
	size_t at = 0, n = 1;

	while (at < len && n) {
		n = utf8_length(data + at, len - at);
		at += n;
	}
	return at;
}

/* A stray byte in UTF-8 is an error to report, not a sign of a code page. */
static bool is_mostly_utf8(const uint8_t *data, size_t len)
{
	long balance = 0;

	for (size_t at = 0, n; at < len; at += n ?: 1) {
		n = utf8_length(data + at, len - at);
		balance += n > 1 ? 1 : !n ? -1 : 0;
	}
	return balance >= 0;
}

static bool is_letter(uint8_t c)
{
	return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

/* Only CP1252 has m² and m³, whose bytes would spell no Polish word. */
static bool has_western_unit(const uint8_t *data, size_t len)
{
	for (size_t i = 1; i < len; i++)
		if (data[i - 1] == 'm' && (data[i] == 0xb2 || data[i] == 0xb3) &&
		    (i + 1 == len || (data[i + 1] < 0x80 && !is_letter(data[i + 1]))))
			return true;
	return false;
}

/* A Russian word has no ASCII letter, and a Polish one nearly always has. */
static const char *guess_code_page(const uint8_t *data, size_t len)
{
	bool ascii = false, high = false;
	long russian = 0;

	for (size_t i = 0; i <= len; i++) {
		uint8_t c = i < len ? data[i] : 0;

		if (is_letter(c)) {
			ascii = true;
		} else if (c >= 0xc0) {
			high = true;
		} else if (c && strchr("\x8c\x8f\x9c\x9f\xa3\xa5\xaf\xb3\xb9\xbf", c)) {
			high |= ascii;
		} else {
			if (high)
				russian += ascii ? -1 : 1;
			ascii = false;
			high = false;
		}
	}
	return russian > 0 ? "CP1251" : has_western_unit(data, len) ? "CP1252" : "CP1250";
}

/* NULL stands for UTF-8. */
static const char *guess_encoding(const uint8_t *data, size_t len)
{
	size_t zeros[2] = { 0, 0 };

	if (starts(data, len, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (starts(data, len, "\xff\xfe", 2))
		return "UTF-16LE";
	if (starts(data, len, "\xfe\xff", 2))
		return "UTF-16BE";
	for (size_t i = 0; i < len; i++)
		zeros[i % 2] += !data[i];
	if (zeros[0] + zeros[1] > len / 8)
		return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
	if (starts(data, len, UTF8_MARK, 3) || is_mostly_utf8(data, len))
		return NULL;
	return guess_code_page(data, len);
}

static unsigned int line_at(const char *text, size_t at)
{
	unsigned int line = 1;

	for (size_t i = 0; i < at; i++)
		line += text[i] == '\n';
	return line;
}

/* @out has room for three times *@len, which becomes the length of the result. */
static int convert(const char *name, const void *data, size_t *len, char *out)
{
	const char *encoding = guess_encoding(data, *len);
	size_t left = *len, room = 3 * left;
	char *in = (char *)data, *end = out;
	iconv_t state;

	if (encoding) {
		state = iconv_open("UTF-8", encoding);
		if ((intptr_t)state == -1)
			return rtu_fail(-EINVAL, "%s: this system cannot read %s; save it as UTF-8",
					name, encoding);
		iconv(state, &in, &left, &end, &room);
		iconv_close(state);
		*len = end - out;
	} else {
		*len = utf8_span(data, left);
		memcpy(out, data, *len);
		left -= *len;
	}
	if (left)
		return rtu_fail(-EINVAL, "%s:%u: this is not %s text; save the file as UTF-8",
				name, line_at(out, *len), encoding ?: "UTF-8");
	return 0;
}

static int tidy(const char *name, char *text, size_t len)
{
	static const char *const swaps[][2] = {
		{ "\r\r\n", "\n" }, { "\r\n", "\n" }, { "\r", "\n" }, { UTF8_MARK, "" },
		{ "\xc2\xa0", " " }, { "\xe2\x80\xaf", " " },	/* no-break spaces */
		{ "\xe2\x80\x8b", "" },				/* zero-width space */
		{ "\x1a", "" },					/* DOS's end of file */
	};
	const size_t count = sizeof(swaps) / sizeof(swaps[0]);
	size_t in = 0, out = 0, i;

	text[len] = '\0';
	while (in < len) {
		uint8_t c = text[in];

		i = c >= ' ' && c < 0x80 ? count : 0;
		while (i < count && strncmp(text + in, swaps[i][0], strlen(swaps[i][0])))
			i++;
		if (i < count) {
			in += strlen(swaps[i][0]);
			if (*swaps[i][1])
				text[out++] = *swaps[i][1];
		} else if (c < ' ' && c != '\n' && c != '\t') {
			return rtu_fail(-EINVAL, "%s:%u: control character 0x%02x; is this text?",
					name, line_at(text, out), c);
		} else {
			text[out++] = text[in++];
		}
	}
	text[out] = '\0';
	return 0;
}

int rtu_text_decode(const char *name, const void *data, size_t len, char **text)
{
	char *out;
	int err;

	if (starts(data, len, "PK\3\4", 4) || starts(data, len, "\xd0\xcf\x11\xe0", 4))
		return rtu_fail(-EINVAL, "%s: this is a workbook; save the sheet as CSV", name);
	out = calloc(3 * len + 1, 1);
	if (!out)
		return rtu_fail(-ENOMEM, "out of memory");
	err = convert(name, data, &len, out) ?: tidy(name, out, len);
	if (err)
		free(out);
	else
		*text = out;
	return err;
}

int rtu_text_load(const char *path, char **text)
{
	FILE *file = fopen(path, "re");
	size_t len;
	char *data;
	int err;

	if (!file)
		return rtu_fail(-errno, "%s: %s", path, strerror(errno));
	data = malloc(FILE_MAX + 1);
	len = data ? fread(data, 1, FILE_MAX + 1, file) : 0;
	if (!data || ferror(file))
		err = rtu_fail(-errno, "%s: %s", path, strerror(errno));
	else if (len > FILE_MAX)
		err = rtu_fail(-EFBIG, "%s: larger than 4 MiB; is it the right file?", path);
	else
		err = rtu_text_decode(path, data, len, text);
	free(data);
	fclose(file);
	return err;
}

int rtu_text_blame(const char *name, unsigned int line)
{
	return rtu_fail(-EINVAL, "%s:%u: %s", name, line, rtu_error());
}
