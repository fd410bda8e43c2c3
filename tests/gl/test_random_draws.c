/* SPDX-License-Identifier: MIT */

/* Compares each draw call with the loop of simple draws that defines it, on
 * random cases.
 *
 *   CASES=100000 SEED=2 test_random_draws
 *
 * The loop's shader gets the draw parameters as uniforms, so it relies on none
 * of what is under test. Transform feedback captures the vertices in order. It
 * also changes the route that a call takes, so other cases compare a picture to
 * which every primitive adds a hash of its vertices, or the feedback buffer.
 *
 * Under glthread a simple draw takes an upload of client arrays along, and the calls do not. So
 * either may come first.
 */
#include <inttypes.h>

#include "glthread.h"

enum { SIDE = 16, VERTICES = 200, INDICES = 96, MOST_RECORDS = 12, OUTPUT_WORDS = 1 << 14 };
enum { MOST_CASES_WITH_GLTHREAD = 500 }; /* unless the environment turns it on for all */
enum capture { BY_TRANSFORM_FEEDBACK, BY_PICTURE, BY_FEEDBACK_MODE };
enum restart { NO_RESTART, FIXED_RESTART, CHOSEN_RESTART };
enum parameters { FROM_UNIFORMS, FROM_BUILT_INS, ONLY_DRAW_ID, UNUSED_PARAMETERS, PARAMETER_KINDS };

static bool
has_fixed_restart(void)
{
   return epoxy_gl_version() >= 42 || epoxy_has_gl_extension("GL_ARB_ES3_compatibility");
}

static const GLenum modes[] = {
   GL_POINTS,
   GL_LINES,
   GL_LINE_STRIP,
   GL_LINE_LOOP,
   GL_TRIANGLES,
   GL_TRIANGLE_STRIP,
   GL_TRIANGLE_FAN,
   GL_QUADS,
   GL_QUAD_STRIP,
   GL_POLYGON,
   GL_LINES_ADJACENCY,
   GL_LINE_STRIP_ADJACENCY,
   GL_TRIANGLES_ADJACENCY,
   GL_TRIANGLE_STRIP_ADJACENCY,
   GL_PATCHES,
};

/* The host fetches some of these, and the shader converts GL_FIXED. */
static const struct format {
   GLint size;
   GLenum type;
   GLboolean normalized;
   GLsizei stride, offset;
} formats[] = {
   {2, GL_SHORT, GL_FALSE, 8, 4},          {GL_BGRA, GL_UNSIGNED_BYTE, GL_TRUE, 4, 0},
   {3, GL_BYTE, GL_FALSE, 3, 1},           {4, GL_INT_2_10_10_10_REV, GL_FALSE, 12, 20},
   {1, GL_UNSIGNED_SHORT, GL_FALSE, 4, 0}, {1, GL_FIXED, GL_FALSE, 4, 0},
};

struct test_case {
   struct draws draws;
   record records[MOST_RECORDS];
   uint8_t indices[INDICES * sizeof(GLuint)];
   enum capture capture;
   enum restart restart;
   enum parameters parameters;
   const struct format *format;
   GLuint divisor, restart_index;
   bool client_vertices, client_instances, client_indices;
   bool loop_first;
};

struct output {
   GLuint count;
   uint32_t words[OUTPUT_WORDS];
};

static GLuint programs[PARAMETER_KINDS][2], vertex_buffer, instance_buffer, index_buffer, query;
static uint32_t vertex_data[VERTICES], instance_data[VERTICES];
static uint64_t seed;

static uint32_t
below(uint32_t limit)
{
   return glutil_random(&seed, limit);
}

