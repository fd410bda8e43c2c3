/* SPDX-License-Identifier: MIT */

/* Programs of the kinds that users of the draw calls report as broken, each for
 * every API, call and index type that it applies to.
 */
#include "glthread.h"
#include "scene.h"

static const record four[] = {
   {2, 1, 0, 0, 0}, {0, 1, 10, 0, 0}, {3, 2, 20, -7, 5}, {1, 1, 30, 9, 2}};

struct variant {
   const struct draw_case *kind;
   enum glutil_api api;
   struct draws draws; /* `four`, in a buffer */
};

static void
rewritten_commands(struct draws draws)
{
   const bool indexed = call_traits[draws.call].indexed, multi = call_traits[draws.call].multi;
   const GLuint buffers[] = {
      glutil_buffer(GL_DRAW_INDIRECT_BUFFER, 4096, NULL),
      call_traits[draws.call].counted ? glutil_buffer(GL_PARAMETER_BUFFER, 4, &(GLuint){2}) : 0,
   };

   for (GLuint round = 0; round < 30; round++) {
      const record records[] = {{2, 1, round * 8, 0, 0}, {3, 1, round * 8 + 4, 0, 1}};
      const record laid_out[] = {records[0], util_record_for_device(records[1], indexed)};
      glBufferSubData(GL_DRAW_INDIRECT_BUFFER, 0, sizeof(laid_out), laid_out);
      make_call(draws.call, &(struct arguments){GL_POINTS, draws.type, NULL, 2, sizeof(record)});
      for (GLuint i = 0; i < (multi ? 2 : 1); i++)
         scene_expect(records[i], i);
   }
   glDeleteBuffers(2, buffers);
}

static void
client_empty_record(struct draws draws)
{
   draws.place = IN_CLIENT_MEMORY;
   scene_draw(draws);
   draws.padding = 12;
   scene_draw(draws);
}

/* Only the Count calls read GL_PARAMETER_BUFFER. */
static void
idle_parameter_buffer(struct draws draws)
{
   const GLuint one = glutil_buffer(GL_PARAMETER_BUFFER, 4, &(GLuint){1});
   scene_draw(draws);
   glDeleteBuffers(1, &one);
}

/* issue() gives an empty entry a null pointer. The arrays are at odd addresses too. */
static void
client_null_for_empty_draw(struct draws draws)
{
   uint8_t memory[1 + 64 * sizeof(GLuint)];
   for (size_t i = 0; i < 64; i++)
      memcpy(memory + 1 + i * index_size(draws.type), &scene_identity[i], index_size(draws.type));

   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0);
   draws.client_indices = memory + 1;
   scene_draw(draws);
}

/* An offset that is no index's draws nothing, as it does in glDrawElementsBaseVertex. */
static void
offsets_of_mixed_alignment(struct draws draws)
{
   const size_t size = index_size(draws.type);
   const void *offsets[] = {(void *)(4 * size), (void *)(8 * size + size / 2), (void *)(16 * size)};
   glMultiDrawElementsBaseVertex(GL_POINTS, (GLsizei[]){2, size > 1, 3}, draws.type, offsets, 3,
                                 (GLint[]){0, 0, 1});
   scene_expect((record){2, 1, 4, 0, 0}, 0);
   scene_expect((record){3, 1, 16, 1, 0}, 2);
}

static void
base_instance_is_not_divided(struct draws draws)
{
   scene_set_divisor(3);
   draws.records = (record[]){{1, 7, 0, 0, 2}, {2, 4, 8, 0, 5}};
   draws.count = 2;
   scene_draw(draws);
}

/* The restart index is compared before the base vertex is added, and only in indexed draws. */
static void
restart_sees_raw_indices(struct draws draws)
{
   draws.records = (record[]){{3, 1, 20, 100, 0}, {3, 1, 10, 10, 0}};
   draws.count = 2;
   glEnable(GL_PRIMITIVE_RESTART);
   glPrimitiveRestartIndex(21);
   if (!call_traits[draws.call].indexed) {
      scene_draw(draws);
      return;
   }

   issue(&draws);
   scene_expect((record){1, 1, 20, 100, 0}, 0);
   scene_expect((record){1, 1, 22, 100, 0}, 0);
   scene_expect(draws.records[1], 1);
}

