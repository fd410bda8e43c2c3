/* SPDX-License-Identifier: MIT */

/* Every error of every draw call. Each test starts from a call that draws,
 * spoils one thing, and checks the error, its message, and that nothing is drawn.
 */
#include "scene.h"

static const record records[2] = {{3, 1, 0, 0, 0}, {3, 1, 3, 0, 0}};
static char message[1024];

static void GLAPIENTRY
keep_message(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length,
             const char *text, const void *data)
{
   if (type == GL_DEBUG_TYPE_ERROR)
      snprintf(message, sizeof(message), "%s", text);
}

static void
map(GLenum target)
{
   assert_non_null(glMapBufferRange(target, 0, 4, GL_MAP_READ_BIT));
}

static void
use_stages(const char *control, const char *evaluation, const char *geometry)
{
   glutil_program(&(struct glutil_sources){
      .head = shader_head(false),
      .vertex = "void main() { gl_Position = vec4(-1, -1, 0, 1); }",
      .tess_control = control,
      .tess_evaluation = evaluation,
      .geometry = geometry,
      .fragment = "out vec4 c; void main() { c = vec4(1); }",
   });
}

static void
use_triangle_geometry_shader(void)
{
   use_stages(NULL, NULL,
              "layout(triangles) in; layout(points, max_vertices = 1) out;"
              "void main() { gl_Position = gl_in[0].gl_Position; EmitVertex(); }");
}

static void
use_tessellation(void)
{
   use_stages(epoxy_is_desktop_gl() ? NULL : "layout(vertices = 3) out; void main() {}",
              "layout(triangles) in; void main() { gl_Position = vec4(gl_TessCoord, 1); }", NULL);
}

static void
use_client_array(void)
{
   glBindVertexBuffer(1, 0, 0, 0);
}

/* clang-format off */
#define ROWS(ROW) \
   ROW(unknown_mode, ANY, GL_INVALID_ENUM, "mode = 0x2a", a->mode = 42) \
   ROW(quads, NOT_COMPAT, GL_INVALID_ENUM, "mode = 0x7", a->mode = GL_QUADS) \
   ROW(unknown_type, INDEXED, GL_INVALID_ENUM, "type = 0x1406", a->type = GL_FLOAT) \
   ROW(signed_type, INDEXED, GL_INVALID_ENUM, "type = 0x1404", a->type = GL_INT) \
   ROW(negative_draw_count, MULTI, GL_INVALID_VALUE, "drawcount = -1", a->draw_count = -1) \
   ROW(negative_count, LISTS, GL_INVALID_VALUE, "count[1] = -3", ((GLsizei *)a->counts)[1] = -3) \
   ROW(negative_stride, STRIDED, GL_INVALID_VALUE, "stride = -20", a->stride = -20) \
   ROW(odd_stride, STRIDED, GL_INVALID_VALUE, "stride = 18", a->stride = 18) \
   ROW(odd_offset, INDIRECT, GL_INVALID_VALUE, "offset = 2", a->indirect = (void *)2) \
   ROW(odd_count_offset, COUNTED, GL_INVALID_VALUE, "offset = 1", a->count_offset = 1) \
   ROW(mapped_commands, INDIRECT, GL_INVALID_OPERATION, "GL_DRAW_INDIRECT_BUFFER", map(GL_DRAW_INDIRECT_BUFFER)) \
   ROW(mapped_parameters, COUNTED, GL_INVALID_OPERATION, "GL_PARAMETER_BUFFER", map(GL_PARAMETER_BUFFER)) \
   ROW(mapped_elements, INDEXED, GL_INVALID_OPERATION, "GL_ELEMENT_ARRAY_BUFFER", map(GL_ELEMENT_ARRAY_BUFFER)) \
   ROW(mapped_array, ANY, GL_INVALID_OPERATION, "enabled array", map(GL_ARRAY_BUFFER)) \
   ROW(no_elements, INDIRECT | INDEXED, GL_INVALID_OPERATION, "GL_ELEMENT_ARRAY_BUFFER", glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0)) \
   ROW(no_commands, INDIRECT, GL_INVALID_OPERATION, "GL_DRAW_INDIRECT_BUFFER", glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 0)) \
   ROW(client_commands, INDIRECT | NOT_COMPAT, GL_INVALID_OPERATION, "GL_DRAW_INDIRECT_BUFFER", glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 0); a->indirect = records) \
   ROW(no_vertex_array, INDIRECT | NOT_COMPAT, GL_INVALID_OPERATION, "no ", glBindVertexArray(0)) \
   ROW(no_vertex_array_for_lists, LISTS | CORE, GL_INVALID_OPERATION, "vertex array object", glBindVertexArray(0)) \
   ROW(client_array, INDIRECT | ES, GL_INVALID_OPERATION, "not in a buffer", use_client_array()) \
   ROW(no_parameters, COUNTED, GL_INVALID_OPERATION, "GL_PARAMETER_BUFFER", glBindBuffer(GL_PARAMETER_BUFFER, 0)) \
   ROW(record_past_end, INDIRECT, GL_INVALID_OPERATION, "bytes past GL_DRAW_INDIRECT_BUFFER", a->indirect = (void *)28) \
   ROW(last_record_past_end, STRIDED | INDEXED, GL_INVALID_OPERATION, "record 1, with indirect offset = 0 and stride = 24, ends 4 bytes past", a->stride = 24) \
   ROW(size_overflow, STRIDED, GL_INVALID_OPERATION, "record 65536", a->draw_count = 65537; a->stride = 65536) \
   ROW(offset_wraps, INDIRECT, GL_INVALID_OPERATION, "offset = -16", a->indirect = (void *)-16) \
   ROW(offset_wraps_32_bits, INDIRECT, GL_INVALID_OPERATION, "is outside", a->indirect = (void *)(UINTPTR_MAX / 2 + 1)) \
   ROW(count_past_end, COUNTED, GL_INVALID_OPERATION, "offset = 4", a->count_offset = 4) \
   ROW(count_offset_wraps, COUNTED, GL_INVALID_OPERATION, "offset = -4", a->count_offset = -4) \
   ROW(geometry_mismatch, GEOMETRY, GL_INVALID_OPERATION, "geometry shader takes GL_TRIANGLES", use_triangle_geometry_shader()) \
   ROW(patches_alone, TESSELLATION, GL_INVALID_OPERATION, "needs a tessellation", a->mode = GL_PATCHES) \
   ROW(tessellated_points, TESSELLATION, GL_INVALID_OPERATION, "takes only GL_PATCHES", use_tessellation()) \
   ROW(in_display_list, INDIRECT | COMPAT, GL_INVALID_OPERATION, "display list", glNewList(1, GL_COMPILE_AND_EXECUTE))
