/* SPDX-License-Identifier: MIT */

/* Surfaces.
 *
 * For some, such as a later layer in another format, the host makes a view that it then cannot
 * attach. Drawing to those goes to a temporary texture, which is filled at the first draw and
 * copied back before anything else could read the real one.
 */
#pragma once

#include "virtio/encode/encode.h"

static inline unsigned
mydrv_surface_layers(const struct pipe_surface *surface)
{
   return surface->u.tex.last_layer - surface->u.tex.first_layer + 1;
}

/* Returns the name of the surface, or of its first layer if `flat`; 0 for NULL. Does not flush. */
uint32_t mydrv_surface_use(struct mydrv_encoder *encoder, struct pipe_surface *surface, bool flat);

void mydrv_copy_back_surfaces(struct mydrv_encoder *encoder);

/* Starts every operation that reaches a texture other than by drawing. May flush. */
static inline void
mydrv_sync_surfaces(struct mydrv_encoder *encoder)
{
   if (unlikely(!list_is_empty(&encoder->unsynced_surfaces)))
      mydrv_copy_back_surfaces(encoder);
}

void mydrv_init_surfaces(struct mydrv_encoder *encoder);
