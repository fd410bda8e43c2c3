/* SPDX-License-Identifier: MIT */
#include "pixel/depth.h"

#include <math.h>
#include <string.h>

#include "base/compare.h"
#include "base/counters.h"
#include "base/registers.h"
#include "pixel/target_cache.h"
#include "util/bitscan.h"
#include "util/u_math.h"

#if IS_GFX10
#define EPITCH(plane) 0
#else
#define EPITCH(plane) REG(DB_##plane##_INFO2, EPITCH)
#endif

enum outcome { STENCIL_FAILS, BOTH_PASS, DEPTH_FAILS };

struct stencil_face {
   unsigned function, operations[3]; /* by outcome */
   uint8_t reference, mask, write_mask, operand;
};

static struct {
   struct target depth, stencil;
   unsigned bytes;
   double scale; /* of a normalised format, or 0 */
   bool tests_depth, writes_depth, tests_bounds, tests_stencil, clamps, counts;
   unsigned function;
   struct stencil_face faces[2];
} state;

static struct target
bind(const char *name, unsigned bytes, unsigned swizzle_mode, unsigned epitch, uint64_t read_base,
     uint64_t write_base)
{
   const struct shape shape = {
      .swizzle_mode = swizzle_mode,
      .element_bytes = bytes,
      .width = REG(DB_DEPTH_SIZE, X_MAX) + 1,
      .height = REG(DB_DEPTH_SIZE, Y_MAX) + 1,
      .slices = REG(DB_DEPTH_VIEW, SLICE_MAX) + 1,
      .levels = REG(DB_Z_INFO, MAXMIP) + 1,
      .samples = 1 << REG(DB_Z_INFO, NUM_SAMPLES),
      .epitch = epitch,
   };
   if (read_base != write_base)
      stop(RULE_UNKNOWN, "a %s target that is read and written apart is not modelled", name);

   return (struct target){
      .name = name,
      .layout = layout_of(&shape, REG(DB_DEPTH_VIEW, MIPID)),
      .base = read_base,
      .first_slice = REG(DB_DEPTH_VIEW, SLICE_START),
      .last_slice = REG(DB_DEPTH_VIEW, SLICE_MAX),
      .samples = shape.samples,
      .unit = bytes == 1 || shape.samples > 1 ? UNIT_STENCIL_OR_SAMPLES : UNIT_DEPTH,
   };
}

static struct stencil_face
stencil_face(bool is_back)
{
   const uint32_t masks = reg_read(is_back ? mmDB_STENCILREFMASK_BF : mmDB_STENCILREFMASK);
   const uint32_t operations = reg_read(mmDB_STENCIL_CONTROL) >> (is_back ? 12 : 0);
   return (struct stencil_face){
      .function =
         is_back ? REG(DB_DEPTH_CONTROL, STENCILFUNC_BF) : REG(DB_DEPTH_CONTROL, STENCILFUNC),
      .operations = {FIELD(operations, DB_STENCIL_CONTROL, STENCILFAIL),
                     FIELD(operations, DB_STENCIL_CONTROL, STENCILZPASS),
                     FIELD(operations, DB_STENCIL_CONTROL, STENCILZFAIL)},
      .reference = FIELD(masks, DB_STENCILREFMASK, STENCILTESTVAL),
      .mask = FIELD(masks, DB_STENCILREFMASK, STENCILMASK),
      .write_mask = FIELD(masks, DB_STENCILREFMASK, STENCILWRITEMASK),
      .operand = FIELD(masks, DB_STENCILREFMASK, STENCILOPVAL),
   };
}

