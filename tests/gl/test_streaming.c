/* SPDX-License-Identifier: MIT */

/* Buffers and textures that change while the GPU still uses them. */
#include <string.h>

#include "probe.h"

enum { SIDE = 64, WORDS = 4096, SMALL_WORDS = 64, RING_PARTS = 3 };

/* A shader reads a whole vector of a block, so unsynchronized writes keep off all its words. */
enum { VECTOR = 4 };

/* The ways in which a draw reads a word of the buffer. */
enum reader { BY_ATTRIBUTE, BY_BLOCK, BY_TEXTURE, BY_STORAGE, READERS };

static uint64_t seed;
static GLuint programs[READERS], buffer;
static unsigned draws;
static GLuint expected[SIDE * SIDE];

/* Each draw copies one word to a pixel of its own. */
static GLuint
program_that_reads(const char *vertex_value, const char *declaration, const char *fragment_value)
{
   char vertex[512], fragment[512];
   snprintf(vertex, sizeof(vertex),
            "layout(location = 0) in uint a; layout(location = 0) uniform vec2 place;"
            "flat out uint v; void main() { v = %s; gl_Position = vec4(place, 0, 1); }",
            vertex_value);
   snprintf(fragment, sizeof(fragment),
            "flat in uint v; out uvec4 c; %s void main() { c = uvec4(%s); }", declaration,
            fragment_value);
   return glutil_program(
      &(struct glutil_sources){.head = "#version 430\n", .vertex = vertex, .fragment = fragment});
}

static void
bind_buffer_everywhere(void)
{
   GLuint texture;
   glutil_vertex_array();
   glBindBuffer(GL_ARRAY_BUFFER, buffer);
   glVertexAttribIPointer(0, 1, GL_UNSIGNED_INT, 0, NULL);
   glEnableVertexAttribArray(0);
   glBindBufferBase(GL_UNIFORM_BUFFER, 0, buffer);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_BUFFER, texture);
   glTexBuffer(GL_TEXTURE_BUFFER, GL_R32UI, buffer);
}

static void
open_target(void)
{
   glutil_framebuffer(GL_R32UI, SIDE, SIDE);
   draws = 0;
}

static EGLContext
open_readers(void)
{
   static const char *const number = "uint(gl_VertexID)";
   EGLContext context = glutil_open_context(GLUTIL_CORE);
   programs[BY_ATTRIBUTE] = program_that_reads("a", "", "v");
   programs[BY_BLOCK] = program_that_reads(
      number, "layout(std140, binding = 0) uniform B { uvec4 w[16]; };", "w[v / 4u][v % 4u]");
   programs[BY_TEXTURE] =
      program_that_reads(number, "uniform usamplerBuffer t;", "texelFetch(t, int(v)).x");
   programs[BY_STORAGE] = program_that_reads(
      number, "layout(std430, binding = 0) readonly buffer B { uint w[]; };", "w[v]");
   open_target();
   return context;
}

static void
check_draws(void)
{
   static GLuint pixels[SIDE * SIDE][4];
   glReadPixels(0, 0, SIDE, SIDE, GL_RGBA_INTEGER, GL_UNSIGNED_INT, pixels);
   assert_gl_error(GL_NO_ERROR);
   for (unsigned i = 0; i < draws; i++)
      assert_int_equal(pixels[i][0], expected[i]);
   draws = 0;
}

static void
draw_word(enum reader reader, GLuint word, GLuint value)
{
   const unsigned row = draws / SIDE;
   glUseProgram(programs[reader]);
   glUniform2f(0, ((float)(draws % SIDE) + 0.5f) * 2 / SIDE - 1,
               ((float)row + 0.5f) * 2 / SIDE - 1);
   glDrawArrays(GL_POINTS, (GLint)word, 1);
   expected[draws++] = value;
   if (draws == COUNT_OF(expected))
      check_draws();
}

/* What the buffer should hold. Words from `filled` on are undefined, and no draw has read them. */
static struct {
   GLuint words[WORDS], size, filled, next_value;
} model;

static const GLuint *
new_words(GLuint first, GLuint count)
{
   for (GLuint i = 0; i < count; i++)
      model.words[first + i] = ++model.next_value;
   if (first + count > model.filled)
      model.filled = first + count;
   return &model.words[first];
}

static void
write_by_map(GLuint first, GLuint count, GLbitfield access)
{
   void *memory = glMapBufferRange(GL_ARRAY_BUFFER, 4 * (GLintptr)first, 4 * (GLsizeiptr)count,
                                   GL_MAP_WRITE_BIT | access);
   memcpy(memory, new_words(first, count), 4 * (size_t)count);
   if (access & GL_MAP_FLUSH_EXPLICIT_BIT)
      glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, 4 * (GLsizeiptr)count);
   glUnmapBuffer(GL_ARRAY_BUFFER);
}

