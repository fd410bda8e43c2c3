/* SPDX-License-Identifier: MIT */

/* The vector ALU's operands and results: constants, lane swizzles, parts and modifiers. */
#include <string.h>

#include "shader/arithmetic.h"
#include "util/half_float.h"

#define SIGN 0x80000000u

#define FOR_LANES(op)                                                                              \
   for (size_t lane = 0, end = (size_t)(op)->sources.blocks * LANE_BLOCK; lane < end; lane++)

/* What becomes of the rest of a register when a part is written. */
enum { REST_ZERO, REST_SIGN, REST_KEPT };

struct operation {
   alignas(64) uint32_t copies[3][LANES], result[LANES];
   struct sources sources;
   struct wave *wave;
   const struct instruction *in;
   uint64_t active;
};

/* Or a negative number, if there is none. */
static int
dpp_source_lane(unsigned control, int lane)
{
   const int row = lane & ~15, column = lane & 15, shift = control & 15;
   if (control < 0x100)
      return (lane & ~3) + bits(control, 2 * (lane & 3), 2);
   if (control > 0x100 && control < 0x110)
      return column + shift < 16 ? lane + shift : -1;
   if (control > 0x110 && control < 0x120)
      return column >= shift ? lane - shift : -1;
   if (control > 0x120 && control < 0x130)
      return row + (column - shift + 16) % 16;
   if (IS_GFX10 && control >= 0x150 && control < 0x170)
      return control < 0x160 ? row + shift : lane ^ shift;
   if (IS_GFX10 && control != 0x140 && control != 0x141)
      stop(RULE_UNKNOWN, "the chip has no DPP control %#x", control);

   switch (control) {
   case 0x138:
      return lane - 1;
   case 0x140:
      return lane ^ 15;
   case 0x141:
      return lane ^ 7;
   case 0x142:
      return row - 1;
   case 0x143:
      return lane >= 32 ? 31 : -1;
   default:
      stop(RULE_UNKNOWN, "DPP control %#x is not modelled", control);
   }
}

static void
swizzle_lanes(struct operation *op, const uint32_t *values)
{
   const struct instruction *in = op->in;
   const uint64_t exec = op->active;
   FOR_LANES(op)
   {
      const int from = dpp_source_lane(in->dpp_control, lane);
      const bool is_bound = from >= 0 && (in->fetches_inactive || (exec >> from & 1));
      op->copies[0][lane] = is_bound ? values[from] : 0;
      if (!(in->row_mask >> lane / 16 & in->bank_mask >> lane % 16 / 4 & 1) ||
          (!is_bound && !in->zero_unbound))
         op->active &= ~BITFIELD64_BIT(lane);
   }
}

static void
part_position(unsigned part, unsigned *shift, unsigned *width)
{
   *width = part < PART_WORD_0 ? 8 : part < PART_DWORD ? 16 : 32;
   *shift = part % 4 * *width % 32;
}

/* These are encoded as packed, but choose a float or a half float for each source. */
static bool
mixes_sizes(const struct instruction *in)
{
   return in->op == v_fma_mix_f32 || in->op == v_fma_mixlo_f16 || in->op == v_fma_mixhi_f16;
}

static enum type
type_of_source(const struct instruction *in, unsigned index)
{
   if (mixes_sizes(in))
      return in->high_second >> index & 1 ? TYPE_F16 : TYPE_F32;
   if (index == 2 && in->op == v_mad_u32_u16)
      return TYPE_U32;
   return index == 1 &&
                (in->op == v_ldexp_f16 || in->op == v_cmp_class_f16 || in->op == v_cmpx_class_f16)
             ? TYPE_I16
             : in->info->source_type;
}

/* `high` and `negate` have a bit for each source. */
static void
load_source(struct operation *op, unsigned index, unsigned high, unsigned negate)
{
   const struct instruction *in = op->in;
   const struct operand operand = in->sources[index];
   const enum type type = type_of_source(in, index);
   uint32_t *copy = op->copies[index];
   const uint32_t *values = copy;

   if (operand.code >= FIRST_VGPR) {
      values = vgpr(op->wave, operand, 0);
   } else if (operand.is_mask) {
      const uint64_t mask = scalar_source(op->wave, in, index);
      FOR_LANES(op) copy[lane] = mask >> lane & 1;
   } else {
      const uint32_t value = scalar_source(op->wave, in, index);
      FOR_LANES(op) copy[lane] = value;
   }

   if (in->is_dpp && index == 0) {
      swizzle_lanes(op, values);
      values = copy;
   }
   if (in->is_sdwa && index < 2) {
      unsigned shift, width;
      part_position(in->parts[index], &shift, &width);
      if (in->sign_extend >> index & 1)
         FOR_LANES(op) copy[lane] = (int32_t)(values[lane] << (32 - shift - width)) >> (32 - width);
      else
         FOR_LANES(op) copy[lane] = bits(values[lane], shift, width);
      values = copy;
   }
   if (type <= TYPE_F16) {
      const unsigned shift = 16 * (high >> index & 1);
      const uint32_t keep = type == TYPE_I16 ? ~0u : 0xffff;
      FOR_LANES(op) copy[lane] = (uint32_t)(int16_t)(values[lane] >> shift) & keep;
      if (type == TYPE_F16)
         FOR_LANES(op) copy[lane] = widen_half(copy[lane]);
      values = copy;
   }
   const unsigned absolute = mixes_sizes(in) ? in->negate_second : in->absolute;
   if ((absolute | negate) >> index & 1) {
      const uint32_t keep = absolute >> index & 1 ? ~SIGN : ~0u;
      const uint32_t flip = negate >> index & 1 ? SIGN : 0;
      FOR_LANES(op) copy[lane] = (values[lane] & keep) ^ flip;
      values = copy;
   }
   op->sources.values[index] = values;
}

