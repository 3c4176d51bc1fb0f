/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef RTUCTL_VERBS_H
#define RTUCTL_VERBS_H

#include "rtuctl.h"

extern const struct verb attach_verb, detach_verb, show_verb, set_verb;
extern const struct verb read_verb, write_verb, send_verb;
extern const struct verb poll_verb, decode_verb;
extern const struct verb devices_verb, do_verb, sim_verb;
extern const struct verb scan_verb, monitor_verb, gateway_verb;

#endif
