/* SPDX-License-Identifier: MIT */

/* Chooses how each of Gallium's draws is sent. */
#include "common/out_of_memory.h"
#include "util/u_upload_mgr.h"
#include "virtio/copy/copy.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"

#define GRAPHICS_STAGES BITFIELD_MASK(PIPE_SHADER_COMPUTE)

static ALWAYS_INLINE struct mydrv_draw_shape
shape_of(const struct mydrv_context *ctx, const struct pipe_draw_info *info,
         struct pipe_resource *indices)
{
   const bool restart = indices && info->primitive_restart;
   return (struct mydrv_draw_shape){
      .indices = indices ? mydrv_resource(indices)->bo : NULL,
      .restart = restart,
      .restart_index = restart ? info->restart_index : 0,
      .mode = info->mode,
      .index_size = info->index_size,
      .patch_vertices = info->mode == MESA_PRIM_PATCHES ? ctx->patch_vertices : 0,
   };
}

static struct mydrv_slice
use_buffer(struct mydrv_context *ctx, struct pipe_resource *buffer, uint32_t offset)
{
   if (!buffer)
      return (struct mydrv_slice){0};
   mydrv_buffer_use(&ctx->encoder.batch, buffer);
   return (struct mydrv_slice){mydrv_resource(buffer)->bo, offset};
}

static void
draw_indirect(struct mydrv_context *ctx, struct mydrv_draw_shape shape, unsigned first_id,
              const struct pipe_draw_indirect_info *info)
{
   struct mydrv_indirect indirect = {
      .records = use_buffer(ctx, info->buffer, info->offset),
      .stride = info->stride ? info->stride : util_record_size(shape.indices),
      .count = info->draw_count,
      .count_word = use_buffer(ctx, info->indirect_draw_count, info->indirect_draw_count_offset),
   };

   /* The count is read back only where the host cannot apply it. */
   const bool host_counts = mydrv_host_has(ctx->host, VIRGL_CAP_INDIRECT_PARAMS) &&
                            !mydrv_must_split_records(ctx, &shape, indirect.stride);
   if (indirect.count_word.bo && !host_counts && !mydrv_apply_count_word(ctx, info, &indirect))
      return;

   if (ctx->params.emulated) {
      mydrv_draw_indirect_with_params(ctx, &shape, first_id, info, indirect);
   } else {
      shape.uses_draw_id = ctx->params.uses_host_draw_id;
      shape.first_id = shape.uses_draw_id ? first_id : 0;
      mydrv_draw_from_buffer(ctx, shape, indirect);
   }
}

static void
copy_user_records(const struct mydrv_array *array, uint32_t first, uint32_t count, void *out)
{
   memcpy(out, (const uint8_t *)array->source + first * array->stride, count * array->stride);
}

/* An indirect draw whose records are in the application's memory. They are copied once, straight
 * into staging memory, unless the shader reads gl_DrawID or an emulated base vertex or instance.
 */
static void
draw_user_records(struct mydrv_context *ctx, struct mydrv_draw_shape shape, unsigned first_id,
                  struct pipe_draw_indirect_info info)
{
   const uint8_t *records = mydrv_resource(info.buffer)->user_records + info.offset;
   assert(info.stride == util_record_size(shape.index_size));

   if (!ctx->params.emulated && !ctx->params.uses_host_draw_id &&
       mydrv_can_stage_records(ctx, info.draw_count)) {
      mydrv_draw_staged_records(
         ctx, shape,
         (struct mydrv_array){info.draw_count, info.stride, records, copy_user_records});
      return;
   }

   info.buffer = NULL;
   u_upload_data(ctx->encoder.pipe.stream_uploader, 0, info.draw_count * info.stride,
                 sizeof(uint32_t), records, &info.offset, &info.buffer);
   u_upload_unmap(ctx->encoder.pipe.stream_uploader);
   if (info.buffer)
      draw_indirect(ctx, shape, first_id, &info);
   else
      mydrv_report_out_of_memory();
   pipe_resource_reference(&info.buffer, NULL);
}

