/* SPDX-License-Identifier: MIT */

/* The model's loads finish at once, so s_waitcnt is checked by rule. Each operation takes a
 * ticket from its counter, and marks the lanes of the registers that it will write, or export.
 */
#include "shader/execute.h"

static const char *const counter_names[COUNTER_COUNT] = {"vmcnt", "lgkmcnt", "expcnt"};

static enum counter
counter_of(const struct instruction *in)
{
   if (in->info->encoding < ENCODING_DS)
      return COUNTER_COUNT;
   if (in->info->encoding == ENCODING_DS)
      return COUNTER_LOCAL;
   if (in->info->encoding == ENCODING_EXP)
      return COUNTER_EXPORT;

   /* GFX10 counts what has no result apart. */
   return IS_GFX10 && !in->result.dwords ? COUNTER_COUNT : COUNTER_MEMORY;
}

static bool
is_pending(const struct wave *wave, unsigned index, enum counter counter)
{
   return wave->waits.vgprs[index][counter].ticket > wave->waits.finished[counter];
}

static bool
has(const uint64_t set[2], unsigned sgpr)
{
   return set[sgpr / 64] >> sgpr % 64 & 1;
}

static ALWAYS_INLINE void
check_vgprs(const struct wave *wave, struct operand operand, unsigned counters, const char *verb)
{
   const unsigned first = operand.code - FIRST_VGPR, end = first + operand.dwords;
   if (unlikely(end > wave->vgprs))
      stop(RULE_OUTSIDE, "v%u is used, and the wave has %u VGPRs", end - 1, wave->vgprs);

   for (unsigned index = first; index < end; index++) {
      for (unsigned counter = 0; counter < COUNTER_COUNT; counter++) {
         if (unlikely(is_pending(wave, index, counter)) && (counters & BITFIELD_BIT(counter)) &&
             (wave->waits.vgprs[index][counter].lanes & exec_mask(wave)))
            stop(RULE_UNWAITED, "v%u is %s before s_waitcnt %s", index, verb,
                 counter_names[counter]);
      }
   }
}

static ALWAYS_INLINE void
check_sgprs(const struct wave *wave, struct operand operand, const char *verb)
{
   for (unsigned index = operand.code; index < operand.code + operand.dwords; index++) {
      if (unlikely(index >= FIRST_CONSTANT || (index >= wave->sgprs && index < SGPR_COUNT)))
         stop(RULE_OUTSIDE, "s%u is used, and the wave has %u SGPRs", index, wave->sgprs);
      if (unlikely(has(wave->waits.loading_sgprs, index)))
         stop(RULE_UNWAITED, "s%u is %s before s_waitcnt lgkmcnt(0)", index, verb);
   }
}

static ALWAYS_INLINE void
check_source(const struct wave *wave, struct operand operand)
{
   if (operand.code >= FIRST_VGPR) {
      check_vgprs(wave, operand, ~BITFIELD_BIT(COUNTER_EXPORT), "read");
   } else if (operand.code < FIRST_CONSTANT) {
      check_sgprs(wave, operand, "read");
      for (unsigned index = operand.code; index < operand.code + operand.dwords; index++) {
         if (unlikely(has(wave->waits.unset_sgprs, index))) {
            stop(RULE_UNSET, "s%u is read, and this submission has not set %s", index,
                 reg_name(4 * wave->unset_sources[index]));
         }
      }
   }
}

void
waits_check_source(const struct wave *wave, struct operand operand)
{
   check_source(wave, operand);
}

static ALWAYS_INLINE void
check_result(struct wave *wave, const struct instruction *in, struct operand operand)
{
   if (operand.code >= FIRST_VGPR) {
      check_vgprs(wave, operand, ~BITFIELD_BIT(counter_of(in)), "overwritten");
      return;
   }
   check_sgprs(wave, operand, "overwritten");
   for (unsigned index = operand.code; index < operand.code + operand.dwords; index++)
      wave->waits.unset_sgprs[index / 64] &= ~BITFIELD64_BIT(index % 64);
}

