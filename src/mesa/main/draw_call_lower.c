/* SPDX-License-Identifier: MIT */

/* Lowers a valid call to Gallium's draws.
 *
 * Where the GPU does all the work, a call is one draw_vbo and no record is
 * looked at. Where the CPU has to fetch or convert vertices, it is the loop of
 * simple draws that defines it: Mesa's fallbacks are exact for those, and are
 * not for indirect draws.
 */
#include "main/arrayobj.h"
#include "main/context.h"
#include "main/errors.h"
#include "state_tracker/st_atom.h"
#include "state_tracker/st_context.h"
#include "state_tracker/st_draw.h"
#include "util/u_inlines.h"
#include "util/u_upload_mgr.h"
#include "vbo/vbo.h"
#include "draw_call.h"

static void
out_of_memory(struct gl_context *ctx, const struct gl_draw_call *call)
{
   _mesa_error(ctx, GL_OUT_OF_MEMORY, "%s(drawcount = %d)", call->name, call->draw_count);
}

/* Filled in place: a copy would stall on the narrow stores before it. */
static ALWAYS_INLINE void
describe(const struct gl_context *ctx, const struct gl_draw_call *call, struct pipe_draw_info *info)
{
   *info = (struct pipe_draw_info){.mode = call->mode, .instance_count = 1, .max_index = ~0u};
   if (call->indexed) {
      const unsigned log2_size = (call->index_type - GL_UNSIGNED_BYTE) / 2;
      info->index_size = 1 << log2_size;
      info->primitive_restart = ctx->Array._PrimitiveRestart[log2_size];
      info->restart_index = ctx->Array._RestartIndex[log2_size];
      info->index.resource = call->index_buffer ? call->index_buffer->buffer : NULL;
   }
}

static bool
cpu_fetches_vertices(const struct gl_context *ctx)
{
   const struct gl_vertex_array_object *vao = ctx->Array._DrawVAO;
   const GLbitfield client_arrays = vao->Enabled & ~vao->VertexAttribBufferMask;
   if (client_arrays && (_mesa_vao_enable_to_vp_inputs(vao->_AttributeMapMode, client_arrays) &
                         ctx->VertexProgram._Current->info.inputs_read))
      return true;

   for (GLbitfield arrays = vao->Enabled; arrays;) {
      const struct gl_array_attributes *array = &vao->VertexAttrib[u_bit_scan(&arrays)];
      if ((GLuint)vao->BufferBinding[array->BufferBindingIndex].Stride >
          ctx->Const.MaxVertexAttribStride)
         return true;

      const struct gl_vertex_format *format = &array->Format;
      const bool universal = format->User.Type <= GL_FLOAT || format->User.Doubles;
      if (!universal &&
          !ctx->screen->is_format_supported(ctx->screen, format->_PipeFormat, PIPE_BUFFER, 0, 0,
                                            PIPE_BIND_VERTEX_BUFFER))
         return true;
   }
   return false;
}

static ALWAYS_INLINE bool
needs_the_cpu(const struct gl_context *ctx, const struct gl_draw_call *call,
              const struct pipe_draw_info *info)
{
   const struct pipe_caps *caps = &ctx->screen->caps;
   const bool rewrites_indices = info->primitive_restart &&
                                 caps->emulate_nonfixed_primitive_restart &&
                                 info->restart_index != u_uintN_max(8 * info->index_size);
   const unsigned modes = info->primitive_restart
                             ? caps->supported_prim_modes & caps->supported_prim_modes_with_restart
                             : caps->supported_prim_modes;

   return ctx->RenderMode != GL_RENDER || !(modes & BITFIELD_BIT(info->mode)) || rewrites_indices ||
          (!call->plain_arrays && cpu_fetches_vertices(ctx));
}

