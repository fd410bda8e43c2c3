/* SPDX-License-Identifier: MIT */
#include "memory/descriptors.h"

#include "base/vouch.h"

#define BUFFER(n, field) FIELD(words[n], SQ_BUF_RSRC_WORD##n, field)
#define IMAGE(n, field)  FIELD(words[n], SQ_IMG_RSRC_WORD##n, field)

static struct split_format
split(unsigned format)
{
   if (format && !split_formats[format].data)
      stop(RULE_UNKNOWN, "the format %u is not modelled", format);
   return split_formats[format];
}

struct buffer_descriptor
buffer_descriptor(const uint32_t words[4], bool is_indexed, bool converts)
{
   struct buffer_descriptor buffer = common_buffer_fields(words);
   buffer.format = split(BUFFER(3, FORMAT));
   buffer.bounds = BUFFER(3, OOB_SELECT);
   if (buffer.format.data)
      ONLY(words[3], SQ_BUF_RSRC_WORD3, RESOURCE_LEVEL, 1);
   else
      buffer.records = 0;
   return buffer;
}

struct split_format
typed_buffer_format(unsigned format)
{
   VOUCH_ONCE(format, "typed buffer format %s",
              reg_value_name(mmSQ_BUF_RSRC_WORD3, SQ_BUF_RSRC_WORD3__FORMAT, format));
   return split(format);
}

struct image_descriptor
image_descriptor(const uint32_t words[8])
{
   const unsigned type = IMAGE(3, TYPE);
   const bool has_pitch = type == V_008F1C_SQ_RSRC_IMG_1D || type == V_008F1C_SQ_RSRC_IMG_2D ||
                          type == V_008F1C_SQ_RSRC_IMG_2D_MSAA;
   if (IMAGE(1, FORMAT))
      ONLY(words[2], SQ_IMG_RSRC_WORD2, RESOURCE_LEVEL, 1);

   /* An image with one layer has its pitch, if that is not the usual one, in the field for depth.
    */
   return (struct image_descriptor){
      .format = split(IMAGE(1, FORMAT)),
      .width = (IMAGE(1, WIDTH_LO) | IMAGE(2, WIDTH_HI) << 2) + 1,
      .height = IMAGE(2, HEIGHT) + 1,
      .first_layer = IMAGE(4, BASE_ARRAY),
      .last_layer = has_pitch ? IMAGE(4, BASE_ARRAY) : IMAGE(4, DEPTH),
      .last_stored_level = IMAGE(5, MAX_MIP),
      .epitch = has_pitch && !IMAGE(3, SW_MODE) ? IMAGE(4, DEPTH) | IMAGE(4, PITCH_MSB) << 13 : 0,
      .border_order = IMAGE(3, BC_SWIZZLE),
      .has_slices_of_a_level = IMAGE(5, ARRAY_PITCH) & 1,
   };
}
