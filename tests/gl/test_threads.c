/* SPDX-License-Identifier: MIT */

/* Four threads draw at once on contexts that share their objects. */
#include <pthread.h>

#include "harness.h"

enum { THREADS = 4, ROUNDS = 60, POINTS = 64 };

struct worker {
   pthread_t thread;
   EGLContext context;
   GLuint number, program, shared_vertices, shared_results;
   GLuint *shared_records;
   unsigned wrong_pixels;
};

/* Mesa keeps a program's uniforms in one place for all contexts, so each has its own. */
static GLuint
create_program(void)
{
   return glutil_program(&(struct glutil_sources){
      .head = shader_head(true),
      .vertex = "layout(location=0) in float x; layout(location=1) in float value; out float v;"
                "void main() { v = value + DRAW_ID;"
                "   gl_Position = vec4((x + 0.5) / 32.0 - 1.0, 0, 0, 1); }",
      .fragment = "in float v; out vec4 c; void main() { c = vec4(v); }",
   });
}

static void
draw_round(struct worker *worker, GLuint round)
{
   const float value = (float)(1000 * worker->number + round);
   const GLuint values = glutil_buffer(GL_ARRAY_BUFFER, sizeof(value), &value);
   glVertexAttribPointer(1, 1, GL_FLOAT, GL_FALSE, 0, NULL);

   /* Each thread has its own part of one persistent mapping. */
   const size_t first = (size_t)worker->number * POINTS;
   struct util_arrays_record *records = (void *)worker->shared_records;
   for (GLuint i = 0; i < POINTS; i++)
      records[first + i] = (struct util_arrays_record){1, 1, (i + round) % POINTS};
   glMultiDrawArraysIndirect(GL_POINTS, (void *)(first * sizeof(*records)), POINTS, 0);

   float pixels[POINTS], copied;
   const GLintptr own_result = (GLintptr)(worker->number * sizeof(float));
   glCopyBufferSubData(GL_ARRAY_BUFFER, GL_COPY_WRITE_BUFFER, 0, own_result, sizeof(float));
   glGetBufferSubData(GL_COPY_WRITE_BUFFER, own_result, sizeof(float), &copied);
   glReadPixels(0, 0, POINTS, 1, GL_RED, GL_FLOAT, pixels);
   glDeleteBuffers(1, &values);

   worker->wrong_pixels += copied != value;
   for (GLuint i = 0; i < POINTS; i++)
      worker->wrong_pixels += pixels[(i + round) % POINTS] != value + (float)i;
}

static GLuint record_buffer;

static void *
work(void *argument)
{
   struct worker *worker = argument;
   eglBindAPI(EGL_OPENGL_API);
   glutil_make_current(worker->context);
   glutil_framebuffer(GL_R32F, POINTS, 1);
   glutil_vertex_array();
   glUseProgram(worker->program);
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, record_buffer);
   glBindBuffer(GL_COPY_WRITE_BUFFER, worker->shared_results);
   glBindBuffer(GL_ARRAY_BUFFER, worker->shared_vertices);
   glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, 0, NULL);
   glEnableVertexAttribArray(0);
   glEnableVertexAttribArray(1);
   glVertexAttribDivisor(1, 1);

   for (GLuint round = 0; round < ROUNDS; round++)
      draw_round(worker, round);
   worker->wrong_pixels += glGetError() != GL_NO_ERROR;
   glutil_close_context();
   return NULL;
}

static void
threads_share_objects(void **state)
{
   float xs[POINTS];
   for (GLuint i = 0; i < POINTS; i++)
      xs[i] = (float)i;

   EGLContext first = glutil_open_context(GLUTIL_COMPAT);
   struct worker workers[THREADS],
      shared = {
         .shared_vertices = glutil_buffer(GL_ARRAY_BUFFER, sizeof(xs), xs),
         .shared_results = glutil_buffer(GL_ARRAY_BUFFER, THREADS * sizeof(float), NULL),
         .shared_records = glutil_coherent_buffer(GL_ARRAY_BUFFER, 1 << 18, &record_buffer),
      };
   for (GLuint i = 0; i < THREADS; i++) {
      workers[i] = shared;
      workers[i].number = i;
      workers[i].program = create_program();
      workers[i].context = glutil_try_context(GLUTIL_COMPAT, first, glutil_reports_loss);
      assert_non_null(workers[i].context);
   }
   glFinish();

   /* One round alone, since libepoxy looks each function up without a lock. */
   struct worker alone = workers[0];
   alone.context = glutil_try_context(GLUTIL_COMPAT, first, glutil_reports_loss);
   work(&alone);

   for (GLuint i = 0; i < THREADS; i++)
      pthread_create(&workers[i].thread, NULL, work, &workers[i]);
   for (GLuint i = 0; i < THREADS; i++)
      pthread_join(workers[i].thread, NULL);
   for (GLuint i = 0; i < THREADS; i++)
      assert_int_equal(workers[i].wrong_pixels, 0);
}

