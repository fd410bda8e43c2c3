/* SPDX-License-Identifier: MIT */

/* Moves data: mappings for the CPU, and copies, blits and clears on the GPU.
 *
 * The CPU reads only cached memory, and writes only what the GPU has finished with. For
 * all else it gets staging memory, which the GPU copies in its turn.
 * Copies, blits and clears leave the application's bound state as they found it.
 */
#pragma once

#include "amd/draw/draw.h"

/* What a copy of texels can have at either end. */
enum mydrv_amd_copy_end {
   MYDRV_AMD_STAGED,
   MYDRV_AMD_LAYERS,
   MYDRV_AMD_VOLUME,
   MYDRV_AMD_SAMPLES,
   MYDRV_AMD_COPY_ENDS,
};

/* The start of the context, for this layer. Its shaders are made when they are first needed. */
struct mydrv_amd_copier {
   struct mydrv_amd_state state;
   struct blitter_context *blitter;
   struct mydrv_amd_shader *texel_shaders[MYDRV_AMD_COPY_ENDS][MYDRV_AMD_COPY_ENDS];
   struct mydrv_amd_shader *query_shader;
};

static inline struct mydrv_amd_copier *
mydrv_amd_copier(struct pipe_context *context)
{
   return (struct mydrv_amd_copier *)context;
}

struct mydrv_amd_transfer {
   struct pipe_transfer base;
   struct mydrv_amd_memory *memory; /* a reference to what is mapped */
   bool is_staged;
};

struct mydrv_amd_transfer *mydrv_amd_transfer_create(struct pipe_resource *resource, unsigned level,
                                                     unsigned usage, const struct pipe_box *box);
void mydrv_amd_transfer_destroy(struct mydrv_amd_transfer *transfer);

/* Each waits as the transfer's usage asks, and fails if that would block and must not. */
bool mydrv_amd_map_in_place(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer);
bool mydrv_amd_map_staging(struct mydrv_amd_batch *batch, struct mydrv_amd_transfer *transfer,
                           uint64_t size,
                           void (*fill)(struct mydrv_amd_batch *batch,
                                        struct mydrv_amd_transfer *transfer));

/* A place in a texture, or else staging memory with the rows of the copy one after another. */
struct mydrv_amd_texels {
   struct pipe_resource *texture;
   unsigned level, x, y, z;
   struct mydrv_amd_memory *staging;
};

/* Every bit arrives unchanged. The box has the size, in texels of the first texture. */
void mydrv_amd_copy_texels(struct mydrv_amd_copier *copier, struct mydrv_amd_texels from,
                           struct mydrv_amd_texels to, const struct pipe_box *box);

/* Its last step. The size is in blocks. */
void mydrv_amd_copy_edge_blocks(struct mydrv_amd_batch *batch, const struct mydrv_amd_texels *from,
                                const struct mydrv_amd_texels *to, const unsigned size[3]);

void mydrv_amd_init_buffer_maps(struct pipe_context *context);
void mydrv_amd_init_texture_maps(struct pipe_context *context);
void mydrv_amd_init_blits(struct pipe_context *context);
void mydrv_amd_init_query_buffers(struct pipe_context *context);

/* For the screen: Mesa's helper resolves a multisampled texture that is mapped. */
struct u_transfer_helper *mydrv_amd_create_transfer_helper(void);
