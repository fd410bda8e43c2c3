/* SPDX-License-Identifier: MIT */

/* A texture keeps its levels, swizzle and format, whatever else is done between two draws. */
#include "probe.h"

static void
a_shadow_sampler_leaves_other_swizzles(void **state)
{
   GLuint depth;
   open_with_shader(
      "layout(binding = 0) uniform sampler2D a; layout(binding = 1) uniform sampler2DShadow b;"
      "void main() { c = textureLod(a, vec2(0), 0) * texture(b, vec3(0)); }");
   glTextureParameteri(mipmapped(GL_RGBA8, 0), GL_TEXTURE_SWIZZLE_G, GL_RED);
   glCreateTextures(GL_TEXTURE_2D, 1, &depth);
   glTextureStorage2D(depth, 1, GL_DEPTH_COMPONENT16, 1, 1);
   glTextureParameteri(depth, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
   glBindTextureUnit(1, depth);
   assert_int_equal(drawn_pixel(), 0x0a0a);
   glutil_close_context();
}

static void
a_converting_blit_leaves_the_mipmaps(void **state)
{
   GLuint source;
   const GLuint target =
      open_with_shader("uniform sampler2D a; void main() { c = textureLod(a, vec2(0), 2); }");
   glCreateFramebuffers(1, &source);
   glNamedFramebufferTexture(source, GL_COLOR_ATTACHMENT0, mipmapped(GL_RGB8, 0), 0);
   assert_int_equal(drawn_pixel(), 0xff000000 + 30);

   glBlitNamedFramebuffer(source, target, 0, 0, 2, 2, 0, 0, 1, 1, GL_COLOR_BUFFER_BIT, GL_LINEAR);
   assert_int_equal(first_pixel(), 0xff000000 + 10);
   assert_int_equal(drawn_pixel(), 0xff000000 + 30);
   glutil_close_context();
}

static void
a_texture_gets_its_levels_back_from_a_view(void **state)
{
   GLuint view;
   open_with_shader(
      "layout(binding = 0) uniform sampler2D a; layout(binding = 1) uniform sampler2D b;"
      "void main() { c = textureLod(a, vec2(0), 0) + textureLod(b, vec2(0), 0).grba; }");
   glGenTextures(1, &view);
   glTextureView(view, GL_TEXTURE_2D, mipmapped(GL_RGBA8, 0), GL_RGBA8, 2, 1, 0, 1);
   glBindTextureUnit(1, view);
   drawn_pixel();

   mipmapped(GL_RGBA8, 1);
   assert_int_equal(drawn_pixel(), 0x0a0a);
   glutil_close_context();
}

static void
a_stage_that_does_not_sample_leaves_the_levels(void **state)
{
   open_with_shader("uniform sampler2D a; void main() { c = textureLod(a, vec2(0), 0); }");
   const GLuint texture = mipmapped(GL_RGBA8, 0);
   assert_int_equal(drawn_pixel(), 10);

   glTextureParameteri(texture, GL_TEXTURE_BASE_LEVEL, 1);
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex = "uniform sampler2D a; out vec4 v;"
                "void main() { v = textureLod(a, vec2(0), 0); gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "in vec4 v; out vec4 c; void main() { c = v; }",
   });
   assert_int_equal(drawn_pixel(), 20);
   assert_int_equal(drawn_pixel(), 20);
   glutil_close_context();
}

static void
new_mipmaps_of_depth_leave_the_levels(void **state)
{
   GLuint depth;
   open_with_shader("uniform sampler2D a; void main() { c = vec4(textureLod(a, vec2(0), 0).r); }");
   glCreateTextures(GL_TEXTURE_2D, 1, &depth);
   glTextureStorage2D(depth, 3, GL_DEPTH_COMPONENT16, 4, 4);
   glBindTextureUnit(0, depth);
   drawn_pixel();

   glGenerateTextureMipmap(depth);
   glClearTexImage(depth, 0, GL_DEPTH_COMPONENT, GL_FLOAT, &(float){1});
   assert_int_equal(drawn_pixel(), ~0u);
   glutil_close_context();
}

static void
a_buffer_image_leaves_the_buffer_textures_format(void **state)
{
   GLint program;
   GLuint texture;
   open_with_shader("uniform samplerBuffer a; void main() { c = texelFetch(a, 0); }");
   glGetIntegerv(GL_CURRENT_PROGRAM, &program);
   glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
   glTextureBuffer(texture, GL_RGBA8, glutil_buffer(GL_TEXTURE_BUFFER, 4, &(GLuint){0}));
   glBindTextureUnit(0, texture);
   glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_READ_WRITE, GL_R32UI);
   const GLuint adder = glutil_program(&(struct glutil_sources){
      .compute = "#version 430\nlayout(local_size_x = 1) in; layout(r32ui) uniform uimageBuffer a;"
                 "void main() { imageAtomicAdd(a, 0, 0x0102u); }",
   });

   for (GLuint round = 1; round <= 3; round++) {
      glUseProgram(adder);
      glDispatchCompute(1, 1, 1);
      glMemoryBarrier(GL_ALL_BARRIER_BITS);
      glUseProgram(program);
      assert_int_equal(drawn_pixel(), round * 0x0102);
   }
   glutil_close_context();
}