static GLuint
create_program(enum parameters parameters, bool tessellates)
{
   static const char *const definitions[PARAMETER_KINDS] = {
      [FROM_UNIFORMS] = "given",
      [FROM_BUILT_INS] = "ivec3(DRAW_ID, BASE_VERTEX, BASE_INSTANCE)",
      [ONLY_DRAW_ID] = "ivec3(DRAW_ID, 0, 0)",
      [UNUSED_PARAMETERS] = "ivec3(0)",
   };
   char head[512];
   snprintf(head, sizeof(head), "%s#define PARAMETERS %s\n", shader_head(true),
            definitions[parameters]);

   return glutil_program(&(struct glutil_sources){
      .head = head,
      .vertex =
         "layout(location=0) in vec4 vertex; layout(location=1) in vec4 instance;"
         "uniform ivec3 given; flat out ivec4 values; flat out vec4 color;"
         "void main() {"
         "   ivec3 p = PARAMETERS;"
         "   ivec4 i = ivec4(round(instance * 255.0));"
         "   values = ivec4(int(vertex.x) + 256 * gl_VertexID, gl_InstanceID + 256 * p.x,"
         "                  p.y + 256 * p.z, i.x + 3 * i.y + 5 * i.z + 7 * i.w);"
         "   uint h = 0u;"
         "   for (int k = 0; k < 4; k++) { h = (h + uint(values[k])) * 2654435761u; h ^= h >> 15; }"
         "   color = vec4(h & 255u, h >> 8 & 255u, h >> 16 & 255u, 1);"
         "   gl_Position = vec4((vec2(h >> 24 & 15u, h >> 28) + 0.5) / 8.0 - 1.0, 0, 1);"
         "}",
      .tess_evaluation = tessellates
                            ? "layout(triangles) in;"
                              "void main() { gl_Position = gl_TessCoord.x * gl_in[0].gl_Position +"
                              "   gl_TessCoord.y * gl_in[1].gl_Position +"
                              "   gl_TessCoord.z * gl_in[2].gl_Position; }"
                            : NULL,
      .fragment = tessellates ? "out vec4 c; void main() { c = vec4(1); }"
                              : "flat in vec4 color; out vec4 c; void main() { c = color; }",
      .captured = tessellates ? NULL : "values",
   });
}

static void
set_up(void)
{
   glutil_framebuffer(GL_RGBA32F, SIDE, SIDE);
   glEnable(GL_BLEND);
   glBlendFunc(GL_ONE, GL_ONE);
   for (enum parameters kind = 0; kind < PARAMETER_KINDS; kind++) {
      programs[kind][0] = create_program(kind, false);
      programs[kind][1] = has_tessellation() ? create_program(kind, true) : 0;
   }

   /* Small values, so that every format converts them exactly. */
   for (size_t i = 0; i < VERTICES; i++) {
      vertex_data[i] = i * 7 % 251;
      instance_data[i] = (uint32_t)(i + 1) * 0x01030507 & 0x3f0f1f00;
   }
   vertex_buffer = glutil_buffer(GL_ARRAY_BUFFER, sizeof(vertex_data), vertex_data);
   instance_buffer = glutil_buffer(GL_ARRAY_BUFFER, sizeof(instance_data), instance_data);
   index_buffer = glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, INDICES * sizeof(GLuint), NULL);
   glBindBufferBase(
      GL_TRANSFORM_FEEDBACK_BUFFER, 0,
      glutil_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, OUTPUT_WORDS * sizeof(uint32_t), NULL));
   glEnableVertexAttribArray(0);
   glEnableVertexAttribArray(1);
   glGenQueries(1, &query);
}

/* With a stride below a record's size, each word serves as several fields. */
static void
choose_overlapping_records(struct test_case *c, bool indexed)
{
   uint32_t words[MOST_RECORDS * 5];
   for (size_t i = 0; i < COUNT_OF(words); i++)
      words[i] = below(7);

   const size_t stride = 1 + below(indexed ? 4 : 3);
   c->draws.padding = (GLsizei)(4 * stride - util_record_size(indexed));
   for (size_t i = 0; i < MOST_RECORDS; i++)
      c->records[i] = util_read_record(words + i * stride, indexed);
}

static void
choose_records(struct test_case *c)
{
   const struct call_traits *traits = &call_traits[c->draws.call];
   c->draws.count = (GLsizei)below(MOST_RECORDS + 1);
   c->draws.records = c->records;
   c->draws.offset = 4 * (GLintptr)below(80);
   c->draws.padding = below(2) ? 4 * (GLsizei)below(9) : 0;
   c->draws.spare = traits->counted ? (GLsizei)below(c->draws.count + 4) - 3 : 0;

   for (size_t i = 0; i < MOST_RECORDS; i++) {
      c->records[i] = (record){
         .count = below(5) ? below(14) : 0,
         .instance_count = below(6) ? 1 + below(4) : 0,
         .first = below(INDICES - 14),
         .base_vertex = (int32_t)below(80) - 40,
         .base_instance = below(2) ? below(30) : 0,
      };
   }
   if (traits->indirect && !below(8))
      choose_overlapping_records(c, traits->indexed);
}