static void
draw_direct(struct mydrv_context *ctx, struct pipe_resource *indices,
            const struct mydrv_direct_draws *direct)
{
   assert(!indices == !direct->info->index_size);
   struct mydrv_draw_shape shape = shape_of(ctx, direct->info, indices);
   if (mydrv_fold_draw(&ctx->encoder, &shape, direct))
      return;

   if (ctx->params.emulated) {
      mydrv_draw_direct_with_params(ctx, &shape, direct);
   } else if (!ctx->params.uses_host_draw_id && direct->count == 1) {
      mydrv_draw_record(ctx, &shape, mydrv_direct_record(direct, 0));
   } else if (!ctx->params.uses_host_draw_id) {
      mydrv_draw_records(ctx, shape, direct);
   } else {
      shape.uses_draw_id = true;
      shape.first_id = direct->first_id;
      if (direct->info->increment_draw_id)
         mydrv_draw_records(ctx, shape, direct);
      for (uint32_t i = 0; !direct->info->increment_draw_id && i < direct->count; i++)
         mydrv_draw_record(ctx, &shape, mydrv_direct_record(direct, i));
   }
}

/* Without base instances the bindings move anyway, and can take in a base vertex that is unseen. */
static bool
lacks_base_vertex(const struct mydrv_context *ctx, const struct mydrv_direct_draws *direct)
{
   if (likely(!ctx->host->wa.lower_base_vertex))
      return false;

   const bool shifts = !ctx->host->caps.v1.bset.start_instance &&
                       !ctx->stages[PIPE_SHADER_VERTEX].shader->info.reads_vertex_id;
   bool lacks = false;
   for (uint32_t i = 0; i < (direct->info->index_bias_varies ? direct->count : 1); i++)
      lacks |= shifts ? direct->draws[i].index_bias < 0 : direct->draws[i].index_bias != 0;
   return lacks;
}

static void
draw_from_copied_indices(struct mydrv_context *ctx, const struct mydrv_direct_draws *direct)
{
   const bool rebases = lacks_base_vertex(ctx, direct);
   for (uint32_t i = 0; i < direct->count; i++) {
      struct pipe_draw_info info = *direct->info;
      struct pipe_draw_start_count_bias draw = direct->draws[i];
      draw.index_bias = direct->draws[info.index_bias_varies ? i : 0].index_bias;

      const int32_t base_vertex = draw.index_bias;
      struct pipe_resource *buffer = mydrv_copy_indices(ctx, &info, &draw, rebases);
      ctx->params.rebased_by = base_vertex - draw.index_bias;
      const struct mydrv_direct_draws one = {&info, &draw, 1, mydrv_direct_id(direct, i)};
      info.index.resource = buffer;
      if (buffer)
         draw_direct(ctx, buffer, &one);
      pipe_resource_reference(&buffer, NULL);
   }
   ctx->params.rebased_by = 0;
}

static ALWAYS_INLINE void
draw_as_given(struct mydrv_context *ctx, struct mydrv_direct_draws direct,
              const struct pipe_draw_indirect_info *indirect)
{
   const struct pipe_draw_info *info = direct.info;
   struct pipe_resource *indices =
      info->index_size && !info->has_user_indices ? info->index.resource : NULL;

   if (indices)
      mydrv_buffer_prepare(&ctx->encoder.batch, indices);
   if (indirect && indirect->buffer)
      mydrv_fold_draw(&ctx->encoder, NULL, NULL);

   if (indirect && indirect->buffer && mydrv_resource(indirect->buffer)->user_records) {
      draw_user_records(ctx, shape_of(ctx, info, indices), direct.first_id, *indirect);
   } else if (indirect && indirect->buffer) {
      draw_indirect(ctx, shape_of(ctx, info, indices), direct.first_id, indirect);
   } else if (!info->instance_count) {
      return;
   } else if (indirect) {
      const struct pipe_draw_start_count_bias captured = {
         .count = mydrv_streamout_vertex_count(ctx, indirect->count_from_stream_output),
      };
      direct.draws = &captured;
      draw_direct(ctx, NULL, &direct);
   } else if (info->index_size && (!indices || lacks_base_vertex(ctx, &direct))) {
      draw_from_copied_indices(ctx, &direct);
   } else {
      draw_direct(ctx, indices, &direct);
   }
}

static mydrv_pass_sender draw_pass;

