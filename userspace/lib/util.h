/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef RTU_UTIL_H
#define RTU_UTIL_H

#include <errno.h>

#include <rtu.h>

#include "error.h"

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof((array)[0]))
#endif

/* Room for a remark to the user. */
#define NOTE_SIZE	512

#endif