static void
load_sources(struct operation *op, unsigned high, unsigned negate)
{
   for (unsigned i = 0; i < 3; i++) {
      if (op->in->sources[i].dwords)
         load_source(op, i, high, negate);
      else
         op->sources.values[i] = op->wave->v[0];
   }
}

static void
finish_float(struct operation *op)
{
   static const float scales[4] = {1, 2, 4, 0.5f};
   const struct instruction *in = op->in;
   const uint32_t mode = op->wave->mode;
   uint32_t *result = op->result;

   if (mode & MODE_ROUNDING & ~MODE_HALF_TO_ZERO)
      stop(RULE_UNKNOWN, "the rounding mode %#x is not modelled", mode & MODE_ROUNDING);
   if (in->omod)
      FOR_LANES(op) result[lane] = fui(uif(result[lane]) * scales[in->omod]);
   if (in->clamp)
      FOR_LANES(op) result[lane] = fui(SATURATE(uif(result[lane])));

   if (in->info->result_type == TYPE_F16 && (mode & MODE_HALF_TO_ZERO))
      FOR_LANES(op) result[lane] = _mesa_float_to_float16_rtz(uif(result[lane]));
   else if (in->info->result_type == TYPE_F16)
      FOR_LANES(op) result[lane] = _mesa_float_to_half(uif(result[lane]));
   else if (!(mode & MODE_KEEP_DENORMALS))
      FOR_LANES(op) result[lane] &= result[lane] & 0x7f800000 ? ~0u : SIGN;
}

static void
compute(struct operation *op, unsigned high, unsigned negate)
{
   const enum type type = op->in->info->result_type;
   load_sources(op, high, negate);
   compute_lanes(op->in, &op->sources, op->result);
   if (type == TYPE_F16 || type == TYPE_F32)
      finish_float(op);
   if (type <= TYPE_F16)
      FOR_LANES(op) op->result[lane] &= 0xffff;
}

/* GFX9's newer 16-bit operations keep the other half of the register. The older clear it, until
 * GFX10. */
static bool
keeps_other_half(const struct instruction *in)
{
   if (in->info->result_type > TYPE_F16)
      return false;
   if (IS_GFX10 || mixes_sizes(in))
      return true;
   if (in->info->encoding == ENCODING_VOP3)
      return in->info->number > opcode_table[v_div_fixup_legacy_f16].number;
   return in->op == v_mac_f16 || in->op == v_madak_f16 || in->op == v_madmk_f16;
}

static void
place_part(struct operation *op, unsigned part, unsigned rest)
{
   const uint32_t *old = vgpr(op->wave, op->in->result, 0);
   unsigned shift, width;
   part_position(part, &shift, &width);
   const uint32_t mask = bits(UINT32_MAX, 0, width) << shift;

   FOR_LANES(op)
   {
      const uint32_t value = bits(op->result[lane], 0, width);
      op->result[lane] = (rest == REST_SIGN ? (uint32_t)util_sign_extend(value, width) : value)
                         << shift;
      if (rest == REST_KEPT)
         op->result[lane] |= old[lane] & ~mask;
   }
}

static void
store_result(struct operation *op)
{
   copy_active(vgpr(op->wave, op->in->result, 0), op->result, op->active);
}

static void
execute_packed(struct operation *op)
{
   uint32_t low[LANES];
   compute(op, op->in->high, op->in->negate);
   memcpy(low, op->result, sizeof(low));
   compute(op, op->in->high_second, op->in->negate_second);
   FOR_LANES(op) op->result[lane] = op->result[lane] << 16 | low[lane];
   store_result(op);
}

