/* SPDX-License-Identifier: MIT */

/* The direct multi-draws while a display list is being compiled. A list keeps
 * vertices, not draws, so each draw is compiled by itself, after its ID.
 */
#include "main/bufferobj.h"
#include "main/context.h"
#include "main/dispatch.h"
#include "main/dlist.h"
#include "main/draw_validate.h"
#include "api_save.h"
#include "draw_call.h"

/* A list raises its errors when it is called, and keeps only a pointer to the message. */
#define REJECT(error, message) (_mesa_compile_error(ctx, error, "glMultiDraw*(" message ")"), false)

static bool
validate(struct gl_context *ctx, const struct gl_draw_call *call)
{
   const struct gl_buffer_object *elements = call->indexed ? ctx->Array.VAO->IndexBufferObj : NULL;
   const GLenum type = call->index_type;
   unsigned attribute;

   if (!_mesa_is_valid_prim_mode(ctx, call->mode))
      return REJECT(GL_INVALID_ENUM, "mode is not a primitive mode");
   if (call->indexed && type != GL_UNSIGNED_BYTE && type != GL_UNSIGNED_SHORT &&
       type != GL_UNSIGNED_INT)
      return REJECT(GL_INVALID_ENUM, "type is not an index type");
   if (call->draw_count < 0)
      return REJECT(GL_INVALID_VALUE, "drawcount is negative");
   for (GLsizei i = 0; i < call->draw_count; i++) {
      if (call->counts[i] < 0)
         return REJECT(GL_INVALID_VALUE, "a count is negative");
   }
   if (_mesa_find_mapped_array(ctx->Array.VAO, &attribute) ||
       (elements && _mesa_check_disallowed_mapping(elements)))
      return REJECT(GL_INVALID_OPERATION, "a vertex or element buffer is mapped");
   return true;
}

/* `firsts` is for a call that is not indexed. */
static void
compile(const struct gl_draw_call *call, const GLint *firsts)
{
   GET_CURRENT_CONTEXT(ctx);
   if (!validate(ctx, call))
      return;

   bool numbered = false;
   for (GLsizei i = 0; i < call->draw_count; i++) {
      if (!call->counts[i])
         continue;
      if (i && _mesa_has_ARB_shader_draw_parameters(ctx)) {
         _mesa_dlist_save_draw_id(ctx, i);
         numbered = true;
      }

      if (call->indexed) {
         CALL_DrawElementsBaseVertex(
            ctx->Dispatch.Current, (call->mode, call->counts[i], call->index_type, call->indices[i],
                                    call->base_vertices ? call->base_vertices[i] : 0));
      } else {
         CALL_DrawArrays(ctx->Dispatch.Current, (call->mode, firsts[i], call->counts[i]));
      }
   }
   if (numbered)
      _mesa_dlist_save_draw_id(ctx, 0);
}

void GLAPIENTRY
save_MultiDrawArrays(GLenum mode, const GLint *first, const GLsizei *count, GLsizei primcount)
{
   compile(&(struct gl_draw_call){.mode = mode, .counts = count, .draw_count = primcount}, first);
}

void GLAPIENTRY
save_MultiDrawElementsBaseVertex(GLenum mode, const GLsizei *count, GLenum type,
                                 const GLvoid *const *indices, GLsizei primcount,
                                 const GLint *basevertex)
{
   const struct gl_draw_call call = {
      .mode = mode,
      .draw_count = primcount,
      .indexed = true,
      .index_type = type,
      .counts = count,
      .indices = indices,
      .base_vertices = basevertex,
   };
   compile(&call, NULL);
}

void GLAPIENTRY
save_MultiDrawElements(GLenum mode, const GLsizei *count, GLenum type, const GLvoid *const *indices,
                       GLsizei primcount)
{
   save_MultiDrawElementsBaseVertex(mode, count, type, indices, primcount, NULL);
}