static void
count_is_clamped(struct draws draws)
{
   const GLsizei left_out[] = {4, 3, 1, 0, -1000, 5 /* a count of 2^32 - 1 */};
   for (size_t i = 0; i < COUNT_OF(left_out); i++) {
      draws.place = i % 2 ? WRITTEN_BY_GPU : IN_BUFFER;
      draws.spare = left_out[i];
      issue(&draws);
      for (GLsizei k = 0; k < (left_out[i] >= 0 && left_out[i] <= 4 ? 4 - left_out[i] : 4); k++)
         scene_expect(as_drawn_by(draws.call, four[k]), k);
   }
}

/* Each record starts in the last word of the one before. */
static void
overlapping_records(struct draws draws)
{
   draws.records = (record[]){{2, 1, 0, 0, 3}, {3, 2, 10, 0, 1}, {1, 1, 20, 0, 4}};
   draws.count = 3;
   draws.padding = -4;
   scene_draw(draws);
}

/* The index bounds of one record say nothing about the next one's. */
static void
client_arrays(struct draws draws)
{
   scene_use_client_arrays();

   /* Under glthread, this draws from an upload, which later calls must not take for the arrays. */
   glDrawArrays(GL_POINTS, 300, 1);
   scene_expect((record){1, 1, 300, 0, 0}, 0);

   scene_read_parameters();
   draws.spare = 1;
   for (draws.place = 0; draws.place < PLACE_COUNT; draws.place++, draws.padding += 8)
      scene_draw(draws);
}

static void
conditional_rendering(struct draws draws)
{
   GLuint queries[2];
   glGenQueries(2, queries);
   for (GLuint passes = 0; passes < 2; passes++) {
      glBeginQuery(GL_ANY_SAMPLES_PASSED, queries[passes]);
      glDrawArrays(GL_POINTS, 200, (GLsizei)passes);
      glEndQuery(GL_ANY_SAMPLES_PASSED);
   }
   scene_expect((record){1, 1, 200, 0, 0}, 0);

   scene_read_parameters();
   draws.place = WRITTEN_BY_GPU;
   glBeginConditionalRender(queries[0], GL_QUERY_WAIT);
   issue(&draws);
   glEndConditionalRender();
   glBeginConditionalRender(queries[1], GL_QUERY_WAIT);
   scene_draw(draws);
   glEndConditionalRender();
   glDeleteQueries(2, queries);
}

/* Empty draws use up an ID; plain draws that follow each other all see 0. */
static void
draw_id_across_empty_draws(struct draws draws)
{
   scene_read_parameters();
   scene_draw(draws);
   draws.place = WRITTEN_BY_GPU;
   scene_draw(draws);
   for (GLint i = 0; i < 40; i++) {
      glDrawArrays(GL_POINTS, 100 + 2 * i, 1);
      scene_expect((record){1, 1, 100 + 2 * i, 0, 0}, 0);
   }
}

static void
draw_id_in_long_call(struct draws draws)
{
   static record records[70000];
   for (GLint i = 0; i < (GLint)COUNT_OF(records); i++) {
      records[i] = call_traits[draws.call].indexed ? (record){1, 1, 100, 2 * i - 100, i % 5}
                                                   : (record){1, 1, 2 * i, 0, i % 5};
   }
   scene_read_parameters();
   draws.records = records;
   draws.count = COUNT_OF(records);
   scene_draw(draws);
}

static void
persistent_command_ring(struct draws draws)
{
   enum { SLOTS = 3 };
   GLsync fences[SLOTS] = {0};
   GLuint buffers[2] = {0};
   record *ring =
      glutil_coherent_buffer(GL_DRAW_INDIRECT_BUFFER, SLOTS * sizeof(record), &buffers[0]);
   GLuint *counts =
      call_traits[draws.call].counted
         ? glutil_coherent_buffer(GL_PARAMETER_BUFFER, SLOTS * sizeof(GLuint), &buffers[1])
         : NULL;

   for (size_t frame = 0; frame < 60; frame++) {
      const size_t slot = frame % SLOTS;
      if (fences[slot])
         glClientWaitSync(fences[slot], GL_SYNC_FLUSH_COMMANDS_BIT, 10000000000);
      glDeleteSync(fences[slot]);

      const record drawn = {2, 1, frame * 4, 0, frame % 7};
      ring[slot] = util_record_for_device(drawn, call_traits[draws.call].indexed);
      if (counts)
         counts[slot] = frame % 2;
      make_call(draws.call,
                &(struct arguments){GL_POINTS, draws.type, (void *)(slot * sizeof(record)), 1, 0,
                                    (GLintptr)(slot * sizeof(GLuint))});
      fences[slot] = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
      if (!counts || frame % 2)
         scene_expect(drawn, 0);
   }
   for (size_t slot = 0; slot < SLOTS; slot++)
      glDeleteSync(fences[slot]);
   glDeleteBuffers(2, buffers);
}

