/* SPDX-License-Identifier: MIT */

/* Loads, stores and atomics by a buffer descriptor or by an address. */
#include <string.h>

#include "memory/descriptors.h"
#include "shader/transfer.h"

void
execute_scalar_load(struct wave *wave, const struct instruction *in)
{
   if (in->op == s_dcache_inv)
      return;

   const struct operand resource = in->sources[SOURCE_RESOURCE];
   const uint64_t offset = scalar_source(wave, in, SOURCE_OFFSET) + in->immediate;
   const uint32_t *words = &wave->s[resource.code];
   const uint64_t address = (sgpr_pair(wave, resource.code) + offset) & ~UINT64_C(3);
   uint64_t dwords = in->result.dwords;

   if (resource.dwords == 4) {
      const uint64_t size =
         (uint64_t)words[2] * MAX2(FIELD(words[1], SQ_BUF_RSRC_WORD1, STRIDE), 1);
      dwords = MIN2(dwords, offset < size ? DIV_ROUND_UP(size - offset, 4) : 0);
   }

   uint32_t *to = &wave->s[in->result.code];
   memset(to, 0, 4 * in->result.dwords);
   if (dwords) {
      const enum cache cache = first_cache(in, CACHE_SCALAR);
      memcpy(to, memory_read(address, 4 * dwords, wave->unit, cache), 4 * dwords);
   }
}

/* Swizzled memory is scratch or a ring, whose reuse the hardware orders itself. */
static void *
reach(const struct wave *wave, const struct instruction *in, uint64_t address, unsigned size,
      bool is_private)
{
   if (is_private)
      return memory_unordered(address, size);
   if (in->info->transfer.kind == TRANSFER_LOAD)
      return (void *)memory_read(address, size, wave->unit, first_cache(in, CACHE_VECTOR));
   return memory_write(address, size, wave->unit);
}

/* One dword of a lane's raw data. A null `memory` is out of range. */
static void
transfer_dword(struct wave *wave, const struct instruction *in, unsigned lane, unsigned dword,
               void *memory)
{
   const struct transfer *transfer = &in->info->transfer;
   if (transfer->kind == TRANSFER_LOAD)
      load_raw(transfer, memory ? memory : &(uint32_t){0}, &vgpr(wave, in->result, dword)[lane]);
   else if (transfer->kind == TRANSFER_ATOMIC)
      transfer_atomic(wave, in, lane, memory);
   else if (memory)
      store_raw(transfer, vgpr(wave, in->sources[SOURCE_DATA], dword)[lane], memory);
}

static bool
is_in_bounds(const struct buffer_descriptor *buffer, uint32_t index, uint32_t offset, uint64_t end)
{
   switch (buffer->bounds) {
   case BOUNDS_INDEX_AND_OFFSET:
      return index < buffer->records && offset < buffer->stride;
   case BOUNDS_INDEX:
      return index < buffer->records;
   case BOUNDS_NONE:
      return buffer->records;
   default:
      return end <= buffer->records;
   }
}

static void *
reach_in_buffer(struct wave *wave, const struct instruction *in,
                const struct buffer_descriptor *buffer, uint32_t index, uint32_t offset,
                unsigned size)
{
   const uint64_t scalar_offset = scalar_source(wave, in, SOURCE_OFFSET);
   const unsigned lanes = buffer->swizzled_lanes;
   if (!is_in_bounds(buffer, index, offset, scalar_offset + offset + size))
      return NULL;

   uint64_t at = (uint64_t)index * buffer->stride + offset;
   if (lanes)
      at =
         (index / lanes * buffer->stride + (offset & ~3u)) * lanes + index % lanes * 4 + offset % 4;
   return reach(wave, in, buffer->base + scalar_offset + at, size, lanes);
}