static void
execute_carry(struct operation *op)
{
   const enum opcode code = op->in->op;
   const bool adds = code == v_add_co_u32 || code == v_addc_co_u32;
   const bool is_reversed = code == v_subrev_co_u32 || code == v_subbrev_co_u32;
   uint64_t carries = 0;

   load_sources(op, 0, 0);
   FOR_LANES(op)
   {
      const uint64_t a = op->sources.values[is_reversed][lane];
      const uint64_t b = op->sources.values[!is_reversed][lane];
      const uint64_t carry = op->in->sources[2].dwords ? op->sources.values[2][lane] : 0;
      const uint64_t sum = adds ? a + b + carry : a - b - carry;
      op->result[lane] = op->in->clamp && sum >> 32 ? -(uint32_t)adds : sum;
      carries |= (sum >> 32 & 1) << lane;
   }
   store_result(op);
   set_scalar(op->wave, op->in->carry, carries & op->active);
}

void
store_comparison(struct wave *wave, const struct instruction *in, uint64_t mask)
{
   const unsigned number = in->info->number;
   const bool sets_exec = number & (number < opcode_table[v_cmp_f_f16].number ? 1 : 0x10);
   mask &= exec_mask(wave);
   set_scalar(wave, in->result, mask);
   if (sets_exec)
      set_sgpr_pair(wave, EXEC, mask);
}

uint64_t
lane_source(struct wave *wave, const struct instruction *in, unsigned index, unsigned lane)
{
   const struct operand operand = in->sources[index];
   if (operand.code < FIRST_VGPR || !operand.dwords)
      return scalar_source(wave, in, index);
   const uint64_t high = operand.dwords == 2 ? vgpr(wave, operand, 1)[lane] : 0;
   return vgpr(wave, operand, 0)[lane] | high << 32;
}

/* Each lane names a lane of its own row, or of the other row in its half of the wave. */
static void
permute_rows(struct wave *wave, const struct instruction *in)
{
   const uint64_t choices = scalar_source(wave, in, 1) | scalar_source(wave, in, 2) << 32;
   const bool fetches_inactive = in->high & 1, zero_unbound = in->high & 2;
   uint32_t values[LANES];
   memcpy(values, vgpr(wave, in->sources[0], 0), sizeof(values));

   u_foreach_bit64(lane, exec_mask(wave)) {
      const unsigned row = (lane & ~15u) ^ (in->op == v_permlanex16_b32 ? 16 : 0);
      const unsigned from = row + (choices >> 4 * (lane % 16) & 15);
      if (fetches_inactive || (exec_mask(wave) >> from & 1))
         vgpr(wave, in->result, 0)[lane] = values[from];
      else if (zero_unbound)
         vgpr(wave, in->result, 0)[lane] = 0;
   }
}

/* These have no modifiers, and most ignore EXEC. */
static bool
execute_lane_move(struct wave *wave, const struct instruction *in)
{
   const uint64_t exec = exec_mask(wave);
   switch (in->op) {
   case v_nop:
      return true;
   case v_readfirstlane_b32:
      wave->s[in->result.code] = lane_source(wave, in, 0, exec ? ffsll(exec) - 1 : 0);
      return true;
   case v_readlane_b32:
      wave->s[in->result.code] = lane_source(wave, in, 0, scalar_source(wave, in, 1) % wave->lanes);
      return true;
   case v_writelane_b32:
      vgpr(wave, in->result, 0)[scalar_source(wave, in, 1) % wave->lanes] =
         scalar_source(wave, in, 0);
      return true;
   case v_permlane16_b32:
   case v_permlanex16_b32:
      permute_rows(wave, in);
      return true;
   case v_swap_b32:
      u_foreach_bit64(lane, exec) {
         const uint32_t old = vgpr(wave, in->result, 0)[lane];
         vgpr(wave, in->result, 0)[lane] = vgpr(wave, in->sources[0], 0)[lane];
         vgpr(wave, in->sources[0], 0)[lane] = old;
      }
      return true;
   default:
      return false;
   }
}

void
execute_vector(struct wave *wave, const struct instruction *in)
{
   if (execute_lane_move(wave, in))
      return;

   struct operation op;
   op.wave = wave;
   op.in = in;
   op.active = exec_mask(wave);
   op.sources.blocks = DIV_ROUND_UP(util_last_bit64(op.active), LANE_BLOCK);

   if (in->info->source_type >= TYPE_B64 || in->info->result_type >= TYPE_B64) {
      execute_wide(wave, in);
   } else if (in->info->encoding == ENCODING_VOPC) {
      load_sources(&op, in->high, in->negate);
      store_comparison(wave, in, compare_lanes(in, &op.sources) & op.active);
   } else if (in->info->encoding == ENCODING_VOP3P && !mixes_sizes(in)) {
      execute_packed(&op);
   } else if (in->carry.dwords) {
      execute_carry(&op);
   } else {
      compute(&op, in->high, in->negate);
      if (in->is_sdwa)
         place_part(&op, in->result_part, in->result_rest);
      else if (keeps_other_half(in))
         place_part(&op, PART_WORD_0 + (in->high >> 3 || in->op == v_fma_mixhi_f16), REST_KEPT);
      store_result(&op);
   }
}