enum needs {
   DESKTOP = 1 << 0,
   COMPAT = 1 << 1,
   INDIRECT = 1 << 2,
   LISTS = 1 << 3,
   MULTI = 1 << 4,
   COUNTED = 1 << 5,
   UNCOUNTED = 1 << 6,
   ONE_TYPE = 1 << 7,
};

static const struct draw_case {
   const char *name;
   void (*run)(struct draws draws);
   enum needs needs;
} cases[] = {
   {"empty-record", scene_draw},
   {"rewritten-commands", rewritten_commands, INDIRECT},
   {"client-empty-record", client_empty_record, INDIRECT | COMPAT},
   {"idle-parameter-buffer", idle_parameter_buffer, DESKTOP | UNCOUNTED},
   {"client-null-for-empty-draw", client_null_for_empty_draw, LISTS},
   {"offsets-of-mixed-alignment", offsets_of_mixed_alignment, LISTS},
   {"base-instance-is-not-divided", base_instance_is_not_divided, INDIRECT},
   {"restart-sees-raw-indices", restart_sees_raw_indices, DESKTOP},
   {"count-is-clamped", count_is_clamped, COUNTED},
   {"overlapping-records", overlapping_records, INDIRECT},
   {"client-arrays", client_arrays, COMPAT},
   {"conditional-rendering", conditional_rendering, DESKTOP},
   {"draw-id-across-empty-draws", draw_id_across_empty_draws, DESKTOP},
   {"draw-id-in-long-call", draw_id_in_long_call, COMPAT | MULTI | ONE_TYPE},
   {"persistent-command-ring", persistent_command_ring, INDIRECT},
};

static bool
applies(enum needs needs, enum glutil_api api, enum call call, size_t type)
{
   const struct call_traits *traits = &call_traits[call];
   const enum needs has = (api != GLUTIL_ES ? DESKTOP : 0) | (api == GLUTIL_COMPAT ? COMPAT : 0) |
                          (traits->indirect ? INDIRECT : LISTS) | (traits->multi ? MULTI : 0) |
                          (traits->counted ? COUNTED : UNCOUNTED) | (type ? 0 : ONE_TYPE);
   return api_has_call(api, call) && !(needs & ~has) && (traits->indexed || !type);
}

static void
run_variant(void **state)
{
   const struct variant *variant = *state;
   scene_open(variant->api, variant->draws.type);
   variant->kind->run(variant->draws);
   scene_check();
}

/* With glthread, one use of client arrays after another. Each draws points around `at`. */

static void
expect_points(GLuint first, GLuint count)
{
   scene_expect((record){count, 1, first, 0, 0}, 0);
}

static void
use_arrays(GLuint at)
{
   glDrawArrays(GL_POINTS, (GLint)at, 2);
   expect_points(at, 2);
}

static void
use_elements(GLuint at)
{
   glDrawElements(GL_POINTS, 2, GL_UNSIGNED_INT, &scene_identity[at]);
   expect_points(at, 2);
}

static void
use_base_vertex(GLuint at)
{
   glDrawElementsBaseVertex(GL_POINTS, 2, GL_UNSIGNED_INT, scene_identity, (GLint)at);
   expect_points(at, 2);
}

static void
use_sparse_indices(GLuint at)
{
   glDrawElements(GL_POINTS, 2, GL_UNSIGNED_INT, (GLuint[]){at, at + 20000});
   expect_points(at, 1);
   expect_points(at + 20000, 1);
}

static void
multi_draw_arrays(GLuint at, GLsizei draws)
{
   static const GLsizei counts[2000] = {1, 1};
   glMultiDrawArrays(GL_POINTS, (const GLint *)&scene_identity[at], counts, draws);
   expect_points(at, 2);
}

static void
use_multi_arrays(GLuint at)
{
   multi_draw_arrays(at, 2);
}

/* Too long for glthread's queue. */
static void
use_long_multi_arrays(GLuint at)
{
   multi_draw_arrays(at, 2000);
}

static void
use_multi_elements(GLuint at)
{
   glMultiDrawElements(GL_POINTS, (GLsizei[]){1, 1}, GL_UNSIGNED_INT,
                       (const void *[]){&scene_identity[at], &scene_identity[at + 1]}, 2);
   expect_points(at, 2);
}

static void
use_array_element(GLuint at)
{
   glBegin(GL_POINTS);
   glArrayElement((GLint)at);
   glEnd();
   expect_points(at, 1);
}

