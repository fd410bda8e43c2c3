/* SPDX-License-Identifier: MIT */

/* The scalar ALU. */
#include "base/compare.h"
#include "shader/execute.h"
#include "util/half_float.h"

static uint64_t
constant(const struct instruction *in, struct operand operand)
{
   static const float floats[] = {0.5f, -0.5f, 1, -1, 2, -2, 4, -4, 0.15915494f};
   const unsigned code = operand.code;
   if (code <= 192)
      return code - FIRST_CONSTANT;
   if (code <= 208)
      return 192 - (int64_t)code;
   if (code < 240 || code >= 240 + ARRAY_SIZE(floats))
      stop(RULE_UNKNOWN, "the operand %u is not modelled", code);

   const float value = floats[code - 240];
   if (operand.dwords == 2)
      return (union di){.d = value}.ui;
   return in->info->source_type == TYPE_F16 ? _mesa_float_to_half(value) : fui(value);
}

uint64_t
scalar_source(const struct wave *wave, const struct instruction *in, unsigned index)
{
   const struct operand operand = in->sources[index];
   if (!operand.dwords)
      return 0;
   if (operand.code < FIRST_CONSTANT)
      return operand.dwords == 2 ? sgpr_pair(wave, operand.code) : wave->s[operand.code];
   if (operand.code == LITERAL)
      return in->literal;
   if (operand.code == SCC)
      return wave->scc;
   return constant(in, operand) & BITFIELD64_MASK(32 * operand.dwords);
}

/* Sets each group of four bits that has one set. */
static uint64_t
whole_quads(uint64_t mask)
{
   mask |= mask >> 1;
   mask |= mask >> 2;
   return (mask & 0x1111111111111111) * 0xf;
}

static uint64_t
extract(uint64_t value, uint32_t field, unsigned size, bool is_signed)
{
   const unsigned offset = field % size, width = MIN2(bits(field, 16, 7), size - offset);
   const uint64_t raw = value >> offset & BITFIELD64_MASK(width);
   return is_signed && width ? (uint64_t)util_sign_extend(raw, width) : raw;
}

static uint64_t
save_exec(struct wave *wave, uint64_t next)
{
   const uint64_t old = exec_mask(wave);
   next &= BITFIELD64_MASK(wave->lanes);
   set_sgpr_pair(wave, EXEC, next);
   wave->scc = next != 0;
   return old;
}

static uint64_t
set_mode(struct wave *wave, const struct instruction *in)
{
   enum { HWREG_MODE = 1 };
   const unsigned offset = bits(in->immediate, 6, 5), width = bits(in->immediate, 11, 5) + 1;
   if (bits(in->immediate, 0, 6) != HWREG_MODE || offset + width > 8)
      stop(RULE_UNKNOWN, "the hardware register %#x is not modelled", in->immediate);
   wave->mode &= ~BITFIELD_RANGE(offset, width);
   wave->mode |= bits(in->literal, 0, width) << offset;
   return 0;
}

static uint64_t
set_scratch_address(struct wave *wave, const struct instruction *in, uint32_t value)
{
   enum { HWREG_SCRATCH_LOW = 31 << 11 | 20 };
   const unsigned half = (uint16_t)in->immediate - HWREG_SCRATCH_LOW;
   if (half > 1 || !IS_GFX10)
      stop(RULE_UNKNOWN, "the hardware register %#x is not modelled", in->immediate);
   return wave->s[FLAT_SCRATCH + half] = value;
}

/* SOPC and SOPK each list six comparisons as signed, and then the same as unsigned. */
static bool
compare_listed(unsigned index, uint32_t a, uint32_t b)
{
   static const uint8_t functions[6] = {2, 5, 4, 6, 1, 3};
   if (index < 6)
      return compare(functions[index], (int32_t)a, (int32_t)b);
   return compare(functions[index - 6], a, b);
}

static uint64_t
doubled_bits(uint32_t value)
{
   uint64_t doubled = 0;
   u_foreach_bit(bit, value)
      doubled |= BITFIELD64_RANGE(2 * bit, 2);
   return doubled;
}

#define RESULT(op, value)                                                                          \
   case op:                                                                                        \
      return (value)