/* One draw of a pass that needs each on its own. */
static void
draw_alone(struct mydrv_context *ctx, const struct mydrv_pass *pass, struct pipe_draw_info info,
           unsigned id, struct util_elements_record record)
{
   struct pipe_draw_start_count_bias draw = {record.first, record.count, record.base_vertex};
   info.instance_count = record.instance_count;
   info.start_instance = record.base_instance;
   info.index_bounds_valid = false;
   if (pass->in_guest)
      mydrv_draw_in_guest(ctx, &info, id, draw, draw_pass);
   else if (!pass->assembled || mydrv_assemble(ctx, &info, &draw))
      draw_as_given(ctx, (struct mydrv_direct_draws){&info, &draw, 1, id}, NULL);
}

/* Reads an indirect draw's records on the CPU. */
static void
draw_each_alone(struct mydrv_context *ctx, const struct mydrv_pass *pass,
                const struct mydrv_direct_draws *direct,
                const struct pipe_draw_indirect_info *indirect)
{
   const struct pipe_draw_info *info = direct->info;
   if (!indirect) {
      for (uint32_t i = 0; i < direct->count; i++)
         draw_alone(ctx, pass, *info, mydrv_direct_id(direct, i), mydrv_direct_record(direct, i));
      return;
   }
   if (!indirect->buffer) {
      const uint32_t count = mydrv_streamout_vertex_count(ctx, indirect->count_from_stream_output);
      draw_alone(ctx, pass, *info, direct->first_id,
                 (struct util_elements_record){count, info->instance_count});
      return;
   }

   const uint32_t stride = indirect->stride ? indirect->stride : util_record_size(info->index_size);
   struct mydrv_indirect counted = {.stride = stride, .count = indirect->draw_count};
   const uint8_t *records = mydrv_map_records(ctx, indirect, info->index_size, &counted);
   for (uint32_t i = 0; records && i < counted.count; i++)
      draw_alone(ctx, pass, *info, direct->first_id + i,
                 util_read_record(records + (size_t)i * stride, info->index_size));
}

/* A host without base instances is left the records only where a compute shader may have written
 * them, and no attribute depends on one.
 */
static bool
must_read_records(const struct mydrv_context *ctx)
{
   return !ctx->host->caps.v1.bset.start_instance &&
          (!mydrv_host_has(ctx->host, VIRGL_CAP_COMPUTE_SHADER) ||
           (ctx->vertex_layout && ctx->vertex_layout->instanced));
}

/* The copies that this makes may be draws themselves, so it comes before a pass is set. */
static ALWAYS_INLINE void
prepare_textures(struct mydrv_context *ctx, const struct mydrv_pass *pass)
{
   if (unlikely(ctx->logic_op))
      mydrv_update_target_copies(ctx, pass);
   if (unlikely(ctx->host->wa.draw_blits || !mydrv_host_switches_srgb(ctx->host))) {
      mydrv_fill_surfaces(&ctx->encoder, &ctx->framebuffer);
      mydrv_prepare_views(ctx, GRAPHICS_STAGES);
      mydrv_fill_surfaces(&ctx->encoder, &ctx->framebuffer); /* a view's copy has emptied them */
   } else {
      mydrv_prepare_views(ctx, GRAPHICS_STAGES);
   }
}

static void
draw_pass(struct mydrv_context *ctx, struct mydrv_pass pass,
          const struct mydrv_direct_draws *direct, const struct pipe_draw_indirect_info *indirect)
{
   struct mydrv_blend_step steps[PIPE_MAX_COLOR_BUFS];
   const unsigned step_count = pass.capture_only ? 0 : mydrv_choose_blend_steps(ctx, steps);

   prepare_textures(ctx, &pass);
   mydrv_set_pass(ctx, pass);
   for (unsigned i = 0; i < MAX2(step_count, 1); i++) {
      if (step_count)
         mydrv_set_blend_step(ctx, steps[i]);
      mydrv_update_plan(ctx, pass.source_mode);
      if (pass.assembled || (indirect && must_read_records(ctx)))
         draw_each_alone(ctx, &pass, direct, indirect);
      else
         draw_as_given(ctx, *direct, indirect);
   }
   if (step_count)
      mydrv_set_blend_step(ctx, (struct mydrv_blend_step){0});
   mydrv_set_pass(ctx, (struct mydrv_pass){0});
   mydrv_finish_views(ctx, GRAPHICS_STAGES);
}

