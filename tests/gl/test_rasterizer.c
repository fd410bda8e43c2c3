/* SPDX-License-Identifier: MIT */

/* Fixed function: points, viewports, scissors and logic operations. */
#include "probe.h"

enum { SIDE = 4 };

static void
a_logic_op_can_follow_another(void **state)
{
   open_with_shader("void main() { c = vec4(1, 1, 0, 0); }");

   /* These do not read the framebuffer, so an OpenGL ES host has them too. */
   static const struct {
      GLenum op;
      uint32_t result;
   } steps[] = {{GL_COPY_INVERTED, 0xffff0000}, {GL_SET, ~0u}, {GL_CLEAR, 0}, {GL_SET, ~0u}};
   glEnable(GL_COLOR_LOGIC_OP);
   for (size_t i = 0; i < COUNT_OF(steps); i++) {
      glLogicOp(steps[i].op);
      glDrawArrays(GL_POINTS, 0, 1);
      assert_int_equal(first_pixel(), steps[i].result);
   }
   glutil_close_context();
}

/* An OpenGL ES host cannot apply it here, and must not be asked to. */
static void
a_logic_op_on_two_outputs_keeps_the_context(void **state)
{
   open_with_shader("void main() { c = vec4(1); gl_FragDepth = 0.25; }");
   glEnable(GL_COLOR_LOGIC_OP);
   glLogicOp(GL_SET);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel(), ~0u);
   glutil_close_context();
}

static int
pixels_of_a_draw(GLenum mode)
{
   GLuint pixels[SIDE * SIDE];
   int covered = 0;
   glClear(GL_COLOR_BUFFER_BIT);
   glDrawArrays(mode, 0, 1);
   glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   for (size_t i = 0; i < COUNT_OF(pixels); i++)
      covered += pixels[i] == ~0u;
   return covered;
}

#define AT_CENTRE "void main() { gl_Position = vec4(0, 0, 0, 1);"

static void
a_point_has_the_size_that_was_set(void **state)
{
   struct glutil_sources sources = *(struct glutil_sources *)*state;
   sources.head = "#version 400\n";
   sources.vertex = AT_CENTRE "}";
   sources.fragment = "out vec4 c; void main() { c = vec4(1); }";

   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA8, SIDE, SIDE);
   glutil_vertex_array();
   glutil_program(&sources);
   glPatchParameteri(GL_PATCH_VERTICES, 1);

   for (int size = 2; size <= SIDE; size += 2) {
      glPointSize((float)size);
      if (!sources.geometry && !sources.tess_evaluation)
         assert_int_equal(pixels_of_a_draw(GL_TRIANGLES), 0);
      assert_int_equal(pixels_of_a_draw(sources.tess_evaluation ? GL_PATCHES : GL_POINTS),
                       size * size);
   }
   glutil_close_context();
}

/* It draws to the second viewport, in the shade of its uniform. */
static GLuint
open_with_geometry_shader(void)
{
   glutil_open_context(GLUTIL_CORE);
   glutil_vertex_array();
   return glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .vertex = POINT,
      .geometry = "layout(points) in; layout(points, max_vertices = 1) out; out vec4 v;"
                  "layout(location = 0) uniform float shade = 1;"
                  "void main() { v = vec4(shade); gl_ViewportIndex = 1;"
                  "   gl_Position = gl_in[0].gl_Position; EmitVertex(); }",
      .fragment = "in vec4 v; out vec4 c; void main() { c = v; }",
   });
}

static void
a_link_leaves_the_geometry_stage_bound(void **state)
{
   const GLuint program = open_with_geometry_shader();
   glutil_framebuffer(GL_RGBA8, 1, 1);
   assert_int_equal(drawn_pixel(), ~0u);

   glutil_program(&(struct glutil_sources){.head = "#version 330\n",
                                           .vertex = POINT,
                                           .fragment = "out vec4 c; void main() { c = vec4(0); }"});
   glUseProgram(program);
   glUniform1f(0, 0.2f);
   assert_int_equal(drawn_pixel(), 0x33333333);
   glutil_close_context();
}

static void
later_viewports_and_scissors_stay(void **state)
{
   open_with_geometry_shader();
   const GLuint other = glutil_framebuffer(GL_RGBA8, 8, 8);
   const GLuint first = glutil_framebuffer(GL_RGBA8, 1, 1);
   glViewportArrayv(0, 2, (float[]){4, 4, 1, 1, 0, 0, 1, 1});
   glScissorArrayv(0, 2, (GLint[]){4, 4, 1, 1, 0, 0, 1, 1});
   glEnable(GL_SCISSOR_TEST);
   glDrawArrays(GL_POINTS, 0, 1);

   glBlitNamedFramebuffer(first, other, 0, 0, 1, 1, 2, 2, 8, 8, GL_COLOR_BUFFER_BIT, GL_NEAREST);
   glBindFramebuffer(GL_FRAMEBUFFER, other);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel(), ~0u);
   glutil_close_context();
}

