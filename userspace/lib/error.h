/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef RTU_ERROR_H
#define RTU_ERROR_H

/* Sets the text of rtu_error(), which may be among the arguments. Returns @code. */
__attribute__((format(printf, 2, 3))) int rtu_fail(int code, const char *format, ...);

#endif
