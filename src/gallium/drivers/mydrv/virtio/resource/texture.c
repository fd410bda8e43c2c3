/* SPDX-License-Identifier: MIT */
#include "virtio/resource/texture.h"

#include "mydrv/bits.h"

struct pipe_box
mydrv_whole_level(const struct pipe_resource *texture, unsigned level)
{
   struct pipe_box box;
   u_box_3d(0, 0, 0, u_minify(texture->width0, level), u_minify(texture->height0, level),
            util_num_layers(texture, level), &box);
   return box;
}

/* Mesa rounds a box up to whole blocks, which the host takes for out of bounds. */
struct mydrv_region
mydrv_texture_region(struct mydrv_resource *texture, unsigned level, const struct pipe_box *box)
{
   assert(texture->base.target != PIPE_BUFFER && level <= texture->base.last_level);
   const struct pipe_box whole = mydrv_whole_level(&texture->base, level);
   struct mydrv_region region = {texture->bo, texture->base.format, level, *box};
   region.box.width = MIN2(box->width, whole.width - box->x);
   region.box.height = MIN2(box->height, whole.height - box->y);
   return region;
}

static void
mark_valid(struct mydrv_resource *texture, uint32_t levels)
{
   __atomic_fetch_or(&texture->valid_levels, levels, __ATOMIC_RELEASE);
}

bool
mydrv_host_can_clear(const struct mydrv_host *host, const struct pipe_resource *texture,
                     const struct pipe_box *box)
{
   if (box->z && texture->target != PIPE_TEXTURE_3D && host->wa.upload_layer_clears)
      return false;
   return mydrv_host_has(host, VIRGL_CAP_CLEAR_TEXTURE) &&
          util_format_get_blockwidth(texture->format) == 1 &&
          (texture->target != PIPE_TEXTURE_1D_ARRAY || !host->wa.upload_1d_array_clears);
}

static void
zero_box(struct mydrv_aux *aux, struct mydrv_resource *texture, unsigned level, struct pipe_box box)
{
   const struct mydrv_device *device = aux->batch.device;
   const bool can_upload = texture->base.nr_samples <= 1;
   if (!box.height || !box.depth)
      return;

   if (mydrv_host_can_clear(&device->host, &texture->base, &box) &&
       !(can_upload && (device->debug & MYDRV_DEBUG_NO_CLEAR))) {
      mydrv_aux_make_room(aux);
      mydrv_emit(&aux->batch, clear_texture, .resource = mydrv_batch_use(&aux->batch, texture->bo),
                 .level = level, .box = mydrv_packet_box(&box));
   } else if (can_upload) {
      mydrv_aux_upload(aux, (struct mydrv_transfer){mydrv_texture_region(texture, level, &box)});
   }
}

/* Zeroes a level but for its first `filled_rows`, which are counted on through the layers. */
static void
zero_unfilled_rows(struct mydrv_aux *aux, struct mydrv_resource *texture, unsigned level)
{
   simple_mtx_assert_locked(&aux->lock);
   struct pipe_box layers = mydrv_whole_level(&texture->base, level), rows = layers;
   const uint32_t filled = texture->filled_rows[level], height = layers.height;

   rows.z = (int16_t)(filled / height);
   rows.y = (int)(filled % height);
   rows.height -= rows.y;
   rows.depth = rows.y ? 1 : 0;
   layers.z = (int16_t)(rows.z + rows.depth);
   layers.depth = (int16_t)(layers.depth - layers.z);
   zero_box(aux, texture, level, rows);
   zero_box(aux, texture, level, layers);
}

void
mydrv_texture_zero_levels(struct mydrv_resource *texture, uint32_t levels, uint32_t sub_context)
{
   struct mydrv_aux *aux = &mydrv_screen(texture->base.screen)->aux;
   mydrv_aux_lock(aux, sub_context);
   mydrv_foreach_bit(level, levels & ~p_atomic_read(&texture->valid_levels) &
                               BITFIELD_MASK(texture->base.last_level + 1))
      zero_unfilled_rows(aux, texture, level);
   mark_valid(texture, levels);
   mydrv_aux_unlock(aux);
}

/* Adds `box` to the rows that need no zeroing. Fails unless it is whole rows that follow those. */
static bool
add_filled_rows(struct mydrv_resource *texture, unsigned level, const struct pipe_box *box)
{
   const struct pipe_box whole = mydrv_whole_level(&texture->base, level);
   const int bottom = box->y + box->height;
   if (box->width != whole.width || (box->depth > 1 && box->height != whole.height) ||
       (bottom != whole.height && bottom % util_format_get_blockheight(texture->base.format)) ||
       texture->base.nr_samples > 1 || (texture->bo->device->debug & MYDRV_DEBUG_NO_LAZY))
      return false;

   struct mydrv_aux *aux = &mydrv_screen(texture->base.screen)->aux;
   const uint32_t start = box->z * whole.height + box->y, end = start + box->height * box->depth;
   uint32_t *filled = &texture->filled_rows[level];

   mydrv_aux_lock(aux, MYDRV_ANY_SUB_CONTEXT);
   const bool adjoins = start <= *filled;
   if (adjoins)
      p_atomic_set(filled, MAX2(*filled, end));
   if (*filled == (uint32_t)whole.height * whole.depth)
      mark_valid(texture, BITFIELD_BIT(level));
   mydrv_aux_unlock(aux);
   return adjoins;
}

uint32_t
mydrv_texture_use_for_filling(struct mydrv_batch *batch, struct pipe_resource *resource,
                              unsigned level, const struct pipe_box *box)
{
   struct mydrv_resource *texture = mydrv_resource(resource);
   mydrv_texture_will_overwrite(resource, level, box);
   const bool needs_zeros = !(p_atomic_read(&texture->valid_levels) & BITFIELD_BIT(level)) &&
                            !add_filled_rows(texture, level, box);
   return mydrv_texture_use(batch, resource, needs_zeros ? BITFIELD_BIT(level) : 0);
}

bool
mydrv_texture_has_texels(const struct mydrv_resource *texture, unsigned level)
{
   return (p_atomic_read(&texture->valid_levels) & BITFIELD_BIT(level)) ||
          p_atomic_read(&texture->filled_rows[level]);
}

void
mydrv_texture_will_overwrite(struct pipe_resource *resource, unsigned level,
                             const struct pipe_box *box)
{
   if (util_texrange_covers_whole_level(resource, level, box->x, box->y, box->z, box->width,
                                        box->height, box->depth))
      mark_valid(mydrv_resource(resource), BITFIELD_BIT(level));
}

struct pipe_resource *
mydrv_create_temp_texture(struct pipe_resource *texture, enum pipe_format format, unsigned width,
                          unsigned height)
{
   const struct pipe_resource template = {
      .target = PIPE_TEXTURE_2D,
      .format = format,
      .bind = util_format_is_depth_or_stencil(format) ? PIPE_BIND_DEPTH_STENCIL
                                                      : PIPE_BIND_RENDER_TARGET,
      .width0 = width,
      .height0 = height,
      .depth0 = 1,
      .array_size = 1,
   };
   return texture->screen->resource_create(texture->screen, &template);
}
