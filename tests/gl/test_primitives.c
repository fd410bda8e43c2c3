/* SPDX-License-Identifier: MIT */

/* Rasterization that a core-profile or OpenGL ES host lacks. Scenes are in pixels. */
#include <string.h>

#include "harness.h"

#define SIDE  16
#define WHITE 0xffffffff
#define HEAD  "#version 150 compatibility\n#define PLACE gl_Position = ftransform()\n"

/* Its corners are the centres of pixels, counterclockwise. */
static const float square[][2] = {{2.5f, 2.5f}, {12.5f, 2.5f}, {12.5f, 12.5f}, {2.5f, 12.5f}};

static GLuint
open_scene(void)
{
   glutil_open_context(GLUTIL_COMPAT);
   const GLuint framebuffer = glutil_framebuffer(GL_RGBA8, SIDE, SIDE);
   glOrtho(0, SIDE, 0, SIDE, 1, -1);
   return framebuffer;
}

static uint32_t
pixel(int x, int y)
{
   uint32_t value;
   glReadPixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &value);
   assert_gl_error(GL_NO_ERROR);
   return value;
}

/* Draws the square's corners in this order. The n-th has red n + 1. A `-` hides the next edge. */
static void
draw(GLenum mode, const char *corners)
{
   glClear(GL_COLOR_BUFFER_BIT);
   glBegin(mode);
   for (GLubyte red = 1; *corners; corners++, red++) {
      if (corners[1] == '-' || corners[-(red > 1)] == '-')
         glEdgeFlag(corners[1] != '-');
      glColor3ub(red, 0, 0);
      glVertex2fv(square[*corners - '0']);
      corners += corners[1] == '-';
   }
   glEnd();
}

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order that a row is read. */
struct figure {
   const char *name;
   GLenum mode;
   const char *corners;
   GLenum front, back, provoking;
   /* Red at the bottom, right and top edges, on the diagonal, inside, and at corner 1. -1 is any.
    */
   int reds[6];
};

static void
a_figure_has_its_pixels(void **state)
{
   static const int places[][2] = {{7, 2}, {12, 7}, {7, 12}, {7, 7}, {10, 5}, {12, 2}};
   const struct figure *figure = *state;
   open_scene();
   glShadeModel(GL_FLAT);
   glProvokingVertex(figure->provoking);
   glPolygonMode(GL_FRONT, figure->front);
   glPolygonMode(GL_BACK, figure->back);
   draw(figure->mode, figure->corners);

   for (size_t i = 0; i < COUNT_OF(places); i++) {
      const int red = (int)(pixel(places[i][0], places[i][1]) & 0xff);
      if (figure->reds[i] >= 0 && red != figure->reds[i])
         fail_msg("red is %d at place %zu, not %d", red, i, figure->reds[i]);
   }
   glutil_close_context();
}

#define FIRST  GL_FIRST_VERTEX_CONVENTION
#define LAST   GL_LAST_VERTEX_CONVENTION
#define FILLED GL_FILL, GL_FILL
#define LINES  GL_LINE, GL_LINE