/* radeonsi shifts a sample's place out of two user SGPRs, and sets only one for four samples. */
static bool
may_skip_high_half(const struct wave *wave, const struct instruction *in, struct operand operand)
{
   return (in->op == v_lshrrev_b64 || in->op == s_lshr_b64) && wave->unit == UNIT_PIXEL &&
          operand.dwords == 2 && operand.code < SGPR_COUNT &&
          has(wave->waits.unset_sgprs, operand.code + 1);
}

/* radeonsi hands all its arguments on to a shader's next part, whether they are set or not. */
static bool
only_moves_unset(const struct wave *wave, const struct instruction *in)
{
   return (in->op == s_mov_b32 || in->op == v_writelane_b32) && in->sources[0].code < SGPR_COUNT &&
          has(wave->waits.unset_sgprs, in->sources[0].code);
}

void
waits_check(struct wave *wave, const struct instruction *in)
{
   const bool moves_unset = only_moves_unset(wave, in);
   for (unsigned i = moves_unset; i < 4; i++) {
      struct operand source = in->sources[i];
      source.dwords -= unlikely(may_skip_high_half(wave, in, source));
      if (source.dwords)
         check_source(wave, source);
   }
   if (in->result.dwords)
      check_result(wave, in, in->result);
   if (in->carry.dwords)
      check_result(wave, in, in->carry);

   if (moves_unset && in->result.code < FIRST_CONSTANT) {
      wave->waits.unset_sgprs[in->result.code / 64] |= BITFIELD64_BIT(in->result.code % 64);
      wave->unset_sources[in->result.code] = wave->unset_sources[in->sources[0].code];
   }
}

static void
mark(struct wave *wave, struct operand operand, enum counter counter)
{
   for (unsigned i = 0, index = operand.code - FIRST_VGPR; i < operand.dwords; i++, index++) {
      uint64_t *lanes = &wave->waits.vgprs[index][counter].lanes;
      *lanes = exec_mask(wave) | (is_pending(wave, index, counter) ? *lanes : 0);
      wave->waits.vgprs[index][counter].ticket = wave->waits.issued[counter];
   }
}

void
waits_issue(struct wave *wave, const struct instruction *in)
{
   if (in->info->encoding == ENCODING_SMEM) {
      for (unsigned i = in->result.code; i < in->result.code + in->result.dwords; i++)
         wave->waits.loading_sgprs[i / 64] |= BITFIELD64_BIT(i % 64);
   }

   const enum counter counter = counter_of(in);
   if (counter == COUNTER_COUNT)
      return;

   /* The wave stalls rather than let a counter overflow. */
   static const unsigned largest[COUNTER_COUNT] = {63, IS_GFX10 ? 63 : 15, 7};
   if (++wave->waits.issued[counter] - wave->waits.finished[counter] > largest[counter])
      wave->waits.finished[counter]++;
   mark(wave, in->result, counter);
   for (unsigned i = 0; counter == COUNTER_EXPORT && i < 4; i++)
      mark(wave, in->sources[i], counter);
}

void
waits_wait(struct wave *wave, unsigned counts)
{
   const unsigned left[COUNTER_COUNT] = {
      [COUNTER_MEMORY] = bits(counts, 0, 4) | bits(counts, 14, 2) << 4,
      [COUNTER_LOCAL] = bits(counts, 8, IS_GFX10 ? 6 : 4),
      [COUNTER_EXPORT] = bits(counts, 4, 3),
   };
   struct waits *waits = &wave->waits;
   for (unsigned i = 0; i < COUNTER_COUNT; i++) {
      if (waits->issued[i] - waits->finished[i] > left[i])
         waits->finished[i] = waits->issued[i] - left[i];
   }

   /* Scalar loads return in any order. */
   if (!left[COUNTER_LOCAL])
      waits->loading_sgprs[0] = waits->loading_sgprs[1] = 0;
}
