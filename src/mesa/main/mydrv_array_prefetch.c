/* SPDX-License-Identifier: MIT */

/* Thousands of vertex array objects do not fit in the CPU's caches, and a draw reaches its buffers
 * by a chain of pointers. Frames repeat their order, so the memory of the object that came next
 * last time is fetched while this one is drawn.
 *
 * The addresses are only hints, and all threads share them. They are never read through.
 */
#include "main/mtypes.h"
#include "util/u_atomic.h"
#include "mydrv/mesa_hooks.h"

#define FIRST_NAME   1024 /* fewer objects stay in the caches */
#define NAMES        (1 << 16)
#define LINE_BYTES   64
#define BUFFER_LINES 3

enum place {
   HINTS,
   HEAD,
   ATTRIBUTE,
   BINDING,
   VERTEX_OBJECT,
   VERTICES,
   INDEX_OBJECT,
   INDICES,
   PLACES,
   FIRST_BUFFER = VERTEX_OBJECT,
};

static _Alignas(LINE_BYTES) uintptr_t successors[NAMES][PLACES];
static GLuint last_name;

static void
prefetch(uintptr_t address)
{
   __builtin_prefetch((const void *)address);
}

static void
fetch_successor(const struct gl_vertex_array_object *vao)
{
   const uintptr_t *hints = successors[vao->Name % NAMES];
   for (unsigned i = 0; i < PLACES; i++) {
      for (size_t line = 0; line < (i < FIRST_BUFFER ? 1 : BUFFER_LINES); line++)
         prefetch(p_atomic_read_relaxed(&hints[i]) + line * LINE_BYTES);
   }

   const uintptr_t head = p_atomic_read_relaxed(&hints[HEAD]);
   prefetch(head + offsetof(struct gl_vertex_array_object, VertexAttribBufferMask));
   prefetch(head + offsetof(struct gl_vertex_array_object, IndexBufferObj));
}

static void
note_as_successor(const struct gl_vertex_array_object *vao)
{
   const struct gl_array_attributes *attribute = &vao->VertexAttrib[ffs((int)vao->Enabled) - 1];
   const struct gl_vertex_buffer_binding *binding =
      &vao->BufferBinding[attribute->BufferBindingIndex];
   const void *const places[PLACES] = {
      [HINTS] = successors[vao->Name % NAMES],
      [HEAD] = vao,
      [ATTRIBUTE] = attribute,
      [BINDING] = binding,
      [VERTEX_OBJECT] = binding->BufferObj,
      [VERTICES] = binding->BufferObj ? binding->BufferObj->buffer : NULL,
      [INDEX_OBJECT] = vao->IndexBufferObj,
      [INDICES] = vao->IndexBufferObj ? vao->IndexBufferObj->buffer : NULL,
   };

   uintptr_t *hints = successors[p_atomic_read_relaxed(&last_name) % NAMES];
   for (unsigned i = 0; i < PLACES; i++)
      __atomic_store_n(&hints[i], (uintptr_t)places[i], __ATOMIC_RELAXED);
   __atomic_store_n(&last_name, vao->Name, __ATOMIC_RELAXED);
}

void
mydrv_prefetch_next_arrays(const struct gl_vertex_array_object *vao)
{
   if (vao->Name >= FIRST_NAME && vao->Enabled) {
      fetch_successor(vao);
      note_as_successor(vao);
   }
}
