/* SPDX-License-Identifier: MIT */
#include "pixel/color.h"

#include <string.h>

#include "base/registers.h"
#include "memory/format.h"
#include "pixel/blend.h"
#include "pixel/export.h"
#include "pixel/fast_clear.h"
#include "pixel/target_cache.h"
#include "util/bitscan.h"
#include "util/u_math.h"

enum { MAX_TARGETS = 8 };

#define OF_TARGET(reg)          (mmCB_COLOR0_##reg + index * (mmCB_COLOR1_##reg - mmCB_COLOR0_##reg))
#define TARGET_REG(name, field) FIELD(reg_read(OF_TARGET(name)), CB_COLOR0_##name, field)

#if IS_GFX10
#define LAYOUT(field) TARGET_REG(ATTRIB3, field)
#define EPITCH        0
#else
#define LAYOUT(field) TARGET_REG(ATTRIB, field)
#define EPITCH        reg_read(mmCB_MRT0_EPITCH + 4 * index)
#endif

struct color_target {
   struct target target;
   struct format format;
   const uint8_t *components; /* the one that each channel holds */
   unsigned export;
   uint32_t blend_control, written_bits[4];
   bool blends, has_second_source, clamps, forces_alpha, keeps_bits;
   unsigned rop3;
   uint64_t cmask, clear_color; /* no CMASK without fast clears */
};

static struct {
   struct color_target targets[MAX_TARGETS];
   unsigned count;
   bool resolves, only_expands;
} state;

static void
bind_image(struct color_target *color, unsigned index)
{
   /* By the number of channels, and by COMP_SWAP. */
   static const uint8_t swaps[4][4][4] = {
      {{0}, {1}, {2}, {3}},
      {{0, 1}, {0, 3}, {1, 0}, {3, 0}},
      {{0, 1, 2}, {0, 1, 3}, {2, 1, 0}, {3, 1, 0}},
      {{0, 1, 2, 3}, {2, 1, 0, 3}, {3, 2, 1, 0}, {3, 0, 1, 2}},
   };
   const uint32_t info = reg_read(OF_TARGET(INFO));
   const unsigned number = TARGET_REG(INFO, NUMBER_TYPE);
   ONLY(info, CB_COLOR0_INFO, ENDIAN, 0);
   ONLY(info, CB_COLOR0_INFO, COMPRESSION, 0);
   ONLY(info, CB_COLOR0_INFO, DCC_ENABLE, 0);
   ONLY(reg_read(OF_TARGET(ATTRIB)), CB_COLOR0_ATTRIB, NUM_FRAGMENTS,
        TARGET_REG(ATTRIB, NUM_SAMPLES));

   /* A target's formats are numbered as a texture's, but for the one that only GFX10.3 can draw to.
    */
   const unsigned data = TARGET_REG(INFO, FORMAT);
   color->format = format_of(
      IS_GFX10 && data == V_028C70_COLOR_5_9_9_9 ? V_008F14_IMG_DATA_FORMAT_5_9_9_9 : data,
      number == V_028C70_NUMBER_SRGB ? NUMBER_SRGB : number);
   color->components = swaps[color->format.channels - 1][TARGET_REG(INFO, COMP_SWAP)];
   color->clamps = TARGET_REG(INFO, BLEND_CLAMP);
   color->forces_alpha = TARGET_REG(ATTRIB, FORCE_DST_ALPHA_1);

   if (TARGET_REG(INFO, FAST_CLEAR)) {
      color->cmask = reg_address(OF_TARGET(CMASK), OF_TARGET(CMASK_BASE_EXT));
      color->clear_color =
         reg_read(OF_TARGET(CLEAR_WORD0)) | (uint64_t)reg_read(OF_TARGET(CLEAR_WORD1)) << 32;
   }

   const struct shape shape = {
      .swizzle_mode = LAYOUT(COLOR_SW_MODE),
      .element_bytes = color->format.bytes,
      .width = TARGET_REG(ATTRIB2, MIP0_WIDTH) + 1,
      .height = TARGET_REG(ATTRIB2, MIP0_HEIGHT) + 1,
      .slices = LAYOUT(MIP0_DEPTH) + 1,
      .levels = TARGET_REG(ATTRIB2, MAX_MIP) + 1,
      .samples = 1 << TARGET_REG(ATTRIB, NUM_FRAGMENTS),
      .epitch = EPITCH,
      .is_3d = LAYOUT(RESOURCE_TYPE) == 2,
   };
   color->target = (struct target){
      .name = "colour",
      .layout = layout_of(&shape, TARGET_REG(VIEW, MIP_LEVEL)),
      .base = reg_address(OF_TARGET(BASE), OF_TARGET(BASE_EXT)),
      .first_slice = TARGET_REG(VIEW, SLICE_START),
      .last_slice = TARGET_REG(VIEW, SLICE_MAX),
      .samples = shape.samples,
      .unit = shape.samples > 1 ? UNIT_COLOR_SAMPLES : UNIT_COLOR,
   };
}

