/* SPDX-License-Identifier: MIT */

/* What OpenGL 3.3 has, and Apple's OpenGL or OpenGL ES 3.0 lacks under the renderer. */
#include <string.h>

#include "canvas.h"

static void
fragment_coordinates_start_at_the_bottom(void **state)
{
   open_canvas();
   use_shaders(NULL, NULL,
               "layout(pixel_center_integer) in vec4 gl_FragCoord;"
               "void main() { c = vec4(gl_FragCoord.xy * 2.0, 0, 0) / 255.0; }");
   cover();
   assert_int_equal(pixel_at(3, 8), 0x1006);
   glutil_close_context();
}

static void
instances_have_their_numbers(void **state)
{
   open_canvas();
   use_shaders("flat out int id; void main() { id = gl_InstanceID;" COVER "}", NULL,
               "flat in int id; void main() { c = vec4(id % 256, id / 256, 0, 0) / 255.0; }");
   glEnable(GL_SCISSOR_TEST);
   glScissor(0, 0, 1, 1);
   for (int count = 3; count < 2000; count *= 20) {
      glDrawArraysInstancedBaseInstance(GL_TRIANGLES, 0, 3, count, 5);
      assert_int_equal(pixel_at(0, 0), count - 1);
   }
   glutil_close_context();
}

static void
all_uniform_blocks_are_read(void **state)
{
   enum { BLOCKS = 12, STEP = 256 };
   float values[BLOCKS][STEP / sizeof(float)] = {0};
   open_canvas();
   const GLuint program = use_shaders(NULL, NULL,
                                      "layout(std140) uniform B { vec2 unused; float v[2]; } "
                                      "b[12]; uniform int i;\n#define V(n) b[n].v[i + 1]\n"
                                      "void main() { c = vec4(V(0) + V(1) + V(2), V(3) + V(4) + "
                                      "V(5), V(6) + V(7) + V(8), V(9) + V(10) + V(11)); }");
   for (int i = 0; i < BLOCKS; i++)
      values[i][8] = (float)i / 255;
   const GLuint buffer = glutil_buffer(GL_UNIFORM_BUFFER, sizeof(values), values);
   for (int i = 0; i < BLOCKS; i++) {
      char name[16];
      snprintf(name, sizeof(name), "B[%d]", i);
      glUniformBlockBinding(program, glGetUniformBlockIndex(program, name), i);
      glBindBufferRange(GL_UNIFORM_BUFFER, i, buffer, (GLintptr)i * STEP, STEP);
   }
   cover();
   assert_int_equal(pixel_at(0, 0), 0x1e150c03);

   glBufferSubData(GL_UNIFORM_BUFFER, (GLintptr)(BLOCKS - 1) * STEP, STEP, values[0]);
   glBindBufferRange(GL_UNIFORM_BUFFER, 0, buffer, STEP, STEP);
   cover();
   assert_int_equal(pixel_at(0, 0), 0x13150c04);
   glutil_close_context();
}

static void
a_uniform_block_may_hold_doubles(void **state)
{
   open_canvas();
   require_extension("GL_ARB_gpu_shader_fp64");
   use_shaders(
      NULL, NULL,
      "#extension GL_ARB_gpu_shader_fp64 : require\n"
      "layout(std140) uniform B { dvec3 v; }; out vec4 c; void main() { c = vec4(vec3(v), 0); }");
   glBindBufferBase(
      GL_UNIFORM_BUFFER, 0,
      glutil_buffer(GL_UNIFORM_BUFFER, sizeof(double[4]), (double[4]){0.2, 0.4, 0.6}));
   cover();
   assert_int_equal(pixel_at(0, 0), 0x996633);
   glutil_close_context();
}

