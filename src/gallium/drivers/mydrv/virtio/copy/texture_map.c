/* SPDX-License-Identifier: MIT */

/* A map of a texture is a private copy of the box, which is read back only if its old texels
 * matter. */
#include "common/out_of_memory.h"
#include "util/u_surface.h"
#include "virtio/copy/copy.h"
#include "virtio/auxiliary/mirror.h"

/* Copies one layer of `box` between a texture and a temporary 2D one. */
static void
blit_layer(struct mydrv_encoder *encoder, struct pipe_resource *texture, unsigned level,
           const struct pipe_box *box, int layer, struct pipe_resource *temp, bool to_texture)
{
   struct pipe_blit_info blit = {.mask = util_format_get_mask(temp->format)};
   __typeof__(blit.src) *ours = to_texture ? &blit.dst : &blit.src;
   __typeof__(blit.src) *theirs = to_texture ? &blit.src : &blit.dst;

   ours->resource = texture;
   ours->format = texture->format;
   ours->level = level;
   u_box_2d_zslice(box->x, box->y, box->z + layer, box->width, box->height, &ours->box);
   theirs->resource = temp;
   theirs->format = temp->format;
   u_box_2d(0, 0, box->width, box->height, &theirs->box);

   /* The host blits no depth to a colour. */
   if (util_format_is_depth_or_stencil(texture->format) &&
       !util_format_is_depth_or_stencil(temp->format))
      mydrv_draw_blit(mydrv_context(&encoder->pipe), &blit);
   else
      encoder->pipe.blit(&encoder->pipe, &blit);
}

/* A format that every host reads back, and that holds each value of `format`. */
static enum pipe_format
readable_format(const struct mydrv_host *host, enum pipe_format format)
{
   if (mydrv_format_read_path(host, format) == MYDRV_READ_BOX ||
       util_format_is_depth_or_stencil(format))
      return format;
   if (util_format_is_pure_integer(format))
      return util_format_is_pure_sint(format) ? PIPE_FORMAT_R32G32B32A32_SINT
                                              : PIPE_FORMAT_R32G32B32A32_UINT;
   return util_format_fits_8unorm(util_format_description(format)) ? PIPE_FORMAT_R8G8B8A8_UNORM
                                                                   : PIPE_FORMAT_R32G32B32A32_FLOAT;
}

static bool
read_by_blit(struct mydrv_encoder *encoder, struct pipe_resource *texture,
             const struct mydrv_region *region, uint8_t *data, struct mydrv_pitch pitch)
{
   const struct pipe_box *box = &region->box;
   struct mydrv_region copy = {.format = readable_format(encoder->host, texture->format)};
   u_box_2d(0, 0, box->width, box->height, &copy.box);

   const struct mydrv_pitch copy_pitch = mydrv_tight_pitch(copy.format, &copy.box);
   struct pipe_resource *temp =
      mydrv_create_temp_texture(texture, copy.format, box->width, box->height);
   void *texels = calloc(1, copy_pitch.layer);
   bool ok = temp && texels;

   for (int z = 0; ok && z < box->depth; z++) {
      blit_layer(encoder, texture, region->level, box, z, temp, false);
      copy.bo = mydrv_resource(temp)->bo;
      ok =
         (mydrv_format_read_path(encoder->host, copy.format) == MYDRV_READ_BY_DRAWING
             ? mydrv_texture_read(encoder, mydrv_resource(temp), 0, &copy.box, texels, copy_pitch)
             : mydrv_download(encoder, (struct mydrv_transfer){copy, texels, copy_pitch})) &&
         util_format_translate(texture->format, data + z * pitch.layer, pitch.row, 0, 0,
                               copy.format, texels, copy_pitch.row, 0, 0, box->width, box->height);
   }
   free(texels);
   pipe_resource_reference(&temp, NULL);
   return ok;
}

/* Draws the depth or the stencil of one layer as a colour. Returns its rows, or NULL. */
static void *
read_aspect(struct mydrv_encoder *encoder, struct pipe_resource *texture,
            const struct mydrv_region *region, int layer, bool stencil)
{
   const struct pipe_box *box = &region->box;
   struct mydrv_region copy = {.format =
                                  stencil ? PIPE_FORMAT_R8G8B8A8_UNORM : PIPE_FORMAT_R32_FLOAT};
   u_box_2d(stencil ? box->x : 0, stencil ? box->y : 0, box->width, box->height, &copy.box);

   const struct mydrv_pitch pitch = mydrv_tight_pitch(copy.format, &copy.box);
   struct pipe_resource *temp = mydrv_create_temp_texture(
      texture, copy.format, copy.box.x + box->width, copy.box.y + box->height);
   void *texels = temp ? calloc(1, pitch.layer) : NULL;
   if (texels && stencil)
      mydrv_draw_stencil(mydrv_context(&encoder->pipe), temp, texture, region->level,
                         box->z + layer);
   else if (texels)
      blit_layer(encoder, texture, region->level, box, layer, temp, false);

   if (texels && !mydrv_texture_read(encoder, mydrv_resource(temp), 0, &copy.box, texels, pitch)) {
      free(texels);
      texels = NULL;
   }
   pipe_resource_reference(&temp, NULL);
   return texels;
}

