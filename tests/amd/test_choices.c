/* SPDX-License-Identifier: MIT */

/* Every value of the state and the operators that Piglit tries only some of.
 * radeonsi passes these too, and so vouches for them.
 */
#include <math.h>

#include "probe.h"

#define WHITE "void main() { c = vec4(1); }"

static const float source[] = {0.2f, 0.4f, 0.6f, 0.8f}, second[] = {0.1f, 0.3f, 0.5f, 0.7f},
                   target[] = {0.6f, 0.2f, 0.8f, 0.4f}, constant[] = {0.9f, 0.7f, 0.3f, 0.1f};

static const struct factor {
   GLenum name, inverse;
   const float *color;
   bool is_alpha;
} factors[] = {
   {GL_ZERO, GL_ONE, (const float[4]){0}},
   {GL_SRC_COLOR, GL_ONE_MINUS_SRC_COLOR, source},
   {GL_SRC_ALPHA, GL_ONE_MINUS_SRC_ALPHA, source, true},
   {GL_DST_COLOR, GL_ONE_MINUS_DST_COLOR, target},
   {GL_DST_ALPHA, GL_ONE_MINUS_DST_ALPHA, target, true},
   {GL_CONSTANT_COLOR, GL_ONE_MINUS_CONSTANT_COLOR, constant},
   {GL_CONSTANT_ALPHA, GL_ONE_MINUS_CONSTANT_ALPHA, constant, true},
   {GL_SRC1_COLOR, GL_ONE_MINUS_SRC1_COLOR, second},
   {GL_SRC1_ALPHA, GL_ONE_MINUS_SRC1_ALPHA, second, true},
};

static void
assert_blend_gives(int channel, float wanted)
{
   glClearColor(target[0], target[1], target[2], target[3]);
   assert_float_equal((float)(drawn_pixel() >> 8 * channel & 0xff) / 255, wanted, 0.01);
}

/* The other channels get another blend, since the chip has one setting for both if they agree. */
static void
every_factor_blends(void **state)
{
   open_with_shader("layout(location = 0, index = 1) out vec4 other;"
                    "void main() { c = vec4(0.2, 0.4, 0.6, 0.8); other = c - 0.1; }");
   glEnable(GL_BLEND);
   glBlendColor(constant[0], constant[1], constant[2], constant[3]);
   for (unsigned i = 0; i < 2 * COUNT_OF(factors); i++) {
      const struct factor *factor = &factors[i / 2];
      const GLenum name = i % 2 ? factor->inverse : factor->name;
      const float red = fabsf((float)(i % 2) - factor->color[factor->is_alpha ? 3 : 0]);
      const float alpha = fabsf((float)(i % 2) - factor->color[3]);

      glBlendFuncSeparate(name, GL_ZERO, GL_ZERO, name);
      assert_blend_gives(0, red * source[0]);
      assert_blend_gives(3, alpha * target[3]);
      glBlendFuncSeparate(GL_ZERO, name, name, GL_ZERO);
      assert_blend_gives(0, red * target[0]);
      assert_blend_gives(3, alpha * source[3]);

      /* radeonsi swaps the factors of a product with the destination, if the other is zero. */
      glBlendFuncSeparate(GL_ZERO, GL_ZERO, name, GL_CONSTANT_ALPHA);
      assert_blend_gives(3, alpha * source[3] + constant[3] * target[3]);
      glBlendFuncSeparate(name, GL_CONSTANT_ALPHA, GL_ZERO, GL_ZERO);
      assert_blend_gives(0, red * source[0] + constant[3] * target[0]);
   }

   glBlendFunc(GL_ONE, GL_ONE);
   glBlendEquationSeparate(GL_MIN, GL_MAX);
   assert_blend_gives(3, source[3]);
   glutil_close_context();
}

