/* SPDX-License-Identifier: MIT */

/* Shaders beyond a limit do not link, say why, and leave the context working. */
#include <string.h>

#include "probe.h"

#define HEAD "#version 430 compatibility\n"

static void
assert_refused(const char *vertex_shader, const char *reason)
{
   char log[512] = "";
   GLint linked = GL_TRUE;
   skip_on_small_host(); /* it has no GLSL 4.30 */
   const GLuint program =
      glCreateShaderProgramv(GL_VERTEX_SHADER, 2, (const char *[]){HEAD, vertex_shader});
   glGetProgramiv(program, GL_LINK_STATUS, &linked);
   glGetProgramInfoLog(program, sizeof(log), NULL, log);
   assert_false(linked);
   if (!strstr(log, reason))
      fail_msg("the log is: %s", log);
   assert_context_works();
}

static void
too_many_literals_do_not_link(void **state)
{
   char *source;
   size_t size;
   glutil_open_context(GLUTIL_COMPAT);
   require_virtio();

   FILE *text = open_memstream(&source, &size);
   fprintf(text, "void main() { vec4 v = gl_Vertex;");
   for (int i = 0; i < *(int *)*state; i++)
      fprintf(text, "v = sin(v) + vec4(%d.1, %d.2, %d.3, %d.4);", i, i, i, i);
   fprintf(text, "gl_Position = v; }");
   fclose(text);

   assert_refused(source, "literals");
   free(source);
}

static void
too_many_uniforms_beside_every_block_do_not_link(void **state)
{
   char source[512];
   GLint components, blocks, stored, counters;
   glutil_open_context(GLUTIL_COMPAT);
   require_virtio();
   glGetIntegerv(GL_MAX_VERTEX_UNIFORM_COMPONENTS, &components);
   if (components < 5000)
      skip();
   glGetIntegerv(GL_MAX_VERTEX_UNIFORM_BLOCKS, &blocks);
   glGetIntegerv(GL_MAX_VERTEX_SHADER_STORAGE_BLOCKS, &stored);
   glGetIntegerv(GL_MAX_VERTEX_ATOMIC_COUNTER_BUFFERS, &counters);
   snprintf(source, sizeof(source),
            "uniform float a[5000]; uniform B { vec4 v; } b[%d]; uniform int pick;"
            "buffer S { vec4 v; } s[%d]; layout(binding = %d) uniform atomic_uint n;"
            "void main() { gl_Position = a[pick] * b[pick].v * s[pick].v * atomicCounter(n); }",
            blocks, stored, counters - 1);
   assert_refused(source, "use fewer blocks");
}

static void
too_many_attributes_do_not_link(void **state)
{
   glutil_open_context(GLUTIL_COMPAT);
   assert_refused("in mat4 a, b, c; void main() { gl_Position = a * b * c * (gl_Vertex + gl_Color +"
                  "gl_MultiTexCoord0 + gl_MultiTexCoord1 + gl_MultiTexCoord2); }",
                  "GL_MAX_VERTEX_ATTRIBS");
}

static void
too_many_values_do_not_link(void **state)
{
   glutil_open_context(GLUTIL_COMPAT);
   require_virtio();
   assert_refused(
      "#define X4(x) x x x x\n#define X64(x) X4(X4(X4(x)))\n"
      "void main() { int v = gl_VertexID; X64(X64(X4(v ^= v << 3;))) gl_Position = vec4(v); }",
      "values");
}

int
main(int argc, char **argv)
{
   /* Beyond the host's limit, and beyond TGSI's. */
   static int literals[] = {1100, 4200};
   for (size_t i = 0; i < COUNT_OF(literals); i++)
      add_test(too_many_literals_do_not_link, &literals[i], "literals-%d", literals[i]);
   ADD_TEST(too_many_uniforms_beside_every_block_do_not_link);
   ADD_TEST(too_many_attributes_do_not_link);
   ADD_TEST(too_many_values_do_not_link);
   return run_added_tests(argc, argv);
}
