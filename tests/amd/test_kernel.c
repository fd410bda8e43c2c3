/* SPDX-License-Identifier: MIT */

/* What the driver asks of the kernel, and how it takes a refusal.
 * This program stands between the two by having an ioctl() of its own.
 */
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "drm-uapi/amdgpu_drm.h"
#include "scene.h"

enum { MIB = 1 << 20, MOST_HANDLES = 1 << 16 };

static uint64_t sizes[MOST_HANDLES], bytes_held;
static unsigned buffers_created;
static int submission_error;
static unsigned queues_created, buffers_mapped;
static uint64_t reset_flags, domains_asked_for;
static bool out_of_memory;
static void (*before_wait)(void); /* while it is set, polls find the GPU busy */

static int
refuse(int error)
{
   errno = error;
   return -1;
}

int
ioctl(int fd, unsigned long request, ...)
{
   va_list arguments;
   va_start(arguments, request);
   void *data = va_arg(arguments, void *);
   va_end(arguments);

   union drm_amdgpu_gem_create *buffer = request == DRM_IOCTL_AMDGPU_GEM_CREATE ? data : NULL;
   union drm_amdgpu_ctx *queue = request == DRM_IOCTL_AMDGPU_CTX ? data : NULL;
   const uint64_t size = buffer ? buffer->in.bo_size : 0;

   if (_IOC_NR(request) == _IOC_NR(DRM_IOCTL_SYNCOBJ_WAIT) && before_wait) {
      if (!((struct drm_syncobj_wait *)data)->timeout_nsec)
         return refuse(ETIME);
      before_wait();
   }
   if (request == DRM_IOCTL_AMDGPU_CS && submission_error)
      return refuse(submission_error);
   if (buffer && out_of_memory)
      return refuse(ENOMEM);
   if (queue && queue->in.op == AMDGPU_CTX_OP_QUERY_STATE2 && reset_flags) {
      queue->out.state.flags = reset_flags;
      return 0;
   }
   queues_created += queue && queue->in.op == AMDGPU_CTX_OP_ALLOC_CTX;
   buffers_mapped += request == DRM_IOCTL_AMDGPU_GEM_MMAP;
   domains_asked_for |= buffer ? buffer->in.domains : 0;

   const int result =
      ((int (*)(int, unsigned long, ...))dlsym(RTLD_NEXT, "ioctl"))(fd, request, data);
   if (buffer && !result) {
      buffers_created++;
      bytes_held += sizes[buffer->out.handle % MOST_HANDLES] = size;
   } else if (request == DRM_IOCTL_GEM_CLOSE) {
      bytes_held -= sizes[((struct drm_gem_close *)data)->handle % MOST_HANDLES];
   }
   return result;
}

static void
draw_and_check(void)
{
   scene_draw((struct draws){MULTI_ELEMENTS_INDIRECT, GL_POINTS, GL_UNSIGNED_INT,
                             (record[]){{3, 1, 0, 0, 0}, {2, 2, 7, 1, 3}}, 2});
   scene_check();
}

static void
open_scene(void)
{
   glutil_open_context(GLUTIL_CORE);
   scene_create(GL_UNSIGNED_INT);
   draw_and_check();
}

static void
small_buffers_share_a_kernel_buffer(void **state)
{
   GLuint names[2000];
   open_scene();

   buffers_created = 0;
   for (size_t i = 0; i < COUNT_OF(names); i++)
      names[i] = glutil_buffer(GL_COPY_READ_BUFFER, 1000, NULL);
   assert_in_range(buffers_created, 0, 2);
   glDeleteBuffers(COUNT_OF(names), names);
   glutil_close_context();
}

static void
make_and_drop(size_t size)
{
   const GLuint name = glutil_buffer(GL_COPY_READ_BUFFER, size, NULL);
   glDeleteBuffers(1, &name);
}

static void
cache_is_used_and_bounded(void **state)
{
   open_scene();
   const uint64_t before = bytes_held;

   buffers_created = 0;
   for (int i = 0; i < 100; i++)
      make_and_drop(3 * MIB);
   assert_int_equal(buffers_created, 1);

   /* Each is too large for what the cache has. */
   for (size_t size = 4; size < 32; size++)
      make_and_drop(size * MIB);
   assert_in_range(bytes_held, 0, before + 64 * MIB);
   glutil_close_context();
}

