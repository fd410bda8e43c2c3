/* SPDX-License-Identifier: MIT */

/* Geometry shaders and transform feedback, which the guest runs for a host that has none. */
#include "canvas.h"

#define COVERING_GS(outputs, each)                                                                 \
   "layout(points) in; layout(triangle_strip, max_vertices = 3) out;" outputs                      \
   "void main() { for (int i = 0; i < 3; i++) {" each                                              \
   "gl_Position = vec4(i % 2 * 4 - 1, i / 2 * 4 - 1, 0, 1); EmitVertex(); } }"
#define SHOW_COLOR "in vec4 color; void main() { c = color; }"

static void
a_geometry_shader_passes_an_array(void **state)
{
   open_canvas();
   use_shaders(
      NULL, COVERING_GS("uniform int pick; out vec4 values[3];", "values[pick + 1] = vec4(0.4);"),
      "uniform int pick; in vec4 values[3]; void main() { c = values[pick + 1]; }");
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(pixel_at(5, 5), 0x66666666);
   glutil_close_context();
}

static void
a_geometry_shader_sizes_its_points(void **state)
{
   open_canvas();
   use_shaders(NULL,
               "layout(points) in; layout(points, max_vertices = 1) out;"
               "void main() { gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 6.0; EmitVertex(); }",
               NULL);
   glEnable(GL_PROGRAM_POINT_SIZE);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(count_lit(0, 0, CANVAS, CANVAS), 36);
   glutil_close_context();
}

static void
a_geometry_shader_filters_a_texture(void **state)
{
   open_canvas();
   use_shaders(
      NULL, COVERING_GS("uniform sampler2D t; out vec4 color;", "color = texture(t, vec2(1.5));"),
      SHOW_COLOR);
   plain_texture(GL_TEXTURE_2D);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
   for (uint32_t red = 0x20; red <= 0x40; red += 0x20) {
      glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE,
                   (uint32_t[]){red, 0x8000});
      glDrawArrays(GL_POINTS, 0, 1);
      assert_int_equal(pixel_at(5, 5), 0x4000 + red / 2);
   }
   glutil_close_context();
}

static void
a_geometry_shader_chooses_the_layer(void **state)
{
   uint32_t texels[3];
   open_canvas();
   glutil_framebuffer(GL_RGBA8, 1, 1);
   const GLuint layers = plain_texture(GL_TEXTURE_2D_ARRAY);
   glTexImage3D(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA8, 1, 1, 3, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, layers, 0);
   glClearColor(1, 0, 0, 0);
   glClear(GL_COLOR_BUFFER_BIT);
   use_shaders(NULL, COVERING_GS("", "gl_Layer = 1;"), NULL);
   glDrawArrays(GL_POINTS, 0, 1);
   glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   assert_memory_equal(texels, ((uint32_t[]){0xff, WHITE, 0xff}), sizeof(texels));
   glutil_close_context();
}

static void
fragments_know_their_primitive(void **state)
{
   open_canvas();
   use_shaders("void main() { gl_Position = ftransform(); }", NULL,
               "void main() { c = vec4(gl_PrimitiveID) / 255.0; }");
   glBegin(GL_POINTS);
   for (int x = 0; x < 4; x++)
      glVertex2f((float)x + 0.5f, 0.5f);
   glEnd();
   assert_int_equal(pixel_at(3, 0), 0x03030303);
   glutil_close_context();
}

/* OpenGL ES 3.0 captures neither strips nor draws with indices. The buffer is full after four
 * lines.
 */
static void
an_indexed_strip_is_captured_and_counted(void **state)
{
   GLuint queries[2], counts[2];
   GLint captured[9] = {[8] = -1};
   open_canvas();
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex =
         "flat out int id; void main() { id = gl_VertexID; gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1); }",
      .captured = "id",
   });
   glBindBufferRange(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                     glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof(captured), captured), 0,
                     8 * sizeof(GLint));
   glGenQueries(2, queries);
   glBeginQuery(GL_PRIMITIVES_GENERATED, queries[0]);
   glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, queries[1]);
   glBeginTransformFeedback(GL_LINES);
   glDrawElements(GL_LINE_STRIP, 3, GL_UNSIGNED_BYTE, (GLubyte[]){7, 5, 9});
   glDrawArrays(GL_LINE_STRIP, 20, 4);
   glEndTransformFeedback();
   glEndQuery(GL_PRIMITIVES_GENERATED);
   glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);

   glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, sizeof(captured), captured);
   assert_memory_equal(captured, ((GLint[]){7, 5, 5, 9, 20, 21, 21, 22, -1}), sizeof(captured));
   for (int i = 0; i < 2; i++)
      glGetQueryObjectuiv(queries[i], GL_QUERY_RESULT, &counts[i]);
   assert_int_equal(counts[0], 5);
   assert_int_equal(counts[1], 4);
   glutil_close_context();
}

