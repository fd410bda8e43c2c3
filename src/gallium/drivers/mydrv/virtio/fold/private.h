/* SPDX-License-Identifier: MIT */

/* What the files of this folder share. fold.h describes the module. */
#pragma once

#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"

#define MYDRV_MAX_RUN      8192 /* the host idles while a run grows */
#define MYDRV_MAX_DEFERRED 4
#define MYDRV_POOL_WINDOW  (128 << 10) /* also the largest allocation */

/* A linear allocator in a BO. No byte is written twice, so its uploads are unsynchronized. */
struct mydrv_pool {
   struct mydrv_bo *bo;
   uint32_t size, used, sent;
   uint8_t *window; /* the guest's copy of the bytes from `sent` on */
};

enum { MYDRV_POOL_ROWS, MYDRV_POOL_STREAMED_MESHES, MYDRV_POOL_CACHED_MESHES, MYDRV_POOL_COUNT };

struct mydrv_fold {
   /* The run has the encoder's `run_length` draws, from `source` if that has a BO. */
   uint32_t max_run;
   uint32_t direct_limit, indirect_limit; /* up to which draw_vbo's fast path may extend it */
   struct mydrv_indirect source;

   /* Uniform buffers that the run reads only through the table, and what to upload after it. */
   unsigned deferred_count;
   struct mydrv_deferred_upload {
      struct mydrv_bo *bo;
      struct mydrv_range range;
   } deferred[MYDRV_MAX_DEFERRED];
   const struct pipe_resource *rewritten; /* the last whose upload ended a run; only compared */

   /* What the bound table was set up for. All zero while there is none. */
   struct mydrv_table_owner {
      uint32_t shader, layout, element_count;
      struct mydrv_bo *vertices; /* of copied meshes; NULL if the bound buffers are used */
   } table;
   struct mydrv_pool pools[MYDRV_POOL_COUNT];

   struct mydrv_mesh_cache {
      struct set *set;
      linear_ctx *memory;
      struct mesh *last;  /* that was drawn */
      uint32_t overflows; /* meshes that found no room */
   } meshes;

   uint32_t frame; /* counts the flushes that the application asked for */
   struct util_elements_record records[MYDRV_MAX_RUN + MYDRV_MAX_RECORDS];
};

/* Starts again in a new BO. Returns false if memory ran out. */
bool mydrv_pool_renew(struct mydrv_batch *batch, struct mydrv_pool *pool, uint32_t size);
void mydrv_pool_send(struct mydrv_batch *batch, struct mydrv_pool *pool);

/* Allocates `bytes` at offset `*index * unit` of the BO. Returns NULL if that is full. */
static inline uint8_t *
mydrv_pool_take(struct mydrv_batch *batch, struct mydrv_pool *pool, uint32_t bytes, uint32_t unit,
                uint32_t *index)
{
   assert(bytes <= MYDRV_POOL_WINDOW && unit && unit % sizeof(uint32_t) == 0);
   *index = DIV_ROUND_UP(pool->used, unit);
   const uint32_t start = *index * unit, end = start + align(bytes, sizeof(uint32_t));
   if (end > pool->size)
      return NULL;

   if (end - pool->sent > MYDRV_POOL_WINDOW) {
      mydrv_pool_send(batch, pool);
      pool->sent = start;
   }
   pool->used = end;
   return pool->window + (start - pool->sent);
}

/* The stages that can read uniforms from the table. */
enum { MYDRV_TABLE_VS, MYDRV_TABLE_FS, MYDRV_TABLE_STAGES };

static inline enum pipe_shader_type
mydrv_stage_of(unsigned s)
{
   return s == MYDRV_TABLE_VS ? PIPE_SHADER_VERTEX : PIPE_SHADER_FRAGMENT;
}

/* State that the table could replace. */
struct mydrv_changes {
   struct mydrv_uniform_set uniforms[MYDRV_TABLE_STAGES];
   bool mesh; /* vertex buffers, or the index buffer */
};

/* For one vertex shader: what changes between its draws, and what its table therefore holds. */
struct mydrv_fold_stats {
   bool has_table;
   struct mydrv_changes in_table;
   struct mydrv_columns columns[MYDRV_TABLE_STAGES];
   uint32_t fragment_shader; /* the handle of the one that has columns, or 0 */
   uint16_t first_varying;
   uint16_t pause; /* draws to send without the table before it is bound again */

   /* Since the columns were last chosen. A "break" is a change that ended a run. */
   uint32_t breaks, threshold;
   uint32_t frame, breaks_in_frame;
   struct mydrv_change_counts {
      uint32_t vectors[MYDRV_TABLE_STAGES][32], blocks[MYDRV_TABLE_STAGES][32], mesh;
   } counts;
};

/* Counts a run that only `changes` ended. Returns true if the table's columns were chosen anew. */
bool mydrv_count_break(struct mydrv_context *ctx, const struct mydrv_changes *changes);

/* A vertex layout as copied meshes have it: the elements with a stride are interleaved. */
struct mydrv_mesh_layout {
   struct mydrv_vertex_layout base;
   uint32_t per_vertex, constant_count; /* a mask of those elements; the number of the others */
   uint32_t stride;                     /* 0 if such meshes cannot be copied */
   uint8_t sizes[PIPE_MAX_ATTRIBS];
   uint16_t offsets[PIPE_MAX_ATTRIBS];
};

static inline const struct mydrv_mesh_layout *
mydrv_mesh_layout(const struct mydrv_context *ctx)
{
   return (const struct mydrv_mesh_layout *)ctx->vertex_layout->repacked;
}

/* Makes `record` point at a copy of its vertices and indices, and returns the BO of the copy.
 * Returns NULL if the draw keeps its own buffers. `indices` is NULL if it has none.
 */
struct mydrv_bo *mydrv_gather_mesh(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                                   struct pipe_resource *indices,
                                   struct util_elements_record *record);

/* A bound element's value for vertex `first`. NULL unless the guest has all up to `last`. */
const uint8_t *mydrv_element_data(const struct mydrv_context *ctx, unsigned element, uint32_t first,
                                  uint32_t last);