static void
lack_of_memory_is_an_error_and_no_loss(void **state)
{
   open_scene();
   out_of_memory = true;
   make_and_drop(100 * MIB);
   assert_gl_error(GL_OUT_OF_MEMORY);
   glFinish();
   out_of_memory = false;

   draw_and_check();
   glutil_close_context();
}

/* The GPU would wait for ever for the query, which was dropped with its batch. */
static void
a_submission_without_memory_is_an_error_and_no_loss(void **state)
{
   GLuint query;
   open_scene();
   glGenQueries(1, &query);
   glBeginQuery(GL_SAMPLES_PASSED, query);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndQuery(GL_SAMPLES_PASSED);
   submission_error = ENOMEM;
   glFlush();
   submission_error = 0;
   assert_gl_error(GL_OUT_OF_MEMORY);

   glBeginConditionalRender(query, GL_QUERY_WAIT);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndConditionalRender();
   draw_and_check();
   glutil_close_context();
}

static void
count_a_point(GLuint query)
{
   glBeginQuery(GL_SAMPLES_PASSED, query);
   glDrawArrays(GL_POINTS, 0, 1);
   glEndQuery(GL_SAMPLES_PASSED);
}

static void
assert_one_sample(GLuint query)
{
   GLuint samples;
   glGetQueryObjectuiv(query, GL_QUERY_RESULT, &samples);
   assert_int_equal(samples, 1);
}

static void
live_queries_share_kernel_buffers(void **state)
{
   const GLsizei count = (GLsizei)setting("QUERIES", 70000);
   GLuint *queries = calloc(count, sizeof(*queries));
   open_scene();
   const uint64_t before = bytes_held;

   buffers_created = 0;
   glGenQueries(count, queries);
   for (GLsizei i = 0; i < count; i++)
      count_a_point(queries[i]);
   assert_in_range(bytes_held, 0, before + 32 * MIB + 256 * (uint64_t)count);
   assert_in_range(buffers_created, 0, 64 + count / 4096);

   for (GLsizei i = 0; i < count; i++)
      assert_one_sample(queries[i]);
   glDeleteQueries(count, queries);
   free(queries);
   glutil_close_context();
}

static void
running_out_of_queries_is_an_error_and_no_loss(void **state)
{
   static GLuint queries[20000];
   open_scene();
   glGenQueries(COUNT_OF(queries), queries);

   size_t made = 0;
   GLenum error = GL_NO_ERROR;
   for (out_of_memory = true; made < COUNT_OF(queries) && !error; error = glGetError())
      count_a_point(queries[made++]);
   out_of_memory = false;
   assert_int_equal(error, GL_OUT_OF_MEMORY);

   assert_one_sample(queries[made - 2]);
   count_a_point(queries[made - 1]);
   assert_one_sample(queries[made - 1]);
   glutil_close_context();
}

static void *
use_the_screen(void *context)
{
   glutil_make_current(context);
   make_and_drop(1000);
   glGetGraphicsResetStatusARB();
   glutil_make_current(EGL_NO_CONTEXT);
   return NULL;
}

static EGLContext other_context;
static pthread_t other_thread;
static unsigned waits_beside_others;
static bool other_thread_is_stuck;

static void
let_another_thread_work(void)
{
   const struct timespec limit = {time(NULL) + 20};
   before_wait = NULL;
   pthread_create(&other_thread, NULL, use_the_screen, other_context);
   other_thread_is_stuck = pthread_timedjoin_np(other_thread, NULL, &limit);
   waits_beside_others++;
}

static void
run_far_ahead(void)
{
   for (int i = 0; i < 40; i++) {
      glDrawArrays(GL_POINTS, 0, 1);
      glFlush();
   }
}

static void
run_out_of_memory(void)
{
   glDrawArrays(GL_POINTS, 0, 1);
   glFlush();
   out_of_memory = true;
   make_and_drop(100 * MIB);
   out_of_memory = false;
   assert_gl_error(GL_OUT_OF_MEMORY);
}