static void
later_glsl_is_lowered(void **state)
{
   open_canvas();
   require_extension("GL_ARB_texture_query_levels");
   use_shaders(
      NULL, NULL,
      "#extension GL_ARB_texture_query_levels : require\n"
      "uniform sampler2D t; out vec4 c; void main() { c = vec4(textureQueryLevels(t)) / 255.0; }");
   plain_texture(GL_TEXTURE_2D);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST_MIPMAP_NEAREST);
   glTexStorage2D(GL_TEXTURE_2D, 3, GL_RGBA8, 4, 4);
   cover();
   assert_int_equal(pixel_at(0, 0), 0x03030303);
   glutil_close_context();
}

static void
open_with_constants(void)
{
   open_canvas();
   use_shaders("layout(location = 1) in ivec2 a; layout(location = 2) in vec2 b; out vec4 color;"
               "void main() { color = vec4(vec2(a) / 255.0, b);" COVER "}",
               NULL, "in vec4 color; void main() { c = color; }");
   glVertexAttribI2i(1, 7, 9);
   glVertexAttrib2f(2, 0.2f, 1);
   glEnable(GL_SCISSOR_TEST);
   glScissor(0, 0, 1, 1);
}

static void
constant_attributes_keep_their_values(void **state)
{
   open_with_constants();
   cover();
   assert_int_equal(pixel_at(0, 0), 0xff330907);
   glutil_close_context();
}

static void
a_constant_attribute_lasts_for_all_instances(void **state)
{
   open_with_constants();
   glDrawArraysInstanced(GL_TRIANGLES, 0, 3, 600);
   assert_int_equal(pixel_at(0, 0), 0xff330907);
   glutil_close_context();
}

static void
a_blit_may_convert_and_scale(void **state)
{
   open_canvas();
   const GLuint source = glutil_framebuffer(GL_RGB8, 1, 1);
   glClearColor(0.2f, 0.4f, 0.6f, 0);
   glClear(GL_COLOR_BUFFER_BIT);
   const GLuint target = glutil_framebuffer(GL_RGBA8, 4, 4);
   glBindFramebuffer(GL_READ_FRAMEBUFFER, source);
   glBlitFramebuffer(0, 0, 1, 1, 0, 0, 2, 4, GL_COLOR_BUFFER_BIT, GL_LINEAR);
   glBindFramebuffer(GL_READ_FRAMEBUFFER, target);
   assert_int_equal(pixel_at(1, 3), 0xff996633);
   assert_int_equal(pixel_at(2, 3), 0x00996633);
   glutil_close_context();
}

static void
all_samplers_are_read(void **state)
{
   GLint count, units[32];
   char source[2048];
   open_canvas();
   glGetIntegerv(GL_MAX_TEXTURE_IMAGE_UNITS, &count);
   assert_in_range(count, 16, COUNT_OF(units));
   int length =
      snprintf(source, sizeof(source), "uniform sampler2D t[%d]; void main() { c = vec4(0)", count);
   for (int i = 0; i < count; i++) {
      length += snprintf(source + length, sizeof(source) - length, "+ texture(t[%d], vec2(0))%s", i,
                         i + 1 < count ? "" : "; }");
      glActiveTexture(GL_TEXTURE0 + (units[i] = i));
      plain_texture(GL_TEXTURE_2D);
      glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){1});
   }
   glUniform1iv(glGetUniformLocation(use_shaders(NULL, NULL, source), "t"), count, units);
   cover();
   assert_int_equal(pixel_at(0, 0), count);
   glutil_close_context();
}

