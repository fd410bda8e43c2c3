/* SPDX-License-Identifier: MIT */

/* Fixed function that ends up in shaders, from lighting to the alpha test. */
#include "harness.h"

enum { SIDE = 16, ALPHAS = SIDE * SIDE };

static void
open_scene(GLenum format)
{
   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(format, SIDE, SIDE);
   glDisable(GL_DITHER);
}

static GLuint
use_texture(GLsizei width, GLsizei height, const GLuint *texels)
{
   GLuint texture;
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, width, height, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
   glEnable(GL_TEXTURE_2D);
   return texture;
}

/* The first unit's coordinates span the texture. */
static void
cover(void)
{
   glClear(GL_COLOR_BUFFER_BIT);
   glBegin(GL_TRIANGLE_STRIP);
   for (int i = 0; i < 4; i++) {
      glTexCoord2i(i % 2, i / 2);
      glVertex2i(i % 2 * 2 - 1, i / 2 * 2 - 1);
   }
   glEnd();
}

static void
light_with(const float *front, const float *back)
{
   glEnable(GL_LIGHTING);
   glLightModelfv(GL_LIGHT_MODEL_AMBIENT, (float[]){0, 0, 0, 0});
   glMaterialfv(GL_FRONT, GL_EMISSION, front);
   glMaterialfv(GL_BACK, GL_EMISSION, back);
}

static void
two_sides_leave_the_texture_coordinates(void **state)
{
   open_scene(GL_RGBA8);
   light_with((float[]){1, 0, 0, 1}, (float[]){0, 1, 0, 1});
   glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, GL_TRUE);
   glLightModeli(GL_LIGHT_MODEL_COLOR_CONTROL, GL_SEPARATE_SPECULAR_COLOR);
   use_texture(2, 1, (GLuint[]){0xff202020, 0xffe0e0e0});
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);

   for (int back = 0; back < 2; back++) {
      GLuint row[SIDE];
      glFrontFace(back ? GL_CW : GL_CCW);
      cover();
      glReadPixels(0, 0, SIDE, 1, GL_RGBA, GL_UNSIGNED_BYTE, row);
      assert_int_equal(row[0], 0xff000000 | 0x20 << 8 * back);
      assert_int_equal(row[SIDE - 1], 0xff000000 | 0xe0 << 8 * back);
   }
   glutil_close_context();
}

static void
lighting_has_no_secondary_colour(void **state)
{
   open_scene(GL_RGBA8);
   light_with((float[]){1, 0, 0, 1}, (float[]){0, 1, 0, 1});
   glutil_program(&(struct glutil_sources){
      .head = "#version 120\n",
      .fragment = "void main() { gl_FragColor = gl_Color + vec4(gl_SecondaryColor.rgb, 0); }"});
   cover();
   assert_int_equal(first_pixel(), 0xff0000ff);
   glutil_close_context();
}

/* The texture comes from another context, which alone has seen GL_CLAMP being set. */
static void
a_clamped_texture_is_half_border(void **state)
{
   EGLContext loader = glutil_open_context(GLUTIL_COMPAT);
   const GLuint texture = use_texture(1, 1, &(GLuint){0xff0000c8});
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP);
   glFinish();

   EGLContext context = glutil_try_context(GLUTIL_COMPAT, loader, glutil_reports_loss);
   assert_non_null(context);
   glutil_make_current(context);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glBindTexture(GL_TEXTURE_2D, texture);
   glEnable(GL_TEXTURE_2D);
   glTexCoord2f(3, 0.5f);
   glRecti(-1, -1, 1, 1);
   assert_in_range(first_pixel() & 0xff, 99, 101);
   glutil_close_context();
   glutil_make_current(loader);
   glutil_close_context();
}

