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
/* How many other opens /dev/rtuN has, less that of its RTU_OPEN_OWNER; or -errno. */
int rtu_line_other_clients(struct rtu_line *line);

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

/* Devices. A handle is one device at one address, and is tied to no line. */
struct rtu_device;

/*
 * @spec is DEVICE[@ADDRESS][,OPTION=VALUE...]. DEVICE is a built-in name, a
 * name in /etc/rtu/profiles, or the path of a profile. Without ADDRESS the
 * device has the one that it leaves the factory with.
 */
int rtu_device_new(struct rtu_device **device, const char *spec);
void rtu_device_free(struct rtu_device *device);
/* Sets an option, or "address". Not while a reading is under way. */
int rtu_device_set(struct rtu_device *device, const char *name, const char *value);
/* Whether the options agree with each other. Call it after the last is set. */
int rtu_device_check(const struct rtu_device *device);

const char *rtu_device_name(const struct rtu_device *device);
uint8_t rtu_device_address(const struct rtu_device *device);
enum rtu_protocol rtu_device_protocol(const struct rtu_device *device);
/* Factory values of the line settings "baud" and "format"; NULL if not known. */
const char *rtu_device_default(const struct rtu_device *device, const char *key);

enum rtu_kind {
	RTU_KIND_NUMBER		= 1,
	RTU_KIND_INTEGER	= 2,
	RTU_KIND_BOOLEAN	= 3,
	RTU_KIND_TEXT		= 4,
};

/* One value of a reading. Only the library makes these, so members may be added. */
struct rtu_field {
	const char *name;	/* of a-z, 0-9 and _ */
	const char *unit;	/* UTF-8; "" if there is none */
	/*
	 * The value, or NULL if it is invalid. Unless it is text, it is also
	 * valid JSON: "46.53", "-3", "true". An integer may need all of 64 bits.
	 */
	const char *text;
	const char *reason;	/* why it is invalid, or NULL */
	const char *mark;	/* a doubt about a valid value, as "over-range", or NULL */
	double number;		/* what @text says; for a name, its code; NaN if invalid */
	enum rtu_kind kind;	/* the same in every reading, valid or not */
};

/*
 * The fields of the last reading, and NULL after the last one. Their number,
 * names, units and kinds depend on the options alone, so they can be listed
 * before the first reading. Valid until the device is next changed or fed.
 */
const struct rtu_field *rtu_device_field(const struct rtu_device *device, size_t index);
const struct rtu_field *rtu_device_find(const struct rtu_device *device, const char *name);

/* Takes a reading, and waits for a while for one that has to settle. */
int rtu_device_read(struct rtu_device *device, struct rtu_line *line);

/*
 * The same for an event loop, one request at a time:
 *
 *	rtu_device_begin(device);
 *	while (!err && rtu_device_next(device, &request))
 *		set its tag, submit it, and later: err = rtu_device_feed(device, &result);
 *
 * A failure ends the reading. A request leaves timeout_us, pause_us and retries
 * 0 unless the device needs a value.
 */
void rtu_device_begin(struct rtu_device *device);
bool rtu_device_next(struct rtu_device *device, struct rtu_request *request);
int rtu_device_feed(struct rtu_device *device, const struct rtu_frame *result);
/*
 * Not 0 if the device asks for the reading just taken to be repeated after this
 * time. The fields that have not settled are invalid. It is 0 again once the
 * device has had long enough.
 */
uint32_t rtu_device_again_us(const struct rtu_device *device);

/*
 * A device that is set to send unasked is a stream. For a stream this gives the
 * @protocols for rtu_line_listen(), and otherwise 0. A stream's begin, next and
 * feed give no reading: they start the output, perhaps with no request at all.
 */
unsigned int rtu_device_stream(const struct rtu_device *device);
/* Offers an RTU_RECORD_HEARD. True if it was this device's, and is now its reading. */
bool rtu_device_hear(struct rtu_device *device, const struct rtu_frame *frame);
/* After this long without a reading, a stream has timed out: begin again. */
uint64_t rtu_device_silence_us(const struct rtu_device *device);
/* Ends the output that this handle started, if it did. Waits for one transaction. */
int rtu_device_stop(struct rtu_device *device, struct rtu_line *line);