static struct figure figures[] = {
   {"outline-of-triangles", GL_TRIANGLES, "012", LINES, LAST, {3, 3, 0, 3, 0, -1}},
   {"outline-of-quads", GL_QUADS, "0123", LINES, LAST, {4, 4, 4, 0, 0, -1}},
   {"outline-of-quad-strip", GL_QUAD_STRIP, "0132", LINES, LAST, {4, 4, 4, 0, 0, -1}},
   {"outline-of-polygon", GL_POLYGON, "0123", LINES, LAST, {1, 1, 1, 0, 0, -1}},
   {"edge-flags-of-triangles", GL_TRIANGLES, "01-2", LINES, LAST, {3, 0, 0, 3, 0, -1}},
   {"edge-flags-of-quads", GL_QUADS, "01-23", LINES, LAST, {4, 0, 4, 0, 0, -1}},
   {"corners-of-quads", GL_QUADS, "0123", GL_POINT, GL_POINT, LAST, {0, 0, 0, 0, 0, 4}},
   {"front-as-lines", GL_TRIANGLES, "012", GL_LINE, GL_FILL, LAST, {3, 3, 0, 3, 0, -1}},
   {"back-as-lines", GL_TRIANGLES, "210", GL_FILL, GL_LINE, LAST, {3, 3, 0, 3, 0, -1}},
   {"back-filled", GL_QUADS, "3210", GL_LINE, GL_FILL, LAST, {-1, -1, -1, 4, 4, -1}},
   {"last-vertex-of-quads", GL_QUADS, "0123", FILLED, LAST, {-1, -1, -1, 4, 4, -1}},
   {"first-vertex-of-strip", GL_TRIANGLE_STRIP, "3021", FILLED, FIRST, {-1, -1, -1, -1, 2, -1}},
   {"first-vertex-of-fan", GL_TRIANGLE_FAN, "2301", FILLED, FIRST, {-1, -1, -1, -1, 3, -1}},
   {"first-vertex-of-polygon", GL_POLYGON, "0123", FILLED, FIRST, {-1, -1, -1, 1, 1, -1}},
   {"first-vertex-of-loop", GL_LINE_LOOP, "012", FILLED, FIRST, {1, 2, 0, 3, 0, -1}},
   {"first-vertex-of-outline", GL_TRIANGLES, "012", LINES, FIRST, {1, 1, 0, 1, 0, -1}},
};

static void
a_geometry_shader_provokes_first(void **state)
{
   open_scene();
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "void main() { PLACE; }",
      .geometry = "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;"
                  "flat out int n; void main() { for (int i = 0; i < 3; i++) {"
                  "   n = i + 1; gl_Position = gl_in[i].gl_Position; EmitVertex(); } }",
      .fragment = "flat in int n; void main() { gl_FragColor = vec4(n / 255.0); }",
   });
   glProvokingVertex(FIRST);
   draw(GL_TRIANGLES, "012");
   assert_int_equal(pixel(10, 5), 0x01010101);
   glutil_close_context();
}

static void
an_outline_may_be_captured_and_counted(void **state)
{
   enum { VERTICES = 2 * 6 };
   GLint captured[VERTICES + 1] = {0};
   GLuint query, generated;
   open_scene();
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "flat out int mark; void main() { PLACE; mark = 7; }",
      .fragment = "void main() { gl_FragColor = vec4(1); }",
      .captured = "mark",
   });
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                    glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, sizeof(captured), captured));
   glPolygonMode(GL_FRONT_AND_BACK, GL_LINE);
   glGenQueries(1, &query);
   glBeginQuery(GL_PRIMITIVES_GENERATED, query);
   glBeginTransformFeedback(GL_TRIANGLES);
   draw(GL_QUADS, "0123");
   draw(GL_QUADS, "0123");
   glEndTransformFeedback();
   draw(GL_TRIANGLES, "01-2");
   draw(GL_QUADS, "0123");
   glEndQuery(GL_PRIMITIVES_GENERATED);

   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &generated);
   assert_int_equal(generated, 7);
   glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, sizeof(captured), captured);
   for (size_t i = 0; i < COUNT_OF(captured); i++)
      assert_int_equal(captured[i], i < VERTICES ? 7 : 0);

   glBeginTransformFeedback(GL_TRIANGLES);
   draw(GL_QUADS, "0123");
   glEndTransformFeedback();
   assert_int_equal(pixel(7, 2), WHITE);
   assert_int_equal(pixel(7, 7), 0);
   glutil_close_context();
}

static void
a_quad_has_one_number(void **state)
{
   open_scene();
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "void main() { PLACE; }",
      .fragment = "void main() { gl_FragColor = vec4((gl_PrimitiveID + 1) / 255.0); }",
   });
   draw(GL_QUADS, "01230123");
   assert_int_equal(pixel(10, 5), 0x02020202);
   assert_int_equal(pixel(4, 10), 0x02020202);
   glutil_close_context();
}

