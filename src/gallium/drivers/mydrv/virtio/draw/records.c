/* SPDX-License-Identifier: MIT */

/* The ways to add draws to a run. Each sends the state that they need, and may flush. */
#include "common/out_of_memory.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"
#include "virtio/resource/texture.h"

/* The records of a multi-draw this long are written straight to staging memory. */
#define LONG_MULTI_DRAW 1024

/* OpenGL ES 3.1 forbids indirect draws during transform feedback. */
uint32_t
mydrv_max_draws(const struct mydrv_context *ctx)
{
   const bool restricted = ctx->streamout_count && ctx->host->caps.v1.glsl_level < 400 &&
                           mydrv_host_has(ctx->host, VIRGL_CAP_HOST_IS_GLES);
   return restricted ? 1 : ctx->encoder.draws.max_draws;
}

/* An empty draw to a colour buffer of one pixel makes the host read the blend state. */
static void
update_coverage(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape)
{
   struct pipe_context *pctx = &ctx->encoder.pipe;
   if (ctx->streamout_count) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "during transform feedback without a colour buffer, this host "
                             "misses a change of alpha-to-coverage: attach a colour buffer");
      return;
   }

   struct pipe_resource *pixel =
      mydrv_create_temp_texture(ctx->zeros, PIPE_FORMAT_R8G8B8A8_UNORM, 1, 1);
   struct pipe_surface *surface =
      pixel ? pctx->create_surface(pctx, pixel, &(struct pipe_surface){.format = pixel->format})
            : NULL;
   if (surface) {
      struct pipe_framebuffer_state other = {.nr_cbufs = 1, .cbufs = {surface}};
      mydrv_swap_framebuffer(ctx, &other);
      mydrv_send_state(ctx, MYDRV_DRAW_GROUPS);
      mydrv_emit(&ctx->encoder.batch, draw_long, .mode = shape->mode,
                 .patch_vertices = shape->patch_vertices);
      mydrv_swap_framebuffer(ctx, &other);
      ctx->coverage_unsure = false;
   }
   pipe_surface_reference(&surface, NULL);
   pipe_resource_reference(&pixel, NULL);
}

static bool
reads_primitive_id(const struct mydrv_context *ctx)
{
   bool reads = false;
   for (unsigned stage = 0; stage < PIPE_SHADER_COMPUTE; stage++)
      reads |= ctx->stages[stage].shader && ctx->stages[stage].shader->info.reads_primitive_id;
   return reads;
}

/* Zink merges consecutive direct draws, but not indirect ones, and breaks these features. */
static bool
must_not_merge(const struct mydrv_context *ctx, const struct mydrv_draw_shape *shape)
{
   const struct mydrv_shader *vertex = ctx->stages[PIPE_SHADER_VERTEX].shader;

   return reads_primitive_id(ctx) || (shape->restart && ctx->host->wa.unmerge_restarts) ||
          (!mydrv_stages_adjoin(ctx) && vertex &&
           (vertex->info.params_read & MYDRV_PARAM_DRAW_ID) && ctx->host->wa.unmerge_draw_ids);
}

void
mydrv_prepare_draw(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape)
{
   assert(ctx->program_can_draw && !shape->indices == !shape->index_size);
   if (unlikely(ctx->emulation.causes))
      mydrv_update_plan(ctx, shape->mode);
   if (unlikely(ctx->coverage_unsure) && !mydrv_has_color_buffer(&ctx->framebuffer))
      update_coverage(ctx, shape);
   mydrv_make_room(&ctx->encoder);
   mydrv_send_state(ctx, MYDRV_DRAW_GROUPS);
   if (unlikely(ctx->streamout_count)) {
      mydrv_update_streamout(ctx);
      mydrv_send_state(ctx, MYDRV_DRAW_GROUPS);
      mydrv_begin_streamout(ctx, shape->mode);
   }

   assert(!(ctx->encoder.dirty & MYDRV_DIRTY(SHADERS)));
   if (!mydrv_same_shape(shape, &ctx->encoder.draws.shape)) {
      mydrv_end_run(&ctx->encoder);
      ctx->encoder.draws.shape = *shape;
   }
   if (ctx->host->wa.unmerge_primitive_ids)
      ctx->encoder.draws.indirect_only = must_not_merge(ctx, shape);
   ctx->encoder.batch.has_waited_for_shaders = false;
   if (shape->indices)
      mydrv_batch_use(&ctx->encoder.batch, shape->indices);
   if (unlikely(ctx->logic_op) && ctx->logic_op != ctx->host_logic_op)
      mydrv_update_logic_op(ctx);
}

/* Sends the state. Returns where to write `count` records, which end_records() then takes. */
static struct util_elements_record *
begin_records(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape, uint32_t count)
{
   assert(count && count <= MYDRV_MAX_RECORDS);
   mydrv_prepare_draw(ctx, shape);
   struct util_elements_record *queued =
      mydrv_fold_records(&ctx->encoder, count, mydrv_max_draws(ctx));
   return queued ? queued : ctx->records;
}

static void
end_records(struct mydrv_context *ctx, const struct util_elements_record *records, uint32_t count)
{
   if (records == ctx->records) {
      mydrv_end_run(&ctx->encoder);
      mydrv_send_records(&ctx->encoder.draws, records, count);
   }
}

