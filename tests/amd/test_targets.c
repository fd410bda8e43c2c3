/* SPDX-License-Identifier: MIT */

/* Changes of the targets and their state that need a flush or a guard on this chip.
 * The model stops where one is missing. radeonsi passes all but strip-last, as on real boards.
 */
#include "probe.h"

#define WHITE "void main() { c = vec4(1); }"

static void
use_fragment_shader(const char *fragment)
{
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\nout vec4 c;", .vertex = POINT, .fragment = fragment});
}

static GLuint
texture_target(GLenum format)
{
   GLuint texture, framebuffer;
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glTexStorage2D(GL_TEXTURE_2D, 1, format, 1, 1);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
   return framebuffer;
}

/* The shader and its texture stay bound, so only the framebuffer changes between the draws. */
static void
the_old_target_is_sampled(void **state)
{
   const GLuint picture = open_with_shader(
      "uniform sampler2D t; uniform bool copies;"
      "void main() { c = vec4(0, 1, 0, 1); if (copies) c = texelFetch(t, ivec2(0), 0); }");
   GLint program;
   glGetIntegerv(GL_CURRENT_PROGRAM, &program);
   texture_target(GL_RGBA8);
   glDrawArrays(GL_POINTS, 0, 1);
   if (*state)
      glFlush();

   glBindFramebuffer(GL_FRAMEBUFFER, picture);
   glUniform1i(glGetUniformLocation(program, "copies"), true);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel(), 0xff00ff00);
   glutil_close_context();
}

static void
a_target_changes_its_format(void **state)
{
   open_with_shader("void main() { c = vec4(0.5); }");
   texture_target(GL_SRGB8_ALPHA8);
   glDrawArrays(GL_POINTS, 0, 1);
   glEnable(GL_FRAMEBUFFER_SRGB);
   glColorMask(GL_TRUE, GL_FALSE, GL_FALSE, GL_FALSE);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel() & 0xfefefefe, 0x808080bc);
   glutil_close_context();
}

static void
multisampling_is_turned_off_between_depth_tests(void **state)
{
   GLuint framebuffer, depth, query;
   open_with_shader(WHITE);
   glCreateRenderbuffers(1, &depth);
   glNamedRenderbufferStorageMultisample(depth, 4, GL_DEPTH_COMPONENT32F, 1, 1);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_ATTACHMENT, GL_RENDERBUFFER, depth);
   glEnable(GL_DEPTH_TEST);
   glDepthFunc(GL_LEQUAL);
   glClear(GL_DEPTH_BUFFER_BIT);
   glDrawArrays(GL_POINTS, 0, 1);

   glDisable(GL_MULTISAMPLE);
   glGenQueries(1, &query);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndQuery(GL_SAMPLES_PASSED);
   assert_int_equal(result_of(query), 4);
   glutil_close_context();
}

static void
a_varying_is_taken_at_each_sample_without_perspective(void **state)
{
   GLuint framebuffer, color, query;
   open_with_shader(WHITE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = "noperspective sample out float x; void main() { x = gl_VertexID % 2 * 2;"
                "gl_Position = vec4(2 * x - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }",
      .fragment = "noperspective sample in float x; out vec4 c;"
                  "void main() { c = vec4(1); if (x < 0.5) discard; }",
   });
   glCreateRenderbuffers(1, &color);
   glNamedRenderbufferStorageMultisample(color, 4, GL_RGBA8, 1, 1);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, color);
   glGenQueries(1, &query);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   glDrawArrays(GL_TRIANGLES, 0, 3);
   glEndQuery(GL_SAMPLES_PASSED);
   assert_int_equal(result_of(query), 2);
   glutil_close_context();
}

/* The chip would hang. Alpha is masked, so the colour can still be right. */
static void
a_second_source_meets_a_maximum(void **state)
{
   open_with_shader(WHITE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = POINT,
      .fragment = "layout(location = 0) out vec4 a; layout(location = 0, index = 1) out vec4 b;"
                  "void main() { a = vec4(1); b = vec4(1, 0, 1, 0); }",
   });
   glEnable(GL_BLEND);
   glBlendFunc(GL_SRC1_COLOR, GL_ZERO);
   glBlendEquationSeparate(GL_FUNC_ADD, GL_MAX);
   glColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_FALSE);
   const uint32_t color = drawn_pixel() & 0xffffff;
   if (is_amd())
      assert_int_equal(color, 0xff00ff);

   glDisable(GL_BLEND);
   use_fragment_shader(WHITE);
   assert_int_equal(drawn_pixel() & 0xffffff, 0xffffff);
   glutil_close_context();
}

/* Table 10.1 of OpenGL 4.6 gives the order, whichever vertex provokes. */
static void
a_strip_with_adjacency_reaches_a_geometry_shader_in_order(void **state)
{
   GLint got[2][3];
   open_with_shader(WHITE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = "out int id; void main() { id = gl_VertexID; }",
      .geometry = "layout(triangles_adjacency) in; layout(points, max_vertices = 1) out;"
                  "in int id[]; flat out ivec3 corners;"
                  "void main() { corners = ivec3(id[0], id[2], id[4]); EmitVertex(); }",
      .captured = "corners",
   });
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                    glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof(got), NULL));
   glProvokingVertex(*(GLenum *)*state);
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_TRIANGLE_STRIP_ADJACENCY, 0, 8);
   glEndTransformFeedback();
   glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, sizeof(got), got);
   assert_memory_equal(got, ((GLint[2][3]){{0, 2, 4}, {4, 2, 6}}), sizeof(got));
   glutil_close_context();
}

/* One level is the target, and another an image of the same draw. */
static void
a_target_is_also_an_image(void **state)
{
   const GLuint plain = open_with_shader(WHITE), texture = mipmapped(GL_RGBA8, 1);
   GLuint framebuffer;
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 2);
   glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_READ_WRITE, GL_RGBA8);
   use_fragment_shader("layout(rgba8) uniform image2D first;"
                       "void main() { c = 2 * imageLoad(first, ivec2(0)); }");
   glDrawArrays(GL_POINTS, 0, 1);

   glBindFramebuffer(GL_FRAMEBUFFER, plain);
   use_fragment_shader("layout(binding = 1) uniform sampler2D all;"
                       "void main() { c = texelFetch(all, ivec2(0), 2); }");
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel(), 20);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static GLenum first = GL_FIRST_VERTEX_CONVENTION, last = GL_LAST_VERTEX_CONVENTION;

   ADD_TEST(the_old_target_is_sampled);
   add_test(the_old_target_is_sampled, "flushes", "the_old_target_is_sampled_after_a_flush");
   ADD_TEST(a_target_changes_its_format);
   ADD_TEST(a_target_is_also_an_image);
   ADD_TEST(multisampling_is_turned_off_between_depth_tests);
   ADD_TEST(a_varying_is_taken_at_each_sample_without_perspective);
   ADD_TEST(a_second_source_meets_a_maximum);
   add_test(a_strip_with_adjacency_reaches_a_geometry_shader_in_order, &first, "strip-first");
   add_test(a_strip_with_adjacency_reaches_a_geometry_shader_in_order, &last, "strip-last");
   return run_added_tests(argc, argv);
}