#define WITH_SCC(op, value, condition)                                                             \
   case op:                                                                                        \
      r = (value);                                                                                 \
      wave->scc = (condition);                                                                     \
      return r
#define NONZERO(op, value) WITH_SCC(op, (value)&mask, r != 0)
#define BOTH_SIZES(op, value)                                                                      \
   case op##_b32:                                                                                  \
      NONZERO(op##_b64, value)
#define FOR_BOTH_WAVES(op, value)                                                                  \
   case op##_b32:                                                                                  \
      RESULT(op##_b64, value)

static uint64_t
compute(struct wave *wave, const struct instruction *in, uint64_t a, uint64_t b)
{
   const unsigned size = in->result.dwords == 2 ? 64 : 32;
   const uint64_t mask = BITFIELD64_MASK(size), exec = exec_mask(wave);
   const int64_t i = (int32_t)a, j = (int32_t)b, k = in->immediate;
   const uint64_t old = in->result.dwords ? wave->s[in->result.code] : 0;
   uint64_t r;

   switch (in->op) {
      RESULT(s_mov_b32, (uint32_t)a);
      RESULT(s_mov_b64, a);
      RESULT(s_movk_i32, k);
      RESULT(s_cmovk_i32, wave->scc ? (uint64_t)k : old);
      RESULT(s_cselect_b32, (uint32_t)(wave->scc ? a : b));
      RESULT(s_cselect_b64, wave->scc ? a : b);
      RESULT(s_mul_i32, i * j);
      RESULT(s_mulk_i32, i * k);
      RESULT(s_mul_hi_u32, a * b >> 32);
      RESULT(s_mul_hi_i32, i * j >> 32);
      RESULT(s_bfm_b32, BITFIELD64_MASK(a % 32) << b % 32);
      RESULT(s_bfm_b64, BITFIELD64_MASK(a % 64) << b % 64);
      RESULT(s_brev_b32, util_bitreverse(a));
      RESULT(s_brev_b64, (uint64_t)util_bitreverse(a) << 32 | util_bitreverse(a >> 32));
      RESULT(s_bitreplicate_b64_b32, doubled_bits(a));
      RESULT(s_sext_i32_i8, (int8_t)a);
      RESULT(s_sext_i32_i16, (int16_t)a);
      RESULT(s_ff1_i32_b32, ffs(a) - 1);
      RESULT(s_ff1_i32_b64, ffsll(a) - 1);
      RESULT(s_flbit_i32_b32, a ? 32 - util_last_bit(a) : mask);
      RESULT(s_flbit_i32_b64, a ? 64 - util_last_bit64(a) : mask);
      RESULT(s_flbit_i32, i && ~i ? 32 - util_last_bit_signed(i) : mask);
      RESULT(s_bitset0_b32, old & ~BITFIELD_BIT(a % 32));
      RESULT(s_bitset1_b32, old | BITFIELD_BIT(a % 32));
      RESULT(s_pack_ll_b32_b16, (a & 0xffff) | b << 16);
      RESULT(s_pack_lh_b32_b16, (a & 0xffff) | (b & 0xffff0000));
      RESULT(s_pack_hh_b32_b16, a >> 16 | (b & 0xffff0000));
      RESULT(s_getpc_b64, wave->pc);
      RESULT(s_setpc_b64, wave->pc = a);
      RESULT(s_setreg_imm32_b32, set_mode(wave, in));
      RESULT(s_setreg_b32, set_scratch_address(wave, in, a));
      RESULT(s_waitcnt_vscnt, 0); /* stores finish at once */

      WITH_SCC(s_add_u32, a + b, r >> 32);
      WITH_SCC(s_addc_u32, a + b + wave->scc, r >> 32);
      WITH_SCC(s_sub_u32, a - b, r >> 32);
      WITH_SCC(s_subb_u32, a - b - wave->scc, r >> 32);
      WITH_SCC(s_add_i32, i + j, (int64_t)r != (int32_t)r);
      WITH_SCC(s_sub_i32, i - j, (int64_t)r != (int32_t)r);
      WITH_SCC(s_addk_i32, i + k, (int64_t)r != (int32_t)r);
      WITH_SCC(s_lshl1_add_u32, (a << 1) + b, r >> 32);
      WITH_SCC(s_lshl2_add_u32, (a << 2) + b, r >> 32);
      WITH_SCC(s_lshl3_add_u32, (a << 3) + b, r >> 32);
      WITH_SCC(s_lshl4_add_u32, (a << 4) + b, r >> 32);
      WITH_SCC(s_min_i32, MIN2(i, j), i < j);
      WITH_SCC(s_min_u32, MIN2(a, b), a < b);
      WITH_SCC(s_max_i32, MAX2(i, j), i > j);
      WITH_SCC(s_max_u32, MAX2(a, b), a > b);
      WITH_SCC(s_cmp_eq_u64, 0, a == b);
      WITH_SCC(s_cmp_lg_u64, 0, a != b);
      WITH_SCC(s_bitcmp0_b32, 0, !(a >> b % 32 & 1));
      WITH_SCC(s_bitcmp1_b32, 0, a >> b % 32 & 1);
      WITH_SCC(s_bitcmp0_b64, 0, !(a >> b % 64 & 1));
      WITH_SCC(s_bitcmp1_b64, 0, a >> b % 64 & 1);

      BOTH_SIZES(s_and, a & b);
      BOTH_SIZES(s_or, a | b);
      BOTH_SIZES(s_xor, a ^ b);
      BOTH_SIZES(s_andn2, a & ~b);
      BOTH_SIZES(s_orn2, a | ~b);
      BOTH_SIZES(s_nand, ~(a & b));
      BOTH_SIZES(s_nor, ~(a | b));
      BOTH_SIZES(s_xnor, ~(a ^ b));
      BOTH_SIZES(s_not, ~a);
      BOTH_SIZES(s_wqm, whole_quads(a));
      BOTH_SIZES(s_lshl, a << b % size);
      BOTH_SIZES(s_lshr, a >> b % size);
      BOTH_SIZES(s_bcnt1_i32, util_bitcount64(a));
      NONZERO(s_ashr_i32, i >> b % 32);
      NONZERO(s_ashr_i64, (int64_t)a >> b % 64);
      NONZERO(s_abs_i32, llabs(i));
      NONZERO(s_absdiff_i32, llabs((int32_t)(a - b)));
      NONZERO(s_bfe_u32, extract(a, b, 32, false));
      NONZERO(s_bfe_i32, extract(a, b, 32, true));
      NONZERO(s_bfe_u64, extract(a, b, 64, false));
      NONZERO(s_bfe_i64, extract(a, b, 64, true));

      FOR_BOTH_WAVES(s_and_saveexec, save_exec(wave, a & exec));
      FOR_BOTH_WAVES(s_or_saveexec, save_exec(wave, a | exec));
      FOR_BOTH_WAVES(s_xor_saveexec, save_exec(wave, a ^ exec));
      FOR_BOTH_WAVES(s_andn2_saveexec, save_exec(wave, a & ~exec));
      FOR_BOTH_WAVES(s_orn2_saveexec, save_exec(wave, a | ~exec));
      FOR_BOTH_WAVES(s_andn1_saveexec, save_exec(wave, ~a & exec));
      FOR_BOTH_WAVES(s_andn1_wrexec, (save_exec(wave, ~a & exec), exec_mask(wave)));
      FOR_BOTH_WAVES(s_andn2_wrexec, (save_exec(wave, a & ~exec), exec_mask(wave)));
   default:
      stop_unmodelled(in);
   }
}

void
execute_scalar(struct wave *wave, const struct instruction *in)
{
   const uint64_t a = scalar_source(wave, in, 0), b = scalar_source(wave, in, 1);
   const unsigned number = in->info->number;
   const unsigned listed = number - opcode_table[s_cmpk_eq_i32].number;

   if (in->info->encoding == ENCODING_SOPC && number < 12) {
      wave->scc = compare_listed(number, a, b);
   } else if (in->info->encoding == ENCODING_SOPK && listed < 12) {
      wave->scc = compare_listed(listed, a, listed < 6 ? in->immediate : (uint16_t)in->immediate);
   } else {
      set_scalar(wave, in->result, compute(wave, in, a, b));
   }
}
