/* SPDX-License-Identifier: MIT */

/* Buffers and textures, and the descriptors and registers through which the GPU sees them.
 *
 * Textures are tiled as Mesa's ac_surface chooses, and the CPU touches only those that are
 * made for staging. Nothing is compressed behind the application's back, so a texture's
 * memory is always its whole content. A buffer moves to other memory when it is
 * discarded, and a texture when it is first shared; the device's `moves` tells the contexts.
 */
#pragma once

#include "ac_descriptors.h"
#include "ac_shader_util.h"
#include "ac_surface.h"
#include "amd/compiler/compiler.h"
#include "amd/submit/submit.h"
#include "pipe/p_context.h"
#include "pipe/p_screen.h"
#include "util/u_queue.h"
#include "util/u_range.h"

/* The start of the screen, for the layers below it. */
struct mydrv_amd_gpu {
   struct pipe_screen base;
   struct mydrv_amd_device device;
   struct mydrv_amd_compiler compiler;
   struct util_queue compile_queue;
};

static inline struct mydrv_amd_gpu *
mydrv_amd_gpu(struct pipe_screen *screen)
{
   return (struct mydrv_amd_gpu *)screen;
}

static inline struct mydrv_amd_device *
mydrv_amd_device_of(struct pipe_screen *screen)
{
   return &mydrv_amd_gpu(screen)->device;
}

/* Up to this size the CPU copies a buffer for less than a barrier costs the GPU. */
#define MYDRV_AMD_SMALL_BUFFER 4096

struct mydrv_amd_resource {
   struct pipe_resource base;
   struct mydrv_amd_memory *memory;

   /* Buffers */
   struct util_range written; /* outside it, the GPU can be doing nothing that matters */
   bool in_descriptors;       /* whether any context has to learn that it moved */

   /* Textures */
   bool is_import;
   struct radeon_surf layout[]; /* only their allocation includes it */
};

static inline struct mydrv_amd_resource *
mydrv_amd_resource(struct pipe_resource *resource)
{
   return (struct mydrv_amd_resource *)resource;
}

static inline void
mydrv_amd_mark_written(struct mydrv_amd_resource *buffer, unsigned offset, unsigned size)
{
   assert(buffer->base.target == PIPE_BUFFER);
   util_range_add(&buffer->base, &buffer->written, offset, offset + size);
}

void mydrv_amd_init_resources(struct pipe_screen *screen);
void mydrv_amd_init_sharing(struct pipe_screen *screen);

/* With its layout, but without memory. The layout is the modifier's, or else the one that
 * the maker of an import has noted, or else ours to choose.
 */
struct mydrv_amd_resource *mydrv_amd_describe_resource(struct pipe_screen *screen,
                                                       const struct pipe_resource *template,
                                                       uint64_t modifier,
                                                       const struct mydrv_amd_metadata *imported);
struct pipe_resource *mydrv_amd_create_resource(struct pipe_screen *screen,
                                                const struct pipe_resource *template,
                                                uint64_t modifier);
struct ac_surf_info mydrv_amd_extent(const struct pipe_resource *texture);

/* Gives a buffer fresh memory, with those contents or none. Fails if others know the old address.
 */
bool mydrv_amd_move_buffer(struct mydrv_amd_resource *buffer, const void *contents);

/* Moves a texture, with its content, to memory that can be exported. */
void mydrv_amd_make_shareable(struct mydrv_amd_batch *batch, struct mydrv_amd_resource *texture);

struct mydrv_amd_view {
   struct pipe_sampler_view base;
   uint64_t address; /* for which the descriptor was made */
   uint32_t descriptor[8];
};

struct mydrv_amd_sampler {
   uint32_t descriptor[4];
};

struct mydrv_amd_surface {
   struct pipe_surface base;
   uint64_t address; /* for which the registers were worked out */
   union {
      struct {
         struct mydrv_amd_color_registers registers;
         struct ac_spi_color_formats exports;
         bool is_int8, is_int10;
      } color;
      struct mydrv_amd_registers depth;
   };
};

void mydrv_amd_init_views(struct pipe_context *context);
void mydrv_amd_init_samplers(struct pipe_context *context);
void mydrv_amd_init_surfaces(struct pipe_context *context);

/* These follow the resource to where it is now. */
void mydrv_amd_update_view(struct mydrv_amd_view *view);
void mydrv_amd_update_surface(struct mydrv_amd_surface *surface);
void mydrv_amd_describe_image(uint32_t descriptor[8], const struct pipe_image_view *image);
void mydrv_amd_describe_texels(const struct radeon_info *chip, uint32_t descriptor[8],
                               uint64_t address, enum pipe_format format, unsigned stride,
                               unsigned count);

/* One level of a texture, or of its stencil, as an image of unsigned integers. A compressed
 * texture has one for each block.
 */
void mydrv_amd_describe_bits(uint32_t descriptor[8], struct pipe_resource *texture, unsigned level,
                             bool stencil);
enum pipe_format mydrv_amd_bits_format(unsigned bytes);