static void
choose_indices(struct test_case *c)
{
   const size_t size = index_size(c->draws.type);
   c->restart = below(3);
   if (c->restart == FIXED_RESTART && !has_fixed_restart())
      c->restart = CHOSEN_RESTART;
   c->restart_index = c->restart == FIXED_RESTART ? UINT32_MAX : 40 + below(100);
   for (size_t i = 0; i < INDICES; i++) {
      const uint32_t index = c->restart && !below(7) ? c->restart_index : 40 + below(100);
      memcpy(c->indices + i * size, &index, size);
   }
}

static GLenum
captured_primitive(GLenum mode)
{
   return mode == GL_POINTS ? GL_POINTS : mode <= GL_LINE_STRIP ? GL_LINES : GL_TRIANGLES;
}

static void
choose(struct test_case *c)
{
   *c = (struct test_case){0};
   c->draws.call = below(CALL_COUNT);
   c->draws.mode = modes[below(COUNT_OF(modes) - !has_tessellation())];
   c->draws.type = index_types[below(COUNT_OF(index_types))];
   c->draws.place = below(PLACE_COUNT);
   c->parameters = FROM_BUILT_INS + below(PARAMETER_KINDS - FROM_BUILT_INS);
   c->format = &formats[below(COUNT_OF(formats))];
   c->divisor = below(4);
   c->client_vertices = !below(6);
   c->client_instances = !below(8);
   c->client_indices = c->draws.call == MULTI_BASE_VERTEX && below(2);
   c->draws.client_indices = c->client_indices ? c->indices : NULL;
   c->capture = c->draws.mode > GL_POLYGON ? BY_PICTURE : below(12) ? below(2) : BY_FEEDBACK_MODE;

   /* Per vertex, only the densest format has a value for every index. */
   if (!c->divisor && c->format->stride > 4)
      c->divisor = 1;
   choose_records(c);
   choose_indices(c);
   c->loop_first = below(2);
}

static void
bind_inputs(const struct test_case *c)
{
   glBindBuffer(GL_ARRAY_BUFFER, c->client_vertices ? 0 : vertex_buffer);
   glVertexAttribPointer(0, 1, GL_UNSIGNED_INT, GL_FALSE, 0,
                         c->client_vertices ? vertex_data : NULL);

   const uintptr_t instances = c->client_instances ? (uintptr_t)instance_data : 0;
   glBindBuffer(GL_ARRAY_BUFFER, c->client_instances ? 0 : instance_buffer);
   glVertexAttribPointer(1, c->format->size, c->format->type, c->format->normalized,
                         c->format->stride, (const void *)(instances + c->format->offset));
   glVertexAttribDivisor(1, c->divisor);

   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, index_buffer);
   glBufferSubData(GL_ELEMENT_ARRAY_BUFFER, 0, sizeof(c->indices), c->indices);
   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, c->client_indices ? 0 : index_buffer);

   if (has_fixed_restart())
      (c->restart == FIXED_RESTART ? glEnable : glDisable)(GL_PRIMITIVE_RESTART_FIXED_INDEX);
   (c->restart == CHOSEN_RESTART ? glEnable : glDisable)(GL_PRIMITIVE_RESTART);
   glPrimitiveRestartIndex(c->restart_index);
}

static void
draw_by_definition(const struct test_case *c, GLint uniform)
{
   const struct draws *draws = &c->draws;
   for (GLsizei i = 0; i < draws->count - (draws->spare > 0 ? draws->spare : 0); i++) {
      const record drawn = as_drawn_by(draws->call, c->records[i]);
      const bool has_id = c->parameters != UNUSED_PARAMETERS && call_traits[draws->call].multi;
      const bool has_bases = c->parameters == FROM_BUILT_INS;
      glUniform3i(uniform, has_id ? i : 0, has_bases ? drawn.base_vertex : 0,
                  has_bases ? (GLint)drawn.base_instance : 0);
      draw_simply(draws, drawn);

      /* Keeps the driver from folding the loop into what it is compared with. */
      glMemoryBarrier(GL_ELEMENT_ARRAY_BARRIER_BIT);
   }
}