static bool
read_by_drawing(struct mydrv_encoder *encoder, struct pipe_resource *texture,
                const struct mydrv_region *region, uint8_t *data, struct mydrv_pitch pitch)
{
   const bool has_stencil = util_format_is_depth_and_stencil(region->format);
   const size_t width = region->box.width;
   bool ok = true;

   for (int z = 0; ok && z < region->box.depth; z++) {
      float *depths = read_aspect(encoder, texture, region, z, false);
      uint8_t *stencils = has_stencil ? read_aspect(encoder, texture, region, z, true) : NULL;
      ok = depths && (stencils || !has_stencil);

      for (size_t i = 0; ok && has_stencil && i < width * region->box.height; i++)
         stencils[i] = stencils[4 * i];
      for (int y = 0; ok && y < region->box.height; y++) {
         uint8_t *row = data + z * pitch.layer + y * pitch.row;
         util_format_pack_z_float(region->format, row, depths + y * width, width);
         if (has_stencil)
            util_format_pack_s_8uint(region->format, row, stencils + y * width, width);
      }
      free(depths);
      free(stencils);
   }
   return ok;
}

static bool
read_whole_layers(struct mydrv_encoder *encoder, struct pipe_resource *texture,
                  const struct mydrv_region *region, uint8_t *data, struct mydrv_pitch pitch)
{
   const struct pipe_box *box = &region->box;
   struct mydrv_region layers = *region;
   layers.box = mydrv_whole_level(texture, region->level);
   layers.box.z = box->z;
   layers.box.depth = box->depth;

   const struct mydrv_pitch tight = mydrv_tight_pitch(region->format, &layers.box);
   uint8_t *texels = calloc(box->depth, tight.layer);
   const bool ok = texels && mydrv_download(encoder, (struct mydrv_transfer){layers, texels, tight,
                                                                             .whole_layers = true});
   if (ok) {
      util_copy_box(data, region->format, pitch.row, pitch.layer, 0, 0, 0, box->width, box->height,
                    box->depth, texels, tight.row, tight.layer, box->x, box->y, 0);
   }
   free(texels);
   return ok;
}

/* Reads or writes the guest's copy of a level, for a format that the host cannot read. */
static bool
access_guest_copy(struct mydrv_resource *texture, const struct mydrv_region *region, uint8_t *data,
                  struct mydrv_pitch pitch, bool write)
{
   const struct pipe_box *box = &region->box;
   const struct pipe_box whole = mydrv_whole_level(&texture->base, region->level);
   const struct mydrv_pitch tight = mydrv_tight_pitch(region->format, &whole);

   simple_mtx_lock(&texture->bo->lock);
   if (!texture->copies[region->level])
      texture->copies[region->level] = calloc(whole.depth, tight.layer);
   uint8_t *copy = texture->copies[region->level];
   simple_mtx_unlock(&texture->bo->lock);

   if (copy && write) {
      util_copy_box(copy, region->format, tight.row, tight.layer, box->x, box->y, box->z,
                    box->width, box->height, box->depth, data, pitch.row, pitch.layer, 0, 0, 0);
   } else if (copy) {
      util_copy_box(data, region->format, pitch.row, pitch.layer, 0, 0, 0, box->width, box->height,
                    box->depth, copy, tight.row, tight.layer, box->x, box->y, box->z);
   }
   return copy;
}

bool
mydrv_texture_read(struct mydrv_encoder *encoder, struct mydrv_resource *texture, unsigned level,
                   const struct pipe_box *box, void *data, struct mydrv_pitch pitch)
{
   const struct mydrv_region region = mydrv_texture_region(texture, level, box);
   enum mydrv_read_path path = mydrv_format_read_path(encoder->host, region.format);
   if (texture->base.nr_samples > 1 ||
       (path == MYDRV_READ_BOX && !mydrv_can_attach(encoder->host, &texture->base)))
      path = MYDRV_READ_BY_BLIT;
   mydrv_sync_surfaces(encoder);
   mydrv_begin(encoder);
   mydrv_texture_use(&encoder->batch, &texture->base, BITFIELD_BIT(level));

   switch (path) {
   case MYDRV_READ_BY_BLIT:
      return read_by_blit(encoder, &texture->base, &region, data, pitch);
   case MYDRV_READ_BY_DRAWING:
      return read_by_drawing(encoder, &texture->base, &region, data, pitch);
   case MYDRV_READ_WHOLE_LAYER:
      return read_whole_layers(encoder, &texture->base, &region, data, pitch);
   case MYDRV_READ_NEVER:
      return access_guest_copy(texture, &region, data, pitch, false);
   default:
      return mydrv_download(encoder, (struct mydrv_transfer){region, data, pitch});
   }
}