unsigned
depth_prepare(void)
{
   const unsigned format = REG(DB_Z_INFO, FORMAT);
   const bool has_stencil = REG(DB_STENCIL_INFO, FORMAT);
   REG_ONLY(DB_Z_INFO, TILE_SURFACE_ENABLE, 0);
   REG_ONLY(DB_RENDER_CONTROL, DEPTH_CLEAR_ENABLE, 0);
   REG_ONLY(DB_RENDER_CONTROL, STENCIL_CLEAR_ENABLE, 0);
   REG_ONLY(DB_RENDER_CONTROL, DEPTH_COPY, 0);
   REG_ONLY(DB_RENDER_CONTROL, STENCIL_COPY, 0);
   REG_ONLY(DB_DEPTH_VIEW, Z_READ_ONLY, 0);
   REG_ONLY(DB_DEPTH_VIEW, STENCIL_READ_ONLY, 0);

   state.bytes = format == V_028038_Z_16 ? 2 : 4;
   state.scale = format == V_028038_Z_16 ? 0xffff : format == V_028038_Z_24 ? 0xffffff : 0;
   state.tests_depth = format && REG(DB_DEPTH_CONTROL, Z_ENABLE);
   state.writes_depth = state.tests_depth && REG(DB_DEPTH_CONTROL, Z_WRITE_ENABLE);
   state.tests_bounds = format && REG(DB_DEPTH_CONTROL, DEPTH_BOUNDS_ENABLE);
   state.tests_stencil = has_stencil && REG(DB_DEPTH_CONTROL, STENCIL_ENABLE);
   state.clamps = !REG(DB_RENDER_OVERRIDE, DISABLE_VIEWPORT_CLAMP);
   state.counts =
      REG(DB_COUNT_CONTROL, ZPASS_ENABLE) && !REG(DB_COUNT_CONTROL, ZPASS_INCREMENT_DISABLE);
   state.function = REG(DB_DEPTH_CONTROL, ZFUNC);

   if (state.tests_depth || state.tests_bounds) {
      state.depth = bind("depth", state.bytes, REG(DB_Z_INFO, SW_MODE), EPITCH(Z),
                         reg_address(mmDB_Z_READ_BASE, mmDB_Z_READ_BASE_HI),
                         reg_address(mmDB_Z_WRITE_BASE, mmDB_Z_WRITE_BASE_HI));
   }
   if (state.tests_stencil) {
      state.stencil = bind("stencil", 1, REG(DB_STENCIL_INFO, SW_MODE), EPITCH(STENCIL),
                           reg_address(mmDB_STENCIL_READ_BASE, mmDB_STENCIL_READ_BASE_HI),
                           reg_address(mmDB_STENCIL_WRITE_BASE, mmDB_STENCIL_WRITE_BASE_HI));
      state.faces[0] = stencil_face(false);
      state.faces[1] = stencil_face(REG(DB_DEPTH_CONTROL, BACKFACE_ENABLE));
   }
   return format || has_stencil ? 1 << REG(DB_Z_INFO, NUM_SAMPLES) : 0;
}

static uint8_t
stencil_operate(unsigned operation, uint8_t old, uint8_t reference, uint8_t operand)
{
   switch (operation) {
   case V_02842C_STENCIL_KEEP:
      return old;
   case V_02842C_STENCIL_ZERO:
      return 0;
   case V_02842C_STENCIL_REPLACE_TEST:
      return reference;
   case V_02842C_STENCIL_ADD_CLAMP:
      return MIN2(old + operand, UINT8_MAX);
   case V_02842C_STENCIL_SUB_CLAMP:
      return MAX2(old - operand, 0);
   case V_02842C_STENCIL_INVERT:
      return ~old;
   case V_02842C_STENCIL_ADD_WRAP:
      return old + operand;
   case V_02842C_STENCIL_SUB_WRAP:
      return old - operand;
   default:
      stop(RULE_UNKNOWN, "the stencil operation %u is not modelled", operation);
   }
}

static ALWAYS_INLINE bool
test_stencil(const struct stencil_face *face, uint64_t address, uint8_t reference,
             bool depth_passes)
{
   const uint8_t old = *(const uint8_t *)memory_read(address, 1, state.stencil.unit, CACHE_L2);
   const bool passes = compare(face->function, reference & face->mask, old & face->mask);
   const enum outcome outcome = !passes ? STENCIL_FAILS : depth_passes ? BOTH_PASS : DEPTH_FAILS;

   if (face->write_mask && face->operations[outcome] != V_02842C_STENCIL_KEEP) {
      const uint8_t next =
         stencil_operate(face->operations[outcome], old, reference, face->operand);
      *(uint8_t *)memory_write(address, 1, state.stencil.unit) =
         (next & face->write_mask) | (old & ~face->write_mask);
   }
   return passes;
}