static void
a_line_may_be_stippled(void **state)
{
   open_scene();
   glEnable(GL_LINE_STIPPLE);
   glLineStipple(2, 0x5555);
   draw(GL_LINES, "01");
   for (int x = 0; x < 9; x++)
      assert_int_equal(pixel(2 + x, 2) != 0, x / 2 % 2 == 0);
   glutil_close_context();
}

static void
a_stipple_follows_the_viewport_and_its_pattern(void **state)
{
   open_scene();
   glEnable(GL_LINE_STIPPLE);
   for (int round = 0; round < 4; round++) {
      const int zoom = 1 + round % 2, factor = 1 + round / 2;
      glViewport(0, 0, zoom * SIDE, SIDE);
      glLineStipple(factor, round < 3 ? 0x5555 : 0xaaaa);
      glClear(GL_COLOR_BUFFER_BIT);
      glBegin(GL_LINES);
      glVertex2f(0.5f / (float)zoom, 2.5f);
      glVertex2f(15.5f / (float)zoom, 2.5f);
      glEnd();
      for (int x = 0; x < SIDE - 2; x++)
         assert_int_equal(pixel(x, 2) != 0, x / factor % 2 == (round == 3));
   }
   glutil_close_context();
}

static void
vary_viewport(float value)
{
   glEnable(GL_LINE_STIPPLE);
   glViewport(0, 0, (GLsizei)value, SIDE);
   draw(GL_LINES, "01");
}

static void
vary_stipple(float value)
{
   glEnable(GL_LINE_STIPPLE);
   glLineStipple((GLint)value, (GLushort)(value * 99));
   draw(GL_LINES, "01");
}

static void
vary_alpha_test(float value)
{
   glEnable(GL_ALPHA_TEST);
   glAlphaFunc(GL_GREATER, value / 100);
   draw(GL_TRIANGLES, "012");
}

static void
vary_offset(float value)
{
   glPolygonMode(GL_FRONT_AND_BACK, GL_LINE);
   glEnable(GL_POLYGON_OFFSET_LINE);
   glPolygonOffset(value, value);
   glDepthRange(0, 1 / value);
   draw(GL_QUADS, "0123");
}

static void
vary_point_size(float value)
{
   glPointSize(value);
   draw(GL_POINTS, "0");
}

static void
vary_bias(float value)
{
   glTexParameterf(GL_TEXTURE_2D, GL_TEXTURE_LOD_BIAS, value / 8);
   draw(GL_TRIANGLES, "012");
}

static void
vary_levels(float value)
{
   glPatchParameterfv(GL_PATCH_DEFAULT_OUTER_LEVEL, (float[]){value, value, value, value});
   draw(GL_PATCHES, "012");
}

enum { VALUES = 40 };

struct variation {
   const char *name;
   void (*draw)(float value);
};

static struct variation variations[] = {
   {"viewport", vary_viewport},     {"stipple", vary_stipple}, {"offset", vary_offset},
   {"point-size", vary_point_size}, {"bias", vary_bias},       {"levels", vary_levels},
   {"alpha-test", vary_alpha_test},
};

static uint64_t
packets_for_values(const struct variation *variation)
{
   variation->draw(1);
   const GLuint monitor = glutil_start_counting();
   for (int value = 2; value < 2 + VALUES; value++)
      variation->draw((float)value);
   return glutil_stop_counting(monitor).packets;
}

/* A variant for each value would be as many packets that the second time lacks. */
static void
a_new_value_needs_no_new_shader(void **state)
{
   const struct variation *variation = *state;
   const struct glutil_sources sources = {
      .head = variation->draw == vary_levels ? "#version 400 compatibility\n" : HEAD,
      .vertex = "void main() { gl_Position = ftransform(); }",
      .tess_evaluation = variation->draw == vary_levels
                            ? "layout(triangles) in;"
                              "void main() { gl_Position = vec4(gl_TessCoord, 1); }"
                            : NULL,
      .fragment =
         "uniform sampler2D s; void main() { gl_FragColor = texture(s, gl_FragCoord.xy); }",
   };
   open_scene();
   glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){WHITE});

   /* Another program takes the cost of the values' state objects. */
   glutil_program(&sources);
   packets_for_values(variation);
   glutil_program(&sources);
   const uint64_t first_time = packets_for_values(variation);
   assert_in_range(first_time, VALUES, packets_for_values(variation) + VALUES / 4);
   glutil_close_context();
}

