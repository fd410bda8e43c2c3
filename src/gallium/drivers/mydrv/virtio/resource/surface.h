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

#define MYDRV_ALL_LAYERS (-1)

/* Returns the name of the surface, or of one of its layers; 0 for NULL. Does not flush. */
uint32_t mydrv_surface_use(struct mydrv_encoder *encoder, struct pipe_surface *surface, int layer);

/* Call before a draw or a clear. Fills the temporary textures that no single packet can. May flush.
 */
void mydrv_fill_surfaces(struct mydrv_encoder *encoder, const struct pipe_framebuffer_state *state);

/* Whether the host can neither sample nor draw to the texture with this format's encoding. */
static inline bool
mydrv_changes_encoding(const struct mydrv_host *host, const struct pipe_resource *texture,
                       enum pipe_format format)
{
   return !mydrv_host_switches_srgb(host) &&
          util_format_is_srgb(format) != util_format_is_srgb(texture->format);
}

static inline bool
mydrv_can_attach(const struct mydrv_host *host, const struct pipe_resource *texture)
{
   return texture->target != PIPE_TEXTURE_3D || !host->wa.never_attach_slices;
}

void mydrv_copy_back_surfaces(struct mydrv_encoder *encoder);

/* Starts every operation that reaches a texture other than by drawing. May flush. */
static inline void
mydrv_sync_surfaces(struct mydrv_encoder *encoder)
{
   if (unlikely(!list_is_empty(&encoder->unsynced_surfaces)))
      mydrv_copy_back_surfaces(encoder);
}

void mydrv_init_surfaces(struct mydrv_encoder *encoder);
