/* SPDX-License-Identifier: MIT */

/* Shaders that change how the hardware sets a stage up. radeonsi passes these too. */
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

int
main(int argc, char **argv)
{
   ADD_TEST(a_vertex_shader_uses_scratch_memory);
   ADD_TEST(a_geometry_shader_samples_and_loads);
   return run_added_tests(argc, argv);
}
