/* SPDX-License-Identifier: MIT */

/* The run: consecutive draws that differ only in their records, queued to be sent as one packet. */
#include "util/set.h"
#include "util/u_memory.h"
#include "virtio/fold/private.h"

#define MAX_STRIDE          (1 << 20)
#define MAX_DEFERRED_UPLOAD (64 << 10)

void
mydrv_fold_send_run(struct mydrv_encoder *encoder)
{
   struct mydrv_fold *fold = encoder->fold;
   const uint32_t count = encoder->run_length;
   encoder->run_length = 0;

   if (fold->source.records.bo) {
      fold->source.count = count;
      mydrv_send_indirect(&encoder->draws, &fold->source);
      fold->source.records.bo = NULL;
   } else {
      mydrv_send_records(&encoder->draws, fold->records, count);
   }

   for (unsigned i = 0; i < fold->deferred_count; i++) {
      const struct mydrv_deferred_upload *upload = &fold->deferred[i];
      mydrv_upload_small(&encoder->batch, upload->bo, upload->range,
                         upload->bo->shadow + upload->range.start, MYDRV_IN_ORDER);
   }
   fold->deferred_count = 0;
}

struct util_elements_record *
mydrv_fold_records(struct mydrv_encoder *encoder, uint32_t count, uint32_t limit)
{
   struct mydrv_fold *fold = encoder->fold;
   assert(count && count <= MIN2(limit, MYDRV_MAX_RECORDS));
   if (encoder->draws.shape.uses_draw_id)
      return NULL;
   if (fold->source.records.bo || encoder->run_length >= fold->max_run ||
       encoder->run_length + count > limit)
      mydrv_end_run(encoder);

   encoder->run_length += count;
   return &fold->records[encoder->run_length - count];
}

/* Extends a run of indirect draws, if `next` has the following records of the same buffer. */
static ALWAYS_INLINE bool
extend_indirect_run(struct mydrv_encoder *encoder, const struct mydrv_indirect *next)
{
   struct mydrv_indirect *source = &encoder->fold->source;
   if (!encoder->run_length || source->records.bo != next->records.bo)
      return false;

   const uint32_t distance = next->records.offset - source->records.offset;
   const uint32_t stride = encoder->run_length > 1 ? source->stride : distance;
   const bool overlaps = stride < util_record_size(encoder->draws.shape.indices);
   if (distance != (uint64_t)stride * encoder->run_length || overlaps || stride > MAX_STRIDE ||
       (next->count != 1 && next->stride != stride))
      return false;

   source->stride = stride;
   encoder->run_length += next->count;
   return true;
}

bool
mydrv_fold_indirect(struct mydrv_encoder *encoder, const struct mydrv_indirect *indirect)
{
   struct mydrv_fold *fold = encoder->fold;
   if (encoder->draws.shape.uses_draw_id || indirect->count_word.bo ||
       indirect->count >= fold->max_run)
      return false;

   if (encoder->run_length >= fold->max_run || !extend_indirect_run(encoder, indirect)) {
      mydrv_end_run(encoder);
      fold->source = *indirect;
      encoder->run_length = indirect->count;
   }
   return true;
}

bool
mydrv_fold_holds_bo(const struct mydrv_encoder *encoder, const struct mydrv_bo *bo)
{
   bool found = false;
   for (unsigned i = 0; i < encoder->fold->deferred_count; i++)
      found |= encoder->fold->deferred[i].bo == bo;
   return found;
}

bool
mydrv_fold_defer_upload(struct mydrv_encoder *encoder, struct mydrv_resource *buffer,
                        struct mydrv_range range)
{
   struct mydrv_fold *fold = encoder->fold;
   assert(encoder->run_length || !fold->deferred_count);
   for (unsigned i = 0; i < fold->deferred_count; i++) {
      const struct mydrv_range both = mydrv_range_union(fold->deferred[i].range, range);
      if (fold->deferred[i].bo == buffer->bo && both.end - both.start <= MAX_DEFERRED_UPLOAD &&
          mydrv_buffer_contents(&buffer->base)) {
         mydrv_batch_order(&encoder->batch, buffer->bo, range);
         fold->deferred[i].range = both;
         return true;
      }
   }
   fold->rewritten = &buffer->base;
   return false;
}

/* The run ends, or the table would hide the dirty bit of a uniform buffer that it does not hold. */
void
mydrv_fold_note_new_bo(struct mydrv_encoder *encoder, struct mydrv_resource *buffer)
{
   if (p_atomic_read(&buffer->groups) & MYDRV_DIRTY_ALL_STAGES(UNIFORM_BUFFERS)) {
      mydrv_end_run(encoder);
      encoder->fold->rewritten = &buffer->base;
   }
}

