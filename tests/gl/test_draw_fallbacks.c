/* SPDX-License-Identifier: MIT */

/* Draws that take another way than a plain packet: lists, selection, feedback and conversions. */
#include "probe.h"
#include "scene.h"

static const record three[] = {{2, 1, 0, 0, 0}, {0, 1, 10, 0, 0}, {1, 1, 20, 5, 0}};

/* Draws one point at x = 10 * gl_DrawID + the vertex's number. */
static void
use_id_program(void)
{
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   glVertexAttribPointer(0, 1, GL_UNSIGNED_INT, GL_FALSE, 0, NULL);
   glDisableVertexAttribArray(1);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(true),
      .vertex = "layout(location=0) in float v; out float number;"
                "void main() { number = v;"
                "   gl_Position = vec4((vec2(10 * DRAW_ID + v, 0) + 0.5) / 256.0 - 1.0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 0, 0, 0); }",
      .captured = "number",
   });
}

static void
expect_point_at(GLuint x)
{
   scene_expect((record){1, 1, x, 0, 0}, 0);
}

static void
display_lists_keep_the_draw_id(void **state)
{
   use_id_program();
   issue(&(struct draws){MULTI_BASE_VERTEX, GL_POINTS, GL_UNSIGNED_INT, three, 3, .compile = true});
   expect_point_at(0);
   expect_point_at(1);
   expect_point_at(2 * 10 + 25);

   const GLuint list = glGenLists(1);
   glNewList(list, GL_COMPILE_AND_EXECUTE);
   glMultiDrawArrays(GL_POINTS, (GLint[]){100, 0, 200}, (GLsizei[]){1, 0, 1}, 3);
   glDrawArrays(GL_POINTS, 300, 1);
   glEndList();
   glCallList(list);
   for (int pass = 0; pass < 2; pass++) {
      expect_point_at(100);
      expect_point_at(2 * 10 + 200);
      expect_point_at(300);
   }
   scene_check();
}

static void
display_lists_raise_errors_when_called(void **state)
{
   use_id_program();
   const GLuint list = glGenLists(1);
   glNewList(list, GL_COMPILE);
   glMultiDrawElementsBaseVertex(GL_POINTS, (GLsizei[]){1, -1}, GL_UNSIGNED_INT,
                                 (const void *[]){NULL, NULL}, 2, (GLint[]){0, 0});
   glEndList();
   assert_gl_error(GL_NO_ERROR);
   glCallList(list);
   assert_gl_error(GL_INVALID_VALUE);
   scene_check();
}

static void
select_mode_reads_the_records(void **state)
{
   const record outside = {1, 1, 5000, 0, 0};
   use_id_program();

   for (enum call call = 0; call < CALL_COUNT; call++) {
      for (GLint hits = 0; hits < 2; hits++) {
         GLuint names[16];
         glSelectBuffer(COUNT_OF(names), names);
         glRenderMode(GL_SELECT);
         glPushName(1);
         issue(&(struct draws){call, GL_POINTS, GL_UNSIGNED_INT,
                               (record[]){outside, hits ? three[0] : outside}, 2, WRITTEN_BY_GPU});
         assert_int_equal(glRenderMode(GL_RENDER), hits);
      }
   }
   scene_check();
}

/* Mesa splits this call itself when the arrays are in client memory. */
static void
empty_draw_in_multi_draw_arrays(void **state)
{
   use_id_program();
   scene_use_client_arrays();
   glVertexAttribPointer(0, 1, GL_UNSIGNED_INT, GL_FALSE, 0, scene_identity);
   glMultiDrawArrays(GL_POINTS, (GLint[]){1, 0, 50}, (GLsizei[]){1, 0, 1}, 3);
   expect_point_at(1);
   expect_point_at(2 * 10 + 50);
   scene_check();
}

static GLuint
bind_new_feedback(void)
{
   GLuint feedback;
   glGenTransformFeedbacks(1, &feedback);
   glBindTransformFeedback(GL_TRANSFORM_FEEDBACK, feedback);
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                    glutil_buffer(GL_COPY_READ_BUFFER, 4096, NULL));
   return feedback;
}

