/* SPDX-License-Identifier: MIT */

/* A texture's contents. They live on the host alone. */
#pragma once

#include "virtio/resource/resource.h"

/* Zeroes those of `levels` that nothing has written: host memory may last have
 * been another process's.
 */
void mydrv_texture_zero_levels(struct mydrv_resource *texture, uint32_t levels,
                               uint32_t sub_context);

/* For a packet that reads `levels`, or may write part of them. Returns the texture's name. */
static inline uint32_t
mydrv_texture_use(struct mydrv_batch *batch, struct pipe_resource *resource, uint32_t levels)
{
   struct mydrv_resource *texture = mydrv_resource(resource);
   if (unlikely(levels & ~p_atomic_read(&texture->valid_levels)))
      mydrv_texture_zero_levels(texture, levels, batch->sub_context);
   return mydrv_batch_use(batch, texture->bo);
}

/* Call before a packet that writes every texel of `box`; a whole level then needs no zeroing. */
void mydrv_texture_will_overwrite(struct pipe_resource *resource, unsigned level,
                                  const struct pipe_box *box);

/* For a packet that writes every texel of `box`, and reads none. A level that is filled from its
 * first row on needs zeros only for the rest, and only once something reads it.
 */
uint32_t mydrv_texture_use_for_filling(struct mydrv_batch *batch, struct pipe_resource *resource,
                                       unsigned level, const struct pipe_box *box);

/* False if reading the level would give only zeros. */
bool mydrv_texture_has_texels(const struct mydrv_resource *texture, unsigned level);

bool mydrv_host_can_clear(const struct mydrv_host *host, const struct pipe_resource *texture,
                          const struct pipe_box *box);

/* A 2D texture to blit through, for what the host cannot do on `texture` itself. May be NULL. */
struct pipe_resource *mydrv_create_temp_texture(struct pipe_resource *texture,
                                                enum pipe_format format, unsigned width,
                                                unsigned height);

struct pipe_box mydrv_whole_level(const struct pipe_resource *texture, unsigned level);
struct mydrv_region mydrv_texture_region(struct mydrv_resource *texture, unsigned level,
                                         const struct pipe_box *box);