/* The CPU may read these indices, so those past the end of their buffer are left out. */
static void
draw_simply(struct gl_context *ctx, struct pipe_draw_info info, unsigned draw_id,
            struct util_elements_record record)
{
   struct pipe_draw_start_count_bias draw = {record.first, record.count, record.base_vertex};
   if (info.index_size && !info.has_user_indices) {
      const uint32_t stored = info.index.resource->width0 / info.index_size;
      draw.count = MIN2(draw.count, stored - MIN2(stored, draw.start));
   }
   if (!draw.count || !record.instance_count || draw.count > INT32_MAX || draw.start > INT32_MAX)
      return;

   info.instance_count = record.instance_count;
   info.start_instance = record.base_instance;
   if (!info.index_size) {
      info.index_bounds_valid = true;
      info.min_index = draw.start;
      info.max_index = draw.start + draw.count - 1;
   } else if (ctx->st->draw_needs_minmax_index) {
      info.index_bounds_valid = vbo_get_minmax_indices_gallium(ctx, &info, &draw, 1);
      if (!info.index_bounds_valid)
         return; /* nothing but restarts */
   }
   ctx->Driver.DrawGallium(ctx, &info, draw_id, NULL, &draw, 1);
}

static ALWAYS_INLINE void
draw_indirectly(struct gl_context *ctx, const struct pipe_draw_info *info,
                const struct pipe_draw_indirect_info *indirect)
{
   static const struct pipe_draw_start_count_bias unused;
   if (likely(ctx->screen->caps.multi_draw_indirect)) {
      ctx->Driver.DrawGallium(ctx, info, 0, indirect, &unused, 1);
      return;
   }

   assert(!indirect->indirect_draw_count);
   struct pipe_draw_indirect_info one = {.buffer = indirect->buffer, .draw_count = 1};
   for (unsigned i = 0; i < indirect->draw_count; i++) {
      one.offset = indirect->offset + i * indirect->stride;
      ctx->Driver.DrawGallium(ctx, info, i, &one, &unused, 1);
   }
}

static uint32_t
read_draw_count(struct gl_context *ctx, const struct gl_draw_call *call)
{
   if (call->source != DRAW_FROM_COUNTED_RECORDS)
      return call->draw_count;

   uint32_t word = 0;
   pipe_buffer_read(ctx->pipe, ctx->ParameterBuffer->buffer, call->count_offset, sizeof(word),
                    &word);
   return MIN2(word, (uint32_t)call->draw_count);
}

static void
loop_over_records(struct gl_context *ctx, const struct gl_draw_call *call,
                  const struct pipe_draw_info *info, const uint8_t *records, uint32_t count)
{
   const size_t stride = _mesa_draw_call_stride(call);
   for (uint32_t i = 0; i < count; i++)
      draw_simply(ctx, *info, i, util_read_record(records + i * stride, call->indexed));
}

static void
loop_over_buffer(struct gl_context *ctx, const struct gl_draw_call *call,
                 const struct pipe_draw_info *info)
{
   const uint32_t count = read_draw_count(ctx, call);
   if (!count)
      return;

   struct pipe_transfer *transfer;
   const uint8_t *records =
      pipe_buffer_map_range(ctx->pipe, ctx->DrawIndirectBuffer->buffer, (uintptr_t)call->records,
                            util_records_span(count, _mesa_draw_call_stride(call), call->indexed),
                            PIPE_MAP_READ, &transfer);
   if (!records) {
      out_of_memory(ctx, call);
      return;
   }
   loop_over_records(ctx, call, info, records, count);
   pipe_buffer_unmap(ctx->pipe, transfer);
}

static uint8_t *
start_upload(struct gl_context *ctx, const struct gl_draw_call *call, uint64_t size,
             struct pipe_resource **buffer, unsigned *offset)
{
   void *memory = NULL;
   if (size <= INT32_MAX)
      u_upload_alloc(ctx->pipe->stream_uploader, 0, size, sizeof(uint32_t), offset, buffer,
                     &memory);
   if (!memory)
      out_of_memory(ctx, call);
   return memory;
}

