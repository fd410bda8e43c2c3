/* SPDX-License-Identifier: MIT */

/* Shaders that change how the hardware sets a stage up. radeonsi passes these too. */
#include <string.h>

#include "probe.h"

static void
a_vertex_shader_uses_scratch_memory(void **state)
{
   open_with_shader("void main() { c = vec4(1); }");
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = "uniform int count = 300; flat out int last;"
                "void main() { int a[400]; for (int i = 0; i < count; i++) a[i] = i ^ gl_VertexID;"
                "   last = a[count - 100]; gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "flat in int last; out vec4 c; void main() { c = vec4(last / 255.0, 0, 0, 0); }",
   });
   assert_int_equal(drawn_pixel(), 200);
   glutil_close_context();
}

/* Two kinds of load, which the hardware could return out of order. */
static void
a_geometry_shader_samples_and_loads(void **state)
{
   open_with_shader("void main() { c = vec4(1); }");
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = POINT,
      .geometry = "layout(points) in; layout(points, max_vertices = 1) out; out vec4 sum;"
                  "uniform sampler2D a; layout(binding = 1) uniform samplerBuffer b;"
                  "void main() { sum = textureLod(a, vec2(0.5), 0) + texelFetch(b, 0);"
                  "   gl_Position = gl_in[0].gl_Position; EmitVertex(); }",
      .fragment = "in vec4 sum; out vec4 c; void main() { c = sum; }",
   });
   mipmapped(GL_RGBA8, 0);
   glBindTextureUnit(
      1, buffer_texture(glutil_buffer(GL_TEXTURE_BUFFER, 256, (GLuint[64]){0x0200}), GL_RGBA8, 0));
   assert_int_equal(drawn_pixel(), 0x0200 + 10);
   glutil_close_context();
}

static void
an_attribute_may_have_any_address(void **state)
{
   static const GLubyte color[] = {1, 2, 3, 4};
   GLubyte bytes[64] = {0};
   open_with_shader("void main() { c = vec4(1); }");
   glutil_program(&(struct glutil_sources){
      .head = "#version 420\n",
      .vertex = "layout(location = 0) in vec4 a; layout(location = 1) in float b; out vec4 v;"
                "void main() { v = a * b; gl_Position = vec4(0, 0, 0, 1); }",
      .fragment = "in vec4 v; out vec4 c; void main() { c = v; }",
   });
   memcpy(bytes + 13 + 1, color, sizeof(color));
   memcpy(bytes + 13 + 6, &(GLfloat){2}, sizeof(GLfloat));
   glutil_buffer(GL_ARRAY_BUFFER, sizeof(bytes), bytes);
   glVertexAttribPointer(0, 4, GL_UNSIGNED_BYTE, GL_TRUE, 13, (void *)1);
   glVertexAttribPointer(1, 1, GL_FLOAT, GL_FALSE, 13, (void *)6);
   glEnableVertexAttribArray(0);
   glEnableVertexAttribArray(1);
   glDrawArrays(GL_POINTS, 1, 1);
   assert_int_equal(first_pixel(), 0x08060402);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(a_vertex_shader_uses_scratch_memory);
   ADD_TEST(a_geometry_shader_samples_and_loads);
   ADD_TEST(an_attribute_may_have_any_address);
   return run_added_tests(argc, argv);
}
