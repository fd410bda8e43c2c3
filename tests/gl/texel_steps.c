/* SPDX-License-Identifier: MIT */
#include "texel_steps.h"

#define ARRAY GL_TEXTURE_2D_ARRAY

enum { SIDE = 4, LEVELS = 3, LAYERS = 4, VIEWS = 4, RANGE = 256, BUFFER_BYTES = 3 * RANGE };
enum { SAMPLE_TWO, STORE, SAMPLE_RANGES, STORE_RANGE, DRAW, PROGRAM_COUNT };

static const struct format {
   GLenum internal, layout, type;
} formats[] = {
   {GL_R32UI, GL_RED_INTEGER, GL_UNSIGNED_INT},
   {GL_RGBA8UI, GL_RGBA_INTEGER, GL_UNSIGNED_BYTE},
   {GL_RGBA8, GL_RGBA, GL_UNSIGNED_BYTE}, /* not for views */
};

static struct view {
   GLuint name, texture;
   const struct format *format;
   int levels, layers;
} views[VIEWS];

static GLuint programs[PROGRAM_COUNT], textures[2], buffers[2], ranges[VIEWS], results;
static uint32_t *mapping; /* of the second buffer */
static uint64_t hash;
static bool finishes_before_dispatch;

static void
absorb(const void *data, size_t size)
{
   for (size_t i = 0; i < size; i++)
      hash = (hash ^ ((const uint8_t *)data)[i]) * 0x100000001b3;
}

static void
make_view(struct step s)
{
   struct view *view = &views[s.a % VIEWS];
   const int level = s.level % LEVELS, layer = s.layer % 2 ? s.layer / 2 % LAYERS : 0;

   glDeleteTextures(1, &view->name);
   *view = (struct view){0, textures[s.b % 2], &formats[s.value % 2],
                         LEVELS - level - s.levels % (LEVELS - level),
                         LAYERS - layer - s.layers % (LAYERS - layer)};
   glGenTextures(1, &view->name);
   glTextureView(view->name, ARRAY, view->texture, view->format->internal, level, view->levels,
                 layer, view->layers);
   glTextureParameteri(view->name, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
   glTextureParameteri(view->name, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
   glTextureParameteri(view->name, GL_TEXTURE_SWIZZLE_G, s.value & 2 ? GL_RED : GL_GREEN);
}

static void
make_range(struct step s)
{
   GLuint *range = &ranges[s.a % VIEWS];
   glDeleteTextures(1, range);
   glCreateTextures(GL_TEXTURE_BUFFER, 1, range);
   glTextureBufferRange(*range, formats[s.value % 2].internal, buffers[s.b % 2],
                        s.layer % 3 * RANGE, RANGE);
}

#define A        (views[s.a % VIEWS])
#define B        (views[s.b % VIEWS])
#define LEVEL(v) (s.level % (v).levels)
#define LAYER(v) (s.layer % (v).layers)
#define WORD     (&(GLuint){s.value * 0x01030507u})

static void
upload(struct step s)
{
   glTextureSubImage3D(A.name, LEVEL(A), 0, 0, LAYER(A), 1, 1, 1, A.format->layout, A.format->type,
                       WORD);
}

static void
clear_texels(struct step s)
{
   glClearTexSubImage(A.name, LEVEL(A), 0, 0, LAYER(A), 1, 1, A.layers - LAYER(A), A.format->layout,
                      A.format->type, WORD);
}

static void
copy(struct step s)
{
   if (A.texture != B.texture)
      glCopyImageSubData(A.name, ARRAY, LEVEL(A), 0, 0, LAYER(A), B.name, ARRAY, LEVEL(B), 0, 0,
                         LAYER(B), 1, 1, 1);
}

static void
read_texel(struct step s)
{
   GLuint word = 0;
   glGetTextureSubImage(A.name, LEVEL(A), 0, 0, LAYER(A), 1, 1, 1, A.format->layout, A.format->type,
                        sizeof(word), &word);
   absorb(&word, sizeof(word));
}

static void
use(int program, struct step s)
{
   glUseProgram(programs[program]);
   glUniform4i(0, LEVEL(A), LAYER(A), LEVEL(B), LAYER(B));
}

static void
dispatch(int program, struct step s)
{
   if (finishes_before_dispatch)
      glFinish();

   /* Without it, OpenGL lets a store overtake the reads of an earlier draw. */
   if (program == STORE || program == STORE_RANGE)
      glMemoryBarrier(GL_SHADER_IMAGE_ACCESS_BARRIER_BIT);
   use(program, s);
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_ALL_BARRIER_BITS);
}

static void
sample_two(struct step s)
{
   glBindTextures(0, 2, (GLuint[]){A.name, B.name});
   dispatch(SAMPLE_TWO, s);
}

static void
store(struct step s)
{
   glBindTextureUnit(0, A.name);
   glBindImageTexture(0, B.name, LEVEL(B), GL_TRUE, 0, GL_READ_WRITE, GL_R32UI);
   dispatch(STORE, s);
}

static void
draw(struct step s)
{
   glFramebufferTextureLayer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, B.name, LEVEL(B), LAYER(B));
   glBindTextureUnit(0, A.name);
   use(DRAW, s);
   if (A.texture != B.texture)
      glDrawArrays(GL_POINTS, 0, 1);
}

