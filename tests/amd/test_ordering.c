/* SPDX-License-Identifier: MIT */

/* What the GPU wrote is seen by the next draw, and no draw leaves its buffers.
 * The model stops at a missing barrier or a stray access, which fails these too.
 */
#include "scene.h"

enum { MANY = 60000 }; /* draws, which fill several batches */

static const GLuint four_indices[] = {5, 6, 7, 8};

static GLuint
bound(GLenum binding)
{
   GLint name;
   glGetIntegerv(binding, &name);
   return name;
}

static void
write_by_copy(GLuint buffer, const GLuint words[4])
{
   const GLuint source = glutil_buffer(GL_COPY_READ_BUFFER, sizeof(GLuint[4]), words);
   glBindBuffer(GL_COPY_WRITE_BUFFER, buffer);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, sizeof(GLuint[4]));
   glDeleteBuffers(1, &source);
}

static void
write_by_subdata(GLuint buffer, const GLuint words[4])
{
   glBindBuffer(GL_COPY_WRITE_BUFFER, buffer);
   glBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(GLuint[4]), words);
}

static void
write_by_capture(GLuint buffer, const GLuint words[4])
{
   const GLuint before = bound(GL_CURRENT_PROGRAM);
   const GLuint program = glutil_program(&(struct glutil_sources){
      .head = shader_head(false),
      .vertex = "uniform uvec4 words; flat out uvec4 o; void main() { o = words; }",
      .captured = "o",
   });
   glUniform4uiv(0, 1, words);
   glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer);
   glEnable(GL_RASTERIZER_DISCARD);
   glBeginTransformFeedback(GL_POINTS);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndTransformFeedback();
   glDisable(GL_RASTERIZER_DISCARD);
   glUseProgram(before);
   glDeleteProgram(program);
}

static void
write_by_compute(GLuint buffer, const GLuint words[4])
{
   const GLuint before = bound(GL_CURRENT_PROGRAM);
   const GLuint program = glutil_program(&(struct glutil_sources){
      .head = "#version 330\n#extension GL_ARB_compute_shader : require\n"
              "#extension GL_ARB_shader_storage_buffer_object : require\n",
      .compute = "layout(local_size_x = 1) in; uniform uvec4 words; buffer B { uvec4 o; };"
                 "void main() { o = words; }",
   });
   glUniform4uiv(0, 1, words);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_COMMAND_BARRIER_BIT | GL_ELEMENT_ARRAY_BARRIER_BIT);
   glUseProgram(before);
   glDeleteProgram(program);
}

static const struct writer {
   const char *name;
   void (*write)(GLuint buffer, const GLuint words[4]);
} writers[] = {
   {"copy", write_by_copy},
   {"subdata", write_by_subdata},
   {"capture", write_by_capture},
   {"compute", write_by_compute},
};

/* Each buffer stays bound, and is rewritten after a draw has read it. */
static void
rewritten_between_draws(void **state)
{
   const struct writer *writer = *state;
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);
   const GLuint zeros[8] = {0};
   const GLuint indices = glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(zeros), zeros);
   const GLuint records = glutil_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(zeros), zeros);
   const GLuint count = glutil_buffer(GL_PARAMETER_BUFFER, sizeof(zeros), zeros);

   for (GLuint round = 0; round < 6; round++) {
      const GLuint first = 10 * round, drawn = round % 3 != 1;
      const record shape = {1 + round % 4, 1, 0, (GLint)(100 * round), 0};

      writer->write(indices, (GLuint[]){first, first + 1, first + 2, first + 3});
      writer->write(records, (GLuint[]){shape.count, 1, 0, shape.base_vertex});
      writer->write(count, (GLuint[]){drawn, 0, 0, 0});
      glMultiDrawElementsIndirectCountARB(GL_POINTS, GL_UNSIGNED_INT, NULL, 0, 1, 0);
      scene_expect((record){shape.count, drawn, first, shape.base_vertex, 0}, 0);
   }
   scene_check();
   glDeleteBuffers(3, (GLuint[]){indices, records, count});
}