static void
drawing_from_feedback_draws_what_was_captured(void **state)
{
   GLuint query;
   use_id_program();
   glGenQueries(1, &query);
   const GLuint feedback = bind_new_feedback();

   /* The program's query covers only part of the capture, and a paused draw is in neither. */
   glEnable(GL_RASTERIZER_DISCARD);
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_POINTS, 0, 3);
   glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
   glDrawArrays(GL_POINTS, 0, 2);
   glPauseTransformFeedback();
   glDrawArrays(GL_POINTS, 0, 50);
   glResumeTransformFeedback();
   glDrawArrays(GL_POINTS, 0, 4);
   glEndTransformFeedback();
   glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
   glDisable(GL_RASTERIZER_DISCARD);

   glDrawTransformFeedback(GL_POINTS, feedback);
   scene_expect((record){3 + 2 + 4, 1, 0, 0, 0}, 0);
   assert_int_equal(result_of(query), 2 + 4);
   glDeleteTransformFeedbacks(1, &feedback);
   scene_check();
}

/* Its state is a type of attribute that Mesa may have to convert. */
static void
drawing_from_feedback_reads_converted_vertices(void **state)
{
   static const GLdouble doubles[] = {7, 30, 100, 200};
   static const GLfixed fixed[] = {7 << 16, 30 << 16, 100 << 16, 200 << 16};
   const GLenum type = *(GLenum *)*state;
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   glDisableVertexAttribArray(1);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(false),
      .vertex = "layout(location=0) in float v;"
                "void main() { gl_Position = vec4((vec2(v, 0) + 0.5) / 256.0 - 1.0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 0, 0, 0); }",
      .captured = "gl_Position",
   });
   const GLuint feedback = bind_new_feedback();
   glEnable(GL_RASTERIZER_DISCARD);
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_POINTS, 0, 3);
   glEndTransformFeedback();
   glDisable(GL_RASTERIZER_DISCARD);

   if (type == GL_DOUBLE)
      glutil_buffer(GL_ARRAY_BUFFER, sizeof(doubles), doubles);
   else
      glutil_buffer(GL_ARRAY_BUFFER, sizeof(fixed), fixed);
   glVertexAttribPointer(0, 1, type, GL_FALSE, 0, NULL);
   glDrawTransformFeedback(GL_POINTS, feedback);
   for (size_t i = 0; i < 3; i++)
      expect_point_at((GLuint)doubles[i]);
   glDeleteTransformFeedbacks(1, &feedback);
   scene_check();
}

/* Mesa carries out a scissored clear as a draw. */
static void
occlusion_queries_leave_out_mesas_own_draws(void **state)
{
   GLuint query;
   use_id_program();
   glGenQueries(1, &query);

   /* An OpenGL ES host only tells whether any sample passed. */
   for (GLsizei points = 0; points <= 5; points += 5) {
      glBeginQuery(GL_SAMPLES_PASSED, query);
      glDrawArrays(GL_POINTS, 0, points);
      glEnable(GL_SCISSOR_TEST);
      glScissor(100, 0, 10, 10);
      glClear(GL_COLOR_BUFFER_BIT);
      glDisable(GL_SCISSOR_TEST);
      glEndQuery(GL_SAMPLES_PASSED);
      assert_int_equal(result_of(query) > 0, points > 0);
   }
   scene_expect((record){5, 1, 0, 0, 0}, 0);
   scene_check();
}

/* A host without quad strips gets triangles, which must be those of whole quads. */
static void
broken_quad_strips_draw_whole_quads(void **state)
{
   static const GLuint strips[] = {0, 1, 2, 3, 4, UINT32_MAX, 5, 6, 7, 8};
   GLuint query;
   use_id_program();
   require_extension("GL_ARB_ES3_compatibility");
   glGenQueries(1, &query);
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(strips), strips);
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                    glutil_buffer(GL_COPY_READ_BUFFER, 4096, NULL));

   for (GLuint quads = 1; quads <= 2; quads++) {
      (quads > 1 ? glEnable : glDisable)(GL_PRIMITIVE_RESTART_FIXED_INDEX);
      glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
      glBeginTransformFeedback(GL_TRIANGLES);
      issue(&(struct draws){DRAW_ELEMENTS_INDIRECT, GL_QUAD_STRIP, GL_UNSIGNED_INT,
                            &(record){5 * quads, 1}, 1});
      glEndTransformFeedback();
      glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
      assert_int_equal(result_of(query), 2 * quads);
   }
   glDisable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
}