static bool
write_by_blit(struct mydrv_encoder *encoder, struct pipe_resource *texture,
              const struct mydrv_region *region, const uint8_t *data, struct mydrv_pitch pitch)
{
   struct pipe_resource *temp =
      mydrv_create_temp_texture(texture, texture->format, region->box.width, region->box.height);
   if (!temp)
      return false;

   const struct pipe_box whole = mydrv_whole_level(temp, 0);
   for (int z = 0; z < region->box.depth; z++) {
      encoder->pipe.texture_subdata(&encoder->pipe, temp, 0, 0, &whole, data + z * pitch.layer,
                                    pitch.row, 0);
      blit_layer(encoder, texture, region->level, &region->box, z, temp, true);
   }
   pipe_resource_reference(&temp, NULL);
   return true;
}

static void
texture_subdata(struct pipe_context *pctx, struct pipe_resource *resource, unsigned level,
                unsigned usage, const struct pipe_box *box, const void *data, unsigned stride,
                uintptr_t layer_stride)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   struct mydrv_resource *texture = mydrv_resource(resource);
   const struct mydrv_region region = mydrv_texture_region(texture, level, box);
   const struct mydrv_pitch pitch = {stride, layer_stride};
   bool ok;

   mydrv_sync_surfaces(encoder);
   mydrv_resource_changed(resource);
   if (resource->nr_samples > 1) {
      ok = write_by_blit(encoder, resource, &region, data, pitch);
   } else {
      mydrv_zero_as_framebuffer(mydrv_context(pctx), resource, level, &region.box);
      mydrv_texture_use_for_filling(mydrv_begin(encoder), resource, level, &region.box);
      ok = mydrv_upload(encoder, (struct mydrv_transfer){region, (uint8_t *)data, pitch}) &&
           (mydrv_format_read_path(encoder->host, region.format) != MYDRV_READ_NEVER ||
            access_guest_copy(texture, &region, (uint8_t *)data, pitch, true));
      mydrv_textures_clobbered(encoder);
   }
   if (!ok)
      mydrv_report_out_of_memory();
}

static void *
texture_map(struct pipe_context *pctx, struct pipe_resource *resource, unsigned level,
            unsigned usage, const struct pipe_box *box, struct pipe_transfer **out)
{
   struct mydrv_resource *texture = mydrv_resource(resource);
   struct mydrv_map *transfer =
      usage & PIPE_MAP_DIRECTLY ? NULL : mydrv_map_create(pctx, resource, level, usage, box);
   if (!transfer)
      return NULL;

   const struct mydrv_pitch pitch = mydrv_tight_pitch(resource->format, box);
   const bool keeps_texels =
      !(usage & (PIPE_MAP_DISCARD_RANGE | PIPE_MAP_DISCARD_WHOLE_RESOURCE)) &&
      mydrv_texture_has_texels(texture, level);
   transfer->base.stride = pitch.row;
   transfer->base.layer_stride = pitch.layer;
   transfer->memory = calloc(1, MAX2(pitch.layer * box->depth, 1));
   if (!transfer->memory ||
       (keeps_texels && pitch.layer &&
        !mydrv_texture_read(mydrv_encoder(pctx), texture, level, box, transfer->memory, pitch))) {
      mydrv_map_destroy(pctx, transfer);
      return NULL;
   }
   if (keeps_texels)
      mydrv_fetch_mirrors(mydrv_encoder(pctx)->aux, mydrv_encoder(pctx)->batch.last_serial, false);
   *out = &transfer->base;
   return transfer->memory;
}

static void
texture_unmap(struct pipe_context *pctx, struct pipe_transfer *base)
{
   struct mydrv_map *transfer = (struct mydrv_map *)base;
   if ((base->usage & PIPE_MAP_WRITE) && base->layer_stride) {
      texture_subdata(pctx, base->resource, base->level, base->usage, &base->box, transfer->memory,
                      base->stride, base->layer_stride);
   }
   mydrv_map_destroy(pctx, transfer);
}

void
mydrv_init_texture_maps(struct mydrv_encoder *encoder)
{
   encoder->pipe.texture_map = texture_map;
   encoder->pipe.texture_unmap = texture_unmap;
   encoder->pipe.texture_subdata = texture_subdata;
}