/* Whatever such a draw shows is allowed, so it goes unseen, and a valid one follows. */
static void
wild_records_fault_nothing(void **state)
{
   const record wild[] = {
      {8, 1, 2, 0, 0},         {4, 1, 0x7fffffff, 0, 0}, {4, 1, 0xfffffffe, 0, 0},
      {4, 1, 0, INT32_MIN, 0}, {4, 1, 0, 1 << 28, 0},    {4, 2, 0, 0, 0xffffffff},
   };
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);
   const GLuint indices =
      glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(four_indices), four_indices);
   const GLuint records = glutil_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(wild), wild);
   const GLuint count = glutil_buffer(GL_PARAMETER_BUFFER, sizeof(GLuint), &(GLuint){UINT32_MAX});

   glColorMask(GL_FALSE, GL_FALSE, GL_FALSE, GL_FALSE);
   glMultiDrawElementsIndirectCountARB(GL_POINTS, GL_UNSIGNED_INT, NULL, 0, COUNT_OF(wild), 0);
   glMultiDrawArraysIndirect(GL_POINTS, NULL, COUNT_OF(wild), sizeof(record));
   glDrawElements(GL_POINTS, 1000, GL_UNSIGNED_INT, (void *)8);
   glDrawElements(GL_POINTS, 4, GL_UNSIGNED_INT, (void *)(1 << 30));
   glColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);

   glDrawElements(GL_POINTS, 4, GL_UNSIGNED_INT, NULL);
   scene_expect((record){4, 1, four_indices[0], 0, 0}, 0);
   scene_check();
   glDeleteBuffers(3, (GLuint[]){indices, records, count});
}

static void
indirect_draw_is_one_packet(void **state)
{
   enum { RECORDS = 500 };
   static record records[RECORDS];
   for (GLuint i = 0; i < RECORDS; i++)
      records[i] = (record){1, 1, i, 0, 0};
   scene_open(GLUTIL_COMPAT, GL_UNSIGNED_INT);
   scene_read_parameters();

   for (enum call call = MULTI_ARRAYS_INDIRECT; call <= MULTI_ELEMENTS_COUNT; call++) {
      for (enum place place = 0; place < PLACE_COUNT; place++) {
         const GLuint monitor = glutil_start_counting();
         scene_draw((struct draws){call, GL_POINTS, GL_UNSIGNED_INT, records, RECORDS, place});
         assert_int_equal(glutil_stop_counting(monitor).draw_packets, 1);
      }
   }
   scene_check();
}

/* The poll comes from the fence's own context, and so has to submit it. */
static void
fences_share_a_submission(void **state)
{
   enum { FENCES = 3 };
   GLsync fences[FENCES];
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);
   glFinish();

   const GLuint monitor = glutil_start_counting();
   for (GLuint i = 0; i < FENCES; i++) {
      scene_draw((struct draws){MULTI_ARRAYS_INDIRECT, GL_POINTS, 0, &(record){1, 1, i}, 1});
      fences[i] = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   }
   while (glClientWaitSync(fences[0], GL_SYNC_FLUSH_COMMANDS_BIT, 0) == GL_TIMEOUT_EXPIRED)
      continue;
   for (size_t i = 0; i < FENCES; i++) {
      assert_int_equal(glClientWaitSync(fences[i], 0, 0), GL_ALREADY_SIGNALED);
      glDeleteSync(fences[i]);
   }
   assert_int_equal(glutil_stop_counting(monitor).flushes, 1);
   scene_check();
}

/* Each entry may set its base vertex and draw. Anything more is state that was sent again. */
static void
list_of_draws_sets_state_once(void **state)
{
   enum { ENTRIES = 1000, STATE_PACKETS = 150 };
   static record records[ENTRIES];
   for (GLint i = 0; i < ENTRIES; i++)
      records[i] = (record){1, 1, 0, i, 0};
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);

   const GLuint monitor = glutil_start_counting();
   scene_draw((struct draws){MULTI_BASE_VERTEX, GL_POINTS, GL_UNSIGNED_INT, records, ENTRIES});
   assert_in_range(glutil_stop_counting(monitor).packets, 2 * ENTRIES, 2 * ENTRIES + STATE_PACKETS);
   scene_check();
}

