/* SPDX-License-Identifier: MIT */

/* Preloaded into the renderer, makes llvmpipe pass for the GPU that IMITATED_GPU names.
 *
 * The renderer calls OpenGL through libepoxy's exported pointers, and this library's
 * take their place. Besides reporting less, it refuses what that GPU would: a shader of
 * a version or an extension that it lacks, too many uniform blocks or samplers, a misaligned
 * block, the enumerants of hidden extensions, and what Mesa alone allows in OpenGL ES. It also
 * hides llvmpipe's own fault, which mydrv cures only under that name.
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

static void
refuse(const char *what)
{
   fprintf(stderr, "imitate: error: %s\n", what);
   REAL(glEnable)(NO_ENUM);
}

static GLint
sampler_integer(GLuint sampler, GLenum name)
{
   GLint value = 0;
   REAL(glGetSamplerParameteriv)(sampler, name, &value);
   return value;
}

/* The formats of the 2D textures that no linear filter may read. OpenGL ES 3.0 has no query. */
static bool is_unfilterable[1 << 16];

static bool *
bound_texture_is_unfilterable(void)
{
   GLint texture = 0;
   REAL(glGetIntegerv)(GL_TEXTURE_BINDING_2D, &texture);
   return &is_unfilterable[texture % sizeof(is_unfilterable)];
}

static void
set_storage(GLenum target, GLsizei levels, GLenum internal, GLsizei width, GLsizei height)
{
   const bool is_depth = internal == GL_DEPTH_COMPONENT16 || internal == GL_DEPTH_COMPONENT24 ||
                         internal == GL_DEPTH_COMPONENT32F || internal == GL_DEPTH24_STENCIL8 ||
                         internal == GL_DEPTH32F_STENCIL8;
   const bool is_float = internal == GL_R32F || internal == GL_RG32F || internal == GL_RGBA32F;
   if (target == GL_TEXTURE_2D && is_gles())
      *bound_texture_is_unfilterable() =
         is_depth || (is_float && !has_extension("GL_OES_texture_float_linear"));
   REAL(glTexStorage2D)(target, levels, internal, width, height);
}
REPLACE(glTexStorage2D, set_storage);

/* The renderer binds a unit's texture, and then its sampler. */
static GLenum last_target;

static void
bind_texture(GLenum target, GLuint texture)
{
   last_target = target;
   REAL(glBindTexture)(target, texture);
}
REPLACE(glBindTexture, bind_texture);

/* A real GPU would read black, which a test could miss. */
static void
bind_sampler(GLuint unit, GLuint sampler)
{
   REAL(glBindSampler)(unit, sampler);
   if (!sampler || last_target != GL_TEXTURE_2D || !*bound_texture_is_unfilterable())
      return;

   const GLint minifies = sampler_integer(sampler, GL_TEXTURE_MIN_FILTER);
   if (sampler_integer(sampler, GL_TEXTURE_COMPARE_MODE) == GL_NONE &&
       (sampler_integer(sampler, GL_TEXTURE_MAG_FILTER) != GL_NEAREST ||
        (minifies != GL_NEAREST && minifies != GL_NEAREST_MIPMAP_NEAREST)))
      refuse("a texture of depths or of 32-bit floats cannot be filtered");
}
REPLACE(glBindSampler, bind_sampler);

static void
set_captured_varyings(GLuint program, GLsizei count, const GLchar *const *names, GLenum mode)
{
   for (GLsizei i = 0; i < count && is_gles(); i++) {
      if (!fnmatch("gl_NextBuffer", names[i], 0) || !fnmatch("gl_SkipComponents?", names[i], 0))
         refuse("OpenGL ES has no gl_NextBuffer and no gl_SkipComponents");
   }
   REAL(glTransformFeedbackVaryings)(program, count, names, mode);
}
REPLACE(glTransformFeedbackVaryings, set_captured_varyings);

/* The renderer declares every attribute as floats, but for one vendor. */
static void
set_integer_pointer(GLuint index, GLint size, GLenum type, GLsizei stride, const void *start)
{
   if (is_gles())
      refuse("integers for an attribute of floats are undefined");
   REAL(glVertexAttribIPointer)(index, size, type, stride, start);
}
REPLACE(glVertexAttribIPointer, set_integer_pointer);

static GLint
attached(GLenum framebuffer, GLenum what)
{
   GLint type = GL_NONE, value = 0;
   REAL(glGetFramebufferAttachmentParameteriv)
   (framebuffer, GL_COLOR_ATTACHMENT0, GL_FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE, &type);
   if (type == GL_TEXTURE)
      REAL(glGetFramebufferAttachmentParameteriv)(framebuffer, GL_COLOR_ATTACHMENT0, what, &value);
   return value;
}

static void
blit(GLint x0, GLint y0, GLint x1, GLint y1, GLint to_x0, GLint to_y0, GLint to_x1, GLint to_y1,
     GLbitfield mask, GLenum filter)
{
   static const GLenum parts[] = {
      GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME, GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL,
      GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER, GL_FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE};
   bool is_one_image = gpu->glsl_versions && is_gles() && (mask & GL_COLOR_BUFFER_BIT) &&
                       attached(GL_READ_FRAMEBUFFER, parts[0]);
   for (size_t i = 0; is_one_image && i < sizeof(parts) / sizeof(*parts); i++)
      is_one_image =
         attached(GL_READ_FRAMEBUFFER, parts[i]) == attached(GL_DRAW_FRAMEBUFFER, parts[i]);
   if (is_one_image)
      refuse("OpenGL ES 3.0 cannot blit from an image to itself");
   REAL(glBlitFramebuffer)(x0, y0, x1, y1, to_x0, to_y0, to_x1, to_y1, mask, filter);
}
REPLACE(glBlitFramebuffer, blit);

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
