/* SPDX-License-Identifier: MIT */

/* Image instructions: from address registers to the texture unit's requests. */
#include <math.h>
#include <string.h>

#include "shader/transfer.h"
#include "texture/cube.h"
#include "texture/sampler.h"
#include "util/half_float.h"

/* The low bits of a sampling opcode. */
enum { LOD_MODE = 7, HAS_REFERENCE = 8, HAS_OFFSETS = 16 };
enum { LOD_IMPLICIT, LOD_SLOPES = 2, LOD_GIVEN = 4, LOD_BIASED, LOD_ZERO = 7 };

/* Every lane's address registers, copied since the results may overwrite them. */
struct addresses {
   struct wave *wave;
   const struct instruction *in;
   unsigned halves_used;
};

static void
take(struct addresses *addresses, uint32_t values[LANES], bool is_half)
{
   const unsigned at = is_half ? addresses->halves_used : align(addresses->halves_used, 2);
   const struct instruction *in = addresses->in;
   const struct operand operand = {in->has_address_list ? FIRST_VGPR + in->address_list[at / 2]
                                                        : in->sources[SOURCE_ADDRESS].code + at / 2,
                                   1};
   waits_check_source(addresses->wave, operand);
   addresses->halves_used = at + (is_half ? 1 : 2);

   memcpy(values, vgpr(addresses->wave, operand, 0), LANES * sizeof(*values));
   for (unsigned lane = 0; is_half && lane < LANES; lane++)
      values[lane] = bits(values[lane], 16 * (at % 2), 16);
}

static void
take_floats(struct addresses *addresses, float values[LANES])
{
   uint32_t raw[LANES];
   take(addresses, raw, addresses->in->a16);
   for (unsigned lane = 0; lane < LANES; lane++)
      values[lane] = addresses->in->a16 ? _mesa_half_to_float(raw[lane]) : uif(raw[lane]);
}

/* An array's layer is an address only if the instruction says so. */
static bool
has_layer(const struct instruction *in, const struct image *image)
{
   return IS_GFX10 ? in->is_array : image->is_cube || (image->is_array && in->is_array);
}

static unsigned
coordinate_count(const struct instruction *in, const struct image *image)
{
   return IS_GFX10 ? in->dimensions : image->dimensions;
}

static void
transfer_texel(struct wave *wave, const struct instruction *in, unsigned lane, struct image *image,
               const struct texel *texel, const struct packed *packed)
{
   const bool is_inside = image_contains(image, texel);
   uint32_t channels[4] = {0};

   if (in->info->transfer.kind == TRANSFER_LOAD) {
      if (is_inside)
         image_read(image, texel, channels);
      format_select(&image->format, image->selects, channels);
      put_channels(wave, in, lane, &image->format, in->mask, channels);
      return;
   }

   void *memory =
      is_inside ? memory_write(image_address(image, texel), image->format.bytes, wave->unit) : NULL;
   if (in->info->transfer.kind == TRANSFER_ATOMIC) {
      if (memory && image->format.bytes != 4)
         stop(RULE_UNKNOWN, "an atomic on texels of %u bytes is not modelled", image->format.bytes);
      transfer_atomic(wave, in, lane, memory);
   } else if (memory) {
      format_store(&image->format, packed, lane, memory);
   }
}

static void
transfer_texels(struct wave *wave, const struct instruction *in, struct image *image)
{
   struct addresses addresses = {wave, in};
   uint32_t at[3][LANES] = {0}, level[LANES] = {0}, sample[LANES] = {0};
   for (unsigned axis = 0; axis < coordinate_count(in, image); axis++)
      take(&addresses, at[axis], in->a16);
   if (has_layer(in, image))
      take(&addresses, at[2], in->a16);
   if (IS_GFX10 ? in->is_multisampled : image->is_multisampled)
      take(&addresses, sample, in->a16);
   else if (in->op == image_load_mip || in->op == image_store_mip)
      take(&addresses, level, in->a16);

   struct packed packed;
   if (in->info->transfer.kind == TRANSFER_STORE)
      pack_channels(wave, in, &image->format, in->mask, image->selects, &packed);

   u_foreach_bit64(lane, exec_mask(wave)) {
      const struct texel texel = {at[0][lane], at[1][lane], at[2][lane] + image->first_layer,
                                  level[lane] + image->base_level, sample[lane]};
      transfer_texel(wave, in, lane, image, &texel, &packed);
   }
}

struct requests {
   uint32_t offsets[LANES], reference[LANES];
   float lod[LANES], slopes[2][3][LANES], at[3][LANES], layer[LANES];
   struct probes probes[LANES];
};

static void
take_requests(struct wave *wave, const struct instruction *in, const struct image *image,
              struct requests *requests)
{
   struct addresses addresses = {wave, in};
   const unsigned number = in->info->number, mode = number & LOD_MODE;
   if (number & HAS_OFFSETS)
      take(&addresses, requests->offsets, false);
   if (mode == LOD_BIASED)
      take_floats(&addresses, requests->lod);
   if (number & HAS_REFERENCE)
      take(&addresses, requests->reference, false);
   for (unsigned i = 0; mode == LOD_SLOPES && i < 2; i++) {
      addresses.halves_used = align(addresses.halves_used, 2);
      for (unsigned axis = 0; axis < coordinate_count(in, image); axis++)
         take_floats(&addresses, requests->slopes[i][axis]);
   }

