/* SPDX-License-Identifier: MIT */
#include "texture/image.h"

#include <string.h>

#include "base/registers.h"
#include "base/vouch.h"
#include "memory/descriptors.h"
#include "util/u_math.h"

#define WORD(n, field) FIELD(words[n], SQ_IMG_RSRC_WORD##n, field)
#define TYPE(name)     V_008F1C_SQ_RSRC_IMG_##name

static void
decode_type(struct image *image)
{
   const unsigned type = image->type;
   if (type < TYPE(1D))
      stop(RULE_UNKNOWN, "an image descriptor has type %u", type);

   image->dimensions = type == TYPE(3D) ? 3 : type == TYPE(1D) || type == TYPE(1D_ARRAY) ? 1 : 2;
   image->is_cube = type == TYPE(CUBE);
   image->is_multisampled = type == TYPE(2D_MSAA) || type == TYPE(2D_MSAA_ARRAY);
   image->is_array = image->is_cube || type == TYPE(1D_ARRAY) || type == TYPE(2D_ARRAY) ||
                     type == TYPE(2D_MSAA_ARRAY);
}

static void
decode(struct image *image, const uint32_t words[8])
{
   const struct image_descriptor given = image_descriptor(words);
   *image = (struct image){
      .submission = place.submission,
      .is_null = !given.format.data,
      .base = (uint64_t)words[0] << 8 | (uint64_t)WORD(1, BASE_ADDRESS_HI) << 40,
      .type = WORD(3, TYPE),
      .selects = bits(words[3], 0, 12),
      .border_order = given.border_order,
      .width = given.width,
      .height = given.height,
      .first_layer = given.first_layer,
      .last_layer = given.last_layer,
      .min_lod = WORD(1, MIN_LOD) / 256.0f,
   };
   memcpy(image->words, words, sizeof(image->words));
   if (image->is_null) {
      vouch("image without a format");
      image->format.number = NUMBER_FLOAT;
      return;
   }

   for (unsigned i = 0; i < 8; i++)
      reg_check_fields(mmSQ_IMG_RSRC_WORD0 + 4 * i, words[i]);
   ONLY(words[6], SQ_IMG_RSRC_WORD6, COMPRESSION_EN, 0);
   decode_type(image);
   image->format = format_of(given.format.data, given.format.number);

   /* The last layer need only reach the first face of the last cube. */
   if (image->is_cube && image->last_layer >= image->first_layer)
      image->last_layer += 5 - (image->last_layer - image->first_layer) % 6;

   /* With several samples, the fields for levels count those. */
   const unsigned block = image->format.compressed ? 4 : 1;
   if (!image->is_multisampled) {
      image->base_level = WORD(3, BASE_LEVEL);
      image->last_level = WORD(3, LAST_LEVEL);
   }
   image->shape = (struct shape){
      .swizzle_mode = WORD(3, SW_MODE),
      .element_bytes = image->format.bytes,
      .width = DIV_ROUND_UP(image->width, block),
      .height = DIV_ROUND_UP(image->height, block),
      .slices = image->last_layer + 1,
      .levels = image->is_multisampled ? 1 : given.last_stored_level + 1,
      .samples = image->is_multisampled ? 1 << MIN2(WORD(3, LAST_LEVEL), 4) : 1,
      .epitch = given.epitch,
      .is_3d = image->dimensions == 3,
   };
   if (image->dimensions == 3 && given.has_slices_of_a_level)
      image->shape.slices <<= image->base_level;
   else if (image->dimensions == 3)
      image->first_layer = 0;
}

struct image *
image_from(const uint32_t words[8])
{
   static struct image recent[31];
   struct image *image = &recent[(words[0] ^ words[3] ^ words[5]) % ARRAY_SIZE(recent)];
   if (image->submission != place.submission ||
       memcmp(image->words, words, sizeof(image->words)) != 0)
      decode(image, words);
   return image;
}

void
image_size(const struct image *image, unsigned level, int size[3])
{
   size[0] = u_minify(image->width, level);
   size[1] = u_minify(image->height, level);
   size[2] = u_minify(image->shape.slices, image->shape.is_3d ? level : 0);
}

bool
image_contains(const struct image *image, const struct texel *texel)
{
   if (image->is_null || texel->level < image->base_level || texel->level > image->last_level)
      return false;

   int size[3];
   image_size(image, texel->level, size);
   return texel->x >= 0 && texel->x < size[0] && texel->y >= 0 && texel->y < size[1] &&
          texel->slice >= (int)image->first_layer && texel->slice < size[2] &&
          texel->sample < image->shape.samples;
}

uint64_t
image_address(struct image *image, const struct texel *texel)
{
   const unsigned shift = image->format.compressed ? 2 : 0;
   if (!image->layouts[texel->level])
      image->layouts[texel->level] = layout_of(&image->shape, texel->level);
   return layout_address(image->layouts[texel->level], image->base, texel->x >> shift,
                         texel->y >> shift, texel->slice, texel->sample);
}

void
image_read(struct image *image, const struct texel *texel, uint32_t channels[4])
{
   const void *element =
      memory_read(image_address(image, texel), image->format.bytes, image->unit, image->cache);
   if (image->format.compressed)
      format_unpack_block(&image->format, element, texel->x % 4, texel->y % 4, channels);
   else
      format_unpack(&image->format, element, channels);
}