static void
clear_layers(struct step s)
{
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, A.name, LEVEL(A));
   glClearBufferuiv(GL_COLOR, 0, (GLuint[]){s.value, 1, 2, 3});
}

static void
sample_ranges(struct step s)
{
   glBindTextures(0, 2, (GLuint[]){ranges[s.a % VIEWS], ranges[s.b % VIEWS]});
   dispatch(SAMPLE_RANGES, s);
}

static void
store_range(struct step s)
{
   glBindTextureUnit(0, ranges[s.a % VIEWS]);
   glBindImageTexture(0, ranges[s.b % VIEWS], 0, GL_FALSE, 0, GL_READ_WRITE, GL_R32UI);
   dispatch(STORE_RANGE, s);
}

static void
update_buffer(struct step s)
{
   glNamedBufferSubData(buffers[s.b % 2], s.layer % 3 * RANGE, sizeof(GLuint), WORD);
}

static void
use_mapping(struct step s)
{
   glFinish();
   absorb(mapping, BUFFER_BYTES);
   mapping[s.layer % 3 * RANGE / sizeof(*mapping)] = *WORD;
}

#define KIND(function)                                                                             \
   {                                                                                               \
      function, #function                                                                          \
   }
static const struct {
   void (*run)(struct step step);
   const char *name;
} kinds[] = {
   KIND(make_view),     KIND(make_view),   KIND(make_range),    KIND(upload),
   KIND(clear_texels),  KIND(copy),        KIND(read_texel),    KIND(sample_two),
   KIND(sample_two),    KIND(store),       KIND(draw),          KIND(clear_layers),
   KIND(sample_ranges), KIND(store_range), KIND(update_buffer), KIND(use_mapping),
};

const char *
step_name(struct step step)
{
   return kinds[step.kind % COUNT_OF(kinds)].name;
}

#define HEAD                                                                                       \
   "#version 430\nlayout(location = 0) uniform ivec4 at;"                                          \
   "uint fold(uvec4 v) { return v.x + 3u * v.y + 5u * v.z + 7u * v.w; }\n"                         \
   "#define LOOK(t, level, layer) fold(texelFetch(t, ivec3(0, 0, layer), level)) + "               \
   "textureSize(t, 0).z\n"
#define COMPUTE "layout(local_size_x = 1) in; buffer Results { uint sum; };"
#define UNIT(n) "layout(binding = " #n ") uniform "