/* clang-format on */

enum needs {
   ANY = 0,
   INDEXED = 1 << 0,
   INDIRECT = 1 << 1,
   LISTS = 1 << 2,
   MULTI = 1 << 3,
   COUNTED = 1 << 4,
   COMPAT = 1 << 5,
   CORE = 1 << 6,
   ES = 1 << 7,
   NOT_COMPAT = 1 << 8,
   GEOMETRY = 1 << 9,
   TESSELLATION = 1 << 10,
   STRIDED = INDIRECT | MULTI,
};

#define DEFINE_SPOILER(name, needs, error, text, code)                                             \
   static void name(struct arguments *a)                                                           \
   {                                                                                               \
      code;                                                                                        \
   }
ROWS(DEFINE_SPOILER)

#define LIST_ROW(name, needs, error, text, code) {#name, name, needs, error, text},
static const struct row {
   const char *name;
   void (*spoil)(struct arguments *a);
   enum needs needs;
   GLenum error;
   const char *text;
} rows[] = {ROWS(LIST_ROW)};

struct variant {
   const struct row *row;
   enum glutil_api api;
   enum call call;
};

/* OpenGL ES 3.1 has no geometry shaders, and counts no primitives. There the picture must do. */
static bool
has_geometry(void)
{
   return epoxy_gl_version() >= 32;
}

static void
start_counting(GLuint query)
{
   if (has_geometry())
      glBeginQuery(GL_PRIMITIVES_GENERATED, query);
}

static void
check_count(GLuint primitives, GLuint wanted)
{
   if (has_geometry())
      assert_int_equal(primitives, wanted);
}

static GLuint
count_primitives(enum call call, const struct arguments *arguments, GLuint query)
{
   GLint compiling = 0;
   GLuint primitives;
   make_call(call, arguments);
   if (epoxy_has_gl_extension("GL_ARB_compatibility"))
      glGetIntegerv(GL_LIST_INDEX, &compiling);
   if (compiling)
      glEndList();
   if (!has_geometry())
      return 0;

   glEndQuery(GL_PRIMITIVES_GENERATED);
   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &primitives);
   return primitives;
}

static void
unmap_all(const GLuint *buffers, size_t count)
{
   for (size_t i = 0; i < count; i++) {
      GLint mapped;
      glBindBuffer(GL_COPY_READ_BUFFER, buffers[i]);
      glGetBufferParameteriv(GL_COPY_READ_BUFFER, GL_BUFFER_MAPPED, &mapped);
      if (mapped)
         glUnmapBuffer(GL_COPY_READ_BUFFER);
   }
}

