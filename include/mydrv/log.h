/* SPDX-License-Identifier: MIT */
#pragma once

#include "util/macros.h"

/* Prints one line, which should name the cause and the cure. The loaders try
 * several ways to create a screen, so a repeat of the last line is dropped.
 */
void mydrv_error(const char *format, ...) PRINTFLIKE(1, 2);