static GLuint
result_of(GLuint query)
{
   GLuint result;
   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &result);
   return result;
}

static void
queries_outlast_batches(void **state)
{
   enum { FLUSHES = 40 };
   static record records[MANY];
   for (GLint i = 0; i < MANY; i++)
      records[i] = (record){1, 1, 0, i, 0};
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);

   GLuint queries[2];
   glGenQueries(2, queries);
   glBeginQuery(GL_SAMPLES_PASSED, queries[0]);
   glBeginQuery(GL_PRIMITIVES_GENERATED, queries[1]);
   scene_draw((struct draws){MULTI_BASE_VERTEX, GL_POINTS, GL_UNSIGNED_INT, records, MANY});
   for (int i = 0; i < FLUSHES; i++) {
      scene_draw((struct draws){MULTI_BASE_VERTEX, GL_POINTS, GL_UNSIGNED_INT, records, 1});
      glFlush();
   }
   glEndQuery(GL_SAMPLES_PASSED);
   glEndQuery(GL_PRIMITIVES_GENERATED);

   assert_int_equal(result_of(queries[0]), MANY + FLUSHES);
   assert_int_equal(result_of(queries[1]), MANY + FLUSHES);
   scene_check();
}

/* Before its result is read the GPU decides, and afterwards the driver does. */
static void
condition_holds_across_batches(void **state)
{
   GLuint query;
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);
   glGenQueries(1, &query);

   for (GLuint visible = 0; visible < 2; visible++) {
      glBeginQuery(GL_ANY_SAMPLES_PASSED, query);
      glDrawArrays(GL_POINTS, 0, visible);
      glFlush();
      glEndQuery(GL_ANY_SAMPLES_PASSED);
      scene_expect((record){visible, 1, 0, 0, 0}, 0);

      for (GLuint first = 1; first < 5; first += 2) {
         glBeginConditionalRender(query, GL_QUERY_WAIT);
         glDrawArrays(GL_POINTS, first, 1);
         glFlush();
         glDrawArrays(GL_POINTS, first + 1, 1);
         glEndConditionalRender();
         scene_expect((record){2, visible, first, 0, 0}, 0);
         assert_int_equal(result_of(query), visible);
      }
      scene_check();
   }
}

/* The second submission may start while the first is still in the pipeline. */
static void
rewritten_across_submissions(void **state)
{
   const struct writer *writer = *state;
   scene_open(GLUTIL_CORE, GL_UNSIGNED_INT);
   const GLuint indices = glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, 1 << 16, NULL);

   for (GLuint first = 0; first < 40; first += 10) {
      writer->write(indices, (GLuint[]){first, first + 1, first + 2, first + 3});
      glFlush();
      glDrawElements(GL_POINTS, 4, GL_UNSIGNED_INT, NULL);
      glFlush();
      scene_expect((record){4, 1, first, 0, 0}, 0);
   }
   scene_check();
   glDeleteBuffers(1, &indices);
}

int
main(int argc, char **argv)
{
   for (size_t i = 0; i < COUNT_OF(writers); i++)
      add_test(rewritten_between_draws, (void *)&writers[i], "rewritten_by_%s", writers[i].name);
   for (size_t i = 0; i < COUNT_OF(writers); i++)
      add_test(rewritten_across_submissions, (void *)&writers[i], "flushed_after_%s",
               writers[i].name);
   ADD_TEST(wild_records_fault_nothing);
   ADD_TEST(indirect_draw_is_one_packet);
   ADD_TEST(list_of_draws_sets_state_once);
   ADD_TEST(fences_share_a_submission);
   ADD_TEST(queries_outlast_batches);
   ADD_TEST(condition_holds_across_batches);
   return run_added_tests(argc, argv);
}
