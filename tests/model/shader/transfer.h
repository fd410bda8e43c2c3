/* SPDX-License-Identifier: MIT */

/* Moving one lane's data between memory and its registers. */
#pragma once

#include "memory/format.h"
#include "shader/execute.h"

/* The first cache that a load may hit in, of those from `own` on. */
static inline enum cache
first_cache(const struct instruction *in, enum cache own)
{
   if (!in->coherent)
      return own;
   return IS_GFX10 && !in->passes_level_1 ? CACHE_LEVEL_1 : CACHE_L2;
}

/* One dword of raw data, or less, as the opcode says. */
void load_raw(const struct transfer *transfer, const void *from, uint32_t *to);
void store_raw(const struct transfer *transfer, uint32_t value, void *to);

/* Returns the old value. */
uint32_t apply_atomic(enum atomic atomic, void *memory, uint32_t value, uint32_t expected);

/* For buffers and images. A null `memory` is out of range. */
void transfer_atomic(struct wave *wave, const struct instruction *in, unsigned lane, void *memory);

/* The channels of `mask`, in consecutive registers, or in their halves. */
void put_channels(struct wave *wave, const struct instruction *in, unsigned lane,
                  const struct format *format, unsigned mask, const uint32_t channels[4]);
void pack_channels(struct wave *wave, const struct instruction *in, const struct format *format,
                   unsigned mask, unsigned selects, struct packed *packed);