static void
finish(void)
{
   glDrawArrays(GL_POINTS, 0, 1);
   glFinish();
}

static const struct cause {
   const char *name;
   void (*make_it_wait)(void);
} causes[] = {
   {"running_far_ahead", run_far_ahead},
   {"running_out_of_memory", run_out_of_memory},
   {"finishing", finish},
};

static void
a_wait_stops_no_other_thread(void **state)
{
   const struct cause *cause = *state;
   open_scene();
   other_context = glutil_try_context(GLUTIL_CORE, EGL_NO_CONTEXT, glutil_reports_loss);

   waits_beside_others = 0;
   before_wait = let_another_thread_work;
   cause->make_it_wait();
   before_wait = NULL;
   if (other_thread_is_stuck)
      pthread_join(other_thread, NULL);
   assert_int_equal(waits_beside_others, 1);
   assert_false(other_thread_is_stuck);

   eglDestroyContext(eglGetCurrentDisplay(), other_context);
   glutil_close_context();
}

/* The driver drops a line that repeats its last one, so neighbours differ. */
static const struct loss {
   const char *name;
   int error;
   const char *words;
   uint64_t reset_flags;
   GLenum status;
} losses[] = {
   {"cancelled_submission", ECANCELED, "GPU was reset because of this program",
    AMDGPU_CTX_QUERY2_FLAGS_RESET | AMDGPU_CTX_QUERY2_FLAGS_GUILTY, GL_GUILTY_CONTEXT_RESET},
   {"rejected_submission", EINVAL, "rejected a submission (Invalid argument)", 0,
    GL_UNKNOWN_CONTEXT_RESET},
   {"reset_while_idle", 0, "GPU was reset, and", AMDGPU_CTX_QUERY2_FLAGS_RESET,
    GL_INNOCENT_CONTEXT_RESET},
};

static void
loss_is_told_and_a_new_context_works(void **state)
{
   const struct loss *loss = *state;
   char printed[1024] = "";
   open_scene();

   FILE *log = tmpfile();
   const int terminal = dup(STDERR_FILENO);
   dup2(fileno(log), STDERR_FILENO);
   submission_error = loss->error;
   reset_flags = loss->reset_flags;
   for (int i = 0; i < 3; i++) {
      glDrawArrays(GL_POINTS, 0, 1);
      glFinish();
   }
   const GLenum status = glGetGraphicsResetStatusARB();
   submission_error = 0;
   reset_flags = 0;
   dup2(terminal, STDERR_FILENO);
   close(terminal);

   rewind(log);
   assert_true(fread(printed, 1, sizeof(printed) - 1, log));
   fclose(log);
   assert_int_equal(status, loss->status);
   assert_non_null(strstr(printed, loss->words));
   assert_ptr_equal(strchr(printed, '\n'), printed + strlen(printed) - 1);

   glutil_close_lost_context();
   open_scene();
   glutil_close_context();
}

/* A program must not make a new context before the status says that the reset is over. */
static void
a_reset_is_reported_while_it_is_in_progress(void **state)
{
   open_scene();
   reset_flags = AMDGPU_CTX_QUERY2_FLAGS_RESET | AMDGPU_CTX_QUERY2_FLAGS_RESET_IN_PROGRESS;
   for (int i = 0; i < 9; i++)
      assert_int_equal(glGetGraphicsResetStatusARB(), GL_INNOCENT_CONTEXT_RESET);

   reset_flags = AMDGPU_CTX_QUERY2_FLAGS_RESET;
   for (int i = 0; i < 3; i++) /* Mesa repeats each answer once */
      glGetGraphicsResetStatusARB();
   assert_int_equal(glGetGraphicsResetStatusARB(), GL_NO_ERROR);
   reset_flags = 0;
   glutil_close_lost_context();
}