static void
two_buffers_capture_with_a_gap(void **state)
{
   static const char *const names[] = {"a", "gl_NextBuffer", "gl_SkipComponents1", "b"};
   GLint captured[2][6] = {0};
   GLuint buffers[2], query, count;
   open_canvas();
   require_extension("GL_ARB_transform_feedback2");
   const GLuint program = use_shaders(
      "flat out int a, b; void main() { a = gl_VertexID + 1; b = -a;" COVER "}", NULL, NULL);
   const bool has_gaps = epoxy_has_gl_extension("GL_ARB_transform_feedback3");
   if (has_gaps)
      glTransformFeedbackVaryings(program, COUNT_OF(names), names, GL_INTERLEAVED_ATTRIBS);
   else
      glTransformFeedbackVaryings(program, 2, (const char *[]){"a", "b"}, GL_SEPARATE_ATTRIBS);
   glLinkProgram(program);
   for (GLuint i = 0; i < 2; i++) {
      buffers[i] = glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof(captured[i]), captured[i]);
      glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, i, buffers[i]);
   }

   glGenQueries(1, &query);
   glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
   glBeginTransformFeedback(GL_TRIANGLES);
   cover();
   glEndTransformFeedback();
   glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);

   for (int i = 0; i < 2; i++) {
      glBindBuffer(GL_COPY_READ_BUFFER, buffers[i]);
      glGetBufferSubData(GL_COPY_READ_BUFFER, 0, sizeof(captured[i]), captured[i]);
   }
   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &count);
   assert_int_equal(count, 1);
   assert_int_equal(captured[0][2], 3);
   assert_int_equal(captured[1][has_gaps ? 5 : 2], -3);
   assert_int_equal(pixel_at(5, 5), WHITE);
   glutil_close_context();
}

static void
fragments_know_their_layer(void **state)
{
   open_canvas();
   require_extension("GL_ARB_fragment_layer_viewport");

   /* The linker would move a constant into the fragment shader. */
   use_shaders(NULL, COVERING_GS("", "gl_Layer = 3 + gl_PrimitiveIDIn;"),
               "#extension GL_ARB_fragment_layer_viewport : require\n"
               "out vec4 c; void main() { c = vec4(gl_Layer, 0, 0, 0) / 255.0; }");
   const GLuint layers = plain_texture(GL_TEXTURE_2D_ARRAY);
   uint32_t texels[4] = {0};
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glTexImage3D(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA8, 1, 1, 4, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, layers, 0);
   glDrawArrays(GL_POINTS, 0, 1);
   glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   assert_int_equal(texels[3], 3);
   glutil_close_context();
}

static void
a_layer_may_be_out_of_range(void **state)
{
   open_canvas();
   require_extension("GL_ARB_fragment_layer_viewport");
   use_shaders(NULL, COVERING_GS("", "gl_Layer = 20000 + gl_PrimitiveIDIn;"),
               "#extension GL_ARB_fragment_layer_viewport : require\n"
               "out vec4 c; void main() { c = vec4(gl_Layer == 20000); }");
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(pixel_at(5, 5), 0xffffffff);
   glutil_close_context();
}

static void
a_geometry_shader_reads_the_point_size(void **state)
{
   open_canvas();
   use_shaders("void main() { gl_PointSize = 5.0; }",
               COVERING_GS("out vec4 color;", "color = vec4(gl_in[0].gl_PointSize / 255.0);"),
               SHOW_COLOR);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(pixel_at(5, 5), 0x05050505);
   glutil_close_context();
}

/* A stipple along a strip runs in the guest on every host. */
static void
a_new_shader_is_not_taken_for_a_deleted_one(void **state)
{
   open_canvas();
   glEnable(GL_LINE_STIPPLE);
   glLineStipple(1, 0x7fff);
   for (unsigned red = 1; red < 20; red++) {
      char vertex[200];
      snprintf(vertex, sizeof(vertex),
               "out vec4 color; void main() { color = vec4(%u + gl_VertexID / 9) / 255.0;"
               "gl_Position = vec4(gl_VertexID - 1, 1.0 / 64.0, 0, 1); }",
               red);
      const GLuint program = use_shaders(vertex, NULL, SHOW_COLOR);
      glDrawArrays(GL_LINE_STRIP, 0, 3);
      assert_int_equal(pixel_at(5, CANVAS / 2) & 0xff, red);
      glUseProgram(0);
      glDeleteProgram(program);
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(a_geometry_shader_passes_an_array);
   ADD_TEST(a_geometry_shader_sizes_its_points);
   ADD_TEST(a_geometry_shader_filters_a_texture);
   ADD_TEST(a_geometry_shader_chooses_the_layer);
   ADD_TEST(fragments_know_their_primitive);
   ADD_TEST(an_indexed_strip_is_captured_and_counted);
   ADD_TEST(two_buffers_capture_with_a_gap);
   ADD_TEST(fragments_know_their_layer);
   ADD_TEST(a_layer_may_be_out_of_range);
   ADD_TEST(a_geometry_shader_reads_the_point_size);
   ADD_TEST(a_new_shader_is_not_taken_for_a_deleted_one);
   return run_added_tests(argc, argv);
}