/* Sends one draw call several times, as state/emulation.h describes. */
static void
draw_passes(struct mydrv_context *ctx, const struct mydrv_pass *passes, unsigned count,
            const struct mydrv_direct_draws *direct, const struct pipe_draw_indirect_info *indirect)
{
   assert(count && count <= MYDRV_MAX_PASSES && !ctx->emulation.pass.active);
   unsigned target_count = 0;
   for (unsigned i = 0; i < count; i++) {
      if (passes[i].in_guest)
         draw_each_alone(ctx, &passes[i], direct, indirect);
      else
         draw_pass(ctx, passes[i], direct, indirect);
      if (passes[i].capture_only) {
         target_count = mydrv_pause_streamout(ctx);
         mydrv_set_repeating(&ctx->queries, true);
      }
   }
   if (passes[0].capture_only) {
      mydrv_set_repeating(&ctx->queries, false);
      mydrv_resume_streamout(ctx, target_count);
   }

   /* The next draw needs all passes too, so a dirty bit keeps it out of this pass's run. */
   if (count > 1 || passes[0].in_guest)
      ctx->encoder.dirty |= MYDRV_DIRTY(RASTERIZER);
}

static void
draw_any(struct mydrv_context *ctx, struct mydrv_direct_draws direct,
         const struct pipe_draw_indirect_info *indirect)
{
   const enum mesa_prim mode = direct.info->mode;
   const uint32_t causes =
      BITFIELD_BIT(MYDRV_CAUSE_RASTERIZER) | BITFIELD_BIT(MYDRV_CAUSE_SMALL_HOST);
   const bool plain =
      !(ctx->emulation.causes & causes) && (ctx->host->caps.v1.prim_mask & BITFIELD_BIT(mode));

   struct mydrv_pass passes[MYDRV_MAX_PASSES];
   const unsigned pass_count =
      plain || !ctx->rasterizer ? 0 : mydrv_choose_passes(ctx, mode, passes);
   if (unlikely(pass_count)) {
      draw_passes(ctx, passes, pass_count, &direct, indirect);
      return;
   }

   static const struct mydrv_pass only;
   prepare_textures(ctx, &only);
   if (unlikely(indirect && must_read_records(ctx)))
      draw_each_alone(ctx, &only, &direct, indirect);
   else
      draw_as_given(ctx, direct, indirect);
   mydrv_finish_views(ctx, GRAPHICS_STAGES);
}

/* The guest captures, and the host then draws as if nothing did. */
static ATTRIBUTE_NOINLINE void
capture_apart(struct mydrv_context *ctx, const struct mydrv_direct_draws *direct,
              const struct pipe_draw_indirect_info *indirect)
{
   if (mydrv_guest_can_draw(ctx))
      draw_each_alone(ctx, &(struct mydrv_pass){.in_guest = true}, direct, indirect);
   else
      mydrv_warn_unsupported(
         &ctx->encoder, "with tessellation, or with memory that a vertex stage addresses, this "
                        "host captures only to one buffer and without gaps");
}

static void
draw_and_capture(struct mydrv_context *ctx, struct mydrv_direct_draws direct,
                 const struct pipe_draw_indirect_info *indirect)
{
   unsigned paused_targets = 0;
   if (unlikely(ctx->streamout_count) && mydrv_host_captures(ctx->host) &&
       mydrv_last_vertex_shader(ctx)->is_captured_in_guest) {
      capture_apart(ctx, &direct, indirect);
      paused_targets = mydrv_pause_streamout(ctx);
   }
   draw_any(ctx, direct, indirect);
   if (unlikely(paused_targets))
      mydrv_resume_streamout(ctx, paused_targets);
}

void
mydrv_draw_vbo(struct pipe_context *pctx, const struct pipe_draw_info *info, unsigned first_id,
               const struct pipe_draw_indirect_info *indirect,
               const struct pipe_draw_start_count_bias *draws, unsigned count)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   if (unlikely(!ctx->program_can_draw))
      mydrv_report_unusable_program(ctx);
   else if (!ctx->queries.condition.skips)
      draw_and_capture(ctx, (struct mydrv_direct_draws){info, draws, count, first_id}, indirect);

   if (unlikely(info->take_index_buffer_ownership) && info->index_size && !info->has_user_indices)
      pipe_drop_resource_references(info->index.resource, 1);
}
