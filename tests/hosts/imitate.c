/* SPDX-License-Identifier: MIT */

/* Preloaded into the renderer, makes llvmpipe pass for the GPU that IMITATED_GPU names.
 *
 * The renderer calls OpenGL through libepoxy's exported pointers, and this library's
 * take their place. Besides reporting less, it refuses what that GPU would: a shader of
 * a version or an extension that it lacks, too many uniform blocks or samplers, a misaligned
 * block, and the enumerants of hidden extensions. It also hides llvmpipe's own fault, which
 * mydrv cures only under that name.
 */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <fnmatch.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gpus.h"

#define REAL(name)          ((__typeof__(&(name)))eglGetProcAddress(#name))
#define REPLACE(name, with) __typeof__(&(name)) epoxy_##name = with
#define MOST_EXTENSIONS     1024
#define NO_ENUM             0xffff

static const struct gpu *gpu;

__attribute__((constructor)) static void
choose_gpu(void)
{
   const char *kind = getenv("IMITATED_GPU");
   for (gpu = gpus; gpu->kind; gpu++) {
      if (kind && !strcmp(gpu->kind, kind)) {
         for (const char *const *setting = gpu->settings; *setting; setting++)
            putenv((char *)*setting);
         return;
      }
   }
   fprintf(stderr, "imitate: IMITATED_GPU names no GPU of gpus.c\n");
   exit(EXIT_FAILURE);
}

static bool
has_extension(const char *name)
{
   for (const char *const *pattern = gpu->extensions; *pattern; pattern++) {
      const bool hides = **pattern == '!';
      if (!fnmatch(*pattern + hides, name, 0))
         return !hides;
   }
   return false;
}

/* Every context of a process has the same ones, and the first is made before any thread. */
static const GLubyte *extensions[MOST_EXTENSIONS];

static GLint
list_extensions(void)
{
   static GLint count;
   if (count)
      return count;

   GLint all = 0;
   REAL(glGetIntegerv)(GL_NUM_EXTENSIONS, &all);
   for (GLint i = 0; i < all && i < MOST_EXTENSIONS; i++) {
      const GLubyte *name = REAL(glGetStringi)(GL_EXTENSIONS, i);
      if (has_extension((const char *)name))
         extensions[count++] = name;
   }
   return count;
}

static const GLubyte *
get_indexed_string(GLenum name, GLuint index)
{
   if (name != GL_EXTENSIONS)
      return REAL(glGetStringi)(name, index);
   return index < (GLuint)list_extensions() ? extensions[index] : NULL;
}
REPLACE(glGetStringi, get_indexed_string);

static const GLubyte *
get_string(GLenum name)
{
   if (name == GL_VENDOR || name == GL_RENDERER)
      return (const GLubyte *)(name == GL_VENDOR ? gpu->vendor : gpu->renderer);
   return REAL(glGetString)(name);
}
REPLACE(glGetString, get_string);

static void
get_integers(GLenum name, GLint *values)
{
   REAL(glGetIntegerv)(name, values);
   if (name == GL_NUM_EXTENSIONS)
      *values = list_extensions();
   for (const struct limit *limit = gpu->maxima; limit->name; limit++) {
      if (limit->name == name && *values > limit->value)
         *values = limit->value;
   }
   for (const struct limit *limit = gpu->alignments; limit->name; limit++) {
      if (limit->name == name && *values < limit->value)
         *values = limit->value;
   }
}
REPLACE(glGetIntegerv, get_integers);

static void
get_floats(GLenum name, GLfloat *values)
{
   REAL(glGetFloatv)(name, values);
   if (gpu->widest_line &&
       (name == GL_ALIASED_LINE_WIDTH_RANGE || name == GL_SMOOTH_LINE_WIDTH_RANGE))
      values[1] = gpu->widest_line;
}
REPLACE(glGetFloatv, get_floats);

static bool
is_gles(void)
{
   return !strncmp((const char *)REAL(glGetString)(GL_VERSION), "OpenGL ES", 9);
}

/* A desktop's forward-compatible context refuses a wide line by itself. */
static void
set_line_width(GLfloat width)
{
   REAL(glLineWidth)
   (gpu->widest_line && width > gpu->widest_line && is_gles() ? gpu->widest_line : width);
}
REPLACE(glLineWidth, set_line_width);