void
steps_open(bool is_reference)
{
   static const char *const kernels[] = {
      [SAMPLE_TWO] = COMPUTE UNIT(0) "usampler2DArray a;" UNIT(
         1) "usampler2DArray b;"
            "void main() { sum = 31u * sum + LOOK(a, at.x, at.y) + 11u * (LOOK(b, at.z, at.w)); }",
      [STORE] = COMPUTE
      "uniform usampler2DArray a; layout(r32ui) uniform uimage2DArray b;"
      "void main() { sum += imageAtomicAdd(b, ivec3(0, 0, at.w), LOOK(a, at.x, at.y)); }",
      [SAMPLE_RANGES] = COMPUTE UNIT(0) "usamplerBuffer a;" UNIT(
         1) "usamplerBuffer b;"
            "void main() { sum = 31u * sum + fold(texelFetch(a, 0)) + 11u * fold(texelFetch(b, 0)) "
            "+ at.x; }",
      [STORE_RANGE] =
         COMPUTE "uniform usamplerBuffer a; layout(r32ui) uniform uimageBuffer b;"
                 "void main() { sum += imageAtomicAdd(b, 0, fold(texelFetch(a, 0)) + at.x); }",
   };

   /* llvmpipe's dispatches overtake a clear of a texture that has stayed bound. */
   finishes_before_dispatch = is_reference;
   glutil_open_context(GLUTIL_CORE);
   glutil_vertex_array();
   glutil_framebuffer(GL_RGBA8, 1, 1);
   for (size_t i = 0; i < COUNT_OF(kernels); i++)
      programs[i] = glutil_program(&(struct glutil_sources){.head = HEAD, .compute = kernels[i]});
   programs[DRAW] = glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "void main() { gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "uniform usampler2DArray a; out uvec4 c; void main() { c = uvec4((LOOK(a, at.x, "
                  "at.y)) & 255u); }",
   });

   results = glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(GLuint), NULL);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, results);
   buffers[0] = glutil_buffer(GL_TEXTURE_BUFFER, BUFFER_BYTES, NULL);
   mapping = glutil_coherent_buffer(GL_TEXTURE_BUFFER, BUFFER_BYTES, &buffers[1]);
}

static void
start(uint32_t format_choice)
{
   GLuint words[BUFFER_BYTES / sizeof(GLuint)];
   for (GLuint i = 0; i < COUNT_OF(words); i++)
      words[i] = (i + 1) * 0x9e3779b9;

   hash = 0;
   glNamedBufferSubData(results, 0, sizeof(*words), words);
   glDeleteTextures(2, textures);
   glCreateTextures(ARRAY, 2, textures);
   for (int i = 0; i < 2; i++, format_choice /= COUNT_OF(formats)) {
      const struct format *format = &formats[format_choice % COUNT_OF(formats)];
      glNamedBufferSubData(buffers[i], 0, BUFFER_BYTES, words);
      glTextureStorage3D(textures[i], LEVELS, format->internal, SIDE, SIDE, LAYERS);
      for (int level = 0; level < LEVELS; level++)
         glTextureSubImage3D(textures[i], level, 0, 0, 0, SIDE >> level, SIDE >> level, LAYERS,
                             format->layout, format->type, words + 9 * level + 40 * i);
   }
   for (int i = 0; i < VIEWS; i++) {
      const struct step whole = {.a = i, .b = i / 2, .value = i};
      make_view(whole);
      make_range(whole);
   }
}

uint64_t
steps_run(const struct sequence *sequence)
{
   GLuint words[BUFFER_BYTES / sizeof(GLuint)] = {0};
   start(sequence->formats);
   for (uint32_t i = 0; i < sequence->count; i++)
      kinds[sequence->steps[i].kind % COUNT_OF(kinds)].run(sequence->steps[i]);

   for (int i = 0, choice = (int)sequence->formats; i < 2; i++, choice /= COUNT_OF(formats)) {
      const struct format *format = &formats[choice % COUNT_OF(formats)];
      for (int level = 0; level < LEVELS; level++) {
         glGetTextureImage(textures[i], level, format->layout, format->type, sizeof(words), words);
         absorb(words, sizeof(words));
      }
      glGetNamedBufferSubData(buffers[i], 0, BUFFER_BYTES, words);
      absorb(words, sizeof(words));
   }
   glGetNamedBufferSubData(results, 0, sizeof(*words), words);
   absorb(words, sizeof(*words));

   glutil_check_context();
   if (glGetError())
      glutil_die("a step raised an error");
   return hash;
}