static void
a_slice_is_drawn_to_and_read(void **state)
{
   uint32_t texels[] = {1, 2, 3, 4};
   open_canvas();
   glutil_framebuffer(GL_RGBA8, 1, 1);
   const GLuint volume = plain_texture(GL_TEXTURE_3D);
   glTexImage3D(GL_TEXTURE_3D, 0, GL_RGBA8, 2, 1, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   glFramebufferTextureLayer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, volume, 0, 1);
   use_shaders(NULL, NULL, NULL);
   cover();
   glGetTexImage(GL_TEXTURE_3D, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   assert_memory_equal(texels, ((uint32_t[]){1, 2, WHITE, 4}), sizeof(texels));
   glutil_close_context();
}

static void
a_border_has_its_colour(void **state)
{
   open_canvas();
   plain_texture(GL_TEXTURE_2D);
   glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){0x40});
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_BORDER);
   glTexParameterfv(GL_TEXTURE_2D, GL_TEXTURE_BORDER_COLOR, (float[]){0, 0.4f, 0, 0});
   use_shaders(
      NULL, NULL,
      "uniform sampler2D t; void main() { c = textureLod(t, floor(gl_FragCoord.xy) / 2.0, 0.0); }");
   cover();
   assert_int_equal(pixel_at(0, 0), 0x3320);
   assert_int_equal(pixel_at(1, 0), 0x0040);
   assert_int_equal(pixel_at(5, 0), 0x6600);
   glutil_close_context();
}

static void
depth_and_stencil_are_read_back(void **state)
{
   GLuint values[2];
   open_canvas();
   glEnable(GL_SCISSOR_TEST);
   glScissor(6, 9, 1, 1);
   glClearDepth(0.25);
   glClearStencil(0xa5);
   glClear(GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
   glReadPixels(5, 9, 2, 1, GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, values);
   assert_int_equal(values[0], 0xffffff00);
   assert_in_range(values[1] >> 8, 0x3ffffe, 0x400001);
   assert_int_equal(values[1] & 0xff, 0xa5);
   glutil_close_context();
}

static void
a_varying_may_ignore_perspective(void **state)
{
   open_canvas();
   use_shaders(
      "noperspective out float x; void main() {" COVER
      "x = gl_Position.x; gl_Position *= float(1 + 3 * gl_VertexID); }",
      NULL,
      "noperspective in float x; void main() { c = vec4(x * 64.0 + 64.0, 0, 0, 0) / 255.0; }");
   cover();
   assert_int_equal(pixel_at(40, 10), 81);
   glutil_close_context();
}

static void
depth_may_be_clamped(void **state)
{
   float depth;
   open_canvas();
   use_shaders("void main() {" COVER "gl_Position.z = -3.0; }", NULL, NULL);
   glDepthRange(0.25, 0.75);
   glEnable(GL_DEPTH_TEST);
   glEnable(GL_DEPTH_CLAMP);
   cover();
   assert_int_equal(pixel_at(0, 0), WHITE);
   glReadPixels(0, 0, 1, 1, GL_DEPTH_COMPONENT, GL_FLOAT, &depth);
   assert_float_equal(depth, 0.25, 1e-5);
   glutil_close_context();
}

static void
a_blend_may_have_two_sources(void **state)
{
   open_canvas();
   glClearColor(1, 1, 0, 0);
   glClear(GL_COLOR_BUFFER_BIT);
   use_shaders(
      NULL, NULL,
      "#line 1\nlayout(location = 0) out vec4 c; layout(location = 0, index = 1) out vec4 weight;"
      "void main() { c = vec4(0, 0, 1, 1); weight = vec4(0.2, 0.4, 0.6, 0.8); }");
   glEnable(GL_DEPTH_TEST);
   glEnable(GL_BLEND);
   glBlendFunc(GL_SRC1_COLOR, GL_ONE_MINUS_SRC1_COLOR);
   cover();
   assert_int_equal(pixel_at(0, 0), 0xcc9999cc);
   glutil_close_context();
}

static void
each_buffer_has_its_mask_and_blend(void **state)
{
   open_canvas();
   const GLuint second = plain_texture(GL_TEXTURE_2D);
   glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE,
                &(GLuint){0x11111111});
   glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT1, GL_TEXTURE_2D, second, 0);
   glDrawBuffers(2, (GLenum[]){GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1});
   use_shaders(NULL, NULL, "#line 1\nvoid main() { gl_FragColor = vec4(0.2); }");
   glEnable(GL_DEPTH_TEST);
   glColorMaski(0, GL_TRUE, GL_FALSE, GL_FALSE, GL_TRUE);
   glEnablei(GL_BLEND, 1);
   glBlendFunc(GL_ONE, GL_ONE);
   cover();
   assert_int_equal(pixel_at(0, 0), 0x33000033);
   glReadBuffer(GL_COLOR_ATTACHMENT1);
   assert_int_equal(pixel_at(0, 0), 0x44444444);
   glutil_close_context();
}

