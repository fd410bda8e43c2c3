/* SPDX-License-Identifier: MIT */

/* Lines as CAD programs draw them: wide, smooth, and with a stipple that runs on. */
#include "canvas.h"

static void
line(float x0, float y0, float x1, float y1)
{
   glBegin(GL_LINES);
   glVertex2f(x0, y0);
   glVertex2f(x1, y1);
   glEnd();
}

static void
a_line_has_its_width(void **state)
{
   const int width = *(const int *)*state;
   open_canvas();
   glLineWidth((float)width + 0.3f);

   /* Neither culling nor a polygon's stipple may take the line for triangles. */
   glEnable(GL_CULL_FACE);
   glCullFace(GL_FRONT_AND_BACK);
   glEnable(GL_POLYGON_STIPPLE);
   glPolygonStipple((const GLubyte[128]){0});

   line(8.5f, 32.25f, 56.5f, 32.25f);
   assert_int_equal(count_lit(30, 0, 1, CANVAS), width);
   assert_int_equal(count_lit(0, 0, CANVAS, CANVAS), 48 * width);
   glClear(GL_COLOR_BUFFER_BIT);
   line(40.25f, 60, 24.25f, 4);
   assert_int_equal(count_lit(0, 30, CANVAS, 1), width);
   glutil_close_context();
}

static void
an_outline_has_its_width(void **state)
{
   open_canvas();
   glLineWidth(5);
   glPolygonMode(GL_FRONT_AND_BACK, GL_LINE);
   glRectf(10.5f, 10.5f, 50.5f, 50.5f);
   assert_int_equal(count_lit(30, 0, 1, CANVAS), 10);
   assert_int_equal(count_lit(0, 30, CANVAS, 1), 10);
   glutil_close_context();
}

static void
a_geometry_shaders_line_has_its_width(void **state)
{
   open_canvas();
   use_shaders(
      NULL,
      "layout(points) in; layout(line_strip, max_vertices = 2) out; void main() {"
      "for (int x = -1; x < 2; x += 2) { gl_Position = vec4(x, 0.01, 0, 1); EmitVertex(); } }",
      NULL);
   glLineWidth(7);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(count_lit(30, 0, 1, CANVAS), 7);
   glutil_close_context();
}

static void
a_smooth_line_fades_at_its_edges(void **state)
{
   open_canvas();
   glEnable(GL_LINE_SMOOTH);
   glEnable(GL_BLEND);
   glBlendFunc(GL_SRC_ALPHA, GL_ZERO);
   glLineWidth(4);
   line(0, 20.5f, CANVAS, 20.5f);
   assert_int_equal(pixel_at(30, 20), WHITE);
   assert_in_range(pixel_at(30, 18) & 0xff, 64, 192);
   assert_in_range(pixel_at(30, 22) & 0xff, 64, 192);
   assert_int_equal(count_lit(30, 24, 1, 8), 0);
   glutil_close_context();
}

static void
a_stipple_runs_along_a_strip(void **state)
{
   const int width = *(const int *)*state;
   open_canvas();
   glLineWidth((float)width);
   glEnable(GL_LINE_STIPPLE);
   glLineStipple(2, 0x0f0f);
   glBegin(GL_LINE_STRIP);
   for (int x = 0; x <= CANVAS; x += 2)
      glVertex2f((float)x + 0.5f, 20.5f);
   glEnd();
   for (int x = 0; x < CANVAS; x += 16) {
      assert_int_equal(count_lit(x + 1, 0, 6, CANVAS), 6 * width);
      assert_int_equal(count_lit(x + 9, 0, 6, CANVAS), 0);
   }
   glutil_close_context();
}

/* Each side is shorter than a dash, so a pattern that started anew would leave no gap. */
static void
a_stipple_runs_around(void **state)
{
   open_canvas();
   glEnable(GL_LINE_STIPPLE);
   glLineStipple(5, 0x00ff);
   glPolygonMode(GL_FRONT_AND_BACK, GL_LINE);
   glBegin(*(const GLenum *)*state);
   for (int corner = 0; corner < 4; corner++)
      glVertex2f(corner % 3 ? 30.5f : 10.5f, corner < 2 ? 10.5f : 30.5f);
   glEnd();
   assert_in_range(count_lit(0, 0, CANVAS, CANVAS), 38, 42);
   glutil_close_context();
}

static void
a_wide_line_is_counted_once(void **state)
{
   GLuint query, count;
   open_canvas();
   glLineWidth(3);
   glGenQueries(1, &query);
   glBeginQuery(GL_PRIMITIVES_GENERATED, query);
   line(8, 8.5f, 40, 8.5f);
   glEndQuery(GL_PRIMITIVES_GENERATED);
   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &count);
   assert_int_equal(count, 1);
   assert_int_equal(count_lit(20, 0, 1, CANVAS), 3);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static int widths[] = {1, 3, 20};
   static GLenum modes[] = {GL_LINE_LOOP, GL_POLYGON};
   for (size_t i = 0; i < COUNT_OF(widths); i++) {
      add_test(a_line_has_its_width, &widths[i], "a_line_has_its_width/%d", widths[i]);
      add_test(a_stipple_runs_along_a_strip, &widths[i], "a_stipple_runs_along_a_strip/%d",
               widths[i]);
   }
   add_test(a_stipple_runs_around, &modes[0], "a_stipple_runs_around_a_loop");
   add_test(a_stipple_runs_around, &modes[1], "a_stipple_runs_around_an_outline");
   ADD_TEST(an_outline_has_its_width);
   ADD_TEST(a_geometry_shaders_line_has_its_width);
   ADD_TEST(a_smooth_line_fades_at_its_edges);
   ADD_TEST(a_wide_line_is_counted_once);
   return run_added_tests(argc, argv);
}
