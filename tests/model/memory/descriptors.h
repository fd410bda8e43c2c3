/* SPDX-License-Identifier: MIT */

/* What the descriptors of buffers and images say. Each generation lays them out in its own way. */
#pragma once

#include "base/registers.h"

/* In the order of GFX10's OOB_SELECT. */
enum bounds { BOUNDS_INDEX_AND_OFFSET, BOUNDS_INDEX, BOUNDS_NONE, BOUNDS_BYTES };

struct buffer_descriptor {
   uint64_t base;
   uint32_t stride, records;
   uint32_t swizzled_lanes; /* whose dwords lie side by side, or 0 */
   bool adds_lane;
   enum bounds bounds;
   struct split_format format;
   unsigned selects;
};

/* What an instruction does with it may change its meaning. */
struct buffer_descriptor buffer_descriptor(const uint32_t words[4], bool is_indexed, bool converts);
struct split_format typed_buffer_format(unsigned format);

struct image_descriptor {
   struct split_format format;
   unsigned width, height, first_layer, last_layer, last_stored_level, epitch, border_order;
   bool has_slices_of_a_level; /* of a 3D image, whose layers then choose among them */
};

struct image_descriptor image_descriptor(const uint32_t words[8]);

static inline struct buffer_descriptor
common_buffer_fields(const uint32_t words[4])
{
   reg_check_fields(mmSQ_BUF_RSRC_WORD1, words[1] & 0xc0000000);
   reg_check_fields(mmSQ_BUF_RSRC_WORD3, words[3]);
   ONLY(words[3], SQ_BUF_RSRC_WORD3, TYPE, V_008F0C_SQ_RSRC_BUF);
   const bool is_swizzled = FIELD(words[1], SQ_BUF_RSRC_WORD1, SWIZZLE_ENABLE);
   return (struct buffer_descriptor){
      .base = words[0] | (uint64_t)FIELD(words[1], SQ_BUF_RSRC_WORD1, BASE_ADDRESS_HI) << 32,
      .stride = FIELD(words[1], SQ_BUF_RSRC_WORD1, STRIDE),
      .records = words[2],
      .swizzled_lanes = is_swizzled ? 8 << FIELD(words[3], SQ_BUF_RSRC_WORD3, INDEX_STRIDE) : 0,
      .adds_lane = FIELD(words[3], SQ_BUF_RSRC_WORD3, ADD_TID_ENABLE),
      .selects = bits(words[3], 0, 12),
   };
}