static void
a_logic_op_reads_the_framebuffer(void **state)
{
   open_canvas();
   glClearColor(0.2f, 0.4f, 0, 1);
   glClear(GL_COLOR_BUFFER_BIT);
   glEnable(GL_COLOR_LOGIC_OP);
   glLogicOp(GL_XOR);
   glRecti(0, 0, 8, 8);
   glRecti(4, 0, 8, 8);
   assert_int_equal(pixel_at(1, 1), 0x00ff99cc);
   assert_int_equal(pixel_at(5, 1), 0xff006633);

   glLogicOp(GL_NOOP);
   glRecti(0, 0, 8, 8);
   assert_int_equal(pixel_at(5, 1), 0xff006633);
   glutil_close_context();
}

static void
a_buffer_texture_follows_its_buffer(void **state)
{
   static GLuint values[3000];
   GLuint texture;
   open_canvas();
   use_shaders(NULL, NULL,
               "uniform samplerBuffer t; void main() { c = vec4(texelFetch(t, 2500).r, "
               "float(textureSize(t)) / 15000.0, 0, 0); }");
   const GLuint buffer = glutil_buffer(GL_TEXTURE_BUFFER, sizeof(values), values);
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_BUFFER, texture);
   glTexBuffer(GL_TEXTURE_BUFFER, GL_RGBA8, buffer);
   for (GLuint red = 1; red < 3; red++) {
      glBufferSubData(GL_TEXTURE_BUFFER, 2500 * sizeof(red), sizeof(red), &red);
      cover();
      assert_int_equal(pixel_at(0, 0), 0x3300 + red);
   }
   glutil_close_context();
}

static void
the_srgb_encoding_can_be_turned_off(void **state)
{
   open_canvas();
   glutil_framebuffer(GL_SRGB8_ALPHA8, 2, 1);
   glColor4f(0.2f, 0.2f, 0.2f, 0.2f);
   glRecti(0, 0, CANVAS, CANVAS);
   glEnable(GL_FRAMEBUFFER_SRGB);
   glRecti(0, 0, CANVAS / 2, CANVAS);
   glDisable(GL_FRAMEBUFFER_SRGB);
   assert_int_equal(pixel_at(1, 0), 0x33333333);
   assert_in_range(pixel_at(0, 0) & 0xff, 123, 125);
   glutil_close_context();
}

static void
an_image_format_works_or_does_not_link(void **state)
{
   const char *source = "#version 430\nlayout(rg32f) uniform writeonly image2D i;"
                        "void main() { imageStore(i, ivec2(0), vec4(7)); }";
   char log[512] = "";
   float texel[2] = {0};
   open_canvas();
   skip_on_small_host();
   const GLuint program = glCreateShaderProgramv(GL_FRAGMENT_SHADER, 1, &source),
                texture = plain_texture(GL_TEXTURE_2D);
   glGetProgramInfoLog(program, sizeof(log), NULL, log);
   if (!strstr(log, "only the image formats of OpenGL ES")) {
      glTexStorage2D(GL_TEXTURE_2D, 1, GL_RG32F, 1, 1);
      glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_WRITE_ONLY, GL_RG32F);
      glUseProgram(program);
      glRecti(0, 0, 1, 1);
      glMemoryBarrier(GL_ALL_BARRIER_BITS);
      glGetTexImage(GL_TEXTURE_2D, 0, GL_RG, GL_FLOAT, texel);
      assert_float_equal(texel[1], 7, 0);
   }
   glutil_close_context();
}

