/* SPDX-License-Identifier: MIT */

/* The local data share, which a workgroup has to itself. */
#include <string.h>

#include "shader/transfer.h"

void
wave_give_local(struct wave *wave, unsigned size)
{
   static uint8_t local[64 * 1024];
   wave->local = local;
   wave->local_size = 512 * size;
   if (wave->local_size > sizeof(local))
      stop(RULE_UNKNOWN, "the chip has no %u bytes of LDS", wave->local_size);
}

static uint8_t *
reach(const struct wave *wave, uint32_t address, unsigned size)
{
   if ((uint64_t)address + size > wave->local_size) {
      stop(RULE_OUTSIDE, "%u bytes at %#x are outside the workgroup's %u bytes of LDS", size,
           address, wave->local_size);
   }
   return wave->local + address;
}

static unsigned
swizzle_source(unsigned pattern, unsigned lane)
{
   if (pattern >> 8 == 0x80)
      return (lane & ~3u) + bits(pattern, 2 * (lane & 3), 2);
   if (pattern & 0x8000)
      stop(RULE_UNKNOWN, "the swizzle %#x is not modelled", pattern);
   return (lane & 32) |
          (((lane & bits(pattern, 0, 5)) | bits(pattern, 5, 5)) ^ bits(pattern, 10, 5));
}

static void
exchange_between_lanes(struct wave *wave, const struct instruction *in)
{
   const bool is_swizzle = in->op == ds_swizzle_b32;
   const uint64_t exec = exec_mask(wave);
   uint32_t values[LANES];
   memcpy(values, vgpr(wave, in->sources[!is_swizzle], 0), sizeof(values));

   u_foreach_bit64(lane, exec) {
      const uint32_t address = vgpr(wave, in->sources[SOURCE_ADDRESS], 0)[lane] + in->immediate;
      const unsigned named = IS_GFX10 ? (lane & 32) + address / 4 % 32 : address / 4 % LANES;
      const unsigned from = is_swizzle ? swizzle_source(in->immediate, lane) : named;
      vgpr(wave, in->result, 0)[lane] = exec >> from & 1 ? values[from] : 0;
   }
}

static void
transfer_lane(struct wave *wave, const struct instruction *in, unsigned lane)
{
   const struct transfer *transfer = &in->info->transfer;
   const uint32_t base = vgpr(wave, in->sources[SOURCE_ADDRESS], 0)[lane];
   const unsigned dwords = DIV_ROUND_UP(transfer->bytes, 4);

   if (transfer->kind == TRANSFER_ATOMIC) {
      const uint32_t first = vgpr(wave, in->sources[1], 0)[lane];
      const uint32_t value = in->sources[2].dwords ? vgpr(wave, in->sources[2], 0)[lane] : first;
      const uint32_t old =
         apply_atomic(transfer->atomic, reach(wave, base + in->immediate, 4), value, first);
      if (transfer->returns)
         vgpr(wave, in->result, 0)[lane] = old;
      return;
   }

   for (unsigned part = 0; part < (transfer->pair_stride ? 2 : 1); part++) {
      const unsigned unit = transfer->pair_stride * transfer->bytes;
      const unsigned offset = unit ? bits(in->immediate, 8 * part, 8) * unit : in->immediate;
      uint8_t *memory = reach(wave, base + offset, transfer->bytes);
      for (unsigned i = 0; i < dwords; i++) {
         if (transfer->kind == TRANSFER_LOAD)
            load_raw(transfer, memory + 4 * i, &vgpr(wave, in->result, part * dwords + i)[lane]);
         else
            store_raw(transfer, vgpr(wave, in->sources[1 + part], i)[lane], memory + 4 * i);
      }
   }
}

void
execute_local(struct wave *wave, const struct instruction *in)
{
   if (in->info->transfer.kind == TRANSFER_NONE) {
      exchange_between_lanes(wave, in);
      return;
   }
   u_foreach_bit64(lane, exec_mask(wave))
      transfer_lane(wave, in, lane);
}