static GLubyte
stencil_after_draw(GLint before, bool back)
{
   GLubyte value;
   glClearStencil(before);
   glClear(GL_STENCIL_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
   glFrontFace(back ? GL_CW : GL_CCW);
   glDrawArrays(GL_TRIANGLES, 0, 3);
   glReadPixels(0, 0, 1, 1, GL_STENCIL_INDEX, GL_UNSIGNED_BYTE, &value);
   return value;
}

static void
open_with_depth_and_stencil(const char *fragment)
{
   GLuint buffer;
   open_with_shader(WHITE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\nout vec4 c;",
      .vertex = "void main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - "
                "1, 0, 1); }",
      .fragment = fragment,
   });
   glGenRenderbuffers(1, &buffer);
   glBindRenderbuffer(GL_RENDERBUFFER, buffer);
   glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH24_STENCIL8, 1, 1);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER, buffer);
   glEnable(GL_STENCIL_TEST);
   glEnable(GL_DEPTH_TEST);
}

static void
every_stencil_setting_works_on_both_faces(void **state)
{
   enum { REFERENCE = 5, FAILS = 0, FAILS_DEPTH, PASSES };
   static const struct {
      GLenum name;
      GLubyte before, after;
   } operations[] = {
      {GL_ZERO, 9, 0},     {GL_REPLACE, 9, REFERENCE}, {GL_INCR, 255, 255},    {GL_DECR, 9, 8},
      {GL_INVERT, 9, 246}, {GL_INCR_WRAP, 255, 0},     {GL_DECR_WRAP, 0, 255},
   };
   open_with_depth_and_stencil(WHITE);

   for (int back = 0; back < 2; back++) {
      const GLenum face = back ? GL_BACK : GL_FRONT;
      for (int outcome = FAILS; outcome <= PASSES; outcome++) {
         glStencilFuncSeparate(face, outcome == FAILS ? GL_NEVER : GL_ALWAYS, REFERENCE, 0xff);
         glDepthFunc(outcome == FAILS_DEPTH ? GL_NEVER : GL_ALWAYS);
         for (size_t i = 0; i < COUNT_OF(operations); i++) {
            GLenum each[] = {GL_KEEP, GL_KEEP, GL_KEEP};
            each[outcome] = operations[i].name;
            glStencilOpSeparate(face, each[0], each[1], each[2]);
            assert_int_equal(stencil_after_draw(operations[i].before, back), operations[i].after);
         }
      }

      /* A function's low bits say whether it passes for less, equal and greater. */
      glStencilOpSeparate(face, GL_KEEP, GL_KEEP, GL_ZERO);
      for (GLenum function = GL_NEVER; function <= GL_ALWAYS; function++) {
         glStencilFuncSeparate(face, function, REFERENCE, 0xff);
         for (int bit = 0; bit < 3; bit++)
            assert_int_equal(!stencil_after_draw(REFERENCE + 1 - bit, back), function >> bit & 1);
      }
   }
   glutil_close_context();
}

/* Its state is the layout. */
static void
a_written_depth_may_be_conservative(void **state)
{
   char fragment[200];
   float depth;
   snprintf(fragment, sizeof(fragment),
            "layout(%s) out float gl_FragDepth; uniform float shift = 0.0;"
            "void main() { c = vec4(1); gl_FragDepth = gl_FragCoord.z + shift; }",
            (const char *)*state);
   open_with_depth_and_stencil(fragment);
   stencil_after_draw(0, false);
   glReadPixels(0, 0, 1, 1, GL_DEPTH_COMPONENT, GL_FLOAT, &depth);
   assert_float_equal(depth, 0.5, 1e-5);
   glutil_close_context();
}

static const struct tessellation {
   const char *layout;
   GLuint triangles; /* at a level of 2.5 */
   bool faces_front;
} tessellations[] = {
   {"equal_spacing, cw", 18, false},
   {"fractional_odd_spacing, ccw", 18, true},
   {"fractional_even_spacing, cw", 32, false},
};

