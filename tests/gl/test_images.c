/* SPDX-License-Identifier: MIT */

/* Loads and stores through images. */
#include "probe.h"

static void
an_image_of_four_channels_is_read_and_written(void **state)
{
   enum { IMAGES = 4 };
   GLuint images[IMAGES];

   glutil_open_context(GLUTIL_CORE);
   glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .compute = "layout(local_size_x = 1) in; layout(location = 0) uniform int pick;"
                 "layout(binding = 0, rgba8ui) uniform uimage2D pair[2];"
                 "layout(binding = 2, rgba8ui) uniform uimage2D step;"
                 "layout(binding = 3, rgba8ui) uniform uimage2D sum; const ivec2 at = ivec2(0);"
                 "void main() {"
                 "   imageStore(pair[pick], at, imageLoad(pair[pick], at) + imageLoad(step, at));"
                 "   imageStore(sum, at, imageLoad(sum, at) + imageLoad(pair[pick], at));"
                 "   imageStore(sum, at, imageLoad(sum, at) + 1u); }",
   });
   glGenTextures(IMAGES, images);
   for (GLuint i = 0; i < IMAGES; i++) {
      glBindTexture(GL_TEXTURE_2D, images[i]);
      glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8UI, 1, 1);
      glTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 1, 1, GL_RGBA_INTEGER, GL_UNSIGNED_BYTE,
                      &(GLuint){0x01010101u << i});
      glBindImageTexture(i, images[i], 0, GL_FALSE, 0, GL_READ_WRITE, GL_RGBA8UI);
   }
   glUniform1i(0, 1);
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_ALL_BARRIER_BITS);

   const GLuint expected[IMAGES] = {1, 2 + 4, 4, 8 + 2 + 4 + 1};
   for (GLuint i = 0; i < IMAGES; i++) {
      GLuint texel = 0;
      glBindTexture(GL_TEXTURE_2D, images[i]);
      glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA_INTEGER, GL_UNSIGNED_BYTE, &texel);
      assert_int_equal(texel, 0x01010101 * expected[i]);
   }
   glutil_close_context();
}

static void
store_to_buffer_image(GLenum format, GLsizeiptr new_size)
{
   GLuint texture;
   glutil_open_context(GLUTIL_COMPAT);
   glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .compute = "layout(local_size_x = 1) in; writeonly uniform imageBuffer image;"
                 "void main() { imageStore(image, 0, vec4(1)); }",
   });
   glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
   glTextureBufferRange(texture, GL_R32F, glutil_buffer(GL_TEXTURE_BUFFER, 8192, NULL), 4096, 256);
   glBufferData(GL_TEXTURE_BUFFER, new_size, NULL, GL_STATIC_DRAW);
   glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_WRITE_ONLY, format);
   glDispatchCompute(1, 1, 1);
   assert_gl_error(GL_NO_ERROR);
   assert_context_works();
}

static void
the_buffer_of_an_image_may_shrink(void **state)
{
   store_to_buffer_image(GL_R32F, 64);
}

static void
an_image_may_have_a_format_that_buffers_lack(void **state)
{
   store_to_buffer_image(GL_R11F_G11F_B10F, 8192);
   store_to_buffer_image(GL_RG16_SNORM, 8192);
}

static void
a_buffer_image_leaves_a_buffer_texture(void **state)
{
   open_with_shader("uniform samplerBuffer a; layout(rgba8) readonly uniform imageBuffer b;"
                    "void main() { c = texelFetch(a, 0) + imageLoad(b, 0); }");
   glBindTextureUnit(
      0, buffer_texture(glutil_buffer(GL_TEXTURE_BUFFER, 256, (GLuint[64]){0x01}), GL_RGBA8, 0));
   glBindImageTexture(
      0, buffer_texture(glutil_buffer(GL_TEXTURE_BUFFER, 256, (GLuint[64]){0x0200}), GL_RGBA8, 0),
      0, GL_FALSE, 0, GL_READ_ONLY, GL_RGBA8);
   assert_int_equal(drawn_pixel(), 0x0201);
   assert_int_equal(drawn_pixel(), 0x0201);
   glutil_close_context();
}

