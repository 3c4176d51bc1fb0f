// SPDX-License-Identifier: GPL-2.0-only
/* rtuctl do: one action of one device. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "device-port.h"

static bool show_progress(void *context, const char *message)
{
	if (message)
		note("%s", message);
	return !stop_requested;
}

static json_t *json_value(const struct rtu_field *field)
{
	if (!field->text)
		return json_null();
	if (field->kind == RTU_KIND_TEXT)
		return json_string(field->text);
	if (field->kind == RTU_KIND_INTEGER && field->number > 0)
		return json_u64(strtoull(field->text, NULL, 10));
	return json_loads(field->text, JSON_DECODE_ANY, NULL) ?: json_measure(field->number);
}

static json_t *json_fields(const struct rtu_device *device)
{
	json_t *fields = json_object();
	const struct rtu_field *field;

	for (size_t i = 0; (field = rtu_device_field(device, i)); i++)
		json_object_set_new(fields, field->name,
				    json_pack("{s:o,s:s*,s:s*,s:s*}", "value", json_value(field),
					      "unit", field->text && *field->unit ? field->unit : NULL,
					      "reason", field->reason, "mark", field->mark));
	return fields;
}

static const char *error_name(int err)
{
	if (err == -ECANCELED || err == -EINTR)
		return rtu_status_name(RTU_STATUS_CANCELLED);
	return err > 0 ? rtu_status_name(err) : "failed";
}

static int print_outcome(const struct rtu_device *device, const char *action, int err)
{
	const char *name = rtu_device_name(device);
	json_t *line = json_pack("{sosisoss}", "time", json_time(monotonic_ns()), "address",
				 rtu_device_address(device), "device",
				 json_text(name, strlen(name)), "action", action);

	if (err)
		json_object_set_new(line, "error", json_string(error_name(err)));
	else
		json_object_set_new(line, "fields", json_fields(device));
	return print_json(line);
}

static void print_fields(const struct rtu_device *device)
{
	const struct rtu_field *field;
	size_t width = 0;

	for (size_t i = 0; (field = rtu_device_field(device, i)); i++)
		width = strlen(field->name) > width ? strlen(field->name) : width;
	for (size_t i = 0; (field = rtu_device_field(device, i)); i++) {
		const char *remark = field->reason ?: field->mark;

		printf("%-*s  %s", (int)width, field->name, field->text ?: "-");
		if (field->text && *field->unit)
			printf(" %s", field->unit);
		if (remark)
			printf(" (%s)", remark);
		putchar('\n');
	}
}

static int act(struct command *cmd, struct rtu_device *device)
{
	const char *const *argv = (const char *const *)cmd->argv + 2;
	struct rtu_line *line;
	int status, err;

	status = report(rtu_device_do(device, NULL, cmd->argc - 2, argv, NULL, NULL)) ?:
		 open_device_port(cmd, cmd->argv[0], device, &line);
	if (status)
		return status;
	err = rtu_device_do(device, line, cmd->argc - 2, argv, show_progress, NULL);
	status = report(err);
	if (cmd->json)
		status = print_outcome(device, argv[0], err) ?: status;
	else if (!err)
		print_fields(device);
	rtu_device_stop(device, line);
	rtu_line_close(line);
	return status;
}

static int run(struct command *cmd)
{
	struct rtu_device *device = NULL;
	int status = report(rtu_device_new(&device, cmd->argv[1])) ?: act(cmd, device);

	rtu_device_free(device);
	return status;
}

const struct verb do_verb = {
	.name = "do",
	.summary = "run an action of a device: set it up, zero it, reset it",
	.usage = "PORT DEVICE@ADDRESS[,OPTION=VALUE...] ACTION [ARG...]",
	.details = "'rtuctl devices NAME' lists a device's actions. Arguments are checked before\n"
		   "anything is sent, and what was changed is read back where the device allows.",
	.example = "rtuctl do /dev/ttyUSB0 hcv@1 set-address 7\n"
		   "rtuctl do /dev/ttyUSB0 mk-26-2-01@3 set measuring_time 5",
	.min_args = 3,
	.max_args = ANY_NUMBER,
	.common = OPT_PORT | OPT_REQUEST | OPT_OUTPUT,
	.run = run,
};