static void
a_patch_has_its_spacing_and_winding(void **state)
{
   const struct tessellation *how = *state;
   char evaluation[200];
   GLuint query;
   snprintf(evaluation, sizeof(evaluation),
            "layout(quads, %s) in;"
            "void main() { gl_Position = vec4(gl_TessCoord.xy * 3.0 - 1.3, 0, 1); }",
            how->layout);
   open_with_shader(WHITE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = POINT,
      .tess_evaluation = evaluation,
      .fragment = "out vec4 c; void main() { c = vec4(gl_FrontFacing, 1, 0, 0); }",
   });
   glPatchParameterfv(GL_PATCH_DEFAULT_OUTER_LEVEL, (float[]){2.5f, 2.5f, 2.5f, 2.5f});
   glPatchParameterfv(GL_PATCH_DEFAULT_INNER_LEVEL, (float[]){2.5f, 2.5f});
   glGenQueries(1, &query);
   glBeginQuery(GL_PRIMITIVES_GENERATED, query);
   glDrawArrays(GL_PATCHES, 0, 3);
   glEndQuery(GL_PRIMITIVES_GENERATED);
   assert_int_equal(first_pixel(), how->faces_front ? 0xffff : 0xff00);
   assert_int_equal(result_of(query), how->triangles);
   glutil_close_context();
}

static void
a_sampler_has_every_mode(void **state)
{
   GLuint texture;
   GLint program;
   open_with_shader("uniform sampler2D t; uniform float x;"
                    "void main() { c = texture(t, vec2(x, 0.5)); }");
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 2, 1);
   glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 2, 1, GL_RGBA, GL_UNSIGNED_BYTE, (GLuint[]){10, 30});
   glGetIntegerv(GL_CURRENT_PROGRAM, &program);
   const GLint x = glGetUniformLocation((GLuint)program, "x");
   glUniform1f(x, 0.5f);
   for (GLenum mode = GL_MIN; mode <= GL_MAX; mode++) {
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_REDUCTION_MODE_ARB, (GLint)mode);
      assert_int_equal(drawn_pixel(), mode == GL_MIN ? 10 : 30);
   }

   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_REDUCTION_MODE_ARB, GL_WEIGHTED_AVERAGE_ARB);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
   glTexParameterf(GL_TEXTURE_2D, GL_TEXTURE_MAX_ANISOTROPY, 4);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_BORDER);
   glTexParameterfv(GL_TEXTURE_2D, GL_TEXTURE_BORDER_COLOR, (float[]){1, 1, 1, 1});
   glUniform1f(x, 2);
   assert_int_equal(drawn_pixel(), 0xffffffff);
   glutil_close_context();
}

/* Only the second texel of the second level is not zero. Its state says whether to compare. */
static void
every_lookup_finds_its_texel(void **state)
{
   static const char *const lookups[] = {
      "textureOffset(S, AT(0.25), ivec2(1, 0), 1.0)",
      "textureLod(S, AT(0.75), 1.0)",
      "textureLodOffset(S, AT(0.25), 1.0, ivec2(1, 0))",
      "textureGradOffset(S, AT(0.25), p + vec2(0.5, 0), p, ivec2(1, 0))",
   };
   const bool compares = *state;
   for (size_t i = 0; i < COUNT_OF(lookups) + 2; i++) {
      char text[400];
      GLuint texture;

      /* The last two start at that level. */
      const bool from_base = i >= COUNT_OF(lookups);
      snprintf(text, sizeof(text),
               "\n#define AT(x) %s\nuniform sampler2D%s S;"
               "void main() { vec2 p = gl_FragCoord.xy / 4.0 - 0.125; c = vec4(%s).xxxx; }",
               compares ? "vec3(p + vec2(x, 0.5), 0.5)" : "p + vec2(x, 0.5)",
               compares ? "Shadow" : "",
               !from_base ? lookups[i]
               : i % 2    ? "textureOffset(S, AT(0.25), ivec2(1, 0))"
                          : "textureLodOffset(S, AT(0.25), 0.0, ivec2(1, 0))");
      open_with_shader(text);
      glGenTextures(1, &texture);
      glBindTexture(GL_TEXTURE_2D, texture);
      glTexStorage2D(GL_TEXTURE_2D, 2, GL_DEPTH_COMPONENT32F, 4, 1);
      glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 4, 1, GL_DEPTH_COMPONENT, GL_FLOAT, (float[4]){0});
      glTexSubImage2D(GL_TEXTURE_2D, 1, 0, 0, 2, 1, GL_DEPTH_COMPONENT, GL_FLOAT, (float[]){0, 1});
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_BASE_LEVEL, from_base);
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_COMPARE_MODE,
                      compares ? GL_COMPARE_REF_TO_TEXTURE : GL_NONE);
      assert_int_equal(drawn_pixel(), 0xffffffff);
      glutil_close_context();
   }
}

