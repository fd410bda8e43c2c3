/* SPDX-License-Identifier: MIT */
#include "pixel/blend.h"

#include "base/registers.h"

#define FACTOR(name) V_028780_BLEND_##name

static float
factor(unsigned which, const struct blend_inputs *in, unsigned i)
{
#define WITH_COMPLEMENT(name, complement, value)                                                   \
   case FACTOR(name):                                                                              \
      return (value);                                                                              \
   case FACTOR(complement):                                                                        \
      return 1 - (value)

   switch (which) {
      WITH_COMPLEMENT(ZERO, ONE, 0);
      WITH_COMPLEMENT(SRC_COLOR, ONE_MINUS_SRC_COLOR, in->source[i]);
      WITH_COMPLEMENT(SRC_ALPHA, ONE_MINUS_SRC_ALPHA, in->source[3]);
      WITH_COMPLEMENT(DST_COLOR, ONE_MINUS_DST_COLOR, in->destination[i]);
      WITH_COMPLEMENT(DST_ALPHA, ONE_MINUS_DST_ALPHA, in->destination[3]);
      WITH_COMPLEMENT(CONSTANT_COLOR_GFX6, ONE_MINUS_CONSTANT_COLOR_GFX6, in->constant[i]);
      WITH_COMPLEMENT(CONSTANT_ALPHA_GFX6, ONE_MINUS_CONSTANT_ALPHA_GFX6, in->constant[3]);
      WITH_COMPLEMENT(SRC1_COLOR_GFX6, INV_SRC1_COLOR_GFX6, in->second_source[i]);
      WITH_COMPLEMENT(SRC1_ALPHA_GFX6, INV_SRC1_ALPHA_GFX6, in->second_source[3]);
   case FACTOR(SRC_ALPHA_SATURATE):
      return i == 3 ? 1 : MIN2(in->source[3], 1 - in->destination[3]);
   default:
      stop(RULE_UNKNOWN, "the blend factor %u is not modelled", which);
   }
}

/* A factor of zero also removes an infinity or a NaN. */
static float
term(float value, float weight)
{
   return weight == 0 ? 0 : value * weight;
}

/* The fields for alpha lie above those for colour, in the same order. */
static uint32_t
equation_of(uint32_t control, unsigned component)
{
   const bool separate = FIELD(control, CB_BLEND0_CONTROL, SEPARATE_ALPHA_BLEND);
   return component == 3 && separate ? control >> 16 : control;
}

void
blend(uint32_t control, const struct blend_inputs *in, float result[4])
{
   for (unsigned i = 0; i < 4; i++) {
      const uint32_t equation = equation_of(control, i);
      const unsigned function = FIELD(equation, CB_BLEND0_CONTROL, COLOR_COMB_FCN);
      const float source =
         term(in->source[i], factor(FIELD(equation, CB_BLEND0_CONTROL, COLOR_SRCBLEND), in, i));
      const float destination = term(
         in->destination[i], factor(FIELD(equation, CB_BLEND0_CONTROL, COLOR_DESTBLEND), in, i));

      const float choices[8] = {
         [V_028780_COMB_DST_PLUS_SRC] = source + destination,
         [V_028780_COMB_SRC_MINUS_DST] = source - destination,
         [V_028780_COMB_DST_MINUS_SRC] = destination - source,
         [V_028780_COMB_MIN_DST_SRC] = MIN2(source, destination),
         [V_028780_COMB_MAX_DST_SRC] = MAX2(source, destination),
      };
      result[i] = choices[function];
   }
}

static bool
is_second_source(unsigned which)
{
   return which >= FACTOR(SRC1_COLOR_GFX6) && which <= FACTOR(INV_SRC1_ALPHA_GFX6);
}

bool
blend_has_second_source(uint32_t control)
{
   bool found = false;
   for (unsigned i = 2; i < 4; i++) {
      found |= is_second_source(FIELD(equation_of(control, i), CB_BLEND0_CONTROL, COLOR_SRCBLEND));
      found |= is_second_source(FIELD(equation_of(control, i), CB_BLEND0_CONTROL, COLOR_DESTBLEND));
   }
   return found;
}

bool
blend_takes_extreme(uint32_t control)
{
   bool found = false;
   for (unsigned i = 2; i < 4; i++) {
      const unsigned function = FIELD(equation_of(control, i), CB_BLEND0_CONTROL, COLOR_COMB_FCN);
      found |= function == V_028780_COMB_MIN_DST_SRC || function == V_028780_COMB_MAX_DST_SRC;
   }
   return found;
}

/* The low four bits are a truth table. */
uint32_t
raster_operation(unsigned rop3, uint32_t source, uint32_t destination)
{
   return (rop3 & 1 ? ~source & ~destination : 0) | (rop3 & 2 ? ~source & destination : 0) |
          (rop3 & 4 ? source & ~destination : 0) | (rop3 & 8 ? source & destination : 0);
}
