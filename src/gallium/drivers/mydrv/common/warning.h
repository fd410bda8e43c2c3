/* SPDX-License-Identifier: MIT */

/* Messages about valid calls that are not carried out exactly. */
#pragma once

#include "util/log.h"
#include "util/u_debug.h"

/* One message, in static memory. */
struct mydrv_warning {
   enum mesa_log_level level;
   const char *text;
   unsigned number;     /* atomic; from 1, in the order of first use */
   unsigned message_id; /* KHR_debug's */
};

/* A context's debug output, and the messages that it has had. */
struct mydrv_warnings {
   struct util_debug_callback callback;
   uint64_t sent;
};

/* Prints the message once in a process, and sends it once to each context's debug output. */
void mydrv_warn(struct mydrv_warnings *warnings, struct mydrv_warning *warning);