static void
a_polygon_stipple_leaves_lines(void **state)
{
   open_scene();
   glEnable(GL_POLYGON_STIPPLE);
   glPolygonStipple((GLubyte[128]){0});
   draw(GL_TRIANGLES, "012");
   assert_int_equal(pixel(10, 5), 0);
   draw(GL_LINES, "01");
   assert_int_not_equal(pixel(7, 2), 0);
   glutil_close_context();
}

static void
a_polygon_offset_may_be_clamped(void **state)
{
   GLuint depth;
   open_scene();
   require_extension("GL_EXT_polygon_offset_clamp");
   glGenRenderbuffers(1, &depth);
   glBindRenderbuffer(GL_RENDERBUFFER, depth);
   glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH_COMPONENT16, SIDE, SIDE);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_ATTACHMENT, GL_RENDERBUFFER, depth);
   glEnable(GL_DEPTH_TEST);
   glEnable(GL_POLYGON_OFFSET_FILL);
   glPolygonOffsetClampEXT(0, 16384, 0.125f);

   /* The triangle's own depth is 0.5. */
   for (int behind = 0; behind < 2; behind++) {
      glClearDepth(behind ? 0.63 : 0.62);
      glClear(GL_DEPTH_BUFFER_BIT);
      draw(GL_TRIANGLES, "012");
      assert_int_equal(pixel(10, 5) != 0, behind);
   }
   glutil_close_context();
}

static void
an_offset_outline_is_not_clipped(void **state)
{
   open_scene();
   glTranslatef(0, 0, -1); /* to the near plane */
   glPolygonMode(GL_FRONT_AND_BACK, GL_LINE);
   glEnable(GL_POLYGON_OFFSET_LINE);
   glPolygonOffset(-1, -4);
   draw(GL_QUADS, "0123");
   assert_int_not_equal(pixel(7, 2), 0);
   glutil_close_context();
}

/* Of 8 pixels, around (8, 8). */
static void
draw_sprite(void)
{
   glEnable(GL_POINT_SPRITE);
   glPointSize(8);
   glBegin(GL_POINTS);
   glVertex2f(8, 8);
   glEnd();
}

static void
a_sprite_may_have_either_origin(void **state)
{
   open_scene();
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "void main() { PLACE; }",
      .fragment = "void main() { gl_FragColor = vec4(gl_PointCoord.y > 0.5); }",
   });
   for (int upper = 0; upper < 2; upper++) {
      glPointParameteri(GL_POINT_SPRITE_COORD_ORIGIN, upper ? GL_UPPER_LEFT : GL_LOWER_LEFT);
      draw_sprite();
      assert_int_equal(pixel(8, 5), upper ? WHITE : 0);
   }
   glutil_close_context();
}

static void
a_sprite_leaves_other_varyings(void **state)
{
   open_scene();
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "out vec4 v; void main() { PLACE; v = gl_Vertex; gl_TexCoord[0] = v; }",
      .fragment =
         "in vec4 v; void main() {"
         "   gl_FragColor = vec4(v.xy / 255.0, greaterThan(gl_TexCoord[0].xy, vec2(0.5))); }",
   });
   glTexEnvi(GL_POINT_SPRITE, GL_COORD_REPLACE, GL_TRUE);
   draw_sprite();
   assert_int_equal(pixel(5, 5), 0xff000808);
   glutil_close_context();
}