static void
a_rectangle_is_addressed_in_texels(void **state)
{
   open_canvas();
   plain_texture(GL_TEXTURE_RECTANGLE);
   glTexImage2D(GL_TEXTURE_RECTANGLE, 0, GL_RGBA8, 4, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE,
                (GLuint[]){1, 2, 3, 4});
   use_shaders(
      NULL, NULL,
      "uniform sampler2DRect t; void main() { c = textureProj(t, vec3(gl_FragCoord.xy, 2)); }");
   cover();
   assert_int_equal(pixel_at(2, 0), 2);

   glTexParameteri(GL_TEXTURE_RECTANGLE, GL_TEXTURE_WRAP_S, GL_CLAMP_TO_BORDER);
   cover();
   assert_int_equal(pixel_at(7, 0), 4);
   assert_int_equal(pixel_at(8, 0), 0);
   glutil_close_context();
}

/* Its state is an internal format and a format. */
static void
a_texture_is_filtered(void **state)
{
   const GLenum *formats = *state;
   open_canvas();
   plain_texture(GL_TEXTURE_2D);
   glTexImage2D(GL_TEXTURE_2D, 0, (GLint)formats[0], 2, 2, 0, formats[1], GL_FLOAT,
                (float[]){0, 16 / 255.0f, 64 / 255.0f, 160 / 255.0f});
   use_shaders(NULL, NULL,
               "uniform sampler2D t;"
               "void main() { c = vec4(texture(t, vec2(0.375, 0.5)).r, 0, 0, 0); }");
   cover();
   assert_int_equal(pixel_at(0, 0), 64);

   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
   cover();
   assert_int_equal(pixel_at(0, 0), (4 + 88) / 2);
   glutil_close_context();
}

static void
a_blit_may_stay_within_an_image(void **state)
{
   open_canvas();
   glRecti(0, 0, 1, 1);
   glBlitFramebuffer(0, 0, 2, 1, 10, 0, 14, 1, GL_COLOR_BUFFER_BIT, GL_NEAREST);
   assert_int_equal(count_lit(0, 0, CANVAS, CANVAS), 3);
   assert_int_equal(pixel_at(11, 0), WHITE);
   glutil_close_context();
}

static void
a_block_keeps_its_last_word_when_it_changes(void **state)
{
   open_canvas();
   use_shaders(NULL, NULL,
               "layout(std140) uniform B { vec4 v; float last; }; void main() { c = v + last; }");
   glBindBufferBase(GL_UNIFORM_BUFFER, 0, glutil_buffer(GL_UNIFORM_BUFFER, sizeof(float[5]), NULL));
   for (int i = 1; i < 3; i++) {
      glBufferSubData(GL_UNIFORM_BUFFER, 0, sizeof(float[5]), (float[5]){[4] = 0.2f * (float)i});
      cover();
   }
   assert_int_equal(pixel_at(0, 0), 0x66666666);
   glutil_close_context();
}

static void
a_uniform_may_choose_a_block(void **state)
{
   float values[65][4] = {[64] = {0.2f}};
   open_canvas();
   require_extension("GL_ARB_gpu_shader5");
   use_shaders(NULL, NULL,
               "#extension GL_ARB_gpu_shader5 : require\nout vec4 c; uniform int i = 1;"
               "layout(std140) uniform B { vec4 a[64], far; } b[2]; void main() { c = b[i].far; }");
   glBindBufferBase(GL_UNIFORM_BUFFER, 0, glutil_buffer(GL_UNIFORM_BUFFER, sizeof(values), values));
   cover();
   assert_int_equal(pixel_at(0, 0), 0x33);
   glutil_close_context();
}