static void
use_display_list(GLuint at)
{
   glNewList(1, GL_COMPILE);
   use_arrays(at);
   use_elements(at + 2);
   use_multi_arrays(at + 4);
   use_multi_elements(at + 6);
   use_array_element(at + 8);
   glEndList();
   glCallList(1);
}

static void
use_saved_arrays(GLuint at)
{
   glPushClientAttrib(GL_CLIENT_VERTEX_ARRAY_BIT);
   glVertexAttribPointer(0, 1, GL_UNSIGNED_INT, GL_FALSE, 0, scene_identity + 5);
   glDrawArrays(GL_POINTS, (GLint)at, 1);
   expect_points(at + 5, 1);
   glPopClientAttrib();
   use_array_element(at);
}

static const struct use {
   const char *name;
   void (*draw)(GLuint at);
} uses[] = {
   {"arrays", use_arrays},
   {"elements", use_elements},
   {"base-vertex", use_base_vertex},
   {"sparse-indices", use_sparse_indices},
   {"multi-arrays", use_multi_arrays},
   {"long-multi-arrays", use_long_multi_arrays},
   {"multi-elements", use_multi_elements},
   {"array-element", use_array_element},
   {"display-list", use_display_list},
   {"saved-arrays", use_saved_arrays},
};

static void
open_scene_of_client_arrays(void)
{
   open_context_with_glthread();
   scene_create(GL_UNSIGNED_INT);
   scene_use_client_arrays();
   glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, 0);
}

static void
each_use_follows(void **state)
{
   const struct use *earlier = *state;
   open_scene_of_client_arrays();

   /* The scene's own shader checks gl_VertexID, which a list and glArrayElement do not keep. */
   glDisableVertexAttribArray(1);
   glVertexAttribPointer(0, 1, GL_UNSIGNED_INT, GL_FALSE, 0, scene_identity);
   glutil_program(&(struct glutil_sources){
      .head = shader_head(false),
      .vertex = "layout(location=0) in float v; void main() {"
                "   vec2 pixel = vec2(int(v) % 512, int(v) / 512);"
                "   gl_Position = vec4((pixel + 0.5) / 256.0 - 1.0, 0, 1); }",
      .fragment = "out vec4 c; void main() { c = vec4(1, 0, 0, 0); }",
   });

   for (GLuint i = 0; i < COUNT_OF(uses); i++) {
      GLint buffer = -1;
      earlier->draw(300 + 10 * i);
      glGetVertexAttribiv(0, GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING, &buffer);
      assert_int_equal(buffer, 0);
      uses[i].draw(1000 + 10 * i);
   }
   scene_check();
   glutil_close_context();
}

static void
sparse_indices_keep_the_base_instance(void **state)
{
   open_scene_of_client_arrays();
   scene_read_parameters();
   glDisableVertexAttribArray(1);
   glVertexAttribI4ui(1, 7, 0, 0, 0);
   glDrawElementsInstancedBaseVertexBaseInstance(GL_POINTS, 2, GL_UNSIGNED_INT,
                                                 (GLuint[]){0, 20000}, 1, 3, 7);
   scene_expect((record){1, 1, 0, 3, 7}, 0);
   scene_expect((record){1, 1, 20000, 3, 7}, 0);
   scene_check();
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   static struct variant variants[3 * COUNT_OF(cases) * CALL_COUNT * COUNT_OF(index_types)];
   struct variant *next = variants;

   for (enum glutil_api api = GLUTIL_COMPAT; api <= GLUTIL_ES; api++) {
      for (const struct draw_case *kind = cases; kind < cases + COUNT_OF(cases); kind++) {
         for (enum call call = 0; call < CALL_COUNT; call++) {
            for (size_t type = 0; type < COUNT_OF(index_types); type++) {
               if (!applies(kind->needs, api, call, type))
                  continue;
               *next = (struct variant){kind, api, {call, GL_POINTS, index_types[type], four, 4}};
               add_test(run_variant, next++, "%s/%s/%s/%zu", kind->name, api_names[api],
                        call_traits[call].name, index_size(index_types[type]));
            }
         }
      }
   }
   for (const struct use *use = uses; use < uses + COUNT_OF(uses); use++)
      add_test(each_use_follows, (void *)use, "client-arrays-with-glthread/after-%s", use->name);
   add_test(sparse_indices_keep_the_base_instance, NULL,
            "client-arrays-with-glthread/sparse-base-instance");
   return run_added_tests(argc, argv);
}