/* Lets the driver read tightly packed records where they are. */
static bool
wrap_records(struct gl_context *ctx, const struct gl_draw_call *call,
             struct pipe_draw_indirect_info *indirect)
{
   const uint64_t size = (uint64_t)indirect->draw_count * indirect->stride;
   if (_mesa_draw_call_stride(call) == indirect->stride && size <= INT32_MAX &&
       ctx->screen->resource_from_draw_records)
      indirect->buffer = ctx->screen->resource_from_draw_records(ctx->screen, call->records, size);
   return indirect->buffer;
}

/* What lies between padded records need not be readable. */
static bool
gather_records(struct gl_context *ctx, const struct gl_draw_call *call,
               struct pipe_draw_indirect_info *indirect)
{
   const size_t stride = _mesa_draw_call_stride(call), size = indirect->stride;
   uint8_t *copy = start_upload(ctx, call, (uint64_t)indirect->draw_count * size, &indirect->buffer,
                                &indirect->offset);
   if (!copy)
      return false;

   for (uint32_t i = 0; i < indirect->draw_count; i++)
      memcpy(copy + i * size, (const uint8_t *)call->records + i * stride, size);
   u_upload_unmap(ctx->pipe->stream_uploader);
   return true;
}

static void
draw_client_records(struct gl_context *ctx, const struct gl_draw_call *call,
                    const struct pipe_draw_info *info)
{
   const uint32_t count = read_draw_count(ctx, call);
   if (count <= 1 || needs_the_cpu(ctx, call, info)) {
      loop_over_records(ctx, call, info, call->records, count);
      return;
   }

   struct pipe_draw_indirect_info indirect = {
      .stride = util_record_size(call->indexed),
      .draw_count = count,
   };
   if (!wrap_records(ctx, call, &indirect) && !gather_records(ctx, call, &indirect))
      return;

   draw_indirectly(ctx, info, &indirect);
   pipe_resource_reference(&indirect.buffer, NULL);
}

static ALWAYS_INLINE void
draw_buffer_records(struct gl_context *ctx, const struct gl_draw_call *call,
                    const struct pipe_draw_info *info)
{
   const bool counted = call->source == DRAW_FROM_COUNTED_RECORDS;
   const struct pipe_draw_indirect_info indirect = {
      .buffer = ctx->DrawIndirectBuffer->buffer,
      .offset = (uintptr_t)call->records,
      .stride = _mesa_draw_call_stride(call),
      .draw_count = call->draw_count,
      .indirect_draw_count = counted ? ctx->ParameterBuffer->buffer : NULL,
      .indirect_draw_count_offset = call->count_offset,
   };
   const bool cannot_step = indirect.stride < util_record_size(call->indexed) &&
                            !ctx->screen->caps.multi_draw_indirect_partial_stride;

   if (unlikely(cannot_step || needs_the_cpu(ctx, call, info)))
      loop_over_buffer(ctx, call, info);
   else
      draw_indirectly(ctx, info, &indirect);
}

/* Like glDrawElementsBaseVertex, an entry draws nothing if its offset cannot be an index's. */
static ALWAYS_INLINE struct pipe_draw_start_count_bias
entry_of_lists(const struct gl_draw_call *call, const struct pipe_draw_info *info, GLsizei i)
{
   const uintptr_t place = (uintptr_t)call->indices[i];
   const bool usable =
      call->index_buffer ? !(place & (info->index_size - 1)) && place < info->index.resource->width0
                         : place != 0;
   return (struct pipe_draw_start_count_bias){
      .start = call->index_buffer ? place >> (info->index_size / 2) : 0,
      .count = usable ? call->counts[i] : 0,
      .index_bias = call->base_vertices ? call->base_vertices[i] : 0,
   };
}

static void
loop_over_lists(struct gl_context *ctx, const struct gl_draw_call *call,
                const struct pipe_draw_info *info)
{
   struct pipe_draw_info one = *info;
   one.has_user_indices = !call->index_buffer;

   for (GLsizei i = 0; i < call->draw_count; i++) {
      const struct pipe_draw_start_count_bias entry = entry_of_lists(call, info, i);
      if (one.has_user_indices)
         one.index.user = call->indices[i];
      draw_simply(ctx, one, i,
                  (struct util_elements_record){entry.count, 1, entry.start, entry.index_bias, 0});
   }
}

