/* SPDX-License-Identifier: MIT */

/* An indirect or multi-draw call, as data. Each entry point fills one in, and
 * all of them are validated and lowered by the same two functions. They serve
 * any Gallium driver, and know of it only what pipe_caps says.
 */
#pragma once

#include "main/mtypes.h"
#include "util/u_draw_records.h"

enum gl_draw_source {
   DRAW_FROM_RECORDS,         /* in the command buffer or in client memory */
   DRAW_FROM_COUNTED_RECORDS, /* the same, up to a word in the parameter buffer */
   DRAW_FROM_LISTS,           /* one array for each argument of glDrawElementsBaseVertex */
};

struct gl_draw_call {
   const char *name;
   enum gl_draw_source source;
   GLenum mode;
   GLsizei draw_count;
   GLsizei stride; /* of the records, as given: 0 means tightly packed */

   bool plain_arrays; /* neither validation nor lowering need look at the vertex arrays */
   bool indexed;
   GLenum index_type;
   struct gl_buffer_object *index_buffer;

   const void *records; /* an offset, if a command buffer is bound */
   GLintptr count_offset;

   const GLsizei *counts;
   const void *const *indices;
   const GLint *base_vertices; /* may be NULL */
};

static inline uint32_t
_mesa_draw_call_stride(const struct gl_draw_call *call)
{
   return call->stride ? call->stride : util_record_size(call->indexed);
}

/* The bound buffer of an enabled array that is mapped and may not be, or NULL. */
const struct gl_buffer_object *_mesa_find_mapped_array(const struct gl_vertex_array_object *vao,
                                                       unsigned *attribute);

/* Raises the call's error and returns false, or returns true. Mesa's state must be current. */
bool _mesa_validate_draw_call(struct gl_context *ctx, const struct gl_draw_call *call);

void _mesa_lower_draw_call(struct gl_context *ctx, const struct gl_draw_call *call);