/* Runs two invocations of `body`, in which `s` is `value` in a scalar register and `v` is the same
 * in a vector register. Returns what the first leaves in `r`.
 */
static GLint
computed(const char *type, GLint value, const char *body)
{
   char text[1024];
   GLint result = -1;
   snprintf(text, sizeof(text),
            "#define T %s\nlayout(local_size_x = 2) in; layout(location = 0) uniform int given;"
            "layout(std430) buffer B { int o[2]; }; shared T m;"
            "void main() { uint i = gl_LocalInvocationIndex; int r = 0;"
            "   T s = T(given), v = T(given + int(i)); %s o[i] = r; }",
            type, body);
   const GLuint program = glutil_program(&(struct glutil_sources){
      .head = "#version 430\n#extension GL_ARB_gpu_shader_int64 : require\n", .compute = text});
   glUniform1i(0, value);
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(result), &result);
   glDeleteProgram(program);
   return result;
}

static void
open_for_computing(void)
{
   glutil_open_context(GLUTIL_CORE);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0,
                    glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(GLint[2]), NULL));
}

/* Its state is the type. The compiler has an opcode for each size and side of a constant, and
 * others for a branch.
 */
static void
every_comparison_holds(void **state)
{
   static const struct {
      const char *text;
      bool if_less;
   } operators[] = {{"<", true}, {"<=", true}, {">"}, {">="}, {"=="}, {"!=", true}};
   static const char *const bounds[] = {"T(9)", "T(1000)", "T(40000)", "T(given * 2)"};
   open_for_computing();

   for (size_t i = 0; i < 2 * COUNT_OF(operators) * COUNT_OF(bounds); i++) {
      char test[64], body[400];
      const size_t which = i / 2 % COUNT_OF(operators);
      snprintf(test, sizeof(test), "(%c %s %s)", "sv"[i % 2], operators[which].text,
               bounds[i / 2 / COUNT_OF(operators)]);
      for (int negated = 0; negated < 2; negated++) {
         snprintf(body, sizeof(body), "o[i] = 0; if (%s%s) r = atomicAdd(o[i], 1) + 1;",
                  negated ? "!" : "", test);
         assert_int_equal(computed(*state, 3, body), operators[which].if_less != negated);
         snprintf(body, sizeof(body), "r = %s%s ? given : 7;", negated ? "!" : "", test);
         assert_int_equal(computed(*state, 3, body), operators[which].if_less != negated ? 3 : 7);
      }
   }
   glutil_close_context();
}

/* Its state is the type. Invocations have 6 and 7, and the shared value starts as 5. */
static void
integer_operations_give_their_values(void **state)
{
   static const struct {
      const char *name;
      GLint value;
   } atomics[] = {{"Add", 18}, {"Min", 5}, {"Max", 7}, {"And", 4}, {"Or", 7}, {"Xor", 4}};
   static const struct {
      const char *text;
      GLint value;
   } expressions[] = {
      {"min(min(v, s * s), v * v)", 6},
      {"max(max(v, s * s), v + v)", 36},
      {"clamp(v, T(7), T(9))", 7},
      {"(v & T(255)) * (s & T(255)) + v", 42},
      {"bitfieldExtract(v, 0, 16) * bitfieldExtract(s, 0, 16)", 36},
      {"~(v ^ s) + ~(v & s) + ~(s | s * s) + T(50)", 3},
      {"(s & ~(s + s)) + (s | ~(s * s)) + T(40)", 9},
   };
   char body[400];
   open_for_computing();

   for (size_t i = 0; i < 2 * COUNT_OF(atomics); i++) {
      snprintf(body, sizeof(body),
               "m = T(5); barrier(); T old = atomic%s(m, v); barrier(); r = int(m%s);",
               atomics[i / 2].name, i % 2 ? " + old / T(100)" : "");
      assert_int_equal(computed(*state, 6, body), atomics[i / 2].value);
   }
   for (size_t i = 0; i < COUNT_OF(expressions); i++) {
      snprintf(body, sizeof(body), "r = int(%s);", expressions[i].text);
      assert_int_equal(computed(*state, 6, body), expressions[i].value);
   }
   glutil_close_context();
}

