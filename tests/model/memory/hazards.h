/* SPDX-License-Identifier: MIT */

/* The model runs in order and has no caches, so it checks flushes and waits by rule.
 *
 * Each dword has a stamp for its last write and one for its last read: which unit, and at
 * which packet. A wait says that a unit's earlier work is done. An invalidation lets a cache
 * see what was done by then. Accesses within one packet are never in conflict.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum unit {
   UNIT_COMMAND, /* the command processor, which finishes each packet before the next */
   UNIT_DMA,
   UNIT_INDEX,
   UNIT_VERTEX, /* every shader before the rasteriser */
   UNIT_PIXEL,
   UNIT_COMPUTE,
   UNIT_COLOR,
   UNIT_DEPTH,
   /* On GFX9, shaders see these two only after L2 is invalidated. */
   UNIT_COLOR_SAMPLES,
   UNIT_STENCIL_OR_SAMPLES,
   UNIT_COUNT,
};

#define UNITS_VERTEX (1 << UNIT_INDEX | 1 << UNIT_VERTEX)
#define UNITS_SHADER (1 << UNIT_VERTEX | 1 << UNIT_PIXEL | 1 << UNIT_COMPUTE)
#define UNITS_COLOR  (1 << UNIT_COLOR | 1 << UNIT_COLOR_SAMPLES)
#define UNITS_DEPTH  (1 << UNIT_DEPTH | 1 << UNIT_STENCIL_OR_SAMPLES)

enum cache {
   CACHE_L2,
   CACHE_LEVEL_1, /* GFX10 has it between L2 and the next two */
   CACHE_VECTOR,
   CACHE_SCALAR,
   CACHE_INSTRUCTION,
   CACHE_PREFETCH, /* the prefetch parser runs ahead, which has the effect of a cache */
   CACHE_COUNT,
};

enum { STAMP_UNITS = 16 };

/* A stamp is a time, which is a multiple of STAMP_UNITS, plus a unit. */
struct stamps {
   uint32_t written, read;
};

struct hazards {
   uint32_t now;
   /* By the unit in a stamp: earlier stamps are safe. */
   uint32_t read_limits[UNIT_COUNT][CACHE_COUNT][STAMP_UNITS];
   uint32_t write_limits[UNIT_COUNT][STAMP_UNITS];
};

extern struct hazards hazards;

static inline bool
hazard_between(uint32_t stamp, const uint32_t *limits)
{
   return stamp >= limits[stamp % STAMP_UNITS] && stamp < hazards.now;
}

_Noreturn void hazard_stop_read(uint64_t address, uint32_t written, enum unit unit,
                                enum cache cache);
_Noreturn void hazard_stop_write(uint64_t address, struct stamps stamps, enum unit unit);
_Noreturn void hazard_stop_overwritten(uint64_t address, enum unit reader);

void hazards_begin_submission(unsigned overlapped);
void hazards_begin_packet(void);
bool hazards_is_done(enum unit unit, uint32_t time);

/* The work of those units is done, for packets up to and including the one at `time`. */
void hazards_complete(unsigned units, uint32_t time);
void hazards_invalidate(enum cache cache);
