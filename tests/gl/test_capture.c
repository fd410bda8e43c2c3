/* SPDX-License-Identifier: MIT */

/* Transform feedback in the cases that the renderer cannot take as they are. */
#include "harness.h"

enum { ROOM = 16, UNTOUCHED = -1 };

static GLuint program;

static GLuint
open_capture(bool through_geometry_shader)
{
   GLint untouched[ROOM];
   for (int i = 0; i < ROOM; i++)
      untouched[i] = UNTOUCHED;

   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   program = glutil_program(&(struct glutil_sources){
      .head = "#version 150 compatibility\n",
      .vertex = "flat out int id, other; void main() { id = other = gl_VertexID; gl_Position = "
                "vec4(0, 0, 0, 1); }",
      .geometry = through_geometry_shader
                     ? "layout(points) in; layout(points, max_vertices = 1) out;"
                       "flat in int id[]; flat out int copy; void main() { copy = id[0]; "
                       "gl_Position = vec4(1); EmitVertex(); }"
                     : NULL,
      .fragment = "void main() { gl_FragColor = vec4(1); }",
      .captured = through_geometry_shader ? "copy" : "id",
   });
   const GLuint buffer = glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof(untouched), untouched);
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer);
   return buffer;
}

static void
assert_captured(const GLint *wanted, int count)
{
   GLint got[ROOM];
   glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, sizeof(got), got);
   assert_gl_error(GL_NO_ERROR);
   for (int i = 0; i < ROOM; i++)
      assert_int_equal(got[i], i < count ? wanted[i] : UNTOUCHED);
}

static void
the_first_draw_may_have_adjacency(void **state)
{
   open_capture(false);
   glBeginTransformFeedback(GL_TRIANGLES);
   glDrawArrays(GL_TRIANGLES_ADJACENCY, 0, 6);
   glDrawArrays(GL_TRIANGLES, 10, 3);
   glEndTransformFeedback();
   assert_captured((GLint[]){0, 2, 4, 10, 11, 12}, 6);
   glutil_close_context();
}

static void
flat_shading(void)
{
   glShadeModel(GL_FLAT);
}

static void
alpha_test(void)
{
   glEnable(GL_ALPHA_TEST);
   glAlphaFunc(GL_GREATER, 0.5f);
}

static void
integer_framebuffer(void)
{
   glutil_framebuffer(GL_RGBA8UI, 1, 1);
}

static void
clip_distance(void)
{
   glEnable(GL_CLIP_DISTANCE0);
}

struct change {
   const char *name;
   void (*make)(void);
   bool geometry;
};

static void
state_may_change_between_draws(void **state)
{
   const struct change *change = *state;
   GLuint query, written = 0;
   open_capture(change->geometry);

   glGenQueries(1, &query);
   glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_POINTS, 5, 3);
   change->make();
   glDrawArrays(GL_POINTS, 20, 2);
   glEndTransformFeedback();
   glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);

   assert_captured((GLint[]){5, 6, 7, 20, 21}, 5);
   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &written);
   assert_int_equal(written, 5);
   glutil_close_context();
}

static void
a_buffer_of_no_size_captures_nothing(void **state)
{
   const GLuint empty_slot = *(GLuint *)*state;
   const GLuint full = open_capture(false);
   glTransformFeedbackVaryings(program, 2, (const char *[]){"id", "other"}, GL_SEPARATE_ATTRIBS);
   glLinkProgram(program);

   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, empty_slot,
                    glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 0, NULL));
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, !empty_slot, full);
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndTransformFeedback();

   assert_captured(NULL, 0);
   assert_int_equal(first_pixel(), ~0u);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static struct change changes[] = {
      {"flat-shading", flat_shading},
      {"alpha-test", alpha_test},
      {"integer-framebuffer", integer_framebuffer},
      {"clip-distance", clip_distance, true},
   };
   static GLuint slots[] = {0, 1};

   ADD_TEST(the_first_draw_may_have_adjacency);
   for (size_t i = 0; i < COUNT_OF(changes); i++)
      add_test(state_may_change_between_draws, &changes[i], "change-%s", changes[i].name);
   for (size_t i = 0; i < COUNT_OF(slots); i++)
      add_test(a_buffer_of_no_size_captures_nothing, &slots[i], "empty-buffer-%zu", i);
   return run_added_tests(argc, argv);
}