static void
images_may_lie_in_the_carve_out_and_are_never_mapped(void **state)
{
   GLuint textures[8], pixel;
   open_scene();
   glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
   glCreateTextures(GL_TEXTURE_2D, COUNT_OF(textures), textures);

   buffers_mapped = domains_asked_for = 0;
   for (size_t i = 0; i < COUNT_OF(textures); i++) {
      glTextureStorage2D(textures[i], 1, GL_RGBA8, 2048, 2048);
      glutil_buffer(GL_COPY_READ_BUFFER, 16 * MIB, NULL);
   }
   assert_int_equal(buffers_mapped, 0);
   assert_true(domains_asked_for & AMDGPU_GEM_DOMAIN_VRAM);
   assert_true(domains_asked_for & AMDGPU_GEM_DOMAIN_GTT);
   glutil_close_context();
}

/* The kernel orders the submissions of one queue, and not those of two in one process. */
static void
two_screens_share_a_queue(void **state)
{
   EGLDeviceEXT device;
   EGLint devices;
   open_scene();

   queues_created = 0;
   assert_true(eglQueryDevicesEXT(1, &device, &devices));
   EGLDisplay second = eglGetPlatformDisplayEXT(EGL_PLATFORM_DEVICE_EXT, device, NULL);
   buffers_created = 0;
   assert_true(eglInitialize(second, NULL, NULL));
   assert_int_not_equal(buffers_created, 0);
   assert_int_equal(queues_created, 0);
   eglTerminate(second);
   draw_and_check();
   glutil_close_context();
}

/* A geometry shader is compiled together with the vertex shader before it. */
static void
variants_go_with_their_vertex_shader(void **state)
{
   static const char *const geometry =
      "#version 430\nlayout(points) in; layout(points, max_vertices = 1) out;"
      "out gl_PerVertex { vec4 gl_Position; }; layout(location = 0) in vec4 place[];"
      "void main() { gl_Position = place[0]; EmitVertex(); }";
   GLuint pipeline;
   size_t after_warming = 0;
   open_scene();
   glUseProgram(0);
   glGenProgramPipelines(1, &pipeline);
   glBindProgramPipeline(pipeline);
   glUseProgramStages(pipeline, GL_GEOMETRY_SHADER_BIT,
                      glCreateShaderProgramv(GL_GEOMETRY_SHADER, 1, &geometry));

   for (int i = 0; i < 300; i++) {
      char vertex[200];
      snprintf(
         vertex, sizeof(vertex),
         "#version 430\nlayout(location = 0) out vec4 place; void main() { place = vec4(%d); }", i);
      const GLuint program = glCreateShaderProgramv(GL_VERTEX_SHADER, 1, &(const char *){vertex});
      glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, program);
      glDrawArrays(GL_POINTS, 0, 1);
      glDeleteProgram(program);
      glFinish();
      after_warming = i == 100 ? mallinfo2().uordblks : after_warming;
   }
   assert_gl_error(GL_NO_ERROR);
   assert_in_range(mallinfo2().uordblks, 0, after_warming + 100000);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   /* Its thread allocates at moments of its own, which would blur the test for leaks. */
   setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);

   ADD_TEST(small_buffers_share_a_kernel_buffer);
   ADD_TEST(cache_is_used_and_bounded);
   ADD_TEST(lack_of_memory_is_an_error_and_no_loss);
   ADD_TEST(a_submission_without_memory_is_an_error_and_no_loss);
   ADD_TEST(live_queries_share_kernel_buffers);
   ADD_TEST(running_out_of_queries_is_an_error_and_no_loss);
   for (size_t i = 0; i < COUNT_OF(causes); i++)
      add_test(a_wait_stops_no_other_thread, (void *)&causes[i], "%s_stops_no_other_thread",
               causes[i].name);
   for (size_t i = 0; i < COUNT_OF(losses); i++)
      add_test(loss_is_told_and_a_new_context_works, (void *)&losses[i], "%s", losses[i].name);
   ADD_TEST(a_reset_is_reported_while_it_is_in_progress);
   ADD_TEST(images_may_lie_in_the_carve_out_and_are_never_mapped);
   ADD_TEST(two_screens_share_a_queue);
   ADD_TEST(variants_go_with_their_vertex_shader);
   return run_added_tests(argc, argv);
}
