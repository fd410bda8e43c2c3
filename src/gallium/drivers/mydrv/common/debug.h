/* SPDX-License-Identifier: MIT */

/* What the back ends share starts here: MYDRV_DEBUG, and the counters behind its
 * `stats` flag. Nothing in this folder knows a device.
 */
#pragma once

#include <stdint.h>

#include "mydrv/log.h"

enum mydrv_debug_flag {
   MYDRV_DEBUG_PACKETS = 1 << 0,
   MYDRV_DEBUG_STATS = 1 << 1,
   MYDRV_DEBUG_NO_FOLD = 1 << 2,
   MYDRV_DEBUG_NO_TRACK = 1 << 3,
   MYDRV_DEBUG_NO_MULTI_DRAW = 1 << 4,
   MYDRV_DEBUG_NO_COUNT = 1 << 5,
   MYDRV_DEBUG_NO_STAGING = 1 << 6,
   MYDRV_DEBUG_NO_COMPUTE = 1 << 7,
   MYDRV_DEBUG_HOST = 1 << 8,
   MYDRV_DEBUG_NO_BLOB = 1 << 15,
   MYDRV_DEBUG_NO_TABLE = 1 << 16,
   MYDRV_DEBUG_NO_MESH = 1 << 17,
   MYDRV_DEBUG_NO_RENAME = 1 << 18,
   MYDRV_DEBUG_NO_REUSE = 1 << 19,
   MYDRV_DEBUG_NO_UNSYNC = 1 << 20,
   MYDRV_DEBUG_NO_LAZY = 1 << 21,
   MYDRV_DEBUG_NO_CLEAR = 1 << 22,
   MYDRV_DEBUG_NO_DEFER = 1 << 23,
   MYDRV_DEBUG_NO_UNFENCED = 1 << 24,
   MYDRV_DEBUG_NO_WRITE_LOG = 1 << 25,
};

uint64_t mydrv_debug_flags(void);

enum mydrv_flush_reason {
   MYDRV_FLUSH_REQUESTED,
   MYDRV_FLUSH_FULL,
   MYDRV_FLUSH_READ_BACK,
   MYDRV_FLUSH_QUERY,
   MYDRV_FLUSH_MAPPING,
   MYDRV_FLUSH_SETUP,
   MYDRV_FLUSH_REASON_COUNT,
};

const char *mydrv_flush_reason_name(enum mydrv_flush_reason reason);

enum mydrv_counter {
   MYDRV_COUNT_DRAWS, /* a count buffer adds its upper bound */
   MYDRV_COUNT_DRAW_PACKETS,
   MYDRV_COUNT_PACKETS,
   MYDRV_COUNT_PACKET_BYTES,
   MYDRV_COUNT_UPLOADED_BYTES,
   MYDRV_COUNT_DOWNLOADED_BYTES,
   MYDRV_COUNT_FLUSHES,
   MYDRV_COUNTER_COUNT,
};

const char *mydrv_counter_name(enum mydrv_counter counter);

/* Offers the counters as queries. */
struct pipe_screen;
void mydrv_init_counters(struct pipe_screen *screen);

/* Adds one submission to the totals that are printed when the process ends. */
void mydrv_stats_add(const uint64_t counts[MYDRV_COUNTER_COUNT], enum mydrv_flush_reason reason);
