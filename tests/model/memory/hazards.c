/* SPDX-License-Identifier: MIT */
#include "memory/hazards.h"

#include <stdio.h>
#include <string.h>

#include "base/stop.h"
#include "util/bitscan.h"
#include "util/u_dynarray.h"

struct hazards hazards;

static uint32_t submission_start;
static uint32_t done[UNIT_COUNT];
static uint32_t visible[CACHE_COUNT][UNIT_COUNT];
static struct util_dynarray packet_dwords; /* for each time in this submission */

static const struct {
   const char *name, *wait;
   unsigned follows; /* the units whose earlier accesses the pipeline orders before its own */
} units[UNIT_COUNT] = {
#define COLOR_WAIT "a RELEASE_MEM that flushes CB, and a wait for it"
#define DEPTH_WAIT "a RELEASE_MEM that flushes DB, and a wait for it"
   [UNIT_COMMAND] = {"the command processor", "", 0},
   [UNIT_DMA] = {"CP DMA", "CP_SYNC", 0},
   [UNIT_INDEX] = {"index fetch", "VS_PARTIAL_FLUSH", 0},
   [UNIT_VERTEX] = {"a vertex or geometry shader", "VS_PARTIAL_FLUSH", 0},
   [UNIT_PIXEL] = {"a pixel shader", "PS_PARTIAL_FLUSH", 0},
   [UNIT_COMPUTE] = {"a compute shader", "CS_PARTIAL_FLUSH", 0},
   [UNIT_COLOR] = {"the colour block", COLOR_WAIT, UNITS_COLOR},
   [UNIT_COLOR_SAMPLES] = {"the colour block", COLOR_WAIT, UNITS_COLOR},
   [UNIT_DEPTH] = {"the depth block", DEPTH_WAIT, UNITS_DEPTH},
   [UNIT_STENCIL_OR_SAMPLES] = {"the depth block", DEPTH_WAIT, UNITS_DEPTH},
};

static const char *const invalidations[CACHE_COUNT] = {
   [CACHE_L2] = "an invalidation of L2 (TC_ACTION_ENA or GL2_INV)",
   [CACHE_LEVEL_1] = "an invalidation of the level-1 cache (GL1_INV)",
   [CACHE_VECTOR] = "an invalidation of the vector cache (TCL1_ACTION_ENA or GLV_INV)",
   [CACHE_SCALAR] = "an invalidation of the scalar cache (SH_KCACHE_ACTION_ENA or GLK_INV)",
   [CACHE_INSTRUCTION] =
      "an invalidation of the instruction cache (SH_ICACHE_ACTION_ENA or GLI_INV)",
   [CACHE_PREFETCH] = "PFP_SYNC_ME",
};

static uint32_t
read_limit(enum unit reader, enum cache cache, enum unit writer)
{
   if (units[reader].follows & BITFIELD_BIT(writer))
      return UINT32_MAX;

   uint32_t limit = cache == CACHE_L2 ? done[writer] : visible[cache][writer];
   if (IS_GFX10 && (cache == CACHE_VECTOR || cache == CACHE_SCALAR))
      limit = MIN2(limit, visible[CACHE_LEVEL_1][writer]);

   const bool bypasses_l2 =
      !IS_GFX10 && (writer == UNIT_COLOR_SAMPLES || writer == UNIT_STENCIL_OR_SAMPLES);
   const bool l2_is_stale = !visible[CACHE_L2][writer];
   if ((UNITS_SHADER & BITFIELD_BIT(reader)) && (bypasses_l2 || l2_is_stale))
      limit = MIN2(limit, visible[CACHE_L2][writer]);
   return limit;
}

/* Shaders order their stores among themselves, with the barriers that the application asks for. */
static uint32_t
write_limit(enum unit writer, enum unit earlier)
{
   unsigned ordered = units[writer].follows | BITFIELD_BIT(writer);
   if (UNITS_SHADER & BITFIELD_BIT(writer))
      ordered |= writer == UNIT_COMPUTE ? 0 : BITFIELD_BIT(UNIT_VERTEX) | BITFIELD_BIT(UNIT_PIXEL);
   if (writer == UNIT_PIXEL || units[writer].follows)
      ordered |= UNITS_VERTEX;
   return ordered & BITFIELD_BIT(earlier) ? UINT32_MAX : done[earlier];
}