static void
old_glsl_may_choose_a_sampler(void **state)
{
   open_canvas();
   plain_texture(GL_TEXTURE_2D);
   glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &(GLuint){7});
   glutil_program(&(struct glutil_sources){
      .head = "#version 120\n",
      .fragment = "uniform sampler2D t[2]; uniform int i = 1;"
                  "void main() { gl_FragColor = texture2D(t[i], vec2(0)); }",
   });
   glRecti(0, 0, 1, 1);
   assert_int_equal(pixel_at(0, 0), 7);
   glutil_close_context();
}

static void
a_fragment_shader_reads_its_clip_distance(void **state)
{
   open_canvas();
   use_shaders("void main() {" COVER "gl_ClipDistance[0] = gl_Position.x * 32.0 + 0.5; }", NULL,
               "void main() { c = vec4(gl_ClipDistance[0] / 255.0, 1, 0, 0); }");
   glEnable(GL_CLIP_DISTANCE0);
   cover();
   assert_int_equal(pixel_at(10, 0), 0);
   assert_int_equal(pixel_at(40, 0), 0xff09);
   glutil_close_context();
}

static void
a_scissored_clear_reaches_every_layer(void **state)
{
   uint32_t texels[2][2] = {0};
   open_canvas();
   glutil_framebuffer(GL_RGBA8, 2, 1);
   const GLuint layers = plain_texture(GL_TEXTURE_2D_ARRAY);
   glTexImage3D(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA8, 2, 1, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, layers, 0);
   glEnable(GL_SCISSOR_TEST);
   glScissor(1, 0, 1, 1);
   glClearColor(1, 0, 0, 0);
   glClear(GL_COLOR_BUFFER_BIT);
   glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
   assert_memory_equal(texels, ((uint32_t[]){0, 0xff, 0, 0xff}), sizeof(texels));
   glutil_close_context();
}

static void
integer_attributes_keep_their_values(void **state)
{
   static const struct {
      GLint wide[2];
      GLshort narrow[2];
   } vertices[3] = {[2] = {{0x7fc00001, 3}, {-5, 7}}};
   open_canvas();
   use_shaders("layout(location = 0) in ivec4 a; layout(location = 1) in ivec4 b; flat out vec4 v;"
               "void main() { v = vec4(a.x % 64 + a.w, a.y, b.x * -b.w, b.y) / 255.0;" COVER "}",
               NULL, "flat in vec4 v; void main() { c = v; }");
   glutil_buffer(GL_ARRAY_BUFFER, sizeof(vertices), vertices);
   glVertexAttribIPointer(0, 2, GL_INT, sizeof(*vertices), NULL);
   glVertexAttribIPointer(1, 2, GL_SHORT, sizeof(*vertices), (void *)sizeof(vertices->wide));
   glEnableVertexAttribArray(0);
   glEnableVertexAttribArray(1);
   cover();
   assert_int_equal(pixel_at(0, 0), 0x07050302);
   glutil_close_context();
}

/* Its state is the lookup. One of the two texels that it filters passes the comparison. */
static void
a_shadow_map_may_have_layers(void **state)
{
   char source[256];
   open_canvas();
   plain_texture(GL_TEXTURE_2D_ARRAY);
   glTexImage3D(GL_TEXTURE_2D_ARRAY, 0, GL_DEPTH_COMPONENT16, 2, 1, 2, 0, GL_DEPTH_COMPONENT,
                GL_FLOAT, (float[]){0, 0, 0.25f, 0.75f});
   glTexParameteri(GL_TEXTURE_2D_ARRAY, GL_TEXTURE_MAG_FILTER, GL_LINEAR);
   glTexParameteri(GL_TEXTURE_2D_ARRAY, GL_TEXTURE_COMPARE_MODE, GL_COMPARE_REF_TO_TEXTURE);
   snprintf(source, sizeof(source),
            "uniform sampler2DArrayShadow t; const vec4 at = vec4(0.35, 0.5, 1, 0.5);"
            "void main() { c = vec4(%s, 0, 0, 0); }",
            (const char *)*state);
   use_shaders(NULL, NULL, source);
   cover();
   assert_in_range(pixel_at(0, 0), 50, 52);

   glTexParameteri(GL_TEXTURE_2D_ARRAY, GL_TEXTURE_COMPARE_FUNC, GL_GREATER);
   cover();
   assert_in_range(pixel_at(0, 0), 203, 205);
   glutil_close_context();
}