static void
discard(void)
{
   const GLuint count = VECTOR * (1 + glutil_random(&seed, model.size / VECTOR));
   const uint32_t way = glutil_random(&seed, 4);
   model.filled = 0;
   if (way == 0)
      glBufferData(GL_ARRAY_BUFFER, 4 * (GLsizeiptr)model.size, new_words(0, model.size),
                   GL_STREAM_DRAW);
   else if (way == 1)
      glBufferData(GL_ARRAY_BUFFER, 4 * (GLsizeiptr)model.size, NULL, GL_STREAM_DRAW);
   else if (way == 2)
      glInvalidateBufferData(buffer);
   if (way)
      write_by_map(0, count, way == 3 ? GL_MAP_INVALIDATE_BUFFER_BIT : GL_MAP_UNSYNCHRONIZED_BIT);
}

static void
change_buffer(void)
{
   const GLuint first = glutil_random(&seed, model.filled < 16 ? model.filled : 16);
   const GLuint count =
      1 + glutil_random(&seed, glutil_random(&seed, 2) ? 1 : model.filled - first);
   GLuint word;

   switch (glutil_random(&seed, 8)) {
   case 0:
      discard();
      break;
   case 1:
   case 2:
      if (model.filled < model.size)
         write_by_map(model.filled, VECTOR, GL_MAP_UNSYNCHRONIZED_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
      break;
   case 3:
      write_by_map(first, count, glutil_random(&seed, 2) ? GL_MAP_INVALIDATE_RANGE_BIT : 0);
      break;
   case 4:
      if (first + 1 < model.filled) {
         glCopyBufferSubData(GL_ARRAY_BUFFER, GL_ARRAY_BUFFER, 4 * (GLintptr)(model.filled - 1),
                             4 * (GLintptr)first, 4);
         model.words[first] = model.words[model.filled - 1];
      }
      break;
   case 5:
      glGetBufferSubData(GL_ARRAY_BUFFER, 4 * (GLintptr)first, 4, &word);
      assert_int_equal(word, model.words[first]);
      break;
   default:
      glBufferSubData(GL_ARRAY_BUFFER, 4 * (GLintptr)first, 4 * (GLsizeiptr)count,
                      new_words(first, count));
   }
}

static void
change_and_draw(unsigned steps)
{
   for (unsigned step = 0; step < steps; step++) {
      change_buffer();
      for (uint32_t left = glutil_random(&seed, 3); left--;) {
         const GLuint last = model.filled - 1,
                      early = glutil_random(&seed, last < 16 ? last + 1 : 16);
         const GLuint word = glutil_random(&seed, 3) ? early : last;
         const enum reader reader = glutil_random(&seed, READERS);
         if (reader != BY_BLOCK || word < SMALL_WORDS)
            draw_word(reader, word, model.words[word]);
      }
      if (!glutil_random(&seed, 20))
         (glutil_random(&seed, 4) ? glFlush : glFinish)();
   }
   check_draws();
}

static void
open_buffer(GLuint size)
{
   model.size = size;
   model.filled = 0;
   buffer = glutil_buffer(GL_ARRAY_BUFFER, 4 * (size_t)size, new_words(0, size));
   bind_buffer_everywhere();
}

/* Its state is the buffer's size in words. */
static void
each_draw_sees_the_writes_before_it(void **state)
{
   seed = setting("SEED", 1);
   open_readers();
   open_buffer((GLuint)(uintptr_t)*state);
   change_and_draw(600);
   glutil_close_context();
}

static void
another_context_sees_a_discarded_buffers_new_contents(void **state)
{
   seed = setting("SEED", 1);
   EGLContext contexts[] = {open_readers(), NULL};
   open_buffer(SMALL_WORDS);
   change_and_draw(20);
   glFinish();

   contexts[1] = glutil_try_context(GLUTIL_CORE, contexts[0], glutil_reports_loss);
   glutil_make_current(contexts[1]);
   open_target();
   for (unsigned turn = 1; turn < 12; turn++) {
      bind_buffer_everywhere();
      change_and_draw(20);
      glFinish();
      glutil_make_current(contexts[(turn + 1) % 2]);
   }
   glutil_close_context();
   glutil_make_current(contexts[1]);
   glutil_close_context();
}

static void
a_mapped_ring_needs_only_its_fences(void **state)
{
   GLsync fences[RING_PARTS] = {0};
   open_readers();
   GLuint *ring = glutil_coherent_buffer(GL_ARRAY_BUFFER, sizeof(GLuint[RING_PARTS][8]), &buffer);
   bind_buffer_everywhere();

   for (GLuint frame = 0; frame < 60; frame++) {
      GLsync *fence = &fences[frame % RING_PARTS];
      if (*fence) {
         assert_int_not_equal(glClientWaitSync(*fence, GL_SYNC_FLUSH_COMMANDS_BIT, UINT64_MAX),
                              GL_WAIT_FAILED);
         glDeleteSync(*fence);
      }
      for (GLuint word = frame % RING_PARTS * 8, i = 0; i < 8; i++, word++) {
         ring[word] = frame * 8 + i;
         draw_word(i % 2 ? BY_ATTRIBUTE : BY_STORAGE, word, ring[word]);
      }
      *fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
      if (frame % 2)
         glFlush();
   }
   check_draws();
   glutil_close_context();
}

/* Draws to the last pixel. */
static void
draw_slowly(GLuint program, GLsizei instances)
{
   glUseProgram(program);
   glUniform2f(0, 1 - 1.0f / SIDE, 1 - 1.0f / SIDE);
   glDrawArraysInstanced(GL_POINTS, 0, 1, instances);
}

/* The number of instances that keep this host's GPU at work for some milliseconds. */
static GLsizei
enough_instances(GLuint program)
{
   GLsizei instances = 1;
   for (unsigned long_draws = 0; long_draws < 3;) {
      const double start = glutil_seconds();
      draw_slowly(program, instances);
      check_draws();
      long_draws = glutil_seconds() - start > 0.015 ? long_draws + 1 : 0;
      instances *= long_draws ? 1 : 2;
   }
   return instances;
}

static void
a_buffer_may_change_after_glfinish(void **state)
{
   open_readers();
   open_buffer(WORDS);
   const GLuint slow = program_that_reads(
      "a", "uint slowly(uint x) { for (int i = 0; i < 1000; i++) x = x * x + 1u; return x; }",
      "slowly(v)");
   const GLsizei instances = enough_instances(slow);

   /* Each round has two submissions in flight. */
   for (GLuint round = 0; round < 45; round++) {
      for (unsigned part = 0; part < 2; part++) {
         draw_slowly(slow, instances);
         draw_word(BY_BLOCK, 0, model.words[0]);
         (part ? glFinish : glFlush)();
      }
      glBufferSubData(GL_ARRAY_BUFFER, 0, 4, new_words(0, 1));
      draw_word(BY_BLOCK, 0, model.words[0]);
      check_draws();
   }
   glutil_close_context();
}

/* So many changes of one uniform are folded into a table, which an instanced attribute reads. */
static void
many_instances_keep_their_draws_values(void **state)
{
   enum { DRAWS = 1500, MANY = 300 };
   float sum[4], wanted = 0;
   glutil_open_context(GLUTIL_CORE);
   glutil_vertex_array();
   glutil_framebuffer(GL_RGBA32F, 1, 1);
   glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .vertex = "layout(location = 0) uniform float value; flat out float v;"
                "void main() { v = value; gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "flat in float v; out vec4 c; void main() { c = vec4(v); }",
   });
   glClear(GL_COLOR_BUFFER_BIT);
   glEnable(GL_BLEND);
   glBlendFunc(GL_ONE, GL_ONE);

   for (GLsizei i = 0; i < DRAWS; i++) {
      const GLsizei instances = i % 100 == 50 ? MANY : 1;
      glUniform1f(0, (float)(i % 100));
      glDrawArraysInstanced(GL_POINTS, 0, 1, instances);
      wanted += (float)(i % 100 * instances);
   }
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_FLOAT, sum);
   assert_float_equal(sum[0], wanted, 0);
   glutil_close_context();
}