static void
an_upload_leaves_the_bound_texture(void **state)
{
   open_with_shader("uniform sampler2D a; void main() { c = texelFetch(a, ivec2(0), 0); }");
   const GLuint other = mipmapped(GL_RGBA8, 1);
   mipmapped(GL_RGBA8, 0);
   assert_int_equal(drawn_pixel(), 10);
   glTextureSubImage2D(other, 0, 0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){77});
   assert_int_equal(drawn_pixel(), 10);
   glutil_close_context();
}

static void
a_dispatch_keeps_its_texture_across_a_draw(void **state)
{
   GLint drawing;
   GLuint words[2] = {0};
   open_with_shader(
      "layout(binding = 1) uniform sampler2D a; void main() { c = texelFetch(a, ivec2(0), 0); }");
   glGetIntegerv(GL_CURRENT_PROGRAM, &drawing);
   mipmapped(GL_RGBA8, 0);
   glClearTexImage(mipmapped(GL_RGBA8, 1), 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){77});
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0,
                    glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(words), words));
   const GLuint adding = glutil_program(&(struct glutil_sources){
      .compute =
         "#version 430\nlayout(local_size_x = 1) in; uniform sampler2D a; buffer B { uint sum; };"
         "void main() { sum += packUnorm4x8(texelFetch(a, ivec2(0), 0)); }"});

   for (int round = 0; round < 3; round++) {
      glUseProgram(adding);
      glDispatchCompute(1, 1, 1);
      glMemoryBarrier(GL_ALL_BARRIER_BITS);
      glUseProgram(drawing);
      glDrawArrays(GL_POINTS, 0, 1);
   }
   assert_int_equal(first_pixel(), 77);
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(words), words);
   assert_int_equal(words[0], 30);
   glutil_close_context();
}

/* Each dispatch appends the red byte of `texel()` to a word. */
static void
open_with_recorder(const char *texel)
{
   char source[400];
   snprintf(source, sizeof(source),
            "#version 430\nlayout(local_size_x = 1) in; buffer B { uint word; }; %s"
            "void main() { word = word << 8 | packUnorm4x8(texel()) & 255u; }",
            texel);
   open_with_shader("void main() { c = vec4(0); }");
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0,
                    glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(GLuint), &(GLuint){0}));
   glUseProgram(glutil_program(&(struct glutil_sources){.compute = source}));
}

static GLuint
recorded_word(void)
{
   GLuint word = 0;
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(word), &word);
   return word;
}

static void
a_buffer_may_be_sampled_in_another_format(void **state)
{
   static const GLenum formats[] = {GL_RGBA8, GL_RG16, GL_RGBA8};
   GLuint texture;
   open_with_recorder("uniform samplerBuffer a; vec4 texel() { return texelFetch(a, 0); }");
   const GLuint buffer = glutil_buffer(GL_TEXTURE_BUFFER, 4, &(GLuint){0x0201});
   glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
   glBindTextureUnit(0, texture);

   for (size_t i = 0; i < COUNT_OF(formats); i++) {
      glTextureBuffer(texture, formats[i], buffer);
      glDispatchCompute(1, 1, 1);
      glMemoryBarrier(GL_ALL_BARRIER_BITS);
   }
   assert_int_equal(recorded_word(), 0x010201);
   glutil_close_context();
}

static void
a_dispatch_sees_a_clear(void **state)
{
   open_with_recorder("uniform sampler2D a; vec4 texel() { return texelFetch(a, ivec2(0), 0); }");
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, mipmapped(GL_RGBA8, 0), 0);

   for (int round = 1; round <= 3; round++) {
      glClearColor(round / 255.0f, 0, 0, 0);
      glClear(GL_COLOR_BUFFER_BIT);
      glDispatchCompute(1, 1, 1);
      glMemoryBarrier(GL_ALL_BARRIER_BITS);
   }
   assert_int_equal(recorded_word(), 0x010203);
   glutil_close_context();
}

static void
new_mipmaps_of_a_sampled_volume_are_sampled(void **state)
{
   open_with_shader("uniform sampler3D a; void main() { c = vec4(texelFetch(a, ivec3(0), 0).r, "
                    "texelFetch(a, ivec3(0), 2).r, 0, 0); }");
   const GLuint texture = numbered(GL_TEXTURE_3D, 4);
   glBindTextureUnit(0, texture);
   assert_int_equal(drawn_pixel(), 0x3010);
   glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){5});
   glGenerateTextureMipmap(texture);
   glClearTexImage(texture, 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){6});
   assert_int_equal(drawn_pixel(), 0x0506);
   glutil_close_context();
}

