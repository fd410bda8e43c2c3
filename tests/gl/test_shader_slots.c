/* SPDX-License-Identifier: MIT */

/* Storage blocks, images, counters and uniform blocks reach the stage that declares them. */
#include "harness.h"

#define HEAD                                                                                       \
   "#version 430\n#extension GL_ARB_shader_draw_parameters : enable\n"                             \
   "#define POINT gl_Position = vec4(0, 0, 0, 1)\n"
#define VERTEX_OUT "out gl_PerVertex { vec4 gl_Position; }; layout(location = 0) flat out uvec4 v;"
#define FRAGMENT   "layout(location = 0) flat in uvec4 v; out uvec4 c;"

enum { RENDERER_SLOTS = 32 };

static GLint
least(GLint a, GLint b)
{
   return a < b ? a : b;
}

static GLint
limit(GLenum name)
{
   GLint value = 0;
   glGetIntegerv(name, &value);
   return value;
}

static void
open_scene(void)
{
   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA32UI, 1, 1);
   glutil_vertex_array();
}

/* Each of the first `count` bindings gets a buffer that starts with one more than its number. */
static void
bind_numbered_buffers(GLenum target, GLint count)
{
   for (GLint i = 0; i < count; i++)
      glBindBufferBase(target, i, glutil_buffer(target, 16, (GLuint[4]){i + 1}));
}

static void
expect_pixel(GLuint red, GLuint green, GLuint blue)
{
   GLuint got[4] = {0};
   glReadPixels(0, 0, 1, 1, GL_RGBA_INTEGER, GL_UNSIGNED_INT, got);
   assert_gl_error(GL_NO_ERROR);
   assert_int_equal(got[0], red);
   assert_int_equal(got[1], green);
   assert_int_equal(got[2], blue);
}

static const char *
formatted(const char *format, GLint first, GLint second)
{
   static char sources[4][1024];
   static unsigned next;
   char *source = sources[next++ % COUNT_OF(sources)];
   snprintf(source, sizeof(*sources), format, first, second);
   return source;
}

static void
a_storage_block_may_have_the_last_binding(void **state)
{
   open_scene();
   const GLint last = limit(GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS) - 1;
   bind_numbered_buffers(GL_SHADER_STORAGE_BUFFER, last + 1);
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "void main() { POINT; }",
      .fragment = formatted("layout(binding = %d) buffer B { uint n; } b[2]; out uvec4 c;"
                            "void main() { c = uvec4(b[0].n, atomicAdd(b[1].n, 1u), 0, 0); }",
                            last - 1, 0),
   });
   glDrawArrays(GL_POINTS, 0, 1);
   expect_pixel(last, last + 1, 0);
   glutil_close_context();
}

/* What a stage reads: the sum of `count` blocks or images from binding `first` on. */
static const char *const sums[] = {
   "layout(binding = FIRST) readonly buffer NAME { uint n; } b[COUNT];"
   "uint sum() { uint s = 0u; for (int i = 0; i < COUNT; i++) s += b[i].n; return s; }",
   "layout(binding = FIRST, r32ui) readonly uniform uimage2D NAME[COUNT];"
   "uint sum() { uint s = 0u; for (int i = 0; i < COUNT; i++) s += imageLoad(NAME[i], ivec2(0)).x;"
   "   return s; }",
   "layout(binding = FIRST) uniform NAME { uint n; } b[COUNT];"
   "uint sum() { uint s = 0u; for (int i = 0; i < COUNT; i++) s += b[i].n; return s; }",
};

static GLuint
stage_that_sums(GLenum stage, const char *sum, GLint first, GLint count)
{
   const char *sources[] = {
      formatted(HEAD "#define FIRST %d\n#define COUNT %d\n", first, count),
      formatted("#define NAME n%d\n", (GLint)stage, 0),
      count ? sum : "uint sum() { return 0u; }",
      stage == GL_VERTEX_SHADER     ? VERTEX_OUT "void main() { v = uvec4(sum(), 0, 0, 0); POINT; }"
      : stage == GL_GEOMETRY_SHADER ? VERTEX_OUT
         "layout(points) in; layout(points, max_vertices = 1) out;"
         "layout(location = 0) flat in uvec4 w[];"
         "void main() { v = uvec4(w[0].x, sum(), 0, 0); POINT; EmitVertex(); }"
                                    : FRAGMENT "void main() { c = uvec4(v.xy, sum(), 0); }",
   };
   return glCreateShaderProgramv(stage, COUNT_OF(sources), sources);
}