static void
far_parts_of_a_client_array_are_drawn(void **state)
{
   enum { FAR = 1 << 20 };
   GLuint *array = malloc(FAR * sizeof(*array));
   for (GLuint i = 0; i < FAR; i++)
      array[i] = ~i;

   seed = setting("SEED", 1);
   glutil_open_context(GLUTIL_COMPAT);
   programs[BY_ATTRIBUTE] = program_that_reads("a + uint(gl_VertexID) * 2u", "", "v");
   open_target();
   glVertexAttribIPointer(0, 1, GL_UNSIGNED_INT, 0, array);
   glEnableVertexAttribArray(0);
   for (unsigned i = 0; i < 300; i++) {
      const GLuint word = glutil_random(&seed, FAR >> glutil_random(&seed, 4));
      draw_word(BY_ATTRIBUTE, word, array[word] + 2 * word);
   }
   check_draws();
   free(array);
   glutil_close_context();
}

/* Its state is the number of rows that are written, through the layers. */
static void
rows_that_were_not_filled_are_zero(void **state)
{
   enum { LAYERS = 3, STRIP = 8 };
   static GLuint texels[LAYERS * SIDE][SIDE];
   const GLint rows = (GLint)(uintptr_t)*state;
   GLuint texture;

   glutil_open_context(GLUTIL_CORE);
   require_virtio(); /* OpenGL leaves such texels undefined */
   for (unsigned round = 0; round < 4; round++) {
      /* The first rounds leave ones in memory that the host may use again. */
      const GLint written = round < 3 ? LAYERS * SIDE : rows;
      memset(texels, 0xff, sizeof(texels));
      glGenTextures(1, &texture);
      glBindTexture(GL_TEXTURE_2D_ARRAY, texture);
      glTexStorage3D(GL_TEXTURE_2D_ARRAY, 1, GL_RGBA8, SIDE, SIDE, LAYERS);
      for (GLint row = 0; row < written; row += STRIP) {
         glTexSubImage3D(GL_TEXTURE_2D_ARRAY, 0, 0, row % SIDE, row / SIDE, SIDE, STRIP, 1, GL_RGBA,
                         GL_UNSIGNED_BYTE, texels);
      }
      glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
      for (GLint i = 0; i < LAYERS * SIDE * SIDE; i++)
         assert_int_equal(texels[i / SIDE][i % SIDE], i / SIDE < written ? UINT32_MAX : 0);
      glDeleteTextures(1, &texture);
      glFinish();
   }
   glutil_close_context();
}

