/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * librtu: Modbus RTU and Strela lines, and the devices on them.
 *
 * Unless it says otherwise, a function that returns int gives
 *	0	for success,
 *	< 0	a negated errno value for a fault on this side, or
 *	> 0	an enum rtu_status for a failure of the bus or the device.
 * After a failure, rtu_error() describes the cause and, where known, the cure.
 *
 * The library never prints or exits. A handle is for one thread at a time.
 */
#ifndef RTU_H
#define RTU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <linux/n_rtu.h>

#ifdef __cplusplus
extern "C" {
#endif

const char *rtu_version(void);

/* This thread's last failure. Valid until its next call into the library. */
const char *rtu_error(void);

/* Stable lower-case names, as "timeout" and "illegal-data-address". */
const char *rtu_status_name(int status);
const char *rtu_exception_name(int code);
const char *rtu_protocol_name(int protocol);
const char *rtu_rx_path_name(int path);

/*
 * Settings: KEY=VALUE pairs for a port and its line, checked as they are set.
 * What is not set is left as it is.
 */
struct rtu_settings;

struct rtu_settings *rtu_settings_new(void);
void rtu_settings_free(struct rtu_settings *settings);
/*
 * Keys: baud, format, rs485, rs485_rts, rs485_before, rs485_after, protocol,
 * echo, strict, t15, t35, latency, timeout, turnaround, rx_path, priority, cpu.
 */
int rtu_settings_set(struct rtu_settings *settings, const char *key, const char *value);

/* Parses "100ms", "2s", "750us", "1.5min", "1h" or "0". */
int rtu_parse_time(const char *text, uint64_t *us);
/* The reverse, in the largest unit that is exact. Returns @text. */
#define RTU_TIME_TEXT_SIZE	24
const char *rtu_format_time(uint64_t us, char text[RTU_TIME_TEXT_SIZE]);

/* Lines. A handle is one client of the line. */
struct rtu_line;

#define RTU_OPEN_READ_ONLY	(1 << 0)	/* listen to everything, never send */
#define RTU_OPEN_KERNEL		(1 << 1)	/* fail rather than do without n_rtu */
#define RTU_OPEN_PORTABLE	(1 << 2)	/* do without n_rtu */
/* Attach for all programs: closing detaches. -EEXIST if someone else has done so. */
#define RTU_OPEN_OWNER		(1 << 3)

/*
 * @port is a tty or its /dev/rtuN. A tty that is not attached gets @settings,
 * which may be NULL, and is attached until the handle is closed; where that is
 * not possible, the framing runs in this process. A line that is attached
 * already is never changed: if it differs from @settings, the call fails.
 */
int rtu_line_open(struct rtu_line **line, const char *port, const struct rtu_settings *settings,
		  unsigned int flags);
/* Makes a pty and runs a line on it. Others open rtu_line_name(). */
int rtu_line_open_pty(struct rtu_line **line, const struct rtu_settings *settings);
/*
 * If the line may end with this handle and a request has just timed out, waits
 * for up to one more timeout, or a signal: no later program gets the late reply.
 */
void rtu_line_close(struct rtu_line *line);
/* Detaches the line of @port, whoever attached it, and restores the port. */
int rtu_detach(const char *port);

const char *rtu_line_name(const struct rtu_line *line);
/* Why the line runs without n_rtu, with best-effort timing; NULL if it does not. */
const char *rtu_line_fallback(const struct rtu_line *line);
/* What the port's driver adjusted in the settings last applied; NULL if nothing. */
const char *rtu_line_warning(const struct rtu_line *line);
int rtu_line_info(struct rtu_line *line, struct rtu_info *info);
/* After -ENODEV, tells an owner whether the port hung up rather than was detached. */
bool rtu_line_hung_up(const struct rtu_line *line);
/* Changes the line for all of its clients. */
int rtu_line_configure(struct rtu_line *line, const struct rtu_settings *settings);

/* For those requests of this handle that leave the field 0. */
void rtu_line_set_timeout(struct rtu_line *line, uint32_t us);
void rtu_line_set_pause(struct rtu_line *line, uint32_t us);
void rtu_line_set_retries(struct rtu_line *line, unsigned int retries);

/* Sends one request and waits. A signal cancels it, with -EINTR. */
int rtu_line_transact(struct rtu_line *line, const struct rtu_request *request,
		      struct rtu_frame *result);

/* The code of the exception that last answered rtu_line_transact() or a call built on it. */
uint8_t rtu_line_exception(const struct rtu_line *line);

/* Queues requests without waiting. Returns how many were taken, or -errno. */
int rtu_line_submit(struct rtu_line *line, const struct rtu_request *requests, size_t count);
/*
 * Returns how many records were stored, 0 if none came within @timeout_ms (-1
 * waits for ever), or -errno: -ENODEV once the port is gone.
 */
int rtu_line_receive(struct rtu_line *line, struct rtu_frame *frames, size_t count,
		     int timeout_ms);
/* Polls readable when rtu_line_receive() has something to say. */
int rtu_line_fd(const struct rtu_line *line);
int rtu_line_cancel(struct rtu_line *line);
/* The status of a record as a return value, with rtu_error() set if it is not 0. */
int rtu_frame_check(const struct rtu_frame *frame);

/* From its next request until the release, only this handle's requests are sent. */
void rtu_line_hold(struct rtu_line *line);
int rtu_line_release(struct rtu_line *line);

/* See struct rtu_listen. */
int rtu_line_listen(struct rtu_line *line, enum rtu_listen_mode mode, unsigned int protocols,
		    unsigned int depth);
/* Adds an address whose requests this handle receives, as RTU_RECORD_REQUEST. */
int rtu_line_serve(struct rtu_line *line, enum rtu_protocol protocol, uint8_t address);
int rtu_line_unserve(struct rtu_line *line, enum rtu_protocol protocol, uint8_t address);
/* Answers @request with @data, which lack the checksum, and waits until it is sent. */
int rtu_line_answer(struct rtu_line *line, const struct rtu_frame *request, const void *data,
		    size_t len);

/* A line's settings and counters at one moment. */
struct rtu_snapshot;

/* Stores the N of each /dev/rtuN in order, and returns how many, or -errno. */
int rtu_list_lines(unsigned int *indexes, size_t size);
/* Returns the N of the line on @port without opening it, or -errno: -ENXIO if there is none. */
int rtu_find_line(const char *port);

int rtu_snapshot_take(struct rtu_snapshot **snapshot, unsigned int index);
/* This one works without n_rtu too. */
int rtu_line_snapshot(struct rtu_line *line, struct rtu_snapshot **snapshot);
void rtu_snapshot_free(struct rtu_snapshot *snapshot);

const struct rtu_info *rtu_snapshot_info(const struct rtu_snapshot *snapshot);
unsigned int rtu_snapshot_clients(const struct rtu_snapshot *snapshot);
uint64_t rtu_snapshot_stat(const struct rtu_snapshot *snapshot, enum rtu_stat stat);
/* The devices that have been asked count from 0. False after the last. */
bool rtu_snapshot_device(const struct rtu_snapshot *snapshot, size_t n, uint8_t *protocol,
			 uint8_t *address);
uint64_t rtu_snapshot_device_stat(const struct rtu_snapshot *snapshot, size_t n,
				  enum rtu_device_stat stat);
/* As "rx_frames" and "reply_ns_max". */
const char *rtu_stat_name(int stat);
const char *rtu_device_stat_name(int stat);

/* Lines as they are attached, changed, detached and hung up. */
struct rtu_events;

int rtu_events_open(struct rtu_events **events);
void rtu_events_close(struct rtu_events *events);
/* Polls readable when there is an event. */
int rtu_events_fd(const struct rtu_events *events);
/*
 * Never waits. Returns an enum rtu_cmd with a snapshot, without devices, for the
 * caller to free; 0 if there is no event; or -errno: -ENOBUFS if some were lost.
 */
int rtu_events_next(struct rtu_events *events, struct rtu_snapshot **snapshot);

/* Whether @data, as one frame of @protocol, end with the right checksum. */
bool rtu_checksum_ok(enum rtu_protocol protocol, const void *data, size_t len);

/* Modbus. @start is the zero-based number on the wire; a bit takes one uint16_t. */
enum rtu_table {
	RTU_TABLE_COIL		= 1,
	RTU_TABLE_DISCRETE	= 2,
	RTU_TABLE_HOLDING	= 3,
	RTU_TABLE_INPUT		= 4,
};

/* Functions 01 to 04. */
int rtu_modbus_read(struct rtu_line *line, uint8_t address, enum rtu_table table, uint16_t start,
		    size_t count, uint16_t *values);
/* Functions 05 and 06. */
int rtu_modbus_write_one(struct rtu_line *line, uint8_t address, enum rtu_table table,
			 uint16_t start, uint16_t value);
/* Functions 0F and 10. */
int rtu_modbus_write(struct rtu_line *line, uint8_t address, enum rtu_table table, uint16_t start,
		     size_t count, const uint16_t *values);
/* Function 16: the register becomes (itself & @and_mask) | (@or_mask & ~@and_mask). */
int rtu_modbus_mask_write(struct rtu_line *line, uint8_t address, uint16_t start,
			  uint16_t and_mask, uint16_t or_mask);
/* Function 17: writes holding registers, then reads some. */
int rtu_modbus_write_read(struct rtu_line *line, uint8_t address, uint16_t write_start,
			  size_t write_count, const uint16_t *written, uint16_t read_start,
			  size_t read_count, uint16_t *values);

/* Function 2B/0E. Which objects to read: */
enum rtu_identity {
	RTU_IDENTITY_BASIC	= 1,	/* vendor, product code and revision */
	RTU_IDENTITY_REGULAR	= 2,	/* up to 0x7f */
	RTU_IDENTITY_EXTENDED	= 3,	/* all */
	RTU_IDENTITY_ONE	= 4,
};

/* @value is not terminated. */
typedef void (*rtu_object_fn)(uint8_t id, const char *value, size_t len, void *context);

/* Calls @object for each one from @first on, asking again for as long as more follow. */
int rtu_modbus_identify(struct rtu_line *line, uint8_t address, enum rtu_identity level,
			uint8_t first, rtu_object_fn object, void *context);

/* The two halves of rtu_modbus_read(), for rtu_line_submit() and rtu_line_receive(). */
int rtu_modbus_read_request(struct rtu_request *request, uint8_t address, enum rtu_table table,
			    uint16_t start, size_t count);
int rtu_modbus_read_result(const struct rtu_frame *result, size_t count, uint16_t *values);
/* The requests of the other calls. rtu_modbus_read_result() serves function 17 too. */
int rtu_modbus_write_one_request(struct rtu_request *request, uint8_t address,
				 enum rtu_table table, uint16_t start, uint16_t value);
int rtu_modbus_write_request(struct rtu_request *request, uint8_t address, enum rtu_table table,
			     uint16_t start, size_t count, const uint16_t *values);
int rtu_modbus_mask_write_request(struct rtu_request *request, uint8_t address, uint16_t start,
				  uint16_t and_mask, uint16_t or_mask);
int rtu_modbus_write_read_request(struct rtu_request *request, uint8_t address,
				  uint16_t write_start, size_t write_count, const uint16_t *written,
				  uint16_t read_start, size_t read_count);

/* Numbers in registers. */
struct rtu_type {
	uint8_t kind;		/* 'u', 'i' or 'f' */
	uint8_t bytes;		/* 2, 4 or 8 */
	uint8_t swap_words;	/* the low word comes first */
	uint8_t swap_bytes;	/* the low byte of each word comes first */
};

/* Parses u16, i16, u32, i32, u64, i64, f32 or f64, and perhaps an order: "f32:cdab". */
int rtu_type_parse(struct rtu_type *type, const char *text);
/* The value's bits, put in order, and the reverse. */
uint64_t rtu_type_load(const struct rtu_type *type, const uint16_t *registers);
void rtu_type_store(const struct rtu_type *type, uint64_t bits, uint16_t *registers);
double rtu_type_number(const struct rtu_type *type, uint64_t bits);

#ifdef __cplusplus
}
#endif

#endif /* RTU_H */