static void
load_element(struct wave *wave, const struct instruction *in, unsigned lane,
             const struct format *format, unsigned selects, const void *memory)
{
   uint32_t channels[4] = {0};
   if (memory)
      format_unpack(format, memory, channels);
   format_select(format, selects, channels);
   put_channels(wave, in, lane, format, BITFIELD_MASK(in->info->transfer.channels), channels);
}

/* A typed instruction brings its own format, and takes the channels in their order. */
static struct format
element_format(const struct instruction *in, const struct buffer_descriptor *buffer,
               unsigned *selects)
{
   enum { XYZW = 04 | 05 << 3 | 06 << 6 | 07 << 9 };
   const bool is_typed = in->info->encoding == ENCODING_MTBUF;
   const struct split_format format = is_typed ? typed_buffer_format(in->format) : buffer->format;
   *selects = is_typed ? XYZW : buffer->selects;
   return format.data || is_typed ? format_of(format.data, format.number)
                                  : (struct format){.number = format.number};
}

void
execute_buffer(struct wave *wave, const struct instruction *in)
{
   const struct transfer *transfer = &in->info->transfer;
   if (transfer->kind == TRANSFER_NONE)
      return;

   const uint32_t *words = &wave->s[in->sources[SOURCE_RESOURCE].code];
   const struct operand address = in->sources[SOURCE_ADDRESS];
   const struct buffer_descriptor buffer =
      buffer_descriptor(words, in->has_index, transfer->channels);
   unsigned selects = 0;
   const struct format format =
      transfer->channels ? element_format(in, &buffer, &selects) : (struct format){0};

   struct packed packed;
   if (transfer->channels && transfer->kind == TRANSFER_STORE)
      pack_channels(wave, in, &format, BITFIELD_MASK(transfer->channels), selects, &packed);

   u_foreach_bit64(lane, exec_mask(wave)) {
      const uint32_t index =
         (in->has_index ? vgpr(wave, address, 0)[lane] : 0) + (buffer.adds_lane ? lane : 0);
      const uint32_t offset =
         in->immediate + (in->has_offset ? vgpr(wave, address, in->has_index)[lane] : 0);

      if (transfer->channels) {
         void *memory = reach_in_buffer(wave, in, &buffer, index, offset, MAX2(format.bytes, 1));
         if (IS_GFX10 && (uintptr_t)memory % CLAMP(format.bytes, 1, 4))
            stop(RULE_HANG, "an element of %u bytes is not aligned", format.bytes);
         if (transfer->kind == TRANSFER_LOAD)
            load_element(wave, in, lane, &format, selects, memory);
         else if (memory)
            format_store(&format, &packed, lane, memory);
      }
      for (unsigned at = 0; at < transfer->bytes; at += 4) {
         transfer_dword(
            wave, in, lane, at / 4,
            reach_in_buffer(wave, in, &buffer, index, offset + at, MIN2(transfer->bytes, 4)));
      }
   }
}

void
execute_flat(struct wave *wave, const struct instruction *in)
{
   const struct operand address = in->sources[SOURCE_ADDRESS];
   const unsigned bytes = in->info->transfer.bytes;
   const bool is_scratch = in->info->encoding == ENCODING_SCRATCH;

   u_foreach_bit64(lane, exec_mask(wave)) {
      uint64_t first = scalar_source(wave, in, SOURCE_RESOURCE) + in->immediate;
      for (unsigned i = 0; i < address.dwords; i++)
         first += (uint64_t)vgpr(wave, address, i)[lane] << 32 * i;

      for (uint64_t at = first; at != first + align(bytes, 4); at += 4) {
         const uint64_t in_scratch =
            (uint64_t)((uint32_t)at & ~3u) * wave->lanes + 4 * lane + at % 4;
         const uint64_t target = is_scratch ? sgpr_pair(wave, FLAT_SCRATCH) + in_scratch : at;
         transfer_dword(wave, in, lane, (at - first) / 4,
                        reach(wave, in, target, MIN2(bytes, 4), is_scratch));
      }
   }
}