/* Normalised depths are compared as the integers that are stored. */
static double
quantize(float depth)
{
   return state.scale ? rint(SATURATE(depth) * state.scale) : depth;
}

static ALWAYS_INLINE double
read_depth(uint64_t address)
{
   const void *memory = memory_read(address, state.bytes, state.depth.unit, CACHE_L2);
   if (state.bytes == 2)
      return *(const uint16_t *)memory;
   return state.scale ? (double)bits(*(const uint32_t *)memory, 0, 24) : *(const float *)memory;
}

static void
write_depth(uint64_t address, double depth)
{
   void *memory = memory_write(address, state.bytes, state.depth.unit);
   if (state.bytes == 2)
      *(uint16_t *)memory = (uint16_t)depth;
   else
      *(uint32_t *)memory = state.scale ? (uint32_t)depth : fui(depth);
}

struct test {
   const struct primitive *primitive;
   const struct sampling *sampling;
   struct depth_overrides overrides;
   float lowest, highest;
   unsigned lane;
};

static ALWAYS_INLINE double
incoming_depth(const struct test *test, const struct fragment *fragment, unsigned sample)
{
   double x = fragment->x + 0.5, y = fragment->y + 0.5;
   if (test->sampling->count > 1 && test->sampling->count == test->sampling->stored) {
      x += sample_position(test->sampling, fragment, sample)[0] / 16.0;
      y += sample_position(test->sampling, fragment, sample)[1] / 16.0;
   }
   const uint32_t *exported = test->overrides.depths;
   const float depth = exported ? uif(exported[test->lane])
                                : (float)plane_at(test->primitive, &test->primitive->z, x, y);
   return quantize(CLAMP(depth, test->lowest, test->highest));
}

static ALWAYS_INLINE bool
test_sample(const struct test *test, const struct fragment *fragment, unsigned sample)
{
   const unsigned layer = test->primitive->layer;
   uint64_t address = 0;
   double depth = 0;
   bool passes = true;

   if (state.tests_depth || state.tests_bounds) {
      address = target_address(&state.depth, fragment, layer, sample);
      const double stored = read_depth(address);
      if (state.tests_bounds && (stored < quantize(uif(reg_read(mmDB_DEPTH_BOUNDS_MIN))) ||
                                 stored > quantize(uif(reg_read(mmDB_DEPTH_BOUNDS_MAX)))))
         return false;
      depth = incoming_depth(test, fragment, sample);
      passes = !state.tests_depth || compare(state.function, depth, stored);
   }
   if (state.tests_stencil) {
      const struct stencil_face *face = &state.faces[test->primitive->is_back];
      const uint32_t *exported = test->overrides.stencils;
      passes &= test_stencil(face, target_address(&state.stencil, fragment, layer, sample),
                             exported ? exported[test->lane] : face->reference, passes);
   }
   if (passes && state.writes_depth)
      write_depth(address, depth);
   return passes;
}

void
depth_test(const struct primitive *primitive, const struct sampling *sampling,
           struct fragment *fragments, unsigned count, struct depth_overrides overrides)
{
   const bool tests = state.tests_depth || state.tests_bounds || state.tests_stencil;
   struct test test = {primitive, sampling, overrides, -INFINITY, INFINITY};
   if (state.tests_depth && state.depth.samples > 1)
      target_cache_check(&state.depth, reg_read(mmPA_SC_AA_SAMPLE_LOCS_PIXEL_X0Y0_0),
                         "other sample locations");
   if (tests && state.clamps) {
      test.lowest = uif(reg_read(mmPA_SC_VPORT_ZMIN_0 + 8 * primitive->viewport));
      test.highest = uif(reg_read(mmPA_SC_VPORT_ZMAX_0 + 8 * primitive->viewport));
   }

   for (unsigned i = 0; tests && i < count; i++) {
      const struct fragment fragment = fragments[i];
      unsigned passed = 0;
      test.lane = i;
      u_foreach_bit(sample, fragment.alive)
         passed |= (unsigned)test_sample(&test, &fragment, sample) << sample;
      fragments[i].alive = passed;
   }
   for (unsigned i = 0; state.counts && i < count; i++)
      counters.samples_passed += util_bitcount(fragments[i].alive);
}
