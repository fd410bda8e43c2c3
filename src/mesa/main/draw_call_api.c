/* SPDX-License-Identifier: MIT */

/* The entry points. Mesa's dispatch tables refer to them by these names, and
 * send the ARB, EXT and AMD aliases to the same functions.
 */
#include "main/bufferobj.h"
#include "main/context.h"
#include "main/draw.h"
#include "main/state.h"
#include "api_exec_decl.h"
#include "draw_call.h"

/* Whether every enabled array is in an unmapped buffer, with a type and a stride that any GPU
 * fetches. That is usual, and this one pass then spares validation and lowering a pass each.
 */
static ALWAYS_INLINE bool
has_plain_arrays(const struct gl_context *ctx)
{
   const struct gl_vertex_array_object *vao = ctx->Array.VAO;
   if (vao != ctx->Array._DrawVAO || (vao->Enabled & ~vao->VertexAttribBufferMask))
      return false;

   bool unusual = false;
   for (GLbitfield arrays = vao->Enabled; arrays;) {
      const struct gl_array_attributes *array = &vao->VertexAttrib[u_bit_scan(&arrays)];
      const struct gl_vertex_buffer_binding *binding =
         &vao->BufferBinding[array->BufferBindingIndex];
      unusual |= _mesa_bufferobj_mapped(binding->BufferObj, MAP_USER) |
                 ((GLuint)binding->Stride > ctx->Const.MaxVertexAttribStride) |
                 (array->Format.User.Type > GL_FLOAT);
   }
   return !unusual;
}

static ALWAYS_INLINE void
draw(struct gl_draw_call *call)
{
   GET_CURRENT_CONTEXT(ctx);

   /* Whether the call is valid depends on derived state, so that comes first. */
   FLUSH_FOR_DRAW(ctx);
   const GLbitfield arrays = ctx->Array._DrawVAO->_EnabledWithMapMode;
   _mesa_set_varying_vp_inputs(ctx, arrays & ctx->VertexProgram._VPModeInputFilter);
   if (ctx->NewState)
      _mesa_update_state(ctx);

   if (call->indexed && !call->index_buffer)
      call->index_buffer = ctx->Array.VAO->IndexBufferObj;
   call->plain_arrays = has_plain_arrays(ctx);
   if (_mesa_is_no_error_enabled(ctx) || _mesa_validate_draw_call(ctx, call))
      _mesa_lower_draw_call(ctx, call);

   if (MESA_DEBUG_FLAGS & DEBUG_ALWAYS_FLUSH)
      _mesa_flush(ctx);
}

#define DRAW(function, ...)                                                                        \
   draw(&(struct gl_draw_call){.name = function, .mode = mode, __VA_ARGS__})
#define INDEXED .indexed = true, .index_type = type

/* Programs call these two in loops. */
FLATTEN void GLAPIENTRY
_mesa_DrawArraysIndirect(GLenum mode, const GLvoid *indirect)
{
   DRAW("glDrawArraysIndirect", .records = indirect, .draw_count = 1);
}

FLATTEN void GLAPIENTRY
_mesa_DrawElementsIndirect(GLenum mode, GLenum type, const GLvoid *indirect)
{
   DRAW("glDrawElementsIndirect", INDEXED, .records = indirect, .draw_count = 1);
}

void GLAPIENTRY
_mesa_MultiDrawArraysIndirect(GLenum mode, const GLvoid *indirect, GLsizei primcount,
                              GLsizei stride)
{
   DRAW("glMultiDrawArraysIndirect", .records = indirect, .draw_count = primcount,
        .stride = stride);
}

void GLAPIENTRY
_mesa_MultiDrawElementsIndirect(GLenum mode, GLenum type, const GLvoid *indirect, GLsizei primcount,
                                GLsizei stride)
{
   DRAW("glMultiDrawElementsIndirect", INDEXED, .records = indirect, .draw_count = primcount,
        .stride = stride);
}

#define COUNTED                                                                                    \
   .source = DRAW_FROM_COUNTED_RECORDS, .records = (const void *)indirect,                         \
   .count_offset = drawcount, .draw_count = maxdrawcount, .stride = stride

void GLAPIENTRY
_mesa_MultiDrawArraysIndirectCountARB(GLenum mode, GLintptr indirect, GLintptr drawcount,
                                      GLsizei maxdrawcount, GLsizei stride)
{
   DRAW("glMultiDrawArraysIndirectCount", COUNTED);
}

void GLAPIENTRY
_mesa_MultiDrawElementsIndirectCountARB(GLenum mode, GLenum type, GLintptr indirect,
                                        GLintptr drawcount, GLsizei maxdrawcount, GLsizei stride)
{
   DRAW("glMultiDrawElementsIndirectCount", INDEXED, COUNTED);
}

#define LISTS                                                                                      \
   INDEXED, .source = DRAW_FROM_LISTS, .counts = count, .indices = indices, .draw_count = primcount

void GLAPIENTRY
_mesa_MultiDrawElements(GLenum mode, const GLsizei *count, GLenum type,
                        const GLvoid *const *indices, GLsizei primcount)
{
   DRAW("glMultiDrawElements", LISTS);
}

void GLAPIENTRY
_mesa_MultiDrawElementsBaseVertex(GLenum mode, const GLsizei *count, GLenum type,
                                  const GLvoid *const *indices, GLsizei primcount,
                                  const GLint *basevertex)
{
   DRAW("glMultiDrawElementsBaseVertex", LISTS, .base_vertices = basevertex);
}

/* Both of the above arrive here from glthread. */
void GLAPIENTRY
_mesa_MultiDrawElementsUserBuf(GLintptr indexBuf, GLenum mode, const GLsizei *count, GLenum type,
                               const GLvoid *const *indices, GLsizei primcount,
                               const GLint *basevertex)
{
   DRAW(basevertex ? "glMultiDrawElementsBaseVertex" : "glMultiDrawElements", LISTS,
        .base_vertices = basevertex, .index_buffer = (struct gl_buffer_object *)indexBuf);
}