   addresses.halves_used = align(addresses.halves_used, 2);
   for (unsigned axis = 0; axis < coordinate_count(in, image); axis++)
      take_floats(&addresses, requests->at[axis]);
   if (has_layer(in, image) && (image->is_cube || in->op != image_get_lod))
      take_floats(&addresses, requests->layer);
   if (mode == LOD_GIVEN)
      take_floats(&addresses, requests->lod);
}

/* On a cube the shader gives s and t from 1 to 2, and the face plus eight times the layer. */
static void
locate(const struct requests *requests, const struct image *image, unsigned lane,
       struct lookup *lookup)
{
   const float layer = requests->layer[lane];
   const unsigned whole = layer > 0 ? (unsigned)rintf(MIN2(layer, 0x1p20f)) : 0;
   for (unsigned axis = 0; axis < image->dimensions; axis++)
      lookup->at[axis] = requests->at[axis][lane] - image->is_cube;

   lookup->face = image->is_cube ? MIN2(whole % 8, 5) : 0;
   const unsigned layers = image->last_layer - image->first_layer + 1;
   lookup->slice =
      image->first_layer + (image->is_cube ? 6 * MIN2(whole / 8, MAX2(layers / 6, 1) - 1) : whole);
}

/* Where a quad lies on several faces of a cube, each lane measures it on its own. */
static float
implicit_lod(const struct requests *requests, const struct sampler *sampler,
             const struct image *image, unsigned lane, struct probes *probes)
{
   struct lookup own, corners[3];
   locate(requests, image, lane, &own);
   for (unsigned i = 0; i < 3; i++) {
      struct lookup *corner = &corners[i];
      locate(requests, image, (lane & ~3u) + i, corner);
      if (corner->face != own.face) {
         float direction[3], on_face[3];
         cube_direction(corner->face, 2 * corner->at[0] - 1, 2 * corner->at[1] - 1, direction);
         cube_project(own.face, direction, on_face);
         for (unsigned axis = 0; axis < 2; axis++)
            corner->at[axis] = (on_face[axis] / on_face[2] + 1) / 2;
      }
   }

   float slopes[2][3] = {0};
   for (unsigned axis = 0; axis < image->dimensions; axis++) {
      slopes[0][axis] = corners[1].at[axis] - corners[0].at[axis];
      slopes[1][axis] = corners[2].at[axis] - corners[0].at[axis];
   }
   return sampler_lod(sampler, image, slopes, probes);
}

static void
find_lods(struct requests *requests, unsigned mode, const struct sampler *sampler,
          const struct image *image, uint64_t exec)
{
   unsigned measured_quad = LANES;
   struct probes probes = {0};
   float lod = 0;
   u_foreach_bit64(lane, mode == LOD_GIVEN || mode == LOD_ZERO ? 0 : exec) {
      if (mode == LOD_SLOPES) {
         float slopes[2][3];
         for (unsigned i = 0; i < 6; i++)
            slopes[i / 3][i % 3] = requests->slopes[i / 3][i % 3][lane];
         lod = sampler_lod(sampler, image, slopes, &probes);
      } else if (image->is_cube || lane / 4 != measured_quad) {
         lod = implicit_lod(requests, sampler, image, lane, &probes);
         measured_quad = lane / 4;
      }
      requests->lod[lane] += lod;
      requests->probes[lane] = probes;
   }
}

static void
sample_texels(struct wave *wave, const struct instruction *in, struct image *image)
{
   const unsigned number = in->info->number, mode = number & LOD_MODE;
   const bool gathers = in->op != image_get_lod && number >= opcode_table[image_gather4].number;
   if (mode == 1 || mode == 3 || mode == 6 || image->is_multisampled)
      stop_unmodelled(in);

   struct sampler sampler = sampler_from(&wave->s[in->sources[SOURCE_SAMPLER].code]);
   struct requests requests = {0};
   sampler.unnormalized |= in->unnormalized;
   take_requests(wave, in, image, &requests);
   find_lods(&requests, mode, &sampler, image, exec_mask(wave));

   u_foreach_bit64(lane, exec_mask(wave)) {
      struct lookup lookup = {
         .lod = requests.lod[lane],
         .probes = requests.probes[lane],
         .compares = number & HAS_REFERENCE,
         .reference = uif(requests.reference[lane]),
      };
      locate(&requests, image, lane, &lookup);
      for (unsigned axis = 0; axis < 3; axis++)
         lookup.offset[axis] = util_sign_extend(bits(requests.offsets[lane], 8 * axis, 6), 6);

      uint32_t channels[4] = {0};
      if (image->is_null) {
         format_select(&image->format, image->selects, channels);
      } else if (in->op == image_get_lod) {
         channels[0] = fui(sampler_clamp_lod(&sampler, image, lookup.lod));
         channels[1] = fui(lookup.lod + sampler.bias);
      } else if (gathers) {
         sampler_gather(&sampler, image, &lookup, ffs(in->mask) - 1, channels);
      } else {
         sampler_sample(&sampler, image, &lookup, channels);
      }
      put_channels(wave, in, lane, &image->format, gathers ? 15 : in->mask, channels);
   }
}

void
execute_image(struct wave *wave, const struct instruction *in)
{
   if (in->op == image_get_resinfo)
      stop_unmodelled(in);
   if (!exec_mask(wave))
      return;

   struct image *image = image_from(&wave->s[in->sources[SOURCE_RESOURCE].code]);
   image->unit = wave->unit;
   image->cache = first_cache(in, CACHE_VECTOR);
   if (in->info->transfer.kind != TRANSFER_NONE)
      transfer_texels(wave, in, image);
   else
      sample_texels(wave, in, image);
}