static void
update_limits(void)
{
   for (unsigned unit = 0; unit < UNIT_COUNT; unit++) {
      for (unsigned other = 0; other < UNIT_COUNT; other++) {
         hazards.write_limits[unit][other] = write_limit(unit, other);
         for (unsigned cache = 0; cache < CACHE_COUNT; cache++)
            hazards.read_limits[unit][cache][other] = read_limit(unit, cache, other);
      }
   }
}

/* The work of overlapped submissions is done only if they have waited for it. The CPU may
 * have written behind any cache.
 */
void
hazards_begin_submission(unsigned overlapped)
{
   static uint32_t starts[256];
   static uint8_t latest;
   util_dynarray_clear(&packet_dwords);
   hazards_begin_packet();
   starts[++latest] = submission_start = hazards.now;

   const uint32_t idle_since = starts[(uint8_t)(latest - MIN2(overlapped, UINT8_MAX))];
   memset(visible, 0, sizeof(visible));
   for (unsigned unit = 0; unit < UNIT_COUNT; unit++)
      done[unit] = visible[CACHE_PREFETCH][unit] = MAX2(done[unit], idle_since);
   visible[CACHE_PREFETCH][UNIT_COMMAND] = submission_start;
   done[UNIT_COMMAND] = UINT32_MAX;
   update_limits();
}

void
hazards_begin_packet(void)
{
   if (hazards.now >= UINT32_MAX - 2 * STAMP_UNITS)
      stop(RULE_UNKNOWN, "the model can count no more packets in one process");
   hazards.now += STAMP_UNITS;
   util_dynarray_append(&packet_dwords, unsigned, place.dword);
}

bool
hazards_is_done(enum unit unit, uint32_t time)
{
   return time < done[unit];
}

void
hazards_complete(unsigned mask, uint32_t time)
{
   u_foreach_bit(unit, mask)
      done[unit] = MAX2(done[unit], time + STAMP_UNITS);
   update_limits();
}

void
hazards_invalidate(enum cache cache)
{
   for (unsigned unit = 0; unit < UNIT_COUNT; unit++)
      visible[cache][unit] = MIN2(done[unit], hazards.now);
   update_limits();
}

static const char *
place_of(uint32_t stamp)
{
   static char text[32];
   if (stamp < submission_start)
      return "in a submission that may still run";
   snprintf(
      text, sizeof(text), "at dword %u",
      *util_dynarray_element(&packet_dwords, unsigned, (stamp - submission_start) / STAMP_UNITS));
   return text;
}

void
hazard_stop_read(uint64_t address, uint32_t written, enum unit unit, enum cache cache)
{
   const enum unit writer = written % STAMP_UNITS;
   const enum cache behind =
      IS_GFX10 && written >= visible[CACHE_LEVEL_1][writer] ? CACHE_LEVEL_1 : CACHE_L2;
   const char *missing = invalidations[written >= visible[cache][writer] ? cache : behind];
   const bool is_done = hazards_is_done(writer, written);
   if (written < submission_start && is_done) {
      stop(RULE_UNFLUSHED, "%s reads %#" PRIx64 ", which the CPU may have written: %s is missing",
           units[unit].name, address, missing);
   }

   stop(RULE_UNFLUSHED, "%s reads %#" PRIx64 ", which %s wrote %s: %s is missing%s",
        units[unit].name, address, units[writer].name, place_of(written),
        is_done ? missing : units[writer].wait, is_done ? " after the wait" : "");
}

void
hazard_stop_write(uint64_t address, struct stamps stamps, enum unit unit)
{
   const bool after_write = hazard_between(stamps.written, hazards.write_limits[unit]);
   const uint32_t stamp = after_write ? stamps.written : stamps.read;
   stop(RULE_UNFLUSHED, "%s writes %#" PRIx64 ", which %s %s %s: %s is missing", units[unit].name,
        address, units[stamp % STAMP_UNITS].name, after_write ? "wrote" : "read", place_of(stamp),
        units[stamp % STAMP_UNITS].wait);
}

void
hazard_stop_overwritten(uint64_t address, enum unit reader)
{
   stop(RULE_OVERWRITTEN,
        "%s reads %#" PRIx64
        ", which the CPU wrote while the submission was pending: a wait is missing",
        units[reader].name, address);
}