/* The driver reads its options when the display is opened. */
static void
set_anisotropy_option(bool on)
{
   eglTerminate(eglGetPlatformDisplayEXT(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL));
   if (on)
      setenv("mydrv_anisotropic_filtering", "true", true);
   else
      unsetenv("mydrv_anisotropic_filtering");
}

/* The pixel covers columns 4 to 7 of row 1. Odd rows are red, and column 5 is green. */
static void
check_stripes_at_a_slant(bool option)
{
   static const char *const lookups[] = {
      "texture(a[1], p)",
      "texture(a[1], p, 0.0)",
      "texture(a[chosen], p)",
      "textureProj(a[1], vec3(p, 1) * 2.0)",
      "textureGrad(a[1], p, vec2(0, 1.0 / 16), vec2(0.25, 0))",
      "textureOffset(a[1], p - vec2(0, 1.0 / 16), ivec2(0, 1))",
   };
   GLuint texels[16 * 16], texture;
   for (size_t i = 0; i < COUNT_OF(texels); i++)
      texels[i] = (i / 16 % 2 ? 200 : 0) | (i % 16 == 5 ? 160 << 8 : 0);

   set_anisotropy_option(option);
   for (size_t i = 0; i < COUNT_OF(lookups); i++) {
      char fragment[300];
      snprintf(fragment, sizeof(fragment),
               "layout(binding = 0) uniform sampler2D a[2]; uniform int chosen = 1; void main() {"
               "   vec2 p = (gl_FragCoord.xy + 1.0) * vec2(4, 1) / 16.0; c = %s; }",
               lookups[i]);
      open_with_shader(fragment);
      if (!option)
         require_virtio();
      glCreateTextures(GL_TEXTURE_2D, 1, &texture);
      glTextureStorage2D(texture, 3, GL_RGBA8, 16, 16);
      glTextureSubImage2D(texture, 0, 0, 0, 16, 16, GL_RGBA, GL_UNSIGNED_BYTE, texels);
      glGenerateTextureMipmap(texture);
      glTextureParameteri(texture, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_NEAREST);
      glBindTextureUnit(1, texture);

      for (int degree = 16; degree; degree /= 4) {
         glTextureParameteri(texture, GL_TEXTURE_MAX_ANISOTROPY, degree);
         const uint32_t pixel = drawn_pixel(), red = option && degree > 1 ? 200 : 100;
         assert_in_range(pixel & 0xff, red - 2, red + 2);
         assert_in_range(pixel >> 8, 38, 42);
      }
      glutil_close_context();
   }
}

static void
stripes_stay_sharp_at_a_slant(void **state)
{
   check_stripes_at_a_slant(true);
}

static void
by_default_a_slant_takes_one_lookup(void **state)
{
   check_stripes_at_a_slant(false);
}

static void
a_row_has_no_border_above_it(void **state)
{
   GLuint texture;
   open_with_shader("uniform sampler1D a; uniform vec2 at = vec2(1, 2);"
                    "void main() { c = textureProj(a, at); }");
   glCreateTextures(GL_TEXTURE_1D, 1, &texture);
   glTextureStorage1D(texture, 1, GL_RGBA8, 1);
   glTextureSubImage1D(texture, 0, 0, 1, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){200});
   glTextureParameteri(texture, GL_TEXTURE_WRAP_T, GL_CLAMP_TO_BORDER);
   glBindTextureUnit(0, texture);
   assert_int_equal(drawn_pixel(), 200);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(a_shadow_sampler_leaves_other_swizzles);
   ADD_TEST(a_converting_blit_leaves_the_mipmaps);
   ADD_TEST(a_texture_gets_its_levels_back_from_a_view);
   ADD_TEST(a_stage_that_does_not_sample_leaves_the_levels);
   ADD_TEST(new_mipmaps_of_depth_leave_the_levels);
   ADD_TEST(a_buffer_image_leaves_the_buffer_textures_format);
   ADD_TEST(an_upload_leaves_the_bound_texture);
   ADD_TEST(a_dispatch_keeps_its_texture_across_a_draw);
   ADD_TEST(a_buffer_may_be_sampled_in_another_format);
   ADD_TEST(a_dispatch_sees_a_clear);
   ADD_TEST(new_mipmaps_of_a_sampled_volume_are_sampled);
   ADD_TEST(stripes_stay_sharp_at_a_slant);
   ADD_TEST(by_default_a_slant_takes_one_lookup);
   ADD_TEST(a_row_has_no_border_above_it);
   return run_added_tests(argc, argv);
}