/* Client arrays of indices may be far apart, and at any alignment. Returns a reference. */
static struct pipe_resource *
gather_indices(struct gl_context *ctx, const struct gl_draw_call *call, size_t index_size,
               struct pipe_draw_start_count_bias *draws)
{
   uint64_t total = 0;
   for (GLsizei i = 0; i < call->draw_count; i++)
      total += draws[i].count;

   struct pipe_resource *buffer = NULL;
   unsigned offset;
   uint8_t *copy = total ? start_upload(ctx, call, total * index_size, &buffer, &offset) : NULL;
   if (!copy)
      return NULL;

   for (size_t i = 0, done = 0; i < (size_t)call->draw_count; done += draws[i++].count) {
      draws[i].start = offset / index_size + done;
      if (draws[i].count)
         memcpy(copy + done * index_size, call->indices[i], draws[i].count * index_size);
   }
   u_upload_unmap(ctx->pipe->stream_uploader);
   return buffer;
}

/* The context owns the array, which only grows. */
static struct pipe_draw_start_count_bias *
borrow_draws(struct gl_context *ctx, unsigned count)
{
   if (ctx->num_tmp_draws < count) {
      free(ctx->tmp_draws);
      ctx->tmp_draws = calloc(count, sizeof(*ctx->tmp_draws));
      ctx->num_tmp_draws = ctx->tmp_draws ? count : 0;
   }
   return ctx->tmp_draws;
}

static void
draw_lists(struct gl_context *ctx, const struct gl_draw_call *call, struct pipe_draw_info *info)
{
   struct pipe_draw_start_count_bias *draws =
      needs_the_cpu(ctx, call, info) ? NULL : borrow_draws(ctx, call->draw_count);
   if (!draws) {
      loop_over_lists(ctx, call, info);
      return;
   }

   /* Local copies, which the stores to `draws` cannot change. */
   const struct gl_draw_call lists = *call;
   const struct pipe_draw_info shape = *info;
   for (GLsizei i = 0; i < lists.draw_count; i++)
      draws[i] = entry_of_lists(&lists, &shape, i);

   struct pipe_resource *gathered = NULL;
   if (!call->index_buffer)
      info->index.resource = gathered = gather_indices(ctx, call, info->index_size, draws);

   info->increment_draw_id = info->index_bias_varies = true;
   if (info->index.resource)
      ctx->Driver.DrawGallium(ctx, info, 0, NULL, draws, call->draw_count);
   pipe_resource_reference(&gathered, NULL);
}

/* A buffer of no size has no resource, and neither has one that ran out of memory. */
static ALWAYS_INLINE bool
lacks_storage(const struct gl_context *ctx, const struct gl_draw_call *call)
{
   if (call->index_buffer && !call->index_buffer->buffer)
      return true;
   if (call->source == DRAW_FROM_LISTS)
      return false;
   return (ctx->DrawIndirectBuffer && !ctx->DrawIndirectBuffer->buffer) ||
          (call->source == DRAW_FROM_COUNTED_RECORDS && !ctx->ParameterBuffer->buffer);
}

void
_mesa_lower_draw_call(struct gl_context *ctx, const struct gl_draw_call *call)
{
   assert(!ctx->NewState);
   if (unlikely(call->draw_count <= 0 || lacks_storage(ctx, call)))
      return;

   st_prepare_draw(ctx, ST_PIPELINE_RENDER_STATE_MASK);
   struct pipe_draw_info info;
   describe(ctx, call, &info);

   if (call->source == DRAW_FROM_LISTS)
      draw_lists(ctx, call, &info);
   else if (ctx->DrawIndirectBuffer)
      draw_buffer_records(ctx, call, &info);
   else
      draw_client_records(ctx, call, &info);
}