static void
a_new_atlas_has_only_its_glyph(void **state)
{
   enum { ATLAS = 512, GLYPH = 0x04030201 };
   static GLuint texels[ATLAS * ATLAS];
   GLuint atlas;

   open_with_shader("uniform sampler2D t; void main() { c = texelFetch(t, ivec2(1, 0), 0); }");
   require_virtio();
   glDrawArrays(GL_POINTS, 0, 1);
   glGenTextures(1, &atlas);
   glBindTexture(GL_TEXTURE_2D, atlas);
   glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, ATLAS, ATLAS);
   glTexSubImage2D(GL_TEXTURE_2D, 0, 1, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){GLYPH});
   assert_int_equal(drawn_pixel(), GLYPH);

   glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   for (size_t i = 0; i < COUNT_OF(texels); i++)
      assert_int_equal(texels[i], i == 1 ? GLYPH : 0);
   glutil_close_context();
}

static GLuint
blocks_of_height(GLsizei height)
{
   GLuint texture;
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glTexStorage2D(GL_TEXTURE_2D, 1, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 16, height);
   return texture;
}

static void
a_copy_may_end_inside_a_row_of_blocks(void **state)
{
   enum { BLOCKS = 16, COPIED = 8 };
   const uint64_t block = 0x1122334455667788;
   uint64_t blocks[BLOCKS];
   for (unsigned i = 0; i < BLOCKS; i++)
      blocks[i] = block;

   glutil_open_context(GLUTIL_CORE);
   require_virtio(); /* the other blocks are undefined in OpenGL */
   const GLuint source = blocks_of_height(6);
   glCompressedTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 16, 6, GL_COMPRESSED_RGB_S3TC_DXT1_EXT,
                             COPIED * sizeof(block), blocks);
   const GLuint target = blocks_of_height(16);
   glCopyImageSubData(source, GL_TEXTURE_2D, 0, 0, 0, 0, target, GL_TEXTURE_2D, 0, 0, 0, 0, 16, 6,
                      1);
   glGetCompressedTexImage(GL_TEXTURE_2D, 0, blocks);
   for (unsigned i = 0; i < BLOCKS; i++)
      assert_int_equal(blocks[i], i < COPIED ? block : 0);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   add_test(each_draw_sees_the_writes_before_it, (void *)SMALL_WORDS, "writes-to-a-small-buffer");
   add_test(each_draw_sees_the_writes_before_it, (void *)WORDS, "writes-to-a-large-buffer");
   ADD_TEST(another_context_sees_a_discarded_buffers_new_contents);
   ADD_TEST(a_mapped_ring_needs_only_its_fences);
   ADD_TEST(a_buffer_may_change_after_glfinish);
   ADD_TEST(many_instances_keep_their_draws_values);
   ADD_TEST(far_parts_of_a_client_array_are_drawn);
   add_test(rows_that_were_not_filled_are_zero, (void *)16, "rows-of-the-first-layer");
   add_test(rows_that_were_not_filled_are_zero, (void *)64, "one-whole-layer");
   add_test(rows_that_were_not_filled_are_zero, (void *)88, "rows-of-a-later-layer");
   ADD_TEST(a_copy_may_end_inside_a_row_of_blocks);
   ADD_TEST(a_new_atlas_has_only_its_glyph);
   return run_added_tests(argc, argv);
}
