/* SPDX-License-Identifier: MIT */

/* Copies and blits, between formats and into layers. */
#include "probe.h"

enum { SIDE = 4, LAYERS = 12 };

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
   glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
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

static void
integers_are_resolved_and_mirrored(void **state)
{
   GLuint framebuffer, samples, got[2];
   glutil_open_context(GLUTIL_CORE);
   skip_on_small_host(); /* it has one sample */
   const GLuint resolved = glutil_framebuffer(GL_R32UI, 1, 2);
   glCreateFramebuffers(1, &framebuffer);
   glCreateRenderbuffers(1, &samples);
   glNamedRenderbufferStorageMultisample(samples, 4, GL_R32UI, 1, 2);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, samples);
   glEnable(GL_SCISSOR_TEST);
   for (GLuint row = 0; row < 2; row++) {
      glScissor(0, (GLint)row, 1, 1);
      glClearBufferuiv(GL_COLOR, 0, (GLuint[4]){7 + row});
   }
   glDisable(GL_SCISSOR_TEST);

   glBlitNamedFramebuffer(framebuffer, resolved, 0, 0, 1, 2, 0, 2, 1, 0, GL_COLOR_BUFFER_BIT,
                          GL_NEAREST);
   glBindFramebuffer(GL_FRAMEBUFFER, resolved);
   glReadPixels(0, 0, 1, 2, GL_RED_INTEGER, GL_UNSIGNED_INT, got);
   assert_memory_equal(got, ((GLuint[]){8, 7}), sizeof(got));
   glutil_close_context();
}

static void
blocks_are_copied_from_linear_to_srgb(void **state)
{
   static const uint8_t block[16] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};
   uint8_t got[sizeof(block)];
   GLuint textures[2];

   glutil_open_context(GLUTIL_CORE);
   glCreateTextures(GL_TEXTURE_2D, 2, textures);
   glTextureStorage2D(textures[0], 1, GL_COMPRESSED_RGBA_S3TC_DXT5_EXT, 4, 4);
   glTextureStorage2D(textures[1], 1, GL_COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT, 4, 4);
   glCompressedTextureSubImage2D(textures[0], 0, 0, 0, 4, 4, GL_COMPRESSED_RGBA_S3TC_DXT5_EXT,
                                 sizeof(block), block);
   glCopyImageSubData(textures[0], GL_TEXTURE_2D, 0, 0, 0, 0, textures[1], GL_TEXTURE_2D, 0, 0, 0,
                      0, 4, 4, 1);
   glGetCompressedTextureImage(textures[1], 0, sizeof(got), got);
   assert_memory_equal(got, block, sizeof(block));
   glutil_close_context();
}

static void
unsigned_pixels_may_be_copied_to_a_signed_texture(void **state)
{
   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA8UI, 4, 4);
   glCopyTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8I, 0, 0, 4, 4, 0);
   assert_context_works();
}

static void
one_layer_of_a_1d_array_is_cleared(void **state)
{
   GLuint texture, got[3];
   glutil_open_context(GLUTIL_CORE);
   glCreateTextures(GL_TEXTURE_1D_ARRAY, 1, &texture);
   glTextureStorage2D(texture, 1, GL_RGBA8, 1, 3);
   glTextureSubImage2D(texture, 0, 0, 0, 1, 3, GL_RGBA, GL_UNSIGNED_BYTE, (GLuint[]){1, 2, 3});
   glClearTexSubImage(texture, 0, 0, 1, 0, 1, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){9});
   glGetTextureImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, sizeof(got), got);
   assert_memory_equal(got, ((GLuint[]){1, 9, 3}), sizeof(got));
   glutil_close_context();
}

static void
integers_may_change_their_sign(void **state)
{
   GLuint texture, got = 0;
   glutil_open_context(GLUTIL_CORE);
   glutil_framebuffer(GL_RGBA16I, 1, 1);
   glClearBufferiv(GL_COLOR, 0, (GLint[]){1, -2, 300, 4});
   glCreateTextures(GL_TEXTURE_2D, 1, &texture);
   glTextureStorage2D(texture, 1, GL_RGBA8UI, 1, 1);
   glCopyTextureSubImage2D(texture, 0, 0, 0, 0, 0, 1, 1);
   glGetTextureImage(texture, 0, GL_RGBA_INTEGER, GL_UNSIGNED_BYTE, sizeof(got), &got);
   assert_int_equal(got, 0x04ff0001);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static GLenum targets[] = {GL_TEXTURE_2D_ARRAY, GL_TEXTURE_3D, GL_TEXTURE_CUBE_MAP_ARRAY};
   ADD_TEST(unsigned_pixels_may_be_copied_to_a_signed_texture);
   ADD_TEST(integers_are_resolved_and_mirrored);
   ADD_TEST(blocks_are_copied_from_linear_to_srgb);
   for (size_t i = 0; i < COUNT_OF(targets); i++) {
      add_test(a_converting_copy_lands_in_its_layer, &targets[i], "copy-to-%#x", targets[i]);
   }
   ADD_TEST(one_layer_of_a_1d_array_is_cleared);
   ADD_TEST(integers_may_change_their_sign);
   return run_added_tests(argc, argv);
}