/* With no attribute left for the table, the parameters come from a uniform block. */
static void
draw_id_with_every_attribute_in_use(void **state)
{
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   for (GLuint i = 0; i < 16; i++) {
      glVertexAttribPointer(i, 1, GL_UNSIGNED_INT, GL_FALSE, 0, NULL);
      glVertexAttribDivisor(i, 0);
      glEnableVertexAttribArray(i);
   }
   glutil_program(&(struct glutil_sources){
      .head = shader_head(true),
      .vertex = "layout(location=0) in float v[16];"
                "void main() { float sum = 0; for (int i = 0; i < 16; i++) sum += v[i];"
                "   float x = 10 * DRAW_ID + 20 * BASE_VERTEX + sum / 16;"
                "   gl_Position = vec4((vec2(x, 0) + 0.5) / 256.0 - 1.0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 0, 0, 0); }",
   });

   issue(
      &(struct draws){MULTI_ELEMENTS_COUNT, GL_POINTS, GL_UNSIGNED_INT, three, 3, WRITTEN_BY_GPU});
   expect_point_at(0);
   expect_point_at(1);
   expect_point_at(2 * 10 + 20 * 5 + 25);
   scene_check();
}

static void
sparse_converted_vertices_keep_their_numbers(void **state)
{
   static const GLuint indices[] = {0, 200, 100000};
   const GLenum type = *(GLenum *)*state;
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(true),
      .vertex =
         "layout(location=0) in vec4 v; void main() {"
         "   gl_Position = vec4((vec2(gl_VertexID % 511, v.x) + 0.5) / 256.0 - 1.0, 0, v.w); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 0, 0, 0); }",
   });
   double *zeros = calloc(indices[2] + 1, sizeof(*zeros));
   glutil_buffer(GL_ARRAY_BUFFER, (indices[2] + 1) * sizeof(*zeros), zeros);
   free(zeros);
   glVertexAttribPointer(0, 1, type, GL_TRUE, 0, NULL);
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(indices), indices);

   glDrawElements(GL_POINTS, COUNT_OF(indices), GL_UNSIGNED_INT, NULL);
   for (size_t i = 0; i < COUNT_OF(indices); i++)
      expect_point_at(indices[i] % 511);
   scene_check();
}

/* Mesa likes to draw so few of so many vertices without their indices. */
static void
sparse_client_indices_keep_their_numbers(void **state)
{
   static const GLuint indices[] = {0, 200, 100000};
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   scene_use_client_arrays();
   glVertexAttribDivisor(1, 0);
   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(false),
      .vertex = "layout(location=0) in uint v;"
                "void main() { vec2 at = vec2(gl_VertexID % 512, v / 512u);"
                "   gl_Position = vec4((at + 0.5) / 256.0 - 1.0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 0, 0, 0); }",
   });

   glDrawElementsBaseVertex(GL_POINTS, COUNT_OF(indices), GL_UNSIGNED_INT, indices, 7);
   for (size_t i = 0; i < COUNT_OF(indices); i++)
      expect_point_at(indices[i] + 7);
   scene_check();
}

static void
a_long_stride_reaches_its_vertices(void **state)
{
   static float vertices[3][1024] = {[2] = {1}};
   glutil_open_context(GLUTIL_CORE);
   require_extension("GL_ARB_compute_shader"); /* and so OpenGL ES 3.1 */
   glutil_close_context();
   glutil_open_context(GLUTIL_ES);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glutil_vertex_array();
   glutil_program(&(struct glutil_sources){
      .head = "#version 300 es\nprecision highp float;",
      .vertex = "layout(location=0) in float v; out float shade;"
                "void main() { shade = v; gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1.0; }",
      .fragment = "in float shade; out vec4 c; void main() { c = vec4(shade); }",
   });
   glutil_buffer(GL_ARRAY_BUFFER, sizeof(vertices), vertices);
   glutil_buffer(GL_DRAW_INDIRECT_BUFFER, 4 * sizeof(GLuint), (GLuint[]){1, 1, 2, 0});
   glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, sizeof(*vertices), NULL);
   glEnableVertexAttribArray(0);

   glDrawArrays(GL_POINTS, 2, 1);
   assert_int_equal(first_pixel(), ~0u);
   glClear(GL_COLOR_BUFFER_BIT);
   glDrawArraysIndirect(GL_POINTS, NULL);
   assert_int_equal(first_pixel(), ~0u);
   glutil_close_context();
}