static void
a_sampler_may_have_a_bias(void **state)
{
   static const char *const lookups[] = {
      "texture(s, p)",
      "texture(s, p, 0.25)",
      "textureLod(s, p, 0.0)",
      "textureGrad(s, p, dFdx(p), dFdy(p))",
   };
   open_scene();
   for (int level = 0; level < 3; level++) {
      GLubyte texels[16][4];
      memset(texels, level + 1, sizeof(texels));
      glTexImage2D(GL_TEXTURE_2D, level, GL_RGBA8, 4 >> level, 4 >> level, 0, GL_RGBA,
                   GL_UNSIGNED_BYTE, texels);
   }
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);

   for (size_t i = 0; i < COUNT_OF(lookups); i++) {
      char fragment[200];
      snprintf(fragment, sizeof(fragment),
               "uniform sampler2D s; void main() { vec2 p = gl_FragCoord.xy / 4.0;"
               "   gl_FragColor = %s; }",
               lookups[i]);
      glutil_program(&(struct glutil_sources){
         .head = HEAD, .vertex = "void main() { PLACE; }", .fragment = fragment});
      for (uint32_t bias = 0; bias < 3; bias++) {
         glTexParameterf(GL_TEXTURE_2D, GL_TEXTURE_LOD_BIAS, (float)bias);
         draw(GL_TRIANGLES, "012");
         assert_int_equal(pixel(10, 5), (bias + 1) * 0x01010101);
      }
   }
   glutil_close_context();
}

static void
a_logic_op_reads_each_buffer(void **state)
{
   GLuint second;
   open_scene();
   glGenRenderbuffers(1, &second);
   glBindRenderbuffer(GL_RENDERBUFFER, second);
   glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, SIDE, SIDE);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT1, GL_RENDERBUFFER, second);
   glDrawBuffers(2, (GLenum[]){GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1});
   glClearBufferfv(GL_COLOR, 0, (float[]){1, 1, 0, 0});
   glClearBufferfv(GL_COLOR, 1, (float[]){0, 0, 1, 1});
   glutil_program(&(struct glutil_sources){
      .head = HEAD,
      .vertex = "void main() { PLACE; }",
      .fragment = "void main() { gl_FragData[0] = vec4(1.0 / 255.0);"
                  "              gl_FragData[1] = vec4(2.0 / 255.0); }",
   });

   glEnable(GL_COLOR_LOGIC_OP);
   glLogicOp(GL_XOR);
   glRecti(0, 0, SIDE, SIDE);
   assert_int_equal(pixel(10, 5), 0x0101fefe);
   glReadBuffer(GL_COLOR_ATTACHMENT1);
   assert_int_equal(pixel(10, 5), 0xfdfd0202);
   glutil_close_context();
}

/* OpenGL 2.1 is enough for this one. */
static void
a_clip_plane_cuts(void **state)
{
   open_scene();
   glClear(GL_COLOR_BUFFER_BIT);
   glClipPlane(GL_CLIP_PLANE1, (GLdouble[]){1, 0, 0, -8});
   glEnable(GL_CLIP_PLANE1);
   glRecti(0, 0, SIDE, SIDE);
   assert_int_equal(pixel(7, 5), 0);
   assert_int_equal(pixel(8, 5), WHITE);

   glDisable(GL_CLIP_PLANE1);
   glRecti(0, 0, SIDE, SIDE);
   assert_int_equal(pixel(7, 5), WHITE);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   for (size_t i = 0; i < COUNT_OF(figures); i++)
      add_test(a_figure_has_its_pixels, &figures[i], "%s", figures[i].name);
   ADD_TEST(a_geometry_shader_provokes_first);
   ADD_TEST(an_outline_may_be_captured_and_counted);
   ADD_TEST(a_quad_has_one_number);
   ADD_TEST(a_line_may_be_stippled);
   ADD_TEST(a_stipple_follows_the_viewport_and_its_pattern);
   for (size_t i = 0; i < COUNT_OF(variations); i++)
      add_test(a_new_value_needs_no_new_shader, &variations[i], "new-%s", variations[i].name);
   ADD_TEST(a_polygon_stipple_leaves_lines);
   ADD_TEST(a_polygon_offset_may_be_clamped);
   ADD_TEST(an_offset_outline_is_not_clipped);
   ADD_TEST(a_sprite_may_have_either_origin);
   ADD_TEST(a_sprite_leaves_other_varyings);
   ADD_TEST(a_sampler_may_have_a_bias);
   ADD_TEST(a_logic_op_reads_each_buffer);
   ADD_TEST(a_clip_plane_cuts);
   return run_added_tests(argc, argv);
}