static void
run_variant(void **state)
{
   const struct variant *variant = *state;
   const struct call_traits *traits = &call_traits[variant->call];
   scene_open(variant->api, GL_UNSIGNED_INT);
   if (((variant->row->needs & GEOMETRY) && !has_geometry()) ||
       ((variant->row->needs & TESSELLATION) && !has_tessellation()))
      skip();

   /* A synchronous callback would turn glthread off. */
   glDebugMessageCallback(keep_message, NULL);
   glEnable(GL_DEBUG_OUTPUT);
   message[0] = '\0';

   GLuint query, scene_buffers[2];
   glGetIntegerv(GL_ARRAY_BUFFER_BINDING, (GLint *)&scene_buffers[0]);
   glGetIntegerv(GL_ELEMENT_ARRAY_BUFFER_BINDING, (GLint *)&scene_buffers[1]);
   const GLuint buffers[] = {
      traits->indirect ? glutil_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records) : 0,
      traits->counted ? glutil_buffer(GL_PARAMETER_BUFFER, 4, &(GLuint){2}) : 0,
   };
   struct arguments arguments = {
      GL_POINTS,
      GL_UNSIGNED_INT,
      NULL,
      2,
      sizeof(record),
      0,
      (GLsizei[]){3, 3},
      (const void *[]){NULL, (void *)12},
      (GLint[]){0, 0},
   };

   glGenQueries(1, &query);
   start_counting(query);
   check_count(count_primitives(variant->call, &arguments, query), traits->multi ? 6 : 3);
   for (GLuint i = 0; i < (traits->multi ? 2 : 1); i++)
      scene_expect(records[i], i);

   start_counting(query);
   variant->row->spoil(&arguments);
   const GLuint primitives = count_primitives(variant->call, &arguments, query);
   const GLenum error = glGetError();

   unmap_all(scene_buffers, COUNT_OF(scene_buffers));
   glDeleteBuffers(2, buffers);
   glDeleteQueries(1, &query);

   assert_int_equal(error, variant->row->error);
   check_count(primitives, 0);
   if (!strstr(message, traits->name) || !strstr(message, variant->row->text))
      fail_msg("the message '%s' lacks the call or '%s'", message, variant->row->text);
   scene_check();
}

/* With a mapped array each call would be in error, if it were checked. */
static void
no_error_context_skips_checks(void **state)
{
   const EGLint no_error[] = {EGL_CONTEXT_OPENGL_NO_ERROR_KHR, EGL_TRUE, EGL_NONE};
   glutil_make_current(glutil_try_context(GLUTIL_CORE, EGL_NO_CONTEXT, no_error));
   scene_create(GL_UNSIGNED_INT);

   map(GL_ARRAY_BUFFER);
   for (enum call call = 0; call < CALL_COUNT; call++)
      scene_draw((struct draws){call, GL_POINTS, GL_UNSIGNED_INT, records, 2});
   scene_check();
   glutil_close_context();
}

static void
captured_draw_from_client_arrays_warns(void **state)
{
   char text[256] = "";
   GLuint feedback;
   glutil_open_context(GLUTIL_COMPAT);
   require_extension("GL_ARB_transform_feedback2");
   scene_create(GL_UNSIGNED_INT);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(false),
      .vertex = "layout(location=0) in uint v; flat out uint number;"
                "void main() { number = v; gl_Position = vec4(2, 2, 0, 1); }",
      .captured = "number",
   });
   glGenTransformFeedbacks(1, &feedback);
   glBindTransformFeedback(GL_TRANSFORM_FEEDBACK, feedback);
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, glutil_buffer(GL_COPY_READ_BUFFER, 64, NULL));
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_POINTS, 0, 3);
   glEndTransformFeedback();

   glEnable(GL_DEBUG_OUTPUT);
   glDrawTransformFeedback(GL_POINTS, feedback);
   assert_int_equal(glGetDebugMessageLog(1, sizeof(text), NULL, NULL, NULL, NULL, NULL, text), 0);
   scene_use_client_arrays();
   glDrawTransformFeedback(GL_POINTS, feedback);
   assert_int_equal(glGetDebugMessageLog(1, sizeof(text), NULL, NULL, NULL, NULL, NULL, text), 1);
   assert_non_null(strstr(text, "client arrays"));
   assert_gl_error(GL_NO_ERROR);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static struct variant variants[3 * COUNT_OF(rows) * CALL_COUNT];
   struct variant *next = variants;

   for (enum glutil_api api = GLUTIL_COMPAT; api <= GLUTIL_ES; api++) {
      for (enum call call = 0; call < CALL_COUNT; call++) {
         const struct call_traits *traits = &call_traits[call];
         const enum needs has =
            GEOMETRY | TESSELLATION | COMPAT << api | (api != GLUTIL_COMPAT ? NOT_COMPAT : 0) |
            (traits->indexed ? INDEXED : 0) | (traits->multi ? MULTI : 0) |
            (traits->indirect ? INDIRECT : LISTS) | (traits->counted ? COUNTED : 0);

         for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
            if (api_has_call(api, call) && !(row->needs & ~has)) {
               *next = (struct variant){row, api, call};
               add_test(run_variant, next++, "%s/%s/%s", row->name, api_names[api], traits->name);
            }
         }
      }
   }
   ADD_TEST(captured_draw_from_client_arrays_warns);
   ADD_TEST(no_error_context_skips_checks);
   return run_added_tests(argc, argv);
}