static void
bind(unsigned index, unsigned export, unsigned mask)
{
   struct color_target *color = &state.targets[state.count++];
   const uint32_t control = reg_read(mmCB_BLEND0_CONTROL + 4 * index);
   *color = (struct color_target){
      .export = export,
      .blend_control = control,
      .blends = FIELD(control, CB_BLEND0_CONTROL, ENABLE) && !TARGET_REG(INFO, BLEND_BYPASS),
      .rop3 = REG(CB_COLOR_CONTROL, ROP3),
   };
   bind_image(color, index);
   color->has_second_source = color->blends && blend_has_second_source(control);
   if (color->has_second_source && blend_takes_extreme(control))
      stop(RULE_HANG, "the chip cannot blend a second source beside a minimum or a maximum");
   if (FIELD(control, CB_BLEND0_CONTROL, DISABLE_ROP3) || color->format.number == NUMBER_FLOAT)
      color->rop3 = V_028808_ROP3_COPY;

   color->keeps_bits = color->rop3 != V_028808_ROP3_COPY;
   for (unsigned i = 0, at = 0; i < color->format.channels; at += color->format.widths[i++]) {
      if (mask >> color->components[i] & 1)
         color->written_bits[at / 32] |= BITFIELD_RANGE(at % 32, color->format.widths[i]);
      else
         color->keeps_bits = true;
   }
}

unsigned
color_prepare(void)
{
   const unsigned mode = REG(CB_COLOR_CONTROL, MODE);
   state.count = 0;
   state.resolves = mode == V_028808_CB_RESOLVE;
   state.only_expands = mode == V_028808_CB_ELIMINATE_FAST_CLEAR;
   if (mode == V_028808_CB_DISABLE)
      return 0;
   REG_ONLY(CB_COLOR_CONTROL, DEGAMMA_ENABLE, 0);
   if (state.only_expands) {
      bind(0, 0, 15);
      return state.targets[0].target.samples;
   }
   if (state.resolves) {
      bind(0, 0, 15);
      bind(1, 0, 15);
      return state.targets[0].target.samples;
   }
   REG_ONLY(CB_COLOR_CONTROL, MODE, V_028808_CB_NORMAL);

   /* Exports are numbered without the gaps that CB_SHADER_MASK has. */
   unsigned samples = 0;
   for (unsigned index = 0, export = 0; index < MAX_TARGETS; index++) {
      const unsigned exported = bits(reg_read(mmCB_SHADER_MASK), 4 * index, 4);
      const unsigned mask = exported & bits(reg_read(mmCB_TARGET_MASK), 4 * index, 4);
      if (mask && TARGET_REG(INFO, FORMAT) && export_format(export)) {
         bind(index, export, mask);
         samples = MAX2(samples, state.targets[state.count - 1].target.samples);
      }
      export += exported != 0;
   }
   return samples;
}

static void
load(const struct color_target *color, uint64_t address, float components[4])
{
   uint32_t channels[4];
   format_unpack(&color->format,
                 memory_read(address, color->format.bytes, color->target.unit, CACHE_L2), channels);
   components[0] = components[1] = components[2] = 0;
   components[3] = 1;
   for (unsigned i = 0; i < color->format.channels; i++)
      components[color->components[i]] = uif(channels[i]);
   if (color->forces_alpha)
      components[3] = 1;
}

/* A wave's colours, by component. */
struct colors {
   uint32_t components[4][LANES];
};

struct pixels {
   const struct fragment *fragments;
   unsigned count, layer;
};

static void
keep_bits(const struct color_target *color, struct packed *packed, unsigned lane,
          const void *memory)
{
   uint32_t old[4] = {0};
   memcpy(old, memory, color->format.bytes);
   for (unsigned i = 0; i < DIV_ROUND_UP(color->format.bytes, 4); i++) {
      const uint32_t word = raster_operation(color->rop3, packed->words[i][lane], old[i]);
      packed->words[i][lane] = (word & color->written_bits[i]) | (old[i] & ~color->written_bits[i]);
   }
}

static void
pack(const struct color_target *color, const struct colors *colors, unsigned count,
     struct packed *packed)
{
   const uint32_t *channels[4];
   for (unsigned i = 0; i < 4; i++)
      channels[i] = colors->components[color->components[i]];
   format_pack(&color->format, channels, count, packed);
}

