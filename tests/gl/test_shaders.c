/* SPDX-License-Identifier: MIT */

/* Shaders that reach the compiler in forms which plain GLSL does not give it. */
#include "harness.h"

enum { INPUTS = 1 << 16 };

#define COMPUTE                                                                                    \
   "#version 430\nlayout(local_size_x = 64) in;"                                                   \
   "layout(std430, binding = 0) buffer B { uvec4 words[]; };"                                      \
   "void main() { uint i = gl_GlobalInvocationID.x; uvec4 u = words[i]; ivec4 s = ivec4(u), t;"    \
   "   vec4 f = vec4(s) * exp2(-float(10u + i %% 48u)); uvec4 v = uvec4(0); uvec4 r = uvec4(%s); " \
   "words[i] = r + v; }"

static void
run_on_random_words(GLuint program, uint32_t words[INPUTS][4])
{
   uint64_t seed = 1;
   for (int i = 0; i < INPUTS * 4; i++)
      words[i / 4][i % 4] =
         glutil_random(&seed, 1 << 16) << 16 | (i % 4 ? glutil_random(&seed, 1 << 16) : i / 4);

   glUseProgram(program);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0,
                    glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(uint32_t[INPUTS][4]), words));
   glDispatchCompute(INPUTS / 64, 1, 1);
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   const uint32_t input = words[1][0];
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(uint32_t[INPUTS][4]), words);
   assert_gl_error(GL_NO_ERROR);
   assert_int_not_equal(words[1][0], input); /* as it would be if the context were lost */
}

static void
spirv_computes_what_glsl_does(void **state)
{
   static uint32_t wanted[INPUTS][4], got[INPUTS][4];
   char source[1024];
   snprintf(source, sizeof(source), COMPUTE, (const char *)*state);

   glutil_open_context(GLUTIL_CORE);
   run_on_random_words(glutil_program(&(struct glutil_sources){.compute = source}), wanted);
   run_on_random_words(spirv_compute_program(source), got);
   for (int i = 0; i < INPUTS * 4; i++)
      assert_int_equal(got[i / 4][i % 4], wanted[i / 4][i % 4]);
   glutil_close_context();
}

static void
use_program_for_color(const char *vertex)
{
   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glutil_vertex_array();
   glutil_program(&(struct glutil_sources){
      .head = shader_head(true),
      .vertex = vertex,
      .fragment = "in vec4 color; out vec4 c; void main() { c = color; }",
   });
}

/* The last of these draws leaves its colour. */
static uint32_t
draw_points(GLsizei count)
{
   struct util_arrays_record records[64];
   for (GLsizei i = 0; i < count; i++)
      records[i] = (struct util_arrays_record){1, 1, 0, 1};
   glutil_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records);
   glMultiDrawArraysIndirect(GL_POINTS, NULL, count, 0);

   const uint32_t pixel = first_pixel();
   glutil_close_context();
   return pixel;
}

static void
an_instanced_attribute_may_be_of_half_floats(void **state)
{
   use_program_for_color(
      "layout(location = 0) in vec2 a; out vec4 color; void main() {"
      "   color = vec4(a, DRAW_ID, 0) / 255.0; gl_Position = vec4(0, 0, 0, 1); }");
   glutil_buffer(GL_ARRAY_BUFFER, 8, (uint16_t[]){0, 0, 0x4000, 0x4200});
   glVertexAttribPointer(0, 2, GL_HALF_FLOAT, GL_FALSE, 0, NULL);
   glVertexAttribDivisor(0, 1);
   glEnableVertexAttribArray(0);
   assert_int_equal(draw_points(64), 0x3f0302);
}

static void
uniform_blocks_may_be_chosen_by_the_draw(void **state)
{
   use_program_for_color("#extension GL_ARB_shading_language_420pack : require\n#extension "
                         "GL_ARB_gpu_shader5 : require\n"
                         "layout(std140, binding = 0) uniform Small { float green; };"
                         "layout(std140, binding = 1) uniform Large { vec4 red[4]; } blocks[2];"
                         "out vec4 color; void main() {"
                         "   color = vec4(blocks[DRAW_ID].red[3].x, green, 0, 0) / 255.0;"
                         "   gl_Position = vec4(0, 0, 0, 1); }");
   for (GLuint i = 0; i < 3; i++) {
      const float block[16] = {[0] = 7, [12] = (float)i};
      glBindBufferBase(GL_UNIFORM_BUFFER, i,
                       glutil_buffer(GL_UNIFORM_BUFFER, sizeof(block), block));
   }
   assert_int_equal(draw_points(2), 0x0702);
}

