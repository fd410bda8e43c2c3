/* SPDX-License-Identifier: MIT */

/* Moves texels other than by draws: copies, blits, clears, maps of textures, and frames for the
 * display.
 *
 * These borrow bound state, so they sit above it. Each starts with mydrv_sync_surfaces(), and each
 * may flush.
 */
#pragma once

#include "virtio/emulation/emulation.h"
#include "virtio/resource/surface.h"
#include "virtio/resource/texture.h"

void mydrv_init_blits(struct mydrv_context *ctx);
void mydrv_init_clears(struct mydrv_context *ctx);
void mydrv_init_texture_maps(struct mydrv_encoder *encoder);

/* `winsys` may be NULL. Returns false if memory ran out. */
bool mydrv_display_init(struct mydrv_screen *screen, struct sw_winsys *winsys);
void mydrv_display_finish(struct mydrv_display *display);

/* Returns false if memory ran out. Waits for the host. */
bool mydrv_texture_read(struct mydrv_encoder *encoder, struct mydrv_resource *texture,
                        unsigned level, const struct pipe_box *box, void *data,
                        struct mydrv_pitch pitch);

/* Gallium's resource_copy_region. */
void mydrv_copy_region(struct pipe_context *pctx, struct pipe_resource *dst, unsigned dst_level,
                       unsigned x, unsigned y, unsigned z, struct pipe_resource *src,
                       unsigned src_level, const struct pipe_box *box);

/* Goes before a write to `box`. On a host that cannot clear textures, it zeroes a large new level
 * through the framebuffer, which saves uploading the zeros. May flush.
 */
void mydrv_zero_as_framebuffer(struct mydrv_context *ctx, struct pipe_resource *texture,
                               unsigned level, const struct pipe_box *box);

/* Returns false, having done nothing, if the host can do this blit. */
bool mydrv_blit_in_guest(struct mydrv_context *ctx, const struct pipe_blit_info *info);

/* For a host whose own shaders for blits do not compile; see drawn_blit.c. */
void mydrv_draw_blit(struct mydrv_context *ctx, const struct pipe_blit_info *info);
void mydrv_free_blitters(struct mydrv_blitters *blitters);

/* Draws the stencil values of one layer to the red of `target`, a new texture, at the same place.
 */
void mydrv_draw_stencil(struct mydrv_context *ctx, struct pipe_resource *target,
                        struct pipe_resource *texture, unsigned level, unsigned layer);

/* Makes or updates `*rows`, a 2D texture with the texels of a buffer's view. */
void mydrv_copy_texel_rows(struct mydrv_context *ctx, const struct pipe_sampler_view *view,
                           struct pipe_sampler_view **rows);

/* Makes a host that puts off clears carry them out. May flush. */
void mydrv_finish_clears(struct mydrv_context *ctx);

void mydrv_choose_view_copies(struct mydrv_context *ctx, uint32_t stages);
void mydrv_return_view_copies(struct mydrv_context *ctx, uint32_t stages);

/* Call these around each draw or dispatch, with its mask of stages; see view_copies.c. */
static inline void
mydrv_prepare_views(struct mydrv_context *ctx, uint32_t stages)
{
   if (unlikely(ctx->stages_with_block_textures))
      mydrv_bind_block_textures(ctx, stages);
   if (ctx->encoder.dirty & (stages * (MYDRV_DIRTY(VIEWS) | MYDRV_DIRTY(IMAGES))))
      mydrv_choose_view_copies(ctx, stages);
}

static inline void
mydrv_finish_views(struct mydrv_context *ctx, uint32_t stages)
{
   if (unlikely(ctx->has_view_copies))
      mydrv_return_view_copies(ctx, stages);
   if (unlikely(ctx->stages_with_borrowed_slots))
      mydrv_return_view_slots(ctx);
}
