/* SPDX-License-Identifier: MIT */

/* Plain OpenGL that the renderer gets wrong unless the driver steers around it. */
#include "harness.h"

enum { SIDE = 4, LAYERS = 12 };

static uint32_t
first_pixel(void)
{
   uint32_t pixel;
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
   return pixel;
}

static void
a_logic_op_can_follow_another(void **state)
{
   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glutil_vertex_array();
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex = "void main() { gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 1, 0, 0); }",
   });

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
   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glutil_vertex_array();
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex = "void main() { gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1); gl_FragDepth = 0.25; }",
   });
   glEnable(GL_COLOR_LOGIC_OP);
   glLogicOp(GL_SET);
   glDrawArrays(GL_POINTS, 0, 1);
   assert_int_equal(first_pixel(), ~0u);
   glutil_close_context();
}

static void
depth_keeps_all_24_bits(void **state)
{
   static const uint32_t depths[SIDE] = {0x000001, 0x123456, 0x800001, 0xffffff};
   uint32_t texels[SIDE];
   GLuint texture;

   glutil_open_context(GLUTIL_CORE);
   for (int i = 0; i < SIDE; i++)
      texels[i] = depths[i] << 8 | depths[i] >> 16;
   glCreateTextures(GL_TEXTURE_2D, 1, &texture);
   glTextureStorage2D(texture, 1, GL_DEPTH_COMPONENT24, SIDE, 1);
   glTextureSubImage2D(texture, 0, 0, 0, SIDE, 1, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, texels);

   uint32_t got[SIDE] = {0};
   glGetTextureImage(texture, 0, GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, sizeof(got), got);

   /* Mesa converts through a float, which may cost the last bit. */
   for (int i = 0; i < SIDE; i++)
      assert_in_range(got[i] >> 8, depths[i] - 1, depths[i] + 1);
   glutil_close_context();
}

/* From RGBA to RGB, which the host converts with a shader. */
static void
a_converting_copy_lands_in_its_layer(void **state)
{
   static uint32_t got[LAYERS][SIDE][SIDE];
   GLuint texture;

   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA8, SIDE, SIDE);
   glCreateTextures(*(GLenum *)*state, 1, &texture);
   glTextureStorage3D(texture, 1, GL_RGB16, SIDE, SIDE, LAYERS);
   for (int layer = 0; layer < LAYERS; layer++) {
      glClearColor((float)(layer + 1) / 255, 0, 0, 1);
      glClear(GL_COLOR_BUFFER_BIT);
      glCopyTextureSubImage3D(texture, 0, 1, 2, layer, 0, 0, 2, 1);
   }

   glGetTextureImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, sizeof(got), got);
   for (int layer = 0; layer < LAYERS; layer++) {
      for (int i = 0; i < SIDE * SIDE; i++) {
         const int x = i % SIDE, y = i / SIDE;
         const bool copied = y == 2 && (x == 1 || x == 2);
         assert_int_equal(got[layer][y][x], 0xff000000 | (copied ? layer + 1 : 0));
      }
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static GLenum targets[] = {GL_TEXTURE_2D_ARRAY, GL_TEXTURE_3D, GL_TEXTURE_CUBE_MAP_ARRAY};
   ADD_TEST(a_logic_op_can_follow_another);
   ADD_TEST(a_logic_op_on_two_outputs_keeps_the_context);
   ADD_TEST(depth_keeps_all_24_bits);
   for (size_t i = 0; i < COUNT_OF(targets); i++)
      add_test(a_converting_copy_lands_in_its_layer, &targets[i], "copy-to-%#x", targets[i]);
   return run_added_tests(argc, argv);
}