/* Returns the enumerant, or one that raises an error if only a hidden extension has it. */
static GLenum
known(GLenum name)
{
   switch (name) {
   case GL_R16:
   case GL_RG16:
   case GL_RGB16:
   case GL_RGBA16:
   case GL_R16_SNORM:
   case GL_RG16_SNORM:
   case GL_RGB16_SNORM:
   case GL_RGBA16_SNORM:
      return !is_gles() || has_extension("GL_EXT_texture_norm16") ? name : NO_ENUM;
   case GL_STENCIL_INDEX8:
      return has_extension("GL_OES_texture_stencil8") || has_extension("GL_ARB_texture_stencil8")
                ? name
                : NO_ENUM;
   case GL_CLAMP_TO_BORDER:
      return !is_gles() || has_extension("GL_EXT_texture_border_clamp") ? name : NO_ENUM;
   case GL_DEPTH_COMPONENT:
   case GL_DEPTH_STENCIL:
   case GL_STENCIL_INDEX:
      return !is_gles() || has_extension("GL_NV_read_depth_stencil") ? name : NO_ENUM;
   case GL_SRC1_COLOR:
   case GL_SRC1_ALPHA:
   case GL_ONE_MINUS_SRC1_COLOR:
   case GL_ONE_MINUS_SRC1_ALPHA:
      return !is_gles() || has_extension("GL_EXT_blend_func_extended") ? name : NO_ENUM;
   default:
      return name;
   }
}

/* The renderer finds its formats by trying this. */
static void
set_image(GLenum target, GLint level, GLint internal, GLsizei width, GLsizei height, GLint border,
          GLenum format, GLenum type, const void *texels)
{
   const GLint chosen = (GLenum)internal == format ? internal : (GLint)known(internal);
   REAL(glTexImage2D)(target, level, chosen, width, height, border, format, type, texels);
}
REPLACE(glTexImage2D, set_image);

static void
set_sampler_integer(GLuint sampler, GLenum name, GLint value)
{
   REAL(glSamplerParameteri)(sampler, name, (GLint)known(value));
}
REPLACE(glSamplerParameteri, set_sampler_integer);

static void
read_pixels(GLint x, GLint y, GLsizei width, GLsizei height, GLenum format, GLenum type, void *to)
{
   REAL(glReadPixels)(x, y, width, height, known(format), type, to);
}
REPLACE(glReadPixels, read_pixels);

static void
set_blend_factors(GLenum source, GLenum target, GLenum source_alpha, GLenum target_alpha)
{
   REAL(glBlendFuncSeparate)
   (known(source), known(target), known(source_alpha), known(target_alpha));
}
REPLACE(glBlendFuncSeparate, set_blend_factors);

static bool
has_glsl_version(const char *number)
{
   for (const char *const *version = gpu->glsl_versions; version && *version; version++) {
      if (!strncmp(*version, number, strlen(*version)))
         return true;
   }
   return !gpu->glsl_versions;
}

/* A missing extension gets a name that Mesa does not know either, and so does a version. */
static void
set_shader_source(GLuint shader, GLsizei count, const GLchar *const *parts, const GLint *lengths)
{
   char **copies = calloc(count, sizeof(*copies));
   for (GLsizei i = 0; i < count; i++) {
      copies[i] = lengths && lengths[i] >= 0 ? strndup(parts[i], lengths[i]) : strdup(parts[i]);
      char *version = strstr(copies[i], "#version ");
      if (version && !has_glsl_version(version += strlen("#version ")))
         *version = '9';
      for (char *line = copies[i]; (line = strstr(line, "#extension GL_")); line++) {
         /* Not sscanf(), which an older host's C library has under another name. */
         char *start = strchr(line, 'G'), *name = strndup(start, strcspn(start, " \t:"));
         if (!has_extension(name))
            *start = 'X';
         free(name);
      }
   }
   REAL(glShaderSource)(shader, count, (const GLchar *const *)copies, NULL);
   for (GLsizei i = 0; i < count; i++)
      free(copies[i]);
   free(copies);
}
REPLACE(glShaderSource, set_shader_source);

