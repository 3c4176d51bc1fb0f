// SPDX-License-Identifier: GPL-2.0-only
/* Characters as bits: what a UART makes of a sender with other settings. */
#include <linux/bitops.h>
#include <linux/math64.h>

#include "vrs485.h"

/* The position of the first stop bit; the start bit's is 0. */
static unsigned int stop_bit(const struct vrs485_line *line)
{
	return 1 + line->data_bits + (line->parity != VRS485_PARITY_NONE);
}

unsigned int vrs485_line_bits(const struct vrs485_line *line)
{
	return stop_bit(line) + line->stop_bits;
}

/* Without parity this place holds a stop bit, which is high. */
static bool parity_bit(const struct vrs485_line *line, u8 value)
{
	switch (line->parity) {
	case VRS485_PARITY_EVEN:
		return hweight8(value) & 1;
	case VRS485_PARITY_ODD:
		return !(hweight8(value) & 1);
	default:
		return line->parity != VRS485_PARITY_SPACE;
	}
}

/* What a receiver with the sender's own settings finds wrong with @c. */
u8 vrs485_line_errors(const struct vrs485_line *line, const struct vrs485_char *c)
{
	if (c->seen != c->value && parity_bit(line, c->seen) != parity_bit(line, c->value))
		return c->errors | VRS485_ERROR_PARITY;
	return c->errors;
}

static u64 half_bits_ns(const struct vrs485_line *line, unsigned int half_bits)
{
	return div_u64((u64)half_bits * (NSEC_PER_SEC / 2), line->baud);
}

/* Past the next character nothing is known, so it is taken to repeat. */
static bool level(const struct vrs485_wave *wave, unsigned int bit)
{
	const struct vrs485_line *line = wave->line;
	unsigned int bits = vrs485_line_bits(line);
	const struct vrs485_char *c = bit < bits ? wave->c : wave->next;

	bit %= bits;
	if (!c || bit >= stop_bit(line))
		return true;
	if (!bit)
		return false;
	if (bit <= line->data_bits)
		return c->seen & BIT(bit - 1);
	return parity_bit(line, c->value);
}

/* The level in the middle of the receiver's @bit, counted from @edge. */
static bool sample(const struct vrs485_line *line, const struct vrs485_wave *wave,
		   unsigned int edge, unsigned int bit)
{
	return level(wave, edge + (2 * bit + 1) * wave->line->baud / (2 * line->baud));
}

/* The sender's first bit that begins with a falling edge at or after @from. */
static int find_edge(const struct vrs485_wave *wave, ktime_t from)
{
	unsigned int bit;

	for (bit = 0; bit < stop_bit(wave->line); bit++)
		if (!level(wave, bit) && (!bit || level(wave, bit - 1)) &&
		    wave->c->start + half_bits_ns(wave->line, 2 * bit) >= from)
			return bit;
	return -1;
}

/*
 * Reads, with the settings @line, the next character that starts inside @wave
 * at or after *@from, and moves *@from past it. Returns false if there is none.
 */
bool vrs485_line_sample(const struct vrs485_line *line, const struct vrs485_wave *wave,
			ktime_t *from, u8 *value, u8 *errors)
{
	int edge = find_edge(wave, *from);
	unsigned int bit;

	if (edge < 0)
		return false;

	*value = 0;
	for (bit = 0; bit < line->data_bits; bit++)
		*value |= sample(line, wave, edge, 1 + bit) << bit;
	*errors = wave->c->errors;
	if (line->parity != VRS485_PARITY_NONE &&
	    sample(line, wave, edge, 1 + line->data_bits) != parity_bit(line, *value))
		*errors |= VRS485_ERROR_PARITY;
	if (!sample(line, wave, edge, stop_bit(line)))
		*errors |= VRS485_ERROR_FRAMING;

	*from = wave->c->start + half_bits_ns(wave->line, 2 * edge) +
		half_bits_ns(line, 2 * stop_bit(line) + 1);
	return true;
}