static void
a_clamped_cube_has_all_its_faces(void **state)
{
   open_scene(GL_RGBA8);
   for (GLuint face = 0; face < 6; face++)
      glTexImage2D(GL_TEXTURE_CUBE_MAP_POSITIVE_X + face, 0, GL_RGBA8, 1, 1, 0, GL_RGBA,
                   GL_UNSIGNED_BYTE, &(GLuint){0xff000010 + 0x10 * face});
   glTexParameteri(GL_TEXTURE_CUBE_MAP, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
   glTexParameteri(GL_TEXTURE_CUBE_MAP, GL_TEXTURE_WRAP_S, GL_CLAMP);
   glEnable(GL_TEXTURE_CUBE_MAP);
   glTexCoord3f(-1, 0, 0);
   glRecti(-1, -1, 1, 1);
   assert_int_equal(first_pixel(), 0xff000020);
   glutil_close_context();
}

static void
use_every_alpha(void)
{
   GLuint texels[ALPHAS];
   for (GLuint i = 0; i < ALPHAS; i++)
      texels[i] = i << 24 | 0xff;
   use_texture(SIDE, SIDE, texels);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
   glEnable(GL_ALPHA_TEST);
}

/* A function's number is the mask of the outcomes that pass: less, equal and greater. */
static void
check_alphas(GLenum function, float reference, float equal)
{
   GLuint pixels[ALPHAS];
   glAlphaFunc(function, reference);
   cover();
   glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   for (int i = 0; i < ALPHAS; i++) {
      const GLenum outcome = (float)i < equal ? 1 : (float)i > equal ? 4 : 2;
      if (!(pixels[i] & 0xff) != !(function & outcome))
         fail_msg("function %#x with %f is wrong for alpha %d", function, reference, i);
   }
}

static void
the_alpha_test_compares_in_fixed_point(void **state)
{
   open_scene(GL_RGBA8);
   use_every_alpha();
   for (int i = 0; i < ALPHAS; i++)
      check_alphas(GL_EQUAL, (float)i / 255, (float)i);
   for (GLenum function = GL_NEVER; function <= GL_ALWAYS; function++) {
      check_alphas(function, -1, 0);
      check_alphas(function, 99.6f / 255, 100);
      check_alphas(function, 100.4f / 255, 100);
      check_alphas(function, 2, 255);
   }
   glutil_close_context();
}

static void
the_alpha_test_follows_the_buffer(void **state)
{
   open_scene(GL_RGBA8);
   use_every_alpha();
   check_alphas(GL_GEQUAL, 100.4f / 255, 100);
   glutil_framebuffer(GL_RGBA16F, SIDE, SIDE);
   check_alphas(GL_GEQUAL, 100.4f / 255, 100.4f);
   glutil_close_context();
}

static void
the_alpha_test_applies_to_pixels(void **state)
{
   open_scene(GL_RGBA8);
   glEnable(GL_ALPHA_TEST);
   glAlphaFunc(GL_GREATER, 0.5f);
   glWindowPos2i(0, 0);
   glDrawPixels(1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){0xc0000011});
   glDrawPixels(1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){0x40000022});
   assert_int_equal(first_pixel(), 0xc0000011);
   glutil_close_context();
}

/* The shader has no uniform, so the plane is the first that Mesa gives it. */
static void
a_clip_plane_may_follow_a_draw(void **state)
{
   open_scene(GL_RGBA8);
   glClipPlane(GL_CLIP_PLANE0, (double[]){1, 0, 0, 0});
   for (int has_shader = 0; has_shader < 2; has_shader++) {
      if (has_shader)
         glutil_program(&(struct glutil_sources){
            .head = "#version 120\n",
            .vertex = "void main() { gl_Position = gl_ClipVertex = gl_Vertex; }",
            .fragment = "void main() { gl_FragColor = vec4(1); }"});
      for (int round = 0; round < 3; round++) {
         (round % 2 ? glEnable : glDisable)(GL_CLIP_PLANE0);
         cover();
         assert_int_equal(first_pixel(), round % 2 ? 0 : ~0u);
      }
   }
   glutil_close_context();
}

