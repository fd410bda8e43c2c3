/* SPDX-License-Identifier: MIT */

/* What the shader core's units share. */
#pragma once

#include <string.h>

#include "base/registers.h"
#include "shader/wave.h"
#include "util/bitscan.h"
#include "util/u_math.h"

/* MODE's bits. */
enum { MODE_ROUNDING = 0xf, MODE_HALF_TO_ZERO = 0xc, MODE_KEEP_DENORMALS = 0x30 };

static inline uint64_t
sgpr_pair(const struct wave *wave, unsigned first)
{
   return wave->s[first] | (uint64_t)wave->s[first + 1] << 32;
}

static inline void
set_sgpr_pair(struct wave *wave, unsigned first, uint64_t value)
{
   wave->s[first] = value;
   wave->s[first + 1] = value >> 32;
}

static inline void
set_scalar(struct wave *wave, struct operand operand, uint64_t value)
{
   if (operand.dwords == 2)
      set_sgpr_pair(wave, operand.code, value);
   else if (operand.dwords)
      wave->s[operand.code] = value;
}

static inline uint64_t
exec_mask(const struct wave *wave)
{
   return sgpr_pair(wave, EXEC);
}

static inline uint32_t *
vgpr(struct wave *wave, struct operand operand, unsigned dword)
{
   return wave->v[operand.code - FIRST_VGPR + dword];
}

static inline void
copy_active(uint32_t *restrict to, const uint32_t *restrict from, uint64_t active)
{
   if (active == UINT64_MAX) {
      memcpy(to, from, LANES * sizeof(*to));
      return;
   }
   for (; active; active >>= 32, to += 32, from += 32) {
      for (unsigned lane = 0; lane < 32; lane++) {
         const uint32_t mask = -((uint32_t)active >> lane & 1);
         to[lane] = (from[lane] & mask) | (to[lane] & ~mask);
      }
   }
}

/* An SGPR, a pair of them, or a constant. */
uint64_t scalar_source(const struct wave *wave, const struct instruction *in, unsigned index);

uint64_t lane_source(struct wave *wave, const struct instruction *in, unsigned index,
                     unsigned lane);
void store_comparison(struct wave *wave, const struct instruction *in, uint64_t mask);

_Noreturn void stop_unmodelled(const struct instruction *in);

void execute_scalar(struct wave *wave, const struct instruction *in);
void execute_vector(struct wave *wave, const struct instruction *in);
void execute_wide(struct wave *wave, const struct instruction *in);
void execute_scalar_load(struct wave *wave, const struct instruction *in);
void execute_buffer(struct wave *wave, const struct instruction *in);
void execute_flat(struct wave *wave, const struct instruction *in);
void execute_local(struct wave *wave, const struct instruction *in);
void execute_image(struct wave *wave, const struct instruction *in);
void execute_interpolation(struct wave *wave, const struct instruction *in);
void execute_export(struct wave *wave, const struct instruction *in);
void execute_message(struct wave *wave, const struct instruction *in);

/* Stops unless the instruction's registers are allocated, set and waited for. */
void waits_check(struct wave *wave, const struct instruction *in);
void waits_check_source(const struct wave *wave, struct operand operand);
void waits_issue(struct wave *wave, const struct instruction *in);
void waits_wait(struct wave *wave, unsigned counts);