static void
capture(const struct test_case *c, bool by_definition, struct output *output)
{
   const GLuint program =
      programs[by_definition ? FROM_UNIFORMS : c->parameters][c->draws.mode == GL_PATCHES];
   glUseProgram(program);
   glClear(GL_COLOR_BUFFER_BIT);

   if (c->capture == BY_TRANSFORM_FEEDBACK) {
      glBeginQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN, query);
      glBeginTransformFeedback(captured_primitive(c->draws.mode));
   } else if (c->capture == BY_FEEDBACK_MODE) {
      glFeedbackBuffer(OUTPUT_WORDS, GL_2D, (GLfloat *)output->words);
      glRenderMode(GL_FEEDBACK);
   }

   if (by_definition)
      draw_by_definition(c, glGetUniformLocation(program, "given"));
   else
      issue(&c->draws);

   if (c->capture == BY_TRANSFORM_FEEDBACK) {
      const GLenum primitive = captured_primitive(c->draws.mode);
      glEndTransformFeedback();
      glEndQuery(GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
      glGetQueryObjectuiv(query, GL_QUERY_RESULT, &output->count);
      output->count *= 4 * (primitive == GL_POINTS ? 1 : primitive == GL_LINES ? 2 : 3);
      glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                         (GLsizeiptr)(output->count * sizeof(uint32_t)), output->words);
   } else if (c->capture == BY_FEEDBACK_MODE) {
      output->count = glRenderMode(GL_RENDER);
   } else {
      output->count = SIDE * SIDE * 4;
      glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_FLOAT, output->words);
   }
   assert_gl_error(GL_NO_ERROR);
   assert_in_range(output->count, 0, OUTPUT_WORDS);
}

static bool
shows_anything(const struct output *output)
{
   for (size_t i = 0; i < output->count; i++) {
      if (output->words[i])
         return true;
   }
   return false;
}

static void
compare_cases(uint64_t cases)
{
   static struct output got, wanted;
   const uint64_t first = setting("SEED", 1) << 32;
   uint64_t showing = 0;
   set_up();

   for (uint64_t i = setting("FIRST", 0); i < cases; i++) {
      struct test_case c;
      seed = (first + i) * 0x9e3779b97f4a7c15;
      choose(&c);
      bind_inputs(&c);
      capture(&c, c.loop_first, c.loop_first ? &wanted : &got);
      capture(&c, !c.loop_first, c.loop_first ? &got : &wanted);

      showing += shows_anything(&wanted);
      if (got.count != wanted.count ||
          memcmp(got.words, wanted.words, got.count * sizeof(uint32_t)) != 0) {
         fail_msg("FIRST=%" PRIu64 ": %s differs from its loop: mode %#x, place %d, capture %d, "
                  "parameters %d, format %td, divisor %u, restart %d, client arrays %d%d%d",
                  i, call_traits[c.draws.call].name, c.draws.mode, c.draws.place, c.capture,
                  c.parameters, c.format - formats, c.divisor, c.restart, c.client_vertices,
                  c.client_instances, c.client_indices);
      }
   }

   /* Two empty results are equal too. */
   assert_true(showing > cases / 2);
}

static void
calls_equal_their_loops(void **state)
{
   glutil_open_context(GLUTIL_COMPAT);
   compare_cases(setting("CASES", 3000));
}

static void
calls_equal_their_loops_with_glthread(void **state)
{
   const uint64_t cases = setting("CASES", 3000);
   open_context_with_glthread();
   compare_cases(cases < MOST_CASES_WITH_GLTHREAD ? cases : MOST_CASES_WITH_GLTHREAD);
}

int
main(int argc, char **argv)
{
   ADD_TEST(calls_equal_their_loops);
   ADD_TEST(calls_equal_their_loops_with_glthread);
   return run_added_tests(argc, argv);
}
