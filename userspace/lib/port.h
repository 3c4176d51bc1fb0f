/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Setting a serial port up, and putting it back. */
#ifndef RTU_PORT_H
#define RTU_PORT_H

#include <asm/termbits.h>
#include <linux/serial.h>
#include <sys/ioctl.h>
#include <sys/types.h>

#include "settings.h"

/* On powerpc the plain structure has the rates. */
#ifndef TCGETS2
#define termios2	termios
#define TCGETS2		TCGETS
#define TCSETS2		TCSETS
#endif

struct port {
	int fd;			/* non-blocking; -1 if closed */
	dev_t device;
	const char *name;	/* for messages */
};

/* What a port was like. */
struct port_state {
	struct termios2 termios;
	struct serial_rs485 rs485;
	bool has_rs485;
	bool set_low_latency;	/* we did */
	int trigger_bytes;	/* these two are 0 unless we changed them */
	int timer_ms;
};

/* Refuses a console. */
int port_open(struct port *port, const char *path, dev_t device);
void port_close(struct port *port);
bool port_hung_up(const struct port *port);

int port_save(const struct port *port, struct port_state *state);
void port_restore(const struct port *port, const struct port_state *state);

/*
 * Applies the port's share of @settings and reads it back; all of it or nothing.
 * What the driver adjusted within reason goes to @warning, of NOTE_SIZE bytes.
 */
int port_configure(const struct port *port, const struct rtu_settings *settings, char *warning);
/* From the first byte to the last unchanged, and without flow control. */
int port_make_raw(const struct port *port, tcflag_t input_flags);
/* Puts the baud rate, the format and the RS-485 settings in @settings. */
int port_describe(const struct port *port, struct rtu_settings *settings);
/* Whether a port that reports @actual does what was asked. */
bool port_satisfies(dev_t device, enum setting key, uint32_t asked, uint32_t actual);

/* latency.c */
void port_hurry(const struct port *port, struct port_state *state);
void port_unhurry(const struct port *port, const struct port_state *state);
/* How late the port delivers a byte, or RTU_AUTO if its driver does not tell. */
uint32_t port_latency_us(const struct port *port);

#endif
