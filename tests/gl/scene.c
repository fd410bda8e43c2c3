/* SPDX-License-Identifier: MIT */
#include "scene.h"

GLuint scene_identity[SCENE_VERTICES];

/* For each pixel: hits, and the sums of the instanced attribute, gl_DrawID and the two bases. */
static float expected[SCENE_VERTICES][4];
static GLsizei rows_in_use;
static bool reads_parameters;
static GLuint divisor;

struct objects {
   EGLContext context;
   GLuint programs[2], framebuffer, vertices, elements[3], vertex_array;
};
static struct objects *objects;

static void
use_program(bool parameters)
{
   reads_parameters = parameters;
   if (!objects->programs[parameters]) {
      objects->programs[parameters] = glutil_program(&(struct glutil_sources){
         .head = shader_head(parameters),
         .vertex = "#ifndef DRAW_ID\n#define DRAW_ID 0\n#define BASE_VERTEX 0\n"
                   "#define BASE_INSTANCE 0\n#endif\n"
                   "layout(location=0) in uint v; layout(location=1) in uint i; flat out vec4 sum;"
                   "void main() {"
                   "   sum = vec4(gl_VertexID == int(v) ? 1 : 1000, i, DRAW_ID,"
                   "              BASE_VERTEX + 3 * BASE_INSTANCE);"
                   "   gl_Position = vec4((vec2(v % 512u, v / 512u) + 0.5) / 256.0 - 1.0, 0, 1);"
                   "   gl_PointSize = 1.0;"
                   "}",
         .fragment = "flat in vec4 sum; out vec4 c; void main() { c = sum; }",
      });
   }
   glUseProgram(objects->programs[parameters]);
}

static void
create_objects(void)
{
   static GLubyte bytes[1 << 8];
   static GLushort shorts[1 << 16];
   for (GLuint i = 0; i < SCENE_VERTICES; i++)
      bytes[i % COUNT_OF(bytes)] = shorts[i % COUNT_OF(shorts)] = scene_identity[i] = i;

   objects->framebuffer = glutil_framebuffer(GL_RGBA32F, SCENE_SIDE, SCENE_SIDE);
   objects->elements[0] = glutil_buffer(GL_ARRAY_BUFFER, sizeof(bytes), bytes);
   objects->elements[1] = glutil_buffer(GL_ARRAY_BUFFER, sizeof(shorts), shorts);
   objects->elements[2] = glutil_buffer(GL_ARRAY_BUFFER, sizeof(scene_identity), scene_identity);
   objects->vertices = glutil_buffer(GL_ARRAY_BUFFER, sizeof(scene_identity), scene_identity);
}

static void
reset(GLenum index_type)
{
   glBindFramebuffer(GL_FRAMEBUFFER, objects->framebuffer);
   glClear(GL_COLOR_BUFFER_BIT);
   glEnable(GL_BLEND);
   glBlendFunc(GL_ONE, GL_ONE);
   glDisable(epoxy_is_desktop_gl() ? GL_PRIMITIVE_RESTART : GL_PRIMITIVE_RESTART_FIXED_INDEX);
   memset(expected, 0, sizeof(expected));
   rows_in_use = 2;

   glDeleteVertexArrays(1, &objects->vertex_array);
   objects->vertex_array = glutil_vertex_array();
   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, objects->elements[index_size(index_type) / 2]);
   glBindBuffer(GL_ARRAY_BUFFER, objects->vertices);
   for (GLuint i = 0; i < 2; i++) {
      glVertexAttribIPointer(i, 1, GL_UNSIGNED_INT, 0, NULL);
      glEnableVertexAttribArray(i);
   }
   scene_set_divisor(1);
   use_program(false);
}

void
scene_open(enum glutil_api api, GLenum index_type)
{
   static struct objects by_api[3];
   objects = &by_api[api];

   if (objects->context) {
      eglBindAPI(api == GLUTIL_ES ? EGL_OPENGL_ES_API : EGL_OPENGL_API);
      glutil_make_current(objects->context);
   } else {
      objects->context = glutil_open_context(api);
      create_objects();
   }
   reset(index_type);
}

void
scene_create(GLenum index_type)
{
   static struct objects own;
   own = (struct objects){0};
   objects = &own;
   create_objects();
   reset(index_type);
}

void
scene_use_client_arrays(void)
{
   GLint elements;
   glGetIntegerv(GL_ELEMENT_ARRAY_BUFFER_BINDING, &elements);
   glBindVertexArray(0);
   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, elements);
   glBindBuffer(GL_ARRAY_BUFFER, 0);
   for (GLuint i = 0; i < 2; i++) {
      glVertexAttribIPointer(i, 1, GL_UNSIGNED_INT, 0, scene_identity);
      glEnableVertexAttribArray(i);
   }
   scene_set_divisor(divisor);
}

void
scene_read_parameters(void)
{
   use_program(true);
}

void
scene_set_divisor(GLuint value)
{
   divisor = value;
   glVertexAttribDivisor(1, divisor);
}

void
scene_expect(record drawn, GLuint draw_id)
{
   for (GLuint instance = 0; instance < drawn.instance_count; instance++) {
      for (GLuint k = 0; k < drawn.count; k++) {
         const GLuint vertex = drawn.first + k + drawn.base_vertex;
         const GLuint attribute = drawn.base_instance + instance / divisor;
         float *pixel = expected[vertex];
         pixel[0] += 1;
         pixel[1] += (float)attribute;
         if (reads_parameters) {
            pixel[2] += (float)draw_id;
            pixel[3] += (float)(drawn.base_vertex + 3 * (GLint)drawn.base_instance);
         }
         while (vertex >= (GLuint)rows_in_use * SCENE_SIDE / 2 && rows_in_use < SCENE_SIDE)
            rows_in_use *= 2;
      }
   }
}

void
scene_draw(struct draws draws)
{
   const struct call_traits *traits = &call_traits[draws.call];
   draws.mode = GL_POINTS;
   issue(&draws);

   const GLsizei left_out = traits->counted && draws.spare > 0 ? draws.spare : 0;
   for (GLsizei i = 0; i < draws.count - left_out; i++)
      scene_expect(as_drawn_by(draws.call, draws.records[i]), traits->multi ? i : 0);
}

void
scene_check(void)
{
   static float got[SCENE_VERTICES][4];
   glReadPixels(0, 0, SCENE_SIDE, rows_in_use, GL_RGBA, GL_FLOAT, got);
   assert_gl_error(GL_NO_ERROR);

   for (int i = 0; i < rows_in_use * SCENE_SIDE; i++) {
      const float *g = got[i], *e = expected[i];
      if (g[0] != e[0] || g[1] != e[1] || g[2] != e[2] || g[3] != e[3]) {
         fail_msg("vertex %d is (%g %g %g %g), expected (%g %g %g %g)", i, g[0], g[1], g[2], g[3],
                  e[0], e[1], e[2], e[3]);
      }
   }
}
