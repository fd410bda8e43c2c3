/* SPDX-License-Identifier: MIT */

/* Vector arithmetic with a source or a result of 64 bits. It is rare, so it goes lane by lane. */
#include <math.h>

#include "base/compare.h"
#include "shader/execute.h"

static uint64_t
from_double(double value)
{
   return (union di){.d = value}.ui;
}

/* A literal is the upper half of a double. */
static double
float_source(struct wave *wave, const struct instruction *in, unsigned index, unsigned lane)
{
   const struct operand operand = in->sources[index];
   const uint64_t raw = lane_source(wave, in, index, lane);
   double value = uif(raw);
   if (operand.dwords == 2)
      value = (union di){.ui = operand.code == LITERAL ? raw << 32 : raw}.d;

   value = in->absolute >> index & 1 ? fabs(value) : value;
   return in->negate >> index & 1 ? -value : value;
}

/* The low bits of an opcode are the outcomes that make it true: less, equal, greater, unordered. */
static bool
compare_doubles(const struct instruction *in, double x, double y)
{
   if (in->info->number < opcode_table[v_cmp_f_f16].number)
      stop_unmodelled(in);
   return ((x < y) | (x == y) << 1 | (x > y) << 2 | isunordered(x, y) << 3) & in->info->number;
}

static uint64_t
compare_wide(const struct instruction *in, uint64_t a, uint64_t b)
{
   const uint64_t bias = in->info->source_type == TYPE_I64 ? BITFIELD64_BIT(63) : 0;
   return compare(in->info->number % 8, a + bias > b + bias, a + bias < b + bias);
}

static uint64_t
compute(struct wave *wave, const struct instruction *in, unsigned lane)
{
   const uint64_t a = lane_source(wave, in, 0, lane), b = lane_source(wave, in, 1, lane);
   const double x = float_source(wave, in, 0, lane), y = float_source(wave, in, 1, lane);
   int exponent = 0;

   switch (in->op) {
   case v_lshlrev_b64:
      return b << a % 64;
   case v_lshrrev_b64:
      return b >> a % 64;
   case v_ashrrev_i64:
      return (int64_t)b >> a % 64;
   case v_mad_u64_u32:
      return a * b + lane_source(wave, in, 2, lane);
   case v_add_f64:
      return from_double(x + y);
   case v_mul_f64:
      return from_double(x * y);
   case v_min_f64:
      return from_double(fmin(x, y));
   case v_max_f64:
      return from_double(fmax(x, y));
   case v_rcp_f64:
      return from_double(1 / x);
   case v_rsq_f64:
      return from_double(1 / sqrt(x));
   case v_sqrt_f64:
      return from_double(sqrt(x));
   case v_trunc_f64:
      return from_double(trunc(x));
   case v_ceil_f64:
      return from_double(ceil(x));
   case v_floor_f64:
      return from_double(floor(x));
   case v_rndne_f64:
      return from_double(rint(x));
   case v_fract_f64:
      return from_double(x - floor(x) >= 1 ? nextafter(1, 0) : x - floor(x));
   case v_ldexp_f64:
      return from_double(ldexp(x, (int32_t)b));
   case v_frexp_mant_f64:
      return from_double(isfinite(x) ? frexp(x, &exponent) : x);
   case v_frexp_exp_i32_f64:
      frexp(isfinite(x) ? x : 0, &exponent);
      return (uint32_t)exponent;
   case v_fma_f64:
      return from_double(fma(x, y, float_source(wave, in, 2, lane)));
   case v_cvt_f64_u32:
      return from_double((uint32_t)a);
   case v_cvt_f64_i32:
      return from_double((int32_t)a);
   case v_cvt_f64_f32:
      return from_double(x);
   case v_cvt_f32_f64:
      return fui(in->clamp ? SATURATE((float)x) : (float)x);
   case v_cvt_u32_f64:
      return x > 0 ? (uint32_t)MIN2(x, UINT32_MAX) : 0;
   case v_cvt_i32_f64:
      return isnan(x) ? 0 : (uint32_t)(int32_t)CLAMP(x, INT32_MIN, INT32_MAX);
   default:
      if (in->info->encoding != ENCODING_VOPC)
         stop_unmodelled(in);
      return in->info->source_type == TYPE_F64 ? compare_doubles(in, x, y) : compare_wide(in, a, b);
   }
}

void
execute_wide(struct wave *wave, const struct instruction *in)
{
   uint64_t mask = 0;
   const bool clamps_double =
      in->clamp && in->info->source_type == TYPE_F64 && in->result.dwords == 2;
   if (in->omod || (in->clamp && !clamps_double && in->op != v_cvt_f32_f64))
      stop(RULE_UNKNOWN, "an output modifier on %s is not modelled", in->info->name);

   u_foreach_bit64(lane, exec_mask(wave)) {
      uint64_t result = compute(wave, in, lane);
      if (clamps_double)
         result = from_double(SATURATE((union di){.ui = result}.d));
      const bool bit = in->carry.dwords ? result < lane_source(wave, in, 2, lane) : result & 1;
      mask |= (uint64_t)bit << lane;
      for (unsigned i = 0; in->result.code >= FIRST_VGPR && i < in->result.dwords; i++)
         vgpr(wave, in->result, i)[lane] = result >> 32 * i;
   }

   if (in->info->encoding == ENCODING_VOPC)
      store_comparison(wave, in, mask);
   else
      set_scalar(wave, in->carry, mask);
}