static void
two_ranges_of_a_buffer_are_stored_to(void **state)
{
   GLuint words[128] = {0};
   open_with_shader(
      "layout(binding = 0, r32ui) uniform uimageBuffer a; layout(binding = 1, r32ui) uniform "
      "uimageBuffer b;"
      "void main() { imageAtomicAdd(a, 0, 1u); imageAtomicAdd(b, 1, 5u); c = vec4(0); }");
   const GLuint buffer = glutil_buffer(GL_TEXTURE_BUFFER, sizeof(words), words);
   glBindImageTextures(
      0, 2, (GLuint[]){buffer_texture(buffer, GL_R32UI, 0), buffer_texture(buffer, GL_R32UI, 256)});
   for (int i = 0; i < 8; i++)
      glDrawArrays(GL_POINTS, 0, 1);
   glMemoryBarrier(GL_ALL_BARRIER_BITS);
   glGetNamedBufferSubData(buffer, 0, sizeof(words), words);
   assert_memory_equal(words, ((GLuint[128]){[0] = 8, [65] = 40}), sizeof(words));
   glutil_close_context();
}

static void
an_image_reaches_levels_that_a_view_left_out(void **state)
{
   open_with_shader("uniform sampler2D a; void main() { c = texelFetch(a, ivec2(0), 0); }");
   const GLuint texture = mipmapped(GL_RGBA8, 0);
   glTextureParameteri(texture, GL_TEXTURE_MAX_LEVEL, 0);
   assert_int_equal(drawn_pixel(), 10);

   glTextureParameteri(texture, GL_TEXTURE_MAX_LEVEL, 2);
   glutil_program(
      &(struct glutil_sources){.head = "#version 420\n",
                               .vertex = POINT,
                               .fragment = "layout(rgba8) readonly uniform image2D a; out vec4 c; "
                                           "void main() { c = imageLoad(a, ivec2(0)); }"});
   glBindImageTexture(0, texture, 2, GL_FALSE, 0, GL_READ_ONLY, GL_RGBA8);
   assert_int_equal(drawn_pixel(), 30);
   glutil_close_context();
}

static void
an_image_may_have_later_layers(void **state)
{
   open_with_shader("layout(rgba8) writeonly uniform image2DArray a;"
                    "void main() { imageStore(a, ivec3(0, 0, 1), vec4(1)); c = vec4(0); }");
   const GLuint texture = numbered(GL_TEXTURE_2D_ARRAY, 4);
   glBindImageTexture(0, view_of(texture, GL_TEXTURE_2D_ARRAY, GL_RGBA8, 0, 3, 2, 2), 1, GL_TRUE, 0,
                      GL_WRITE_ONLY, GL_RGBA8);
   glDrawArrays(GL_POINTS, 0, 1);
   for (int layer = 0; layer < 4; layer++)
      assert_int_equal(texel_at(texture, 1, layer), layer == 3 ? ~0u : 0x20u + layer);
   glutil_close_context();
}

static void
a_3d_image_may_have_any_level(void **state)
{
   open_with_shader("layout(rgba8) readonly uniform image3D a; void main() { c = imageLoad(a, "
                    "ivec3(0, 0, 1)); }");
   const GLuint texture = numbered(GL_TEXTURE_3D, 8);
   for (int level = 0; level < 3; level++) {
      glBindImageTexture(0, texture, level, GL_TRUE, 0, GL_READ_ONLY, GL_RGBA8);
      assert_int_equal(drawn_pixel(), 0x11 + 16 * level);
   }
   glutil_close_context();
}