static void
a_control_shader_indexes_its_outputs(void **state)
{
   open_canvas();
   require_extension("GL_ARB_tessellation_shader");
   glutil_program(&(struct glutil_sources){
      .head = "#version 400\n",
      .vertex = "void main() {" COVER "}",
      .tess_control = "layout(vertices = 3) out; uniform int pick; out B { vec4 v[3]; } o[];"
                      "void main() { o[gl_InvocationID].v[pick + 1] = vec4(0.4);"
                      "gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;"
                      "gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner[0] = 1; }",
      .tess_evaluation = "layout(triangles) in; in B { vec4 v[3]; } o[]; out vec4 color;"
                         "void main() { int i = int(gl_TessCoord.y + 2 * gl_TessCoord.z);"
                         "gl_Position = gl_in[i].gl_Position; color = o[0].v[1]; }",
      .fragment = "in vec4 color; out vec4 c; void main() { c = color; }",
   });
   glDrawArrays(GL_PATCHES, 0, 3);
   assert_int_equal(pixel_at(5, 5), 0x66666666);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(fragment_coordinates_start_at_the_bottom);
   ADD_TEST(instances_have_their_numbers);
   ADD_TEST(all_uniform_blocks_are_read);
   ADD_TEST(a_uniform_block_may_hold_doubles);
   ADD_TEST(later_glsl_is_lowered);
   ADD_TEST(constant_attributes_keep_their_values);
   ADD_TEST(a_constant_attribute_lasts_for_all_instances);
   ADD_TEST(a_blit_may_convert_and_scale);
   ADD_TEST(all_samplers_are_read);
   ADD_TEST(a_slice_is_drawn_to_and_read);
   ADD_TEST(a_border_has_its_colour);
   ADD_TEST(depth_and_stencil_are_read_back);
   ADD_TEST(a_varying_may_ignore_perspective);
   ADD_TEST(depth_may_be_clamped);
   ADD_TEST(a_blend_may_have_two_sources);
   ADD_TEST(each_buffer_has_its_mask_and_blend);
   ADD_TEST(a_logic_op_reads_the_framebuffer);
   ADD_TEST(a_buffer_texture_follows_its_buffer);
   ADD_TEST(the_srgb_encoding_can_be_turned_off);
   ADD_TEST(an_image_format_works_or_does_not_link);
   ADD_TEST(a_rectangle_is_addressed_in_texels);
   add_test(a_texture_is_filtered, (GLenum[]){GL_DEPTH_COMPONENT24, GL_DEPTH_COMPONENT},
            "filtered-depth");
   add_test(a_texture_is_filtered, (GLenum[]){GL_R32F, GL_RED}, "filtered-floats");
   ADD_TEST(a_blit_may_stay_within_an_image);
   ADD_TEST(a_block_keeps_its_last_word_when_it_changes);
   ADD_TEST(a_uniform_may_choose_a_block);
   ADD_TEST(old_glsl_may_choose_a_sampler);
   ADD_TEST(a_fragment_shader_reads_its_clip_distance);
   ADD_TEST(a_scissored_clear_reaches_every_layer);
   ADD_TEST(integer_attributes_keep_their_values);
   add_test(a_shadow_map_may_have_layers, "texture(t, at)", "layered-shadow");
   add_test(a_shadow_map_may_have_layers, "textureGrad(t, at, vec2(0), vec2(0))",
            "layered-shadow-with-gradients");
   ADD_TEST(a_control_shader_indexes_its_outputs);
   return run_added_tests(argc, argv);
}