static void
storage_may_be_chosen_by_the_dispatch(void **state)
{
   enum { ELEMENTS = 3, PICKED = 1 };
   GLuint buffers[ELEMENTS], images[ELEMENTS];

   glutil_open_context(GLUTIL_CORE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .compute = "layout(local_size_x = 1) in; layout(location = 0) uniform int pick;"
                 "layout(binding = 0, std430) buffer B { uint sum, stored, words[]; } b[3];"
                 "layout(binding = 3, std430) buffer U { uint greatest; }; uniform int low = -1;"
                 "layout(binding = 4, std430) buffer S { int least; } s[2];"
                 "layout(binding = 0, r32ui) uniform uimage2D images[3];"
                 "void main() { atomicAdd(b[pick].sum, 100u + b[pick].words[0]);"
                 "   atomicMin(s[pick].least, low); atomicMax(greatest, 0x80000000u);"
                 "   b[pick].stored = imageAtomicAdd(images[pick], ivec2(0), 10u);"
                 "   b[pick].words[0] = b[pick].words.length() + 10 * imageSize(images[pick]).x; }",
   });
   glGenTextures(ELEMENTS, images);
   for (GLuint i = 0; i < ELEMENTS; i++) {
      const GLuint words[3 + ELEMENTS] = {i, i, i};
      buffers[i] = glutil_buffer(GL_SHADER_STORAGE_BUFFER, (3 + i) * sizeof(GLuint), words);
      glBindBufferBase(GL_SHADER_STORAGE_BUFFER, i, buffers[i]);
      glBindTexture(GL_TEXTURE_2D, images[i]);
      glTexStorage2D(GL_TEXTURE_2D, 1, GL_R32UI, 1 + (GLsizei)i, 1);
      glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RED_INTEGER, GL_UNSIGNED_INT,
                      &(GLuint){5 + i});
      glBindImageTexture(i, images[i], 0, GL_FALSE, 0, GL_READ_WRITE, GL_R32UI);
   }
   for (GLuint i = 5; i >= 3; i--)
      glBindBufferBase(GL_SHADER_STORAGE_BUFFER, i,
                       glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(GLuint), &(GLuint){1}));
   glUniform1i(0, PICKED);
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_ALL_BARRIER_BITS);

   GLuint greatest = 0;
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(greatest), &greatest);
   assert_int_equal(greatest, 0x80000000);

   for (GLuint i = 0; i < ELEMENTS; i++) {
      GLuint words[3], texels[ELEMENTS];
      glBindBuffer(GL_SHADER_STORAGE_BUFFER, buffers[i]);
      glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(words), words);
      glBindTexture(GL_TEXTURE_2D, images[i]);
      glGetTexImage(GL_TEXTURE_2D, 0, GL_RED_INTEGER, GL_UNSIGNED_INT, texels);

      const GLuint *expected = i == PICKED ? (GLuint[]){102, 6, 22} : (GLuint[]){i, i, i};
      assert_memory_equal(words, expected, sizeof(words));
      assert_int_equal(texels[0], i == PICKED ? 16 : 5 + i);
   }
   assert_gl_error(GL_NO_ERROR);
   glutil_close_context();
}

static void
signed_and_unsigned_atomics_may_share_memory(void **state)
{
   GLuint words[4] = {0};
   glutil_open_context(GLUTIL_CORE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .compute = "layout(local_size_x = 64) in; shared int low; shared uint high;"
                 "layout(std430, binding = 0) buffer B { int least; uint greatest; uvec2 copy; };"
                 "void main() { uint i = gl_LocalInvocationIndex;"
                 "   low = 0; high = 0u; barrier();"
                 "   atomicMin(low, 8 - int(i)); atomicMax(high, i << 26); barrier();"
                 "   atomicMin(least, 9 - int(i)); atomicMax(greatest, i << 26 | 1u);"
                 "   copy = uvec2(low, high); }",
   });
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0,
                    glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(words), words));
   glDispatchCompute(4, 1, 1);
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(words), words);
   assert_memory_equal(words, ((GLuint[]){-54, 0xfc000001, -55, 0xfc000000}), sizeof(words));
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static const char *const expressions[] = {
      "packUnorm4x8(f), packSnorm4x8(f), packUnorm2x16(f.xy), packSnorm2x16(f.wz)",
      "packHalf2x16(f.yx)",
      "floatBitsToUint(mix(unpackHalf2x16(u.x), vec2(1), isnan(unpackHalf2x16(u.x)))), 0, 0",
      "ivec4(round(unpackUnorm4x8(u.x) * 1020.0 + unpackSnorm4x8(u.y) * 127.0))",
      "ivec2(round(unpackUnorm2x16(u.x) * 65535.0)), ivec2(round(unpackSnorm2x16(u.x) * 32767.0))",
      "uaddCarry(u, u.yzwx, v)",
      "usubBorrow(u, u.yzwx, v)",
      "(umulExtended(u, u.yzwx, v, u), u)",
      "(imulExtended(s, s.yzwx, t, s), t + s)",
      "findLSB(u.x), findMSB(u.x), findMSB(s.y), bitCount(u.z)",
      "bitfieldReverse(u.x), bitfieldExtract(s.yzw, s.z & 15, s.w & 15)",
      "bitfieldInsert(u, u.yzwx, s.z & 15, s.w & 15)",
      "floatBitsToInt(frexp(f, t)) + t",
      "floatBitsToInt(ldexp(f, s & 15))",
      "floatBitsToInt(modf(f, f) + roundEven(f) + sign(f))",
      "abs(s) % (abs(s.yzwx >> 12) + 1) + sign(s)",
   };
   for (size_t i = 0; i < COUNT_OF(expressions); i++)
      add_test(spirv_computes_what_glsl_does, (void *)expressions[i], "spirv-%zu", i);
   ADD_TEST(an_instanced_attribute_may_be_of_half_floats);
   ADD_TEST(uniform_blocks_may_be_chosen_by_the_draw);
   ADD_TEST(storage_may_be_chosen_by_the_dispatch);
   ADD_TEST(signed_and_unsigned_atomics_may_share_memory);
   return run_added_tests(argc, argv);
}