static void
an_unbound_image_reads_zero_and_stores_nothing(void **state)
{
   open_with_shader("layout(rgba8, binding = 0) uniform image2D a[2]; uniform int i;"
                    "void main() { c = imageLoad(a[i], ivec2(0)) + imageLoad(a[1], ivec2(0));"
                    "   imageStore(a[1], ivec2(0), c + vec4(1.0 / 255, 0, 0, 0)); }");
   const GLuint textures[] = {mipmapped(GL_RGBA8, 0), mipmapped(GL_RGBA8, 1)};
   glBindImageTextures(0, 2, textures);
   assert_int_equal(drawn_pixel() & 0xff, 20);
   glMemoryBarrier(GL_ALL_BARRIER_BITS);

   glBindImageTexture(1, 0, 0, GL_FALSE, 0, GL_READ_WRITE, GL_RGBA8);
   assert_int_equal(drawn_pixel() & 0xff, 10);
   glUniform1i(0, 1);
   assert_int_equal(drawn_pixel() & 0xff, 0);
   glMemoryBarrier(GL_ALL_BARRIER_BITS);
   assert_int_equal(texel_at(textures[0], 0, 0) & 0xff, 10);
   assert_int_equal(texel_at(textures[1], 0, 0) & 0xff, 21);
   glutil_close_context();
}

static void
an_image_that_is_only_read_may_come_and_go(void **state)
{
   open_with_shader(
      "layout(rgba8, binding = 0) readonly uniform image2D a;"
      "layout(rgba8, binding = 1) readonly uniform imageBuffer b;"
      "layout(rgba32f, binding = 2) readonly uniform imageBuffer never;"
      "layout(r32f, binding = 3) readonly uniform image2D without_alpha;"
      "void main() { c = imageLoad(a, ivec2(0)) + imageLoad(b, 0) + imageLoad(b, 9) +"
      "   imageLoad(never, 0) + imageLoad(never, 9) + imageLoad(without_alpha, ivec2(0)); }");
   GLuint textures[2];
   glCreateTextures(GL_TEXTURE_2D, 1, &textures[0]);
   glTextureStorage2D(textures[0], 1, GL_RGBA8, 1, 1);
   glTextureSubImage2D(textures[0], 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE,
                       &(GLuint){0x01010101});
   glCreateTextures(GL_TEXTURE_BUFFER, 1, &textures[1]);
   glTextureBuffer(textures[1], GL_RGBA8,
                   glutil_buffer(GL_TEXTURE_BUFFER, sizeof(GLuint[10]), (GLuint[10]){0x02020202}));

   /* What is deleted here may become the driver's blank. */
   const GLuint used = glutil_buffer(GL_ARRAY_BUFFER, sizeof(float[4]), (float[]){1, 1, 1, 1});
   glDeleteBuffers(1, &used);
   glFinish();

   const GLuint order[] = {3, 2, 3, 1, 0, 1, 2, 0, 3};
   for (unsigned i = 0; i < COUNT_OF(order); i++) {
      glBindImageTextures(
         0, 2, (GLuint[]){order[i] & 1 ? textures[0] : 0, order[i] & 2 ? textures[1] : 0});
      assert_int_equal(drawn_pixel(), 0x01010101 * order[i]);
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(an_image_of_four_channels_is_read_and_written);
   ADD_TEST(the_buffer_of_an_image_may_shrink);
   ADD_TEST(an_image_may_have_a_format_that_buffers_lack);
   ADD_TEST(a_buffer_image_leaves_a_buffer_texture);
   ADD_TEST(two_ranges_of_a_buffer_are_stored_to);
   ADD_TEST(an_image_reaches_levels_that_a_view_left_out);
   ADD_TEST(an_image_may_have_later_layers);
   ADD_TEST(a_3d_image_may_have_any_level);
   ADD_TEST(an_unbound_image_reads_zero_and_stores_nothing);
   ADD_TEST(an_image_that_is_only_read_may_come_and_go);
   return run_added_tests(argc, argv);
}