static GLuint
open_pipeline(void)
{
   GLuint pipeline, images[8];
   open_scene();
   bind_numbered_buffers(GL_SHADER_STORAGE_BUFFER, limit(GL_MAX_SHADER_STORAGE_BUFFER_BINDINGS));
   bind_numbered_buffers(GL_UNIFORM_BUFFER, COUNT_OF(images));
   glCreateTextures(GL_TEXTURE_2D, COUNT_OF(images), images);
   for (GLuint i = 0; i < COUNT_OF(images); i++) {
      glTextureStorage2D(images[i], 1, GL_R32UI, 1, 1);
      glTextureSubImage2D(images[i], 0, 0, 0, 1, 1, GL_RED_INTEGER, GL_UNSIGNED_INT,
                          &(GLuint){i + 1});
      glBindImageTexture(i, images[i], 0, GL_FALSE, 0, GL_READ_ONLY, GL_R32UI);
   }
   glGenProgramPipelines(1, &pipeline);
   glBindProgramPipeline(pipeline);
   return pipeline;
}

static void
a_stage_keeps_its_slots_when_earlier_ones_change(void **state)
{
   const char *sum = *state;
   const GLuint pipeline = open_pipeline();
   const GLuint vertex[] = {stage_that_sums(GL_VERTEX_SHADER, sum, 0, 0),
                            stage_that_sums(GL_VERTEX_SHADER, sum, 0, 1),
                            stage_that_sums(GL_VERTEX_SHADER, sum, 0, 2)};
   const GLuint geometry[] = {0, stage_that_sums(GL_GEOMETRY_SHADER, sum, 0, 0),
                              stage_that_sums(GL_GEOMETRY_SHADER, sum, 3, 1)};
   glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT,
                      stage_that_sums(GL_FRAGMENT_SHADER, sum, 4, 2));

   for (GLuint i = 0; i < 18; i++) {
      glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, vertex[i % 3]);
      glUseProgramStages(pipeline, GL_GEOMETRY_SHADER_BIT, geometry[i / 3 % 3]);
      glDrawArrays(GL_POINTS, 0, 1);
      expect_pixel(i % 3 * (i % 3 + 1) / 2, i / 3 % 3 == 2 ? 4 : 0, 5 + 6);
   }
   glutil_close_context();
}

static void
stages_may_share_all_storage_blocks(void **state)
{
   const GLuint pipeline = open_pipeline();
   GLint left = least(limit(GL_MAX_COMBINED_SHADER_STORAGE_BLOCKS), RENDERER_SLOTS), counts[3];
   static const GLenum stages[3][3] = {
      {GL_VERTEX_SHADER, GL_VERTEX_SHADER_BIT, GL_MAX_VERTEX_SHADER_STORAGE_BLOCKS},
      {GL_GEOMETRY_SHADER, GL_GEOMETRY_SHADER_BIT, GL_MAX_GEOMETRY_SHADER_STORAGE_BLOCKS},
      {GL_FRAGMENT_SHADER, GL_FRAGMENT_SHADER_BIT, GL_MAX_FRAGMENT_SHADER_STORAGE_BLOCKS},
   };
   for (int i = 0; i < 3; i++) {
      left -= counts[i] = least(left / (3 - i), limit(stages[i][2]));
      glUseProgramStages(pipeline, stages[i][1],
                         stage_that_sums(stages[i][0], sums[0], i, counts[i]));
   }
   glDrawArrays(GL_POINTS, 0, 1);
   expect_pixel(counts[0] * (counts[0] + 1) / 2, counts[1] * (counts[1] + 3) / 2,
                counts[2] * (counts[2] + 5) / 2);
   glutil_close_context();
}

/* The renderer translates a new shader as if it followed the vertex shader that is bound. */
static void
a_shader_may_be_made_beside_a_full_one(void **state)
{
   const GLuint pipeline = open_pipeline();
   const GLint most = limit(GL_MAX_VERTEX_SHADER_STORAGE_BLOCKS);
   glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT,
                      stage_that_sums(GL_VERTEX_SHADER, sums[0], 0, most));
   glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT,
                      stage_that_sums(GL_FRAGMENT_SHADER, sums[0], 0, 0));
   glDrawArrays(GL_POINTS, 0, 1);

   const GLuint fragment = stage_that_sums(GL_FRAGMENT_SHADER, sums[0], 0, most);
   glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT,
                      stage_that_sums(GL_VERTEX_SHADER, sums[0], 0, 0));
   glUseProgramStages(pipeline, GL_FRAGMENT_SHADER_BIT, fragment);
   glDrawArrays(GL_POINTS, 0, 1);
   expect_pixel(0, 0, most * (most + 1) / 2);
   glutil_close_context();
}

static void
draw_records(GLuint count)
{
   struct util_arrays_record records[16];
   for (GLuint i = 0; i < COUNT_OF(records); i++)
      records[i] = (struct util_arrays_record){1, 1, 0, i};
   glutil_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records);
   glMultiDrawArraysIndirect(GL_POINTS, NULL, (GLsizei)count, 0);
}

