/* SPDX-License-Identifier: MIT */

/* Preloaded into the renderer, counts those of its OpenGL calls that cost a real GPU time.
 *
 * An ordered write is one to a buffer that must come after earlier draws: the host's driver
 * waits, or copies on the GPU, which ends a tiler's render pass. The renderer ends each
 * submission with a fence, so fences count submissions.
 */
#include "hostcount.h"

#include <GL/glcorearb.h>
#include <dlfcn.h>

static _Atomic uint64_t *counts;

/* The renderer calls OpenGL through libepoxy's exported pointers. */
struct hook {
   void **pointer;
   void *counting, *real;
};

static void
set_hook(struct hook *const *hook)
{
   (*hook)->real = *(*hook)->pointer;
   *(*hook)->pointer = (*hook)->counting;
}

/* libepoxy resolves a function at its first call, but only if the pointer is still its own. So
 * the hook steps aside for the length of each call.
 */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define COUNT(count, amount, type, name, parameters, arguments)                                    \
   static struct hook hook_##name;                                                                 \
   static type count_##name parameters                                                             \
   {                                                                                               \
      struct hook *const hook __attribute__((cleanup(set_hook))) = &hook_##name;                   \
      counts[count] += (amount);                                                                   \
      *hook->pointer = hook->real;                                                                 \
      return ((__typeof__(&count_##name))hook->real)arguments;                                     \
   }                                                                                               \
   __attribute__((constructor)) static void install_##name(void)                                   \
   {                                                                                               \
      hook_##name = (struct hook){dlsym(RTLD_DEFAULT, "epoxy_" #name), count_##name};              \
      if (hook_##name.pointer && (counts || (counts = map_host_counts())))                         \
         set_hook(&(struct hook *){&hook_##name});                                                 \
   }
/* NOLINTEND(bugprone-macro-parentheses) */

static uint64_t
texels(int width, int height, int depth)
{
   return (uint64_t)abs(width) * abs(height) * depth;
}

COUNT(ORDERED_WRITES, (access & GL_MAP_WRITE_BIT) && !(access & GL_MAP_UNSYNCHRONIZED_BIT), void *,
      glMapBufferRange, (GLenum target, GLintptr offset, GLsizeiptr size, GLbitfield access),
      (target, offset, size, access))
COUNT(ORDERED_WRITES, 1, void, glBufferSubData,
      (GLenum target, GLintptr offset, GLsizeiptr size, const void *data),
      (target, offset, size, data))
COUNT(ORDERED_WRITES, 1, void, glCopyBufferSubData,
      (GLenum from, GLenum to, GLintptr from_offset, GLintptr to_offset, GLsizeiptr size),
      (from, to, from_offset, to_offset, size))

COUNT(BARRIERS, 1, void, glMemoryBarrier, (GLbitfield barriers), (barriers))
COUNT(BARRIERS, 1, void, glTextureBarrier, (void), ())

COUNT(SUBMISSIONS, 1, GLsync, glFenceSync, (GLenum condition, GLbitfield flags), (condition, flags))
COUNT(SUBMISSIONS, 1, void *, eglCreateSyncKHR,
      (void *display, unsigned type, const int *attributes), (display, type, attributes))

COUNT(UPLOADED_TEXELS, texels(w, h, 1), void, glTexSubImage2D,
      (GLenum target, int level, int x, int y, int w, int h, GLenum format, GLenum type,
       const void *data),
      (target, level, x, y, w, h, format, type, data))
COUNT(UPLOADED_TEXELS, texels(w, h, d), void, glTexSubImage3D,
      (GLenum target, int level, int x, int y, int z, int w, int h, int d, GLenum format,
       GLenum type, const void *data),
      (target, level, x, y, z, w, h, d, format, type, data))
COUNT(UPLOADED_TEXELS, texels(w, h, 1), void, glCompressedTexSubImage2D,
      (GLenum target, int level, int x, int y, int w, int h, GLenum format, int size,
       const void *data),
      (target, level, x, y, w, h, format, size, data))
COUNT(UPLOADED_TEXELS, texels(w, h, d), void, glCompressedTexSubImage3D,
      (GLenum target, int level, int x, int y, int z, int w, int h, int d, GLenum format, int size,
       const void *data),
      (target, level, x, y, z, w, h, d, format, size, data))

COUNT(COPIED_TEXELS, texels(w, h, d), void, glCopyImageSubData,
      (GLuint from, GLenum from_target, int from_level, int from_x, int from_y, int from_z,
       GLuint to, GLenum target, int level, int x, int y, int z, int w, int h, int d),
      (from, from_target, from_level, from_x, from_y, from_z, to, target, level, x, y, z, w, h, d))
COUNT(COPIED_TEXELS, texels(x1 - x0, y1 - y0, 1), void, glBlitFramebuffer,
      (int from_x0, int from_y0, int from_x1, int from_y1, int x0, int y0, int x1, int y1,
       GLbitfield mask, GLenum filter),
      (from_x0, from_y0, from_x1, from_y1, x0, y0, x1, y1, mask, filter))

COUNT(LINKS, 1, void, glLinkProgram, (GLuint program), (program))