/*
 * Makes a reading of two frames with their checksums; @request_len is 0 for a
 * frame that came unasked. The device takes the frames' address. The reading
 * has only the fields that the reply holds. A frame that is damaged, or does
 * not answer the request, gives an enum rtu_status.
 */
int rtu_device_decode(struct rtu_device *device, const void *request, size_t request_len,
		      const void *reply, size_t reply_len);

/*
 * Called with a line for the user, or with NULL just to ask. Returning false
 * cancels the action, which leaves the device in order and gives -ECANCELED.
 */
typedef bool (*rtu_progress_fn)(void *context, const char *message);

/*
 * Runs the action argv[0] and waits. Arguments are checked before anything is
 * sent, and give -EINVAL; if @line is NULL, that is all. What the action found
 * out is then the reading. The handle follows the device to a new address. New
 * line settings are used to find the device, and then undone. The action holds
 * the bus and may change what @line listens to. @progress may be NULL.
 */
int rtu_device_do(struct rtu_device *device, struct rtu_line *line, int argc,
		  const char *const *argv, rtu_progress_fn progress, void *context);

/* Calls @found with the name of each built-in and each installed device. */
void rtu_device_list(void (*found)(void *context, const char *name), void *context);

enum rtu_topic {
	RTU_TOPIC_DEVICE	= 1,
	RTU_TOPIC_FIELD		= 2,	/* of a reading */
	RTU_TOPIC_SETTING	= 3,	/* a field that the action "set" can change */
	RTU_TOPIC_OPTION	= 4,
	RTU_TOPIC_ACTION	= 5,
	RTU_TOPIC_DETAIL	= 6,	/* a field that only the action "get" shows */
};

/* Only the library makes these, so members may be added. None is NULL. */
struct rtu_help {
	const char *name;
	const char *syntax;	/* a unit, an option's values or an action's arguments */
	const char *text;
};

/* NULL after the last of @topic. Valid until the next call. */
const struct rtu_help *rtu_device_help(struct rtu_device *device, enum rtu_topic topic,
				       size_t index);

/*
 * To play a Modbus device: a handle has a copy of the registers that its profile
 * names. rtu_device_imitate() fills it with the profile's examples.
 */
int rtu_device_imitate(struct rtu_device *device);
/* Stores the nearest that the field can hold; @value may be "invalid". -ENOENT: no such field. */
int rtu_device_store(struct rtu_device *device, const char *name, const char *value);
/* What the copy holds in any field, or NULL if there is none of that name. */
const struct rtu_field *rtu_device_load(struct rtu_device *device, const char *name);
/* The address that the copy holds, or 0 if no field does. */
uint8_t rtu_device_stored_address(const struct rtu_device *device);
/* These return 0, or the code of the exception with which the device would refuse. */
int rtu_device_peek(const struct rtu_device *device, uint8_t function, uint16_t start,
		    size_t count, uint16_t *values);
int rtu_device_poke(struct rtu_device *device, uint8_t function, uint16_t start, size_t count,
		    const uint16_t *values);

/* Text files, as people and their editors save them. */

/*
 * Reads UTF-8, UTF-16, CP1250 or CP1251 with any line ends, up to 4 MiB. @text
 * is UTF-8 with LF, for the caller to free().
 */
int rtu_text_load(const char *path, char **text);
/* Parses a finite number with a decimal point or comma, whatever the locale. */
int rtu_parse_number(const char *text, double *number);

/*
 * Called with @key and @value NULL for each section heading, and then for each
 * of its keys. @section is as written, but trimmed, and "" before the first;
 * @key is in lower case; @value lacks its comment, and quotes around it.
 * Returns NULL to go on, or the cause of an error, which may be rtu_error().
 */
typedef const char *(*rtu_ini_fn)(void *context, const char *section, const char *key,
				  const char *value, unsigned int line);

/* Both stop at the first error, with -EINVAL and "FILE:LINE: cause". */
int rtu_ini_load(const char *path, rtu_ini_fn handler, void *context);
int rtu_ini_parse(const char *name, const char *text, rtu_ini_fn handler, void *context);

#ifdef __cplusplus
}
#endif

#endif /* RTU_H */