void
mydrv_draw_record(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                  struct util_elements_record record)
{
   if (unlikely(!ctx->host->caps.v1.bset.start_instance) &&
       !mydrv_shift_vertex_input(ctx, &record)) {
      mydrv_report_out_of_memory();
      return;
   }

   struct util_elements_record *out = begin_records(ctx, shape, 1);
   *out = util_record_for_device(record, shape->indices);
   end_records(ctx, out, 1);
}

bool
mydrv_can_stage_records(const struct mydrv_context *ctx, uint32_t count)
{
   return mydrv_host_has(ctx->host, VIRGL_CAP_COPY_TRANSFER) && count <= mydrv_max_draws(ctx);
}

void
mydrv_draw_staged_records(struct mydrv_context *ctx, struct mydrv_draw_shape shape,
                          struct mydrv_array records)
{
   assert(mydrv_can_stage_records(ctx, records.count));
   struct mydrv_indirect indirect = {.stride = records.stride, .count = records.count};
   if (!mydrv_scratch_fill(&ctx->encoder, records, &indirect.records)) {
      mydrv_report_out_of_memory();
      return;
   }
   mydrv_draw_from_buffer(ctx, shape, indirect);
   mydrv_bo_unref(indirect.records.bo);
}

static void
write_direct_records(const struct mydrv_array *array, uint32_t first, uint32_t count, void *out)
{
   /* Local copies, which the stores cannot change. */
   struct mydrv_direct_draws direct = *(const struct mydrv_direct_draws *)array->source;
   const struct pipe_draw_info info = *direct.info;
   direct.info = &info;

   struct util_elements_record *records = out;
   for (uint32_t i = 0; i < count; i++)
      records[i] = util_record_for_device(mydrv_direct_record(&direct, first + i), info.index_size);
}

void
mydrv_draw_records(struct mydrv_context *ctx, struct mydrv_draw_shape shape,
                   const struct mydrv_direct_draws *direct)
{
   const struct mydrv_array records = {direct->count, sizeof(*ctx->records), direct,
                                       write_direct_records};
   if (!ctx->host->caps.v1.bset.start_instance) {
      for (uint32_t i = 0; i < direct->count; i++, shape.first_id += shape.uses_draw_id)
         mydrv_draw_record(ctx, &shape, mydrv_direct_record(direct, i));
      return;
   }
   if (direct->count >= LONG_MULTI_DRAW && mydrv_can_stage_records(ctx, direct->count)) {
      mydrv_draw_staged_records(ctx, shape, records);
      return;
   }

   for (uint32_t done = 0, count; done < direct->count; done += count) {
      count = MIN3(direct->count - done, mydrv_max_draws(ctx), MYDRV_MAX_RECORDS);
      struct util_elements_record *out = begin_records(ctx, &shape, count);
      write_direct_records(&records, done, count, out);
      end_records(ctx, out, count);
      shape.first_id += shape.uses_draw_id ? count : 0;
   }
}

void
mydrv_draw_from_buffer(struct mydrv_context *ctx, struct mydrv_draw_shape shape,
                       struct mydrv_indirect indirect)
{
   const bool must_split = mydrv_must_split_records(ctx, &shape, indirect.stride);
   const bool multi_draw = mydrv_host_has(ctx->host, VIRGL_CAP_MULTI_DRAW_INDIRECT) && !must_split;
   assert(multi_draw || !indirect.count_word.bo);
   struct mydrv_indirect piece = indirect;
   piece.count = multi_draw ? indirect.count : 1;
   if (!ctx->host->caps.v1.bset.start_instance)
      mydrv_shift_vertex_input(ctx, &(struct util_elements_record){0});

   for (uint32_t done = 0; done < indirect.count; done += piece.count) {
      mydrv_prepare_draw(ctx, &shape);
      mydrv_batch_use(&ctx->encoder.batch, piece.records.bo);
      if (!mydrv_fold_indirect(&ctx->encoder, &piece)) {
         mydrv_end_run(&ctx->encoder);
         mydrv_send_indirect(&ctx->encoder.draws, &piece);
      }
      piece.records.offset += piece.stride;
      shape.first_id += shape.uses_draw_id;
   }
}

bool
mydrv_apply_count_word(struct mydrv_context *ctx, const struct pipe_draw_indirect_info *info,
                       struct mydrv_indirect *indirect)
{
   const uint32_t offset = info->indirect_draw_count_offset;
   uint32_t count;
   const uint8_t *word = mydrv_buffer_read(&ctx->encoder, info->indirect_draw_count,
                                           (struct mydrv_range){offset, offset + sizeof(count)});
   if (!word) {
      mydrv_report_out_of_memory();
      return false;
   }

   memcpy(&count, word, sizeof(count));
   indirect->count = MIN2(indirect->count, count);
   indirect->count_word = (struct mydrv_slice){0};
   return true;
}

const uint8_t *
mydrv_map_records(struct mydrv_context *ctx, const struct pipe_draw_indirect_info *info,
                  bool indexed, struct mydrv_indirect *indirect)
{
   const uint8_t *user = mydrv_resource(info->buffer)->user_records;
   if ((info->indirect_draw_count && !mydrv_apply_count_word(ctx, info, indirect)) ||
       !indirect->count)
      return NULL;

   const struct mydrv_range range = {
      info->offset, info->offset + util_records_span(indirect->count, indirect->stride, indexed)};
   const uint8_t *records =
      user ? user + range.start : mydrv_buffer_read(&ctx->encoder, info->buffer, range);
   if (!records)
      mydrv_report_out_of_memory();
   return records;
}