static void
a_disabled_plane_does_not_clip(void **state)
{
   open_scene(GL_RGBA8);
   glClipPlane(GL_CLIP_PLANE0, (double[]){-1, 0, 0, 0});
   glClipPlane(GL_CLIP_PLANE1, (double[]){1, 0, 0, 0});
   glEnable(GL_CLIP_PLANE0);
   for (int round = 0; round < 3; round++) {
      (round % 2 ? glDisable : glEnable)(GL_CLIP_PLANE1);
      cover();
      assert_int_equal(first_pixel(), round % 2 ? ~0u : 0);
   }
   glutil_close_context();
}

static void
a_written_point_size_may_be_ignored(void **state)
{
   open_scene(GL_RGBA8);
   glutil_program(&(struct glutil_sources){
      .head = "#version 120\n",
      .vertex = "void main() { gl_Position = gl_Vertex; gl_PointSize = 3.0; }",
      .fragment = "void main() { gl_FragColor = vec4(1); }"});
   for (int obeyed = 0; obeyed < 2; obeyed++) {
      (obeyed ? glEnable : glDisable)(GL_VERTEX_PROGRAM_POINT_SIZE);
      glBegin(GL_POINTS);
      glVertex2f(3.0f / SIDE - 1, 3.0f / SIDE - 1);
      glEnd();
      assert_int_equal(first_pixel(), obeyed ? ~0u : 0);
   }
   glutil_close_context();
}

static void
a_polygon_stipple_leaves_outlines(void **state)
{
   open_scene(GL_RGBA8);
   glEnable(GL_POLYGON_STIPPLE);
   glPolygonStipple((GLubyte[128]){0});
   glPolygonMode(GL_BACK, GL_LINE);
   for (int back = 0; back < 2; back++) {
      glFrontFace(back ? GL_CW : GL_CCW);
      glBegin(GL_TRIANGLES);
      glVertex2f(-1, 1.0f / SIDE - 1);
      glVertex2f(1, 1.0f / SIDE - 1);
      glVertex2f(0, 1);
      glEnd();

      GLuint pixel;
      glReadPixels(SIDE / 2, back ? 0 : 1, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
      assert_int_equal(pixel, back ? ~0u : 0);
   }
   glutil_close_context();
}

static void
lines_and_strips_may_be_stippled(void **state)
{
   open_scene(GL_RGBA8);
   glEnable(GL_LINE_STIPPLE);
   glLineStipple(2, 0x5555);
   for (int y = 0; y < 2; y++) {
      GLuint row[SIDE];
      glBegin(y ? GL_LINE_STRIP : GL_LINES);
      glVertex2f(0.5f / SIDE - 1, (float)(2 * y + 1) / SIDE - 1);
      for (int x = 1; x <= 1 + y; x++) /* Mesa would draw a strip of one line as GL_LINES */
         glVertex2f((float)x, (float)(2 * y + 1) / SIDE - 1);
      glEnd();
      glReadPixels(0, y, SIDE, 1, GL_RGBA, GL_UNSIGNED_BYTE, row);
      for (int x = 0; x < SIDE - 1; x++)
         assert_int_equal(row[x], x / 2 % 2 ? 0 : ~0u);
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(two_sides_leave_the_texture_coordinates);
   ADD_TEST(lighting_has_no_secondary_colour);
   ADD_TEST(a_clamped_texture_is_half_border);
   ADD_TEST(a_clamped_cube_has_all_its_faces);
   ADD_TEST(the_alpha_test_compares_in_fixed_point);
   ADD_TEST(the_alpha_test_follows_the_buffer);
   ADD_TEST(the_alpha_test_applies_to_pixels);
   ADD_TEST(a_clip_plane_may_follow_a_draw);
   ADD_TEST(a_disabled_plane_does_not_clip);
   ADD_TEST(a_written_point_size_may_be_ignored);
   ADD_TEST(a_polygon_stipple_leaves_outlines);
   ADD_TEST(lines_and_strips_may_be_stippled);
   return run_added_tests(argc, argv);
}
