/* SPDX-License-Identifier: MIT */
#include "memory/descriptors.h"

#include "base/vouch.h"

#define BUFFER(n, field) FIELD(words[n], SQ_BUF_RSRC_WORD##n, field)
#define IMAGE(n, field)  FIELD(words[n], SQ_IMG_RSRC_WORD##n, field)

struct buffer_descriptor
buffer_descriptor(const uint32_t words[4], bool is_indexed, bool converts)
{
   struct buffer_descriptor buffer = common_buffer_fields(words);
   buffer.format = (struct split_format){BUFFER(3, DATA_FORMAT), BUFFER(3, NUM_FORMAT)};

   /* With ADD_TID_ENABLE the format's bits extend the stride. Otherwise no format is no buffer. */
   if (buffer.adds_lane && !converts)
      buffer.stride |= buffer.format.data << 14;
   else if (!buffer.format.data)
      buffer.records = 0;
   buffer.bounds = buffer.stride && (is_indexed || buffer.adds_lane) ? BOUNDS_INDEX : BOUNDS_BYTES;
   return buffer;
}

struct split_format
typed_buffer_format(unsigned format)
{
   const struct split_format split = {bits(format, 0, 4), bits(format, 4, 3)};
   VOUCH_ONCE(format, "typed buffer format %s %s",
              reg_value_name(mmSQ_BUF_RSRC_WORD3, SQ_BUF_RSRC_WORD3__DATA_FORMAT, split.data),
              reg_value_name(mmSQ_BUF_RSRC_WORD3, SQ_BUF_RSRC_WORD3__NUM_FORMAT, split.number));
   return split;
}

struct image_descriptor
image_descriptor(const uint32_t words[8])
{
   return (struct image_descriptor){
      .format = {IMAGE(1, DATA_FORMAT), IMAGE(1, NUM_FORMAT)},
      .width = IMAGE(2, WIDTH) + 1,
      .height = IMAGE(2, HEIGHT) + 1,
      .first_layer = IMAGE(5, BASE_ARRAY),
      .last_layer = IMAGE(4, DEPTH),
      .last_stored_level = IMAGE(5, MAX_MIP),
      .epitch = IMAGE(4, PITCH),
      .border_order = IMAGE(4, BC_SWIZZLE),
   };
}