/* Each dispatch is also under a condition that holds. */
static void
every_image_atomic_gives_its_value(void **state)
{
   static const struct {
      const char *call;
      GLint if_signed, if_unsigned;
   } atomics[] = {
      {"And(image, at, T(-6))", 8, 8},   {"Or(image, at, T(6))", 14, 14},
      {"Xor(image, at, T(6))", 10, 10},  {"Min(image, at, T(-6))", -6, 12},
      {"Max(image, at, T(-6))", 12, -6}, {"CompSwap(image, at, T(12), T(6))", 6, 6},
   };
   GLuint texture, query;
   open_with_shader(WHITE);
   glGenQueries(1, &query);
   glBeginQuery(GL_ANY_SAMPLES_PASSED, query);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndQuery(GL_ANY_SAMPLES_PASSED);
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glTexStorage2D(GL_TEXTURE_2D, 1, GL_R32I, 1, 1);

   for (size_t i = 0; i < 2 * COUNT_OF(atomics); i++) {
      char text[300];
      GLint value = 12;
      snprintf(text, sizeof(text),
               "#define T %s\nlayout(local_size_x = 1) in; layout(%s) uniform %cimage2D image;"
               "void main() { ivec2 at = ivec2(0); imageAtomic%s; }",
               i % 2 ? "uint" : "int", i % 2 ? "r32ui" : "r32i", "iu"[i % 2], atomics[i / 2].call);
      glutil_program(&(struct glutil_sources){.head = "#version 430\n", .compute = text});
      glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RED_INTEGER, GL_INT, &value);
      glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_READ_WRITE, i % 2 ? GL_R32UI : GL_R32I);
      glBeginConditionalRender(query, GL_QUERY_WAIT);
      glDispatchCompute(1, 1, 1);
      glEndConditionalRender();
      glMemoryBarrier(GL_TEXTURE_UPDATE_BARRIER_BIT);
      glGetTexImage(GL_TEXTURE_2D, 0, GL_RED_INTEGER, GL_INT, &value);
      assert_int_equal(value, i % 2 ? atomics[i / 2].if_unsigned : atomics[i / 2].if_signed);
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static const char *const types[] = {"int", "uint", "float", "double", "int64_t", "uint64_t"};

   ADD_TEST(every_factor_blends);
   ADD_TEST(every_stencil_setting_works_on_both_faces);
   add_test(a_written_depth_may_be_conservative, "depth_greater", "depth-greater");
   add_test(a_written_depth_may_be_conservative, "depth_less", "depth-less");
   for (size_t i = 0; i < COUNT_OF(tessellations); i++)
      add_test(a_patch_has_its_spacing_and_winding, (void *)&tessellations[i], "patch/%zu", i);
   ADD_TEST(a_sampler_has_every_mode);
   ADD_TEST(every_lookup_finds_its_texel);
   add_test(every_lookup_finds_its_texel, "", "every_comparison_finds_its_texel");
   ADD_TEST(every_image_atomic_gives_its_value);
   for (size_t i = 0; i < COUNT_OF(types); i++)
      add_test(every_comparison_holds, (void *)types[i], "comparisons/%s", types[i]);
   for (size_t i = 0; i < 2; i++)
      add_test(integer_operations_give_their_values, (void *)types[i], "operations/%s", types[i]);
   return run_added_tests(argc, argv);
}