/* Into one sample of each pixel whose `alive` has one of the bits. */
static void
store(const struct color_target *color, const struct pixels *pixels, unsigned sample,
      unsigned alive, struct packed *packed)
{
   for (unsigned lane = 0; lane < pixels->count; lane++) {
      const struct fragment *fragment = &pixels->fragments[lane];
      if (!(fragment->alive & alive))
         continue;

      void *memory = memory_write(target_address(&color->target, fragment, pixels->layer, sample),
                                  color->format.bytes, color->target.unit);
      if (color->keeps_bits)
         keep_bits(color, packed, lane, memory);
      format_store(&color->format, packed, lane, memory);
   }
}

static float
blend_input(const struct color_target *color, uint32_t raw)
{
   return color->clamps ? format_clamp(&color->format, uif(raw)) : uif(raw);
}

static void
blend_sample(const struct color_target *color, const struct pixels *pixels, unsigned sample,
             const struct colors sources[2], struct colors *blended)
{
   struct blend_inputs inputs = {0};
   for (unsigned i = 0; i < 4; i++)
      inputs.constant[i] = blend_input(color, reg_read(mmCB_BLEND_RED + 4 * i));

   for (unsigned lane = 0; lane < pixels->count; lane++) {
      const struct fragment *fragment = &pixels->fragments[lane];
      float result[4] = {0};
      for (unsigned i = 0; i < 4; i++) {
         inputs.source[i] = blend_input(color, sources[0].components[i][lane]);
         if (color->has_second_source)
            inputs.second_source[i] = blend_input(color, sources[1].components[i][lane]);
      }
      if (fragment->alive >> sample & 1) {
         load(color, target_address(&color->target, fragment, pixels->layer, sample),
              inputs.destination);
         blend(color->blend_control, &inputs, result);
      }
      for (unsigned i = 0; i < 4; i++)
         blended->components[i][lane] = fui(result[i]);
   }
}

static void
write_target(const struct color_target *color, const struct pixels *pixels,
             const struct exports *exports)
{
   struct colors sources[2], blended;
   struct packed packed;
   for (unsigned i = 0; i <= color->has_second_source; i++)
      export_unpack(exports, color->export + i, format_one(&color->format), sources[i].components);

   for (unsigned sample = 0; sample < color->target.samples; sample++) {
      if (color->blends)
         blend_sample(color, pixels, sample, sources, &blended);
      if (color->blends || color->keeps_bits || sample == 0)
         pack(color, color->blends ? &blended : sources, pixels->count, &packed);
      store(color, pixels, sample, BITFIELD_BIT(sample), &packed);
   }
}

/* Target 1 gets the mean of target 0's samples. */
static void
resolve(const struct pixels *pixels)
{
   const struct color_target *from = &state.targets[0], *to = &state.targets[1];
   struct colors means;
   struct packed packed;
   if (format_is_integer(&from->format))
      stop(RULE_UNKNOWN, "a resolve of integers is not modelled");

   for (unsigned lane = 0; lane < pixels->count; lane++) {
      const struct fragment *fragment = &pixels->fragments[lane];
      float sum[4] = {0}, values[4];
      for (unsigned sample = 0; fragment->alive && sample < from->target.samples; sample++) {
         load(from, target_address(&from->target, fragment, pixels->layer, sample), values);
         for (unsigned i = 0; i < 4; i++)
            sum[i] += values[i];
      }
      for (unsigned i = 0; i < 4; i++)
         means.components[i][lane] = fui(sum[i] / from->target.samples);
   }
   pack(to, &means, pixels->count, &packed);
   store(to, pixels, 0, ~0u, &packed);
}

void
color_write(const struct primitive *primitive, const struct exports *exports,
            const struct fragment *fragments, unsigned count)
{
   const struct pixels pixels = {fragments, count, primitive->layer};
   for (const struct color_target *color = state.targets; color < state.targets + state.count;
        color++) {
      if (color->cmask)
         fast_clear_expand(&color->target, color->cmask, color->clear_color, color->format.bytes);
   }
   if (state.only_expands)
      return;
   if (state.resolves) {
      resolve(&pixels);
      return;
   }
   for (unsigned i = 0; i < state.count; i++) {
      const struct color_target *color = &state.targets[i];
      if (exports->written >> color->export & 1) {
         target_cache_check(&color->target, color->format.data << 8 | color->format.number,
                            "another format");
         write_target(color, &pixels, exports);
      }
   }
}
