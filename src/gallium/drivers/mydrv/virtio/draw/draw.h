/* SPDX-License-Identifier: MIT */

/* Draws and dispatches.
 *
 * route.c chooses how a draw call is sent. Every route ends in records.c, which sends the state and
 * then the draw records. All functions here may flush.
 */
#pragma once

#include "virtio/emulation/emulation.h"

void mydrv_init_compute(struct mydrv_context *ctx);
void mydrv_draw_vbo(struct pipe_context *pctx, const struct pipe_draw_info *info, unsigned first_id,
                    const struct pipe_draw_indirect_info *indirect,
                    const struct pipe_draw_start_count_bias *draws, unsigned count);

/* The draws of one call to draw_vbo. */
struct mydrv_direct_draws {
   const struct pipe_draw_info *info;
   const struct pipe_draw_start_count_bias *draws;
   uint32_t count;
   uint32_t first_id;
};

static ALWAYS_INLINE struct util_elements_record
mydrv_direct_record(const struct mydrv_direct_draws *direct, uint32_t i)
{
   assert(i < direct->count);
   const struct pipe_draw_info *info = direct->info;
   return (struct util_elements_record){
      .count = direct->draws[i].count,
      .instance_count = info->instance_count,
      .first = direct->draws[i].start,
      .base_vertex =
         info->index_size ? direct->draws[info->index_bias_varies ? i : 0].index_bias : 0,
      .base_instance = info->start_instance,
   };
}

static inline uint32_t
mydrv_direct_id(const struct mydrv_direct_draws *direct, uint32_t i)
{
   return direct->first_id + (direct->info->increment_draw_id ? i : 0);
}

void mydrv_draw_record(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                       struct util_elements_record record);
void mydrv_draw_records(struct mydrv_context *ctx, struct mydrv_draw_shape shape,
                        const struct mydrv_direct_draws *direct);
void mydrv_draw_from_buffer(struct mydrv_context *ctx, struct mydrv_draw_shape shape,
                            struct mydrv_indirect indirect);

/* Reads the count buffer on the CPU, and caps `indirect` by it. Returns false if memory ran out. */
bool mydrv_apply_count_word(struct mydrv_context *ctx, const struct pipe_draw_indirect_info *info,
                            struct mydrv_indirect *indirect);

/* Does that, and returns the records for the CPU to read. NULL if there are none, or on failure. */
const uint8_t *mydrv_map_records(struct mydrv_context *ctx,
                                 const struct pipe_draw_indirect_info *info, bool indexed,
                                 struct mydrv_indirect *indirect);

/* Whether records at this stride overlap, and the host must get them one at a time. */
static inline bool
mydrv_must_split_records(const struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                         uint32_t stride)
{
   return stride < util_record_size(shape->indices) && ctx->host->wa.split_overlapping_records;
}

/* Records that are written once, straight into staging memory. */
bool mydrv_can_stage_records(const struct mydrv_context *ctx, uint32_t count);
void mydrv_draw_staged_records(struct mydrv_context *ctx, struct mydrv_draw_shape shape,
                               struct mydrv_array records);

/* The first sends the state for draws of this shape. The second is how many fit one packet. */
void mydrv_prepare_draw(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape);
uint32_t mydrv_max_draws(const struct mydrv_context *ctx);

static ALWAYS_INLINE uint32_t
mydrv_read_index(const void *indices, unsigned size, uint32_t i)
{
   return size == 1   ? ((const uint8_t *)indices)[i]
          : size == 2 ? ((const uint16_t *)indices)[i]
                      : ((const uint32_t *)indices)[i];
}

/* The indices of `draw`, whose count is clamped to their buffer. NULL if memory ran out. */
const void *mydrv_map_indices(struct mydrv_context *ctx, const struct pipe_draw_info *info,
                              struct pipe_draw_start_count_bias *draw);

/* Copies those of `draw` to a buffer, and returns a reference or NULL. With `rebase` they
 * become 32-bit and take in the base vertex. Both arguments then describe the copy.
 */
struct pipe_resource *mydrv_copy_indices(struct mydrv_context *ctx, struct pipe_draw_info *info,
                                         struct pipe_draw_start_count_bias *draw, bool rebase);

/* Turns one direct draw into the bound pass's list. `info` then names a buffer that lives until
 * the next call. Returns false if there is nothing to draw. May flush.
 */
bool mydrv_assemble(struct mydrv_context *ctx, struct pipe_draw_info *info,
                    struct pipe_draw_start_count_bias *draw);
void mydrv_free_index_lists(struct mydrv_index_lists *index_lists);

/* Sends one pass of a draw call to the host. */
typedef void mydrv_pass_sender(struct mydrv_context *ctx, struct mydrv_pass pass,
                               const struct mydrv_direct_draws *direct,
                               const struct pipe_draw_indirect_info *indirect);

/* Runs the vertex stages of one draw on the CPU, and gives `send` the primitives that come out. */
void mydrv_draw_in_guest(struct mydrv_context *ctx, const struct pipe_draw_info *info, unsigned id,
                         struct pipe_draw_start_count_bias draw, mydrv_pass_sender *send);
void mydrv_free_guest(struct mydrv_guest *guest);

/* For a logic operation on a host whose shaders cannot read the framebuffer. */
void mydrv_update_target_copies(struct mydrv_context *ctx, const struct mydrv_pass *pass);

/* For a vertex shader that reads draw parameters which the host does not have. */
void mydrv_draw_direct_with_params(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                                   const struct mydrv_direct_draws *direct);
void mydrv_draw_indirect_with_params(struct mydrv_context *ctx,
                                     const struct mydrv_draw_shape *shape, uint32_t first_id,
                                     const struct pipe_draw_indirect_info *info,
                                     struct mydrv_indirect indirect);

/* One dispatch of the compute pass in rewrite_pass.c. */
struct mydrv_rewrite {
   struct mydrv_slice source, count_word;
   uint32_t stride, count;
   bool indexed;
   uint32_t first_record; /* of the whole call, to compare with the count word */
   uint32_t first_id;
   uint32_t entry_stride;
   bool for_table;

   /* Results, in one scratch buffer. Records past the count word draw nothing. */
   struct mydrv_slice records, entries;
};

/* Returns false if memory ran out. May flush before it starts. */
bool mydrv_rewrite_records(struct mydrv_context *ctx, struct mydrv_rewrite *rewrite);