void
mydrv_fold_flush(struct mydrv_encoder *encoder, enum mydrv_flush_reason reason)
{
   struct mydrv_fold *fold = encoder->fold;
   for (unsigned i = 0; i < MYDRV_POOL_COUNT; i++)
      mydrv_pool_send(&encoder->batch, &fold->pools[i]);
   if (reason == MYDRV_FLUSH_REQUESTED) {
      fold->frame++;
      mydrv_context(&encoder->pipe)->new_shaders = 0;
   }
}

static ALWAYS_INLINE bool
has_same_indices(const struct mydrv_draw_shape *shape, const struct pipe_draw_info *info)
{
   return !info->has_user_indices && !info->take_index_buffer_ownership && info->index.resource &&
          mydrv_resource(info->index.resource)->bo == shape->indices &&
          info->primitive_restart == shape->restart &&
          (!shape->restart || info->restart_index == shape->restart_index);
}

/* The fast path: queues a draw if no state has changed since the last one. */
static ALWAYS_INLINE bool
join_run(struct mydrv_context *ctx, const struct pipe_draw_info *info,
         const struct pipe_draw_indirect_info *indirect,
         const struct pipe_draw_start_count_bias *draw)
{
   struct mydrv_encoder *encoder = &ctx->encoder;
   struct mydrv_fold *fold = encoder->fold;
   const struct mydrv_draw_shape *shape = &encoder->draws.shape;
   if (!encoder->run_length ||
       encoder->run_length >= (indirect ? fold->indirect_limit : fold->direct_limit) ||
       (encoder->dirty & MYDRV_DRAW_GROUPS) || ctx->queries.condition.skips ||
       info->mode != shape->mode || info->index_size != shape->index_size ||
       (info->index_size && !has_same_indices(shape, info)))
      return false;

   if (indirect) {
      if (!indirect->buffer || indirect->draw_count != 1 || indirect->indirect_draw_count)
         return false;
      const struct mydrv_slice record = {mydrv_resource(indirect->buffer)->bo, indirect->offset};
      return extend_indirect_run(encoder, &(struct mydrv_indirect){record, .count = 1});
   }

   const struct mydrv_direct_draws direct = {info, draw, 1};
   assert(!fold->source.records.bo);
   fold->records[encoder->run_length++] =
      util_record_for_device(mydrv_direct_record(&direct, 0), info->index_size);
   return true;
}

/* Not inlined, so that the fast path saves no registers. Afterwards it decides which draws may take
 * the fast path. What it reads for that cannot change without dirtying a group of state.
 */
static ATTRIBUTE_NOINLINE void
draw_slowly(struct pipe_context *pctx, const struct pipe_draw_info *info, unsigned first_id,
            const struct pipe_draw_indirect_info *indirect,
            const struct pipe_draw_start_count_bias *draws, unsigned count)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_fold *fold = ctx->encoder.fold;
   mydrv_draw_vbo(pctx, info, first_id, indirect, draws, count);

   const bool may_join = !fold->table.shader && !ctx->params.emulated &&
                         ctx->encoder.draws.shape.mode != MESA_PRIM_PATCHES;
   fold->indirect_limit = may_join && fold->source.records.bo ? fold->max_run : 0;
   fold->direct_limit =
      may_join && !fold->source.records.bo && !ctx->streamout_count ? fold->max_run : 0;
}

static void
draw_vbo(struct pipe_context *pctx, const struct pipe_draw_info *info, unsigned first_id,
         const struct pipe_draw_indirect_info *indirect,
         const struct pipe_draw_start_count_bias *draws, unsigned count)
{
   if (count != 1 || !join_run(mydrv_context(pctx), info, indirect, draws))
      draw_slowly(pctx, info, first_id, indirect, draws, count);
}

bool
mydrv_fold_init(struct mydrv_encoder *encoder)
{
   const bool enabled = !(encoder->batch.device->debug & MYDRV_DEBUG_NO_FOLD);
   encoder->pipe.draw_vbo = draw_vbo;
   encoder->fold = CALLOC_STRUCT(mydrv_fold);
   if (encoder->fold)
      encoder->fold->max_run = enabled ? MIN2(encoder->draws.max_draws, MYDRV_MAX_RUN) : 1;
   return encoder->fold;
}

void
mydrv_fold_finish(struct mydrv_encoder *encoder)
{
   struct mydrv_fold *fold = encoder->fold;
   if (!fold)
      return;

   for (unsigned i = 0; i < MYDRV_POOL_COUNT; i++) {
      mydrv_bo_unref(fold->pools[i].bo);
      free(fold->pools[i].window);
   }
   _mesa_set_destroy(fold->meshes.set, NULL);
   FREE(fold);
}