static void
an_instanced_attribute_leaves_later_storage(void **state)
{
   open_scene();
   require_extension("GL_ARB_shader_draw_parameters");
   bind_numbered_buffers(GL_SHADER_STORAGE_BUFFER, 1);
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "layout(location = 0) in uint a;" VERTEX_OUT
                "void main() { v = uvec4(a, gl_DrawIDARB, 0, 0); POINT; }",
      .fragment = "layout(binding = 0) buffer B { uint n; };" FRAGMENT
                  "void main() { c = uvec4(v.xy, n, 0); }",
   });
   glutil_buffer(GL_ARRAY_BUFFER, 64, (GLuint[16]){[0] = 20, [9] = 29});
   glVertexAttribIPointer(0, 1, GL_UNSIGNED_INT, 0, NULL);
   glVertexAttribDivisor(0, 1);
   glEnableVertexAttribArray(0);

   for (int round = 0; round < 2; round++) {
      glDrawArrays(GL_POINTS, 0, 1);
      expect_pixel(20, 0, 1);
      draw_records(10);
      expect_pixel(29, 9, 1);
   }
   glutil_close_context();
}

/* `pick` is an expression for 1. */
static void
a_stage_may_use_every_uniform_block(void **state)
{
   char vertex[512];
   open_scene();
   require_extension("GL_ARB_shader_draw_parameters");
   const GLint count = limit(GL_MAX_VERTEX_UNIFORM_BLOCKS);
   assert_true(count >= (epoxy_gl_version() < 42 ? 12 : 14));
   bind_numbered_buffers(GL_UNIFORM_BUFFER, count);
   snprintf(vertex, sizeof(vertex),
            "layout(binding = 0) uniform B { uint n; } b[%d]; uniform int one = 1;" VERTEX_OUT
            "void main() { uint sum = 0u; for (int i = 0; i < %d; i++) sum += b[i].n;"
            "   v = uvec4(sum, b[%d - %s].n, gl_DrawIDARB, 0); POINT; }",
            count, count, count, (const char *)*state);
   glutil_program(&(struct glutil_sources){
      .head = HEAD, .vertex = vertex, .fragment = FRAGMENT "void main() { c = v; }"});

   draw_records(2);
   expect_pixel(count * (count + 1) / 2, count, 1);
   glBindBufferBase(GL_UNIFORM_BUFFER, count - 1,
                    glutil_buffer(GL_UNIFORM_BUFFER, 16, (GLuint[4]){count + 100}));
   draw_records(10);
   expect_pixel(count * (count + 1) / 2 + 100, count + 100, 9);
   glutil_close_context();
}

static void
a_geometry_shader_may_use_every_counter(void **state)
{
   static GLuint counts[4096];
   open_scene();
   const GLint count = least(limit(GL_MAX_GEOMETRY_ATOMIC_COUNTERS), COUNT_OF(counts));
   assert_true(count * sizeof(GLuint) <= (size_t)limit(GL_MAX_ATOMIC_COUNTER_BUFFER_SIZE));
   glBindBufferBase(GL_ATOMIC_COUNTER_BUFFER, 0,
                    glutil_buffer(GL_ATOMIC_COUNTER_BUFFER, sizeof(counts), counts));
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "flat out int id; void main() { id = gl_VertexID; }",
      .geometry =
         formatted("layout(points) in; layout(points, max_vertices = 1) out; flat in int id[];"
                   "layout(binding = 0) uniform atomic_uint counters[%d]; uniform int count = %d;"
                   "void main() { for (int i = 0; i < count; i++)"
                   "   if (id[0] %% (i + 1) == 0) atomicCounterIncrement(counters[i]); POINT; "
                   "EmitVertex(); }",
                   count, count),
      .fragment = "void main() {}",
   });
   glDrawArrays(GL_POINTS, 0, 4);
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   glGetBufferSubData(GL_ATOMIC_COUNTER_BUFFER, 0, sizeof(counts), counts);
   for (GLint i = 0; i < count; i++)
      assert_int_equal(counts[i], 1 + 3 / (i + 1));
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(a_storage_block_may_have_the_last_binding);
   add_test(a_stage_keeps_its_slots_when_earlier_ones_change, (void *)sums[0], "storage-by-stage");
   add_test(a_stage_keeps_its_slots_when_earlier_ones_change, (void *)sums[1], "images-by-stage");
   add_test(a_stage_keeps_its_slots_when_earlier_ones_change, (void *)sums[2], "blocks-by-stage");
   ADD_TEST(stages_may_share_all_storage_blocks);
   ADD_TEST(a_shader_may_be_made_beside_a_full_one);
   ADD_TEST(an_instanced_attribute_leaves_later_storage);
   add_test(a_stage_may_use_every_uniform_block, "1", "every-uniform-block");
   add_test(a_stage_may_use_every_uniform_block, "one", "every-uniform-block-by-index");
   ADD_TEST(a_geometry_shader_may_use_every_counter);
   return run_added_tests(argc, argv);
}