static void
coverage_may_change_without_a_colour_buffer(void **state)
{
   GLuint depth, query;
   open_with_shader("void main() { c = vec4(0); }");
   glCreateRenderbuffers(1, &depth);
   glNamedRenderbufferStorageMultisample(depth, 4, GL_DEPTH_COMPONENT16, 1, 1);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, 0);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_ATTACHMENT, GL_RENDERBUFFER, depth);
   glGenQueries(1, &query);

   for (int round = 0; round < 3; round++) {
      (round % 2 ? glEnable : glDisable)(GL_SAMPLE_ALPHA_TO_COVERAGE);
      glBeginQuery(GL_ANY_SAMPLES_PASSED, query);
      glDrawArrays(GL_POINTS, 0, 1);
      glEndQuery(GL_ANY_SAMPLES_PASSED);
      assert_int_equal(result_of(query), round % 2 == 0);
   }
   glutil_close_context();
}

/* Gallium's viewport is the same for both, so only the convention changes. */
static void
the_depth_convention_may_change_alone(void **state)
{
   open_with_shader("void main() { c = vec4(gl_FragCoord.z); }");
   require_extension("GL_ARB_clip_control");
   glDepthRange(0.5, 1);
   assert_int_equal(drawn_pixel(), 0xbfbfbfbf);
   glClipControl(GL_LOWER_LEFT, GL_ZERO_TO_ONE);
   glDepthRange(0.75, 1);
   assert_int_equal(drawn_pixel(), 0xbfbfbfbf);
   glutil_close_context();
}

static void
a_scissored_blit_leaves_later_scissors(void **state)
{
   open_with_geometry_shader();
   const GLuint source = glutil_framebuffer(GL_RGBA8, 8, 8),
                target = glutil_framebuffer(GL_RGBA8, 8, 8);
   glViewportIndexedf(1, 0, 0, 1, 1);
   glScissorArrayv(0, 2, (GLint[]){4, 4, 1, 1, 0, 0, 1, 1});
   glEnable(GL_SCISSOR_TEST);
   glDrawArrays(GL_POINTS, 0, 1);

   glBlitNamedFramebuffer(source, target, 0, 0, 1, 1, 2, 2, 8, 8, GL_COLOR_BUFFER_BIT, GL_NEAREST);
   glUniform1f(0, 0.2f);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel(), 0x33333333);
   glutil_close_context();
}

static void
alpha_to_one_replaces_alpha(void **state)
{
   GLuint multisampled, samples, pixel;
   glutil_open_context(GLUTIL_CORE);
   skip_on_small_host(); /* it has no multisampling */
   const GLuint resolved = glutil_framebuffer(GL_RGBA8, 1, 1);
   glGenFramebuffers(1, &multisampled);
   glBindFramebuffer(GL_FRAMEBUFFER, multisampled);
   glGenRenderbuffers(1, &samples);
   glBindRenderbuffer(GL_RENDERBUFFER, samples);
   glRenderbufferStorageMultisample(GL_RENDERBUFFER, 4, GL_RGBA8, 1, 1);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, samples);
   glutil_vertex_array();
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex = "void main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - "
                "1, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(0.4); }",
   });

   glEnable(GL_SAMPLE_ALPHA_TO_ONE);
   glDrawArrays(GL_TRIANGLES, 0, 3);
   glBlitNamedFramebuffer(multisampled, resolved, 0, 0, 1, 1, 0, 0, 1, 1, GL_COLOR_BUFFER_BIT,
                          GL_NEAREST);
   glBindFramebuffer(GL_FRAMEBUFFER, resolved);
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
   assert_int_equal(pixel, 0xff666666);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static struct glutil_sources points[] = {
      {0},
      {.tess_evaluation = "layout(isolines, point_mode) in;" AT_CENTRE "}"},
      {.geometry =
          "layout(points) in; layout(points, max_vertices = 1) out;" AT_CENTRE "EmitVertex(); }"},
   };
   ADD_TEST(a_logic_op_can_follow_another);
   ADD_TEST(a_logic_op_on_two_outputs_keeps_the_context);
   ADD_TEST(a_link_leaves_the_geometry_stage_bound);
   ADD_TEST(later_viewports_and_scissors_stay);
   for (size_t i = 0; i < COUNT_OF(points); i++)
      add_test(a_point_has_the_size_that_was_set, &points[i], "point-size-%zu", i);
   ADD_TEST(coverage_may_change_without_a_colour_buffer);
   ADD_TEST(the_depth_convention_may_change_alone);
   ADD_TEST(a_scissored_blit_leaves_later_scissors);
   ADD_TEST(alpha_to_one_replaces_alpha);
   return run_added_tests(argc, argv);
}
