/* SPDX-License-Identifier: MIT */

/* The errors of the draw calls; docs/draw-calls.md lists them. Each check
 * returns false once it has raised one, with the argument, its value and the
 * limit in the message.
 */
#include <inttypes.h>

#include "main/bufferobj.h"
#include "main/context.h"
#include "main/enums.h"
#include "main/errors.h"
#include "main/transformfeedback.h"
#include "draw_call.h"

/* Anything in the first page was meant as an offset. */
#define LOWEST_ADDRESS 4096

#define REJECT(error, format, ...)                                                                 \
   (_mesa_error(ctx, error, "%s(" format ")", call->name, ##__VA_ARGS__), false)

static bool
check_numbers(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const bool counted = call->source == DRAW_FROM_COUNTED_RECORDS;

   if (unlikely(call->draw_count < 0)) {
      return REJECT(GL_INVALID_VALUE, "%s = %d is negative", counted ? "maxdrawcount" : "drawcount",
                    call->draw_count);
   }
   if (unlikely(call->stride < 0))
      return REJECT(GL_INVALID_VALUE, "stride = %d is negative", call->stride);
   if (unlikely(call->stride % 4))
      return REJECT(GL_INVALID_VALUE, "stride = %d is not a multiple of 4", call->stride);
   if (unlikely(call->count_offset % 4)) {
      return REJECT(GL_INVALID_VALUE, "drawcount offset = %" PRIdPTR " is not a multiple of 4",
                    (intptr_t)call->count_offset);
   }
   if (unlikely((uintptr_t)call->records % 4 && ctx->DrawIndirectBuffer)) {
      return REJECT(GL_INVALID_VALUE, "indirect offset = %" PRIdPTR " is not a multiple of 4",
                    (intptr_t)call->records);
   }

   for (GLsizei i = 0; call->source == DRAW_FROM_LISTS && i < call->draw_count; i++) {
      if (unlikely(call->counts[i] < 0))
         return REJECT(GL_INVALID_VALUE, "count[%d] = %d is negative", i, call->counts[i]);
   }
   return true;
}

static bool
check_enums(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const GLenum type = call->index_type;

   if (unlikely(call->mode >= 32 || !(ctx->SupportedPrimMask & BITFIELD_BIT(call->mode))))
      return REJECT(GL_INVALID_ENUM, "mode = 0x%x is not a primitive mode of this API", call->mode);
   if (unlikely(call->indexed && type != GL_UNSIGNED_BYTE && type != GL_UNSIGNED_SHORT &&
                type != GL_UNSIGNED_INT)) {
      return REJECT(GL_INVALID_ENUM,
                    "type = 0x%x is not GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT or GL_UNSIGNED_INT",
                    type);
   }
   return true;
}

/* Mesa has worked out which modes the state allows, but not why. */
static bool
reject_mode(struct gl_context *ctx, const struct gl_draw_call *call)
{
   struct gl_program *const *programs = ctx->_Shader->CurrentProgram;
   const struct gl_program *geometry = programs[MESA_SHADER_GEOMETRY];
   const bool tessellates = programs[MESA_SHADER_TESS_EVAL];
   const GLenum error = ctx->DrawGLError;
   const char *mode = _mesa_lookup_prim_by_nr(call->mode);

   if (error == GL_INVALID_FRAMEBUFFER_OPERATION)
      return REJECT(error, "draw framebuffer %u is incomplete", ctx->DrawBuffer->Name);
   if (_mesa_is_desktop_gl_core(ctx) && ctx->Array.VAO == ctx->Array.DefaultVAO)
      return REJECT(error, "no vertex array object is bound");
   if (call->mode == GL_PATCHES && !tessellates)
      return REJECT(error, "mode = GL_PATCHES needs a tessellation evaluation shader");
   if (call->mode != GL_PATCHES && tessellates)
      return REJECT(error, "mode = %s, but tessellation takes only GL_PATCHES", mode);
   if (geometry && !tessellates && ctx->ValidPrimMask) {
      return REJECT(error, "mode = %s, but the geometry shader takes %s", mode,
                    _mesa_lookup_prim_by_nr(geometry->info.gs.input_primitive));
   }
   if (_mesa_is_xfb_active_and_unpaused(ctx)) {
      return REJECT(error, "mode = %s cannot be drawn while transform feedback captures %s", mode,
                    _mesa_lookup_prim_by_nr(ctx->TransformFeedback.Mode));
   }
   return REJECT(
      error, "mode = %s cannot be drawn with the current programs, blending and samplers", mode);
}

static bool
check_pipeline(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const GLbitfield modes = call->indexed ? ctx->ValidPrimMaskIndexed : ctx->ValidPrimMask;
   return likely(modes & BITFIELD_BIT(call->mode)) || reject_mode(ctx, call);
}

static bool
check_unmapped(struct gl_context *ctx, const struct gl_draw_call *call,
               const struct gl_buffer_object *buffer, const char *target)
{
   return likely(!_mesa_check_disallowed_mapping(buffer)) ||
          REJECT(GL_INVALID_OPERATION, "%s %u is mapped without GL_MAP_PERSISTENT_BIT", target,
                 buffer->Name);
}

const struct gl_buffer_object *
_mesa_find_mapped_array(const struct gl_vertex_array_object *vao, unsigned *attribute)
{
   for (GLbitfield arrays = vao->Enabled & vao->VertexAttribBufferMask; arrays;) {
      const unsigned i = u_bit_scan(&arrays);
      const struct gl_buffer_object *buffer =
         vao->BufferBinding[vao->VertexAttrib[i].BufferBindingIndex].BufferObj;
      if (unlikely(_mesa_check_disallowed_mapping(buffer))) {
         *attribute = i;
         return buffer;
      }
   }
   return NULL;
}

static bool
check_vertex_sources(struct gl_context *ctx, const struct gl_draw_call *call)
{
   unsigned attribute;
   const struct gl_buffer_object *mapped =
      call->plain_arrays ? NULL : _mesa_find_mapped_array(ctx->Array.VAO, &attribute);
   if (unlikely(mapped)) {
      return REJECT(GL_INVALID_OPERATION,
                    "buffer %u of the enabled array %s is mapped without GL_MAP_PERSISTENT_BIT",
                    mapped->Name, gl_vert_attrib_name(attribute));
   }
   return !call->index_buffer ||
          check_unmapped(ctx, call, call->index_buffer, "GL_ELEMENT_ARRAY_BUFFER");
}

/* OpenGL ES wants everything of an indirect draw in buffers, and 3.1 wants no capturing. */
static bool
check_es_rules(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const struct gl_vertex_array_object *vao = ctx->Array.VAO;
   const GLbitfield client_arrays = vao->Enabled & ~vao->VertexAttribBufferMask;

   if (client_arrays) {
      return REJECT(GL_INVALID_OPERATION, "the enabled array %s is not in a buffer",
                    gl_vert_attrib_name(ffs((int)client_arrays) - 1));
   }
   if (_mesa_is_xfb_active_and_unpaused(ctx) && !_mesa_has_OES_geometry_shader(ctx))
      return REJECT(GL_INVALID_OPERATION, "transform feedback is active and not paused");
   return true;
}

/* Offsets may be anywhere in 64 bits, so nothing is added to them. */
static bool
fits(uint64_t offset, uint64_t size, const struct gl_buffer_object *buffer)
{
   return offset <= (uint64_t)buffer->Size && size <= buffer->Size - offset;
}

static bool
reject_records(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const struct gl_buffer_object *buffer = ctx->DrawIndirectBuffer;
   const uint64_t offset = (uintptr_t)call->records, size = buffer->Size;
   if (offset > size) {
      return REJECT(GL_INVALID_OPERATION,
                    "indirect offset = %" PRIdPTR
                    " is outside GL_DRAW_INDIRECT_BUFFER %u of %" PRIu64 " bytes",
                    (intptr_t)call->records, buffer->Name, size);
   }

   const uint64_t span =
      util_records_span(call->draw_count, _mesa_draw_call_stride(call), call->indexed);
   return REJECT(GL_INVALID_OPERATION,
                 "record %d, with indirect offset = %" PRIu64 " and stride = %u, ends %" PRIu64
                 " bytes past GL_DRAW_INDIRECT_BUFFER %u of %" PRIu64 " bytes",
                 call->draw_count - 1, offset, _mesa_draw_call_stride(call), offset + span - size,
                 buffer->Name, size);
}

static bool
check_records(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const struct gl_buffer_object *buffer = ctx->DrawIndirectBuffer;

   if (unlikely(call->indexed && !call->index_buffer))
      return REJECT(GL_INVALID_OPERATION, "no buffer is bound to GL_ELEMENT_ARRAY_BUFFER");
   if (!_mesa_is_desktop_gl_compat(ctx)) {
      if (unlikely(ctx->Array.VAO == ctx->Array.DefaultVAO))
         return REJECT(GL_INVALID_OPERATION, "no vertex array object is bound");
      if (unlikely(!buffer))
         return REJECT(GL_INVALID_OPERATION, "no buffer is bound to GL_DRAW_INDIRECT_BUFFER");
      if (_mesa_is_gles(ctx) && !check_es_rules(ctx, call))
         return false;
   }
   if (!buffer) {
      return likely((uintptr_t)call->records >= LOWEST_ADDRESS || !call->draw_count) ||
             REJECT(GL_INVALID_OPERATION,
                    "indirect = %" PRIdPTR " is no address, and no buffer is bound to "
                    "GL_DRAW_INDIRECT_BUFFER",
                    (intptr_t)call->records);
   }

   const uint64_t span =
      util_records_span(call->draw_count, _mesa_draw_call_stride(call), call->indexed);
   return check_unmapped(ctx, call, buffer, "GL_DRAW_INDIRECT_BUFFER") &&
          (likely(!span || fits((uintptr_t)call->records, span, buffer)) ||
           reject_records(ctx, call));
}

static bool
check_count_word(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const struct gl_buffer_object *buffer = ctx->ParameterBuffer;

   if (ctx->ListState.CurrentList)
      return REJECT(GL_INVALID_OPERATION, "it cannot be compiled into a display list");
   if (!buffer)
      return REJECT(GL_INVALID_OPERATION, "no buffer is bound to GL_PARAMETER_BUFFER");
   if (!fits(call->count_offset, sizeof(GLuint), buffer)) {
      return REJECT(GL_INVALID_OPERATION,
                    "the word at drawcount offset = %" PRIdPTR
                    " is not inside GL_PARAMETER_BUFFER %u of %" PRIu64 " bytes",
                    (intptr_t)call->count_offset, buffer->Name, (uint64_t)buffer->Size);
   }
   return check_unmapped(ctx, call, buffer, "GL_PARAMETER_BUFFER");
}

bool
_mesa_validate_draw_call(struct gl_context *ctx, const struct gl_draw_call *call)
{
   return check_enums(ctx, call) && check_numbers(ctx, call) && check_pipeline(ctx, call) &&
          check_vertex_sources(ctx, call) &&
          (call->source == DRAW_FROM_LISTS || check_records(ctx, call)) &&
          (call->source != DRAW_FROM_COUNTED_RECORDS || check_count_word(ctx, call));
}