static void
a_draw_may_run_past_its_indices(void **state)
{
   open_with_shader("void main() { c = vec4(1); }");
   require_extension("GL_ARB_robust_buffer_access_behavior");
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, 4, &(GLuint){0});
   glDrawElements(GL_POINTS, 2, GL_UNSIGNED_INT, NULL);
   assert_int_equal(first_pixel(), ~0u);
   glutil_close_context();
}

static void
a_base_vertex_needs_no_new_host(void **state)
{
   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glutil_buffer(GL_ARRAY_BUFFER, 32, (float[]){9, 9, 9, 9, 0, 0, 9, 9});
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, 4, (GLushort[]){1, 3});
   glVertexPointer(2, GL_FLOAT, 0, NULL);
   glEnableClientState(GL_VERTEX_ARRAY);
   for (GLint i = 0; i < 2; i++) {
      glClear(GL_COLOR_BUFFER_BIT);
      glDrawElementsBaseVertex(GL_POINTS, 1, GL_UNSIGNED_SHORT, (void *)(i * sizeof(GLushort)),
                               1 - 2 * i);
      assert_int_equal(first_pixel(), ~0u);
   }
   glutil_close_context();
}

static void
each_draw_counts_its_primitives_from_zero(void **state)
{
   open_with_shader("void main() { c = vec4(1, gl_PrimitiveID, 0, 0); }");
   assert_int_equal(drawn_pixel(), 0xff);
   for (GLint first = 0; first < 3; first++)
      glDrawArrays(GL_POINTS, first, 1);
   assert_int_equal(first_pixel(), 0xff);
   glutil_close_context();
}

static void
restarting_draws_keep_their_base_vertex(void **state)
{
   open_with_shader("void main() { c = vec4(0); }");
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex =
         "flat out int id; void main() { id = gl_VertexID; gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "flat in int id; out vec4 c; void main() { c = vec4(id / 255.0, 0, 0, 0); }",
   });
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(GLuint[3]), (GLuint[]){0, 1, 2});
   glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);

   for (GLint base = 10; base <= 30; base += 10) {
      for (size_t i = 0; i < 3; i++)
         glDrawElementsBaseVertex(GL_POINTS, 1, GL_UNSIGNED_INT, (void *)(i * sizeof(GLuint)),
                                  base);
      assert_int_equal(first_pixel(), base + 2);
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(display_lists_keep_the_draw_id);
   ADD_TEST(display_lists_raise_errors_when_called);
   ADD_TEST(select_mode_reads_the_records);
   ADD_TEST(empty_draw_in_multi_draw_arrays);
   ADD_TEST(drawing_from_feedback_draws_what_was_captured);
   add_test(drawing_from_feedback_reads_converted_vertices, &(GLenum){GL_DOUBLE},
            "captured-doubles");
   add_test(drawing_from_feedback_reads_converted_vertices, &(GLenum){GL_FIXED}, "captured-fixed");
   ADD_TEST(occlusion_queries_leave_out_mesas_own_draws);
   ADD_TEST(broken_quad_strips_draw_whole_quads);
   ADD_TEST(draw_id_with_every_attribute_in_use);
   add_test(sparse_converted_vertices_keep_their_numbers, &(GLenum){GL_DOUBLE}, "sparse-doubles");
   add_test(sparse_converted_vertices_keep_their_numbers, &(GLenum){GL_INT}, "sparse-integers");
   ADD_TEST(sparse_client_indices_keep_their_numbers);
   ADD_TEST(a_long_stride_reaches_its_vertices);
   ADD_TEST(a_draw_may_run_past_its_indices);
   ADD_TEST(a_base_vertex_needs_no_new_host);
   ADD_TEST(each_draw_counts_its_primitives_from_zero);
   ADD_TEST(restarting_draws_keep_their_base_vertex);
   return run_added_tests(argc, argv);
}
