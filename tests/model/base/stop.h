/* SPDX-License-Identifier: MIT */

/* How the model refuses: one line that names the rule, the thing and its place. */
#pragma once

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>

#include "util/compiler.h"
#include "util/macros.h"

enum { STOP_STATUS = 70 };

enum rule {
   RULE_UNKNOWN,     /* the chip has no such thing, or the model lacks it */
   RULE_UNVOUCHED,   /* it is not on the list of what is vouched for */
   RULE_OUTSIDE,     /* an access outside what was given to the submission or the wave */
   RULE_UNSET,       /* a register or an export that is needed, and that nobody has set */
   RULE_UNWAITED,    /* a shader has not waited for a result */
   RULE_UNFLUSHED,   /* a flush or a wait is missing between two users of memory */
   RULE_OVERWRITTEN, /* the CPU has not waited for a submission that reads what it writes */
   RULE_HANG,
};

struct place {
   unsigned submission;
   const char *packet;
   unsigned dword; /* of the packet, from the start of the submission */
   uint64_t packet_address;
   const char *stage; /* while a shader runs */
   const char *instruction;
   uint64_t pc;
};

extern struct place place;

_Noreturn void stop(enum rule rule, const char *format, ...) PRINTFLIKE(2, 3);

/* `variable` is the setting that the path came from. */
FILE *open_or_end(const char *path, const char *mode, const char *variable);

/* The file that an environment variable names, or NULL if it is not set. */
FILE *open_setting(const char *variable, const char *mode);

/* Where packets and instructions are listed, or NULL. */
FILE *trace_file(void);

/* Zeroed memory. */
void *allocate(size_t count, size_t size);