static bool
has_too_many_blocks(GLuint program, GLenum referenced_by, GLenum limit)
{
   GLint blocks = 0, used = 0, most = 0;
   REAL(glGetProgramiv)(program, GL_ACTIVE_UNIFORM_BLOCKS, &blocks);
   for (GLint i = 0; i < blocks; i++) {
      GLint referenced = 0;
      REAL(glGetActiveUniformBlockiv)(program, i, referenced_by, &referenced);
      used += referenced;
   }
   get_integers(limit, &most);
   if (used > most)
      fprintf(stderr, "imitate: error: a shader has %d uniform blocks of %d\n", used, most);
   return used > most;
}

/* The renderer names a sampler after its stage. */
static bool
has_too_many_samplers(GLuint program, const char *prefix)
{
   GLint uniforms = 0, used = 0;
   REAL(glGetProgramiv)(program, GL_ACTIVE_UNIFORMS, &uniforms);
   for (GLint i = 0; i < uniforms; i++) {
      GLchar name[32];
      GLint length;
      GLenum type;
      REAL(glGetActiveUniform)(program, i, sizeof(name), NULL, &length, &type, name);
      used += strncmp(name, prefix, strlen(prefix)) ? 0 : length;
   }
   const bool too_many = gpu->most_samplers && used > gpu->most_samplers;
   if (too_many)
      fprintf(stderr, "imitate: error: a shader has %d samplers of %d\n", used, gpu->most_samplers);
   return too_many;
}

static void
get_program_integers(GLuint program, GLenum name, GLint *values)
{
   REAL(glGetProgramiv)(program, name, values);
   if (name == GL_LINK_STATUS && *values) {
      *values = !has_too_many_blocks(program, GL_UNIFORM_BLOCK_REFERENCED_BY_VERTEX_SHADER,
                                     GL_MAX_VERTEX_UNIFORM_BLOCKS) &&
                !has_too_many_blocks(program, GL_UNIFORM_BLOCK_REFERENCED_BY_FRAGMENT_SHADER,
                                     GL_MAX_FRAGMENT_UNIFORM_BLOCKS) &&
                !has_too_many_samplers(program, "vssamp") &&
                !has_too_many_samplers(program, "fssamp");
   }
}
REPLACE(glGetProgramiv, get_program_integers);

/* A negative offset raises the same error as a misaligned one. */
static void
bind_buffer_range(GLenum target, GLuint index, GLuint buffer, GLintptr offset, GLsizeiptr size)
{
   GLint alignment = 1;
   if (target == GL_UNIFORM_BUFFER)
      get_integers(GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, &alignment);
   REAL(glBindBufferRange)(target, index, buffer, offset % alignment ? -1 : offset, size);
}
REPLACE(glBindBufferRange, bind_buffer_range);

static GLuint
honoured(GLuint divisor)
{
   return gpu->largest_divisor && divisor > gpu->largest_divisor ? gpu->largest_divisor : divisor;
}

static void
set_attribute_divisor(GLuint index, GLuint divisor)
{
   REAL(glVertexAttribDivisor)(index, honoured(divisor));
}
REPLACE(glVertexAttribDivisor, set_attribute_divisor);
__typeof__(&glVertexAttribDivisor) epoxy_glVertexAttribDivisorARB = set_attribute_divisor;

static void
set_binding_divisor(GLuint binding, GLuint divisor)
{
   REAL(glVertexBindingDivisor)(binding, honoured(divisor));
}
REPLACE(glVertexBindingDivisor, set_binding_divisor);

/* llvmpipe lets these two overtake the fragment shaders that address the buffer. */
static void *
map_buffer(GLenum target, GLintptr offset, GLsizeiptr size, GLbitfield access)
{
   if (!(access & GL_MAP_UNSYNCHRONIZED_BIT))
      REAL(glFinish)();
   return REAL(glMapBufferRange)(target, offset, size, access);
}
REPLACE(glMapBufferRange, map_buffer);

static void
copy_buffer(GLenum source, GLenum target, GLintptr from, GLintptr to, GLsizeiptr size)
{
   REAL(glFinish)();
   REAL(glCopyBufferSubData)(source, target, from, to, size);
}
REPLACE(glCopyBufferSubData, copy_buffer);