struct late_writer {
   EGLContext context;
   GLuint buffer;
   pthread_barrier_t turn;
};

static void *
write_second_word(void *argument)
{
   struct late_writer *writer = argument;
   eglBindAPI(EGL_OPENGL_API);
   glutil_make_current(writer->context);
   glNamedBufferSubData(writer->buffer, sizeof(GLuint), sizeof(GLuint), &(GLuint){2});
   pthread_barrier_wait(&writer->turn);
   pthread_barrier_wait(&writer->turn);
   glFinish();
   glutil_close_context();
   return NULL;
}

static void
contexts_fill_their_own_parts_of_a_buffer(void **state)
{
   EGLContext first = glutil_open_context(GLUTIL_CORE);
   EGLContext second = glutil_try_context(GLUTIL_CORE, first, glutil_reports_loss);
   const GLuint buffer = glutil_buffer(GL_COPY_READ_BUFFER, 2 * sizeof(GLuint), NULL);
   GLuint got[2];
   glFinish();

   /* The second context keeps its write back, since nothing flushes it. */
   struct late_writer writer = {second, buffer};
   pthread_t thread;
   pthread_barrier_init(&writer.turn, NULL, 2);
   pthread_create(&thread, NULL, write_second_word, &writer);
   pthread_barrier_wait(&writer.turn);
   glNamedBufferSubData(buffer, 0, sizeof(GLuint), &(GLuint){1});
   glFinish();
   pthread_barrier_wait(&writer.turn);
   pthread_join(thread, NULL);

   glutil_buffer(GL_COPY_WRITE_BUFFER, sizeof(got), NULL);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, sizeof(got));
   glGetBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(got), got);
   assert_memory_equal(got, ((GLuint[]){1, 2}), sizeof(got));
   glutil_close_context();
}

enum { LOADED_WORDS = 1000 };

static void *
load_words(void *argument)
{
   struct late_writer *loader = argument;
   eglBindAPI(EGL_OPENGL_API);
   glutil_make_current(loader->context);
   pthread_barrier_wait(&loader->turn);
   for (GLuint i = 1; i <= LOADED_WORDS; i++)
      glNamedBufferSubData(loader->buffer, (GLintptr)(i * sizeof(i)), sizeof(i), &i);
   glFinish();
   glutil_close_context();
   return NULL;
}

/* Each rewrite of the first word gives the buffer new storage, since a copy still reads the old. */
static void
a_loader_may_write_to_a_buffer_that_streams(void **state)
{
   static GLuint words[LOADED_WORDS + 1];
   EGLContext first = glutil_open_context(GLUTIL_COMPAT);
   struct late_writer loader = {glutil_try_context(GLUTIL_COMPAT, first, glutil_reports_loss)};
   pthread_barrier_init(&loader.turn, NULL, 2);
   glutil_buffer(GL_COPY_WRITE_BUFFER, sizeof(words), NULL);
   loader.buffer = glutil_buffer(GL_COPY_READ_BUFFER, sizeof(words), words);
   glNamedBufferSubData(loader.buffer, 0, sizeof(GLuint), words);
   glFinish();

   pthread_t thread;
   pthread_create(&thread, NULL, load_words, &loader);
   pthread_barrier_wait(&loader.turn);
   for (GLuint i = 0; i < LOADED_WORDS; i++) {
      glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, sizeof(i));
      glNamedBufferSubData(loader.buffer, 0, sizeof(i), &(GLuint){0});
   }
   pthread_join(thread, NULL);

   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, sizeof(words));
   glGetBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(words), words);
   for (GLuint i = 0; i <= LOADED_WORDS; i++)
      assert_int_equal(words[i], i);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(threads_share_objects);
   ADD_TEST(contexts_fill_their_own_parts_of_a_buffer);
   ADD_TEST(a_loader_may_write_to_a_buffer_that_streams);
   return run_added_tests(argc, argv);
}
