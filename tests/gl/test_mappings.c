/* SPDX-License-Identifier: MIT */

/* Persistent mappings, in buffers below and above the size that the kernel tracks. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "harness.h"

static GLuint name;
static GLuint *words;
static size_t last; /* the index of the last word */

/* The shader adds word `from` to word `to`. */
static void
open_mapping(void **state)
{
   static bool opened;
   const size_t size = (uintptr_t)*state;
   if (!opened) {
      glutil_open_context(GLUTIL_CORE);
      glutil_program(&(struct glutil_sources){
         .compute = "#version 430\nlayout(local_size_x = 1) in;"
                    "layout(std430, binding = 0) buffer From { uint from[]; };"
                    "layout(std430, binding = 1) buffer To { uint to[]; };"
                    "layout(location = 0) uniform uvec2 at;"
                    "void main() { to[at.y] += from[at.x]; }",
      });
      opened = true;
   }

   glDeleteBuffers(1, &name);
   words = glutil_coherent_buffer(GL_SHADER_STORAGE_BUFFER, size, &name);
   assert_non_null(words);
   last = size / sizeof(GLuint) - 1;
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, name);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, name);
}

static void
add_on_gpu(size_t to, size_t from)
{
   glUniform2ui(0, from, to);
   glDispatchCompute(1, 1, 1);
   glMemoryBarrier(GL_SHADER_STORAGE_BARRIER_BIT | GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
}

static void
writes_are_seen_in_both_directions(void **state)
{
   open_mapping(state);
   for (GLuint round = 1; round <= 3; round++) {
      /* Writing the value that was there before the GPU's write must count as a write. */
      words[0] = 0;
      words[last] = round;
      add_on_gpu(0, last);
      wait_for_new_fence();
      assert_int_equal(words[0], round);
   }
}

static void
stale_bytes_do_not_overwrite_the_gpus(void **state)
{
   open_mapping(state);
   words[0] = words[2] = words[4] = 0;
   words[1] = 7;
   add_on_gpu(2, 1);
   glFlush();

   /* The CPU has not seen word 2 yet, and now writes on both sides of it. */
   words[0] = 5;
   words[3] = 9;
   add_on_gpu(4, 2);
   add_on_gpu(4, 3);
   glFinish();
   assert_memory_equal(words, ((GLuint[]){5, 7, 7, 9, 16}), 5 * sizeof(GLuint));
}

static void
sub_data_keeps_its_place_among_dispatches(void **state)
{
   open_mapping(state);
   words[0] = 0;
   words[1] = 1;
   add_on_gpu(0, 1);
   glBufferSubData(GL_SHADER_STORAGE_BUFFER, sizeof(GLuint), sizeof(GLuint), &(GLuint){100});
   add_on_gpu(0, 1);
   wait_for_new_fence();
   assert_int_equal(words[0], 101);
   assert_int_equal(words[1], 100);
}

static void
writes_before_an_unmap_arrive(void **state)
{
   open_mapping(state);
   words[0] = 1;
   words[last] = 41;
   add_on_gpu(0, last);
   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);

   GLuint sum;
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(sum), &sum);
   assert_int_equal(sum, 42);
}

static void
explicit_flushes_arrive(void **state)
{
   open_mapping(state);
   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);
   words = glMapBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 64,
                            GL_MAP_READ_BIT | GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT |
                               GL_MAP_FLUSH_EXPLICIT_BIT);
   words[0] = 2;
   words[1] = 3;
   glFlushMappedBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 2 * sizeof(GLuint));
   add_on_gpu(0, 1);
   wait_for_new_fence();
   assert_int_equal(words[0], 5);
}

static void
remap(GLbitfield access)
{
   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);
   words = glMapBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 64, GL_MAP_READ_BIT | access);
}

static void
an_older_fence_does_not_undo_sub_data(void **state)
{
   open_mapping(state);
   words[0] = words[1] = words[2] = 1;
   remap(GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT);
   add_on_gpu(0, 1);
   GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   glFlush();
   glBufferSubData(GL_SHADER_STORAGE_BUFFER, 2 * sizeof(GLuint), sizeof(GLuint), &(GLuint){100});
   glClientWaitSync(fence, 0, GL_TIMEOUT_IGNORED);
   glDeleteSync(fence);
   glFinish();
   assert_memory_equal(words, ((GLuint[]){2, 1, 100}), 3 * sizeof(GLuint));
}

static void
a_read_back_serves_as_a_fence(void **state)
{
   open_mapping(state);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   words[1] = 5;
   for (int frame = 0; frame < 3; frame++) {
      words[0] = 0;
      add_on_gpu(0, 1);
      glClear(GL_COLOR_BUFFER_BIT);
      first_pixel();
   }
   glFinish();
   assert_int_equal(words[0], 5);
}

static void
a_read_back_reveals_the_gpus_writes(void **state)
{
   open_mapping(state);
   glutil_framebuffer(GL_RGBA8, 1, 1);
   words[0] = 0;
   words[1] = 5;
   remap(GL_MAP_PERSISTENT_BIT);
   add_on_gpu(0, 1);
   glClear(GL_COLOR_BUFFER_BIT);
   first_pixel();
   assert_int_equal(words[0], 5);
}

static void
bytes_that_were_never_flushed_can_be_written_again(void **state)
{
   open_mapping(state);
   remap(GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
   const GLuint value = ++words[1];
   remap(GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT);
   words[1] = value;
   GLuint copy;
   glutil_buffer(GL_COPY_WRITE_BUFFER, sizeof(copy), NULL);
   glCopyBufferSubData(GL_SHADER_STORAGE_BUFFER, GL_COPY_WRITE_BUFFER, sizeof(copy), 0,
                       sizeof(copy));
   glGetBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(copy), &copy);
   assert_int_equal(copy, value);
}

static void
a_flush_does_not_overtake_an_earlier_mappings_write(void **state)
{
   GLuint copy;
   open_mapping(state);
   words[0] = 1;
   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);
   const GLbitfield explicitly = GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT;
   glMapBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 4, explicitly);
   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);

   words = glMapBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 4,
                            explicitly | GL_MAP_PERSISTENT_BIT | GL_MAP_UNSYNCHRONIZED_BIT);
   words[0] = 2;
   glFlushMappedBufferRange(GL_SHADER_STORAGE_BUFFER, 0, 4);
   glutil_buffer(GL_COPY_WRITE_BUFFER, sizeof(copy), NULL);
   glCopyBufferSubData(GL_SHADER_STORAGE_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, sizeof(copy));
   glGetBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(copy), &copy);
   assert_int_equal(copy, 2);
}

static void
system_calls_and_signal_handlers_are_left_alone(void **state)
{
   struct sigaction before, after;
   int ends[2];
   sigaction(SIGSEGV, NULL, &before);
   open_mapping(state);
   words[0] = 0;
   add_on_gpu(1, 1);
   wait_for_new_fence();

   assert_int_equal(pipe(ends), 0);
   assert_int_equal(write(ends[1], &(GLuint){1234}, sizeof(GLuint)), sizeof(GLuint));
   assert_int_equal(read(ends[0], &words[last], sizeof(GLuint)), sizeof(GLuint));
   close(ends[0]);
   close(ends[1]);
   add_on_gpu(0, last);
   wait_for_new_fence();

   assert_int_equal(words[0], 1234);
   sigaction(SIGSEGV, NULL, &after);
   assert_ptr_equal(before.sa_handler, after.sa_handler);
}

static void
a_small_write_is_a_small_transfer(void **state)
{
   enum { CHANGED = 64 << 10 };
   GLuint source;
   open_mapping(state);
   const bool in_place = maps_host_memory() || is_amd();
   uint8_t *large = glutil_coherent_buffer(GL_COPY_READ_BUFFER, 256 << 20, &source);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_SHADER_STORAGE_BUFFER, 0, 0, 4);
   glFinish();

   const GLuint monitor = glutil_start_counting();
   memset(large + (200 << 20), 0x11, CHANGED);
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_SHADER_STORAGE_BUFFER, (200 << 20) + CHANGED - 4, 0,
                       4);
   wait_for_new_fence();
   const struct glutil_counts counts = glutil_stop_counting(monitor);

   assert_int_equal(words[0], 0x11111111);
   assert_int_equal(counts.uploaded_bytes, in_place ? 0 : CHANGED);
   assert_int_equal(counts.downloaded_bytes, in_place ? 0 : 4);
   glDeleteBuffers(1, &source);
}

static void
a_clear_keeps_its_place_among_dispatches(void **state)
{
   const GLuint triple[] = {3, 4, 5};
   open_mapping(state);
   const size_t cleared = (last - 1) / 3 * 3;
   words[0] = 0;
   words[1] = 1;
   add_on_gpu(0, 1);
   glClearBufferSubData(GL_SHADER_STORAGE_BUFFER, GL_R32UI, sizeof(GLuint), sizeof(GLuint),
                        GL_RED_INTEGER, GL_UNSIGNED_INT, &(GLuint){20});
   add_on_gpu(0, 1);
   glClearBufferSubData(GL_SHADER_STORAGE_BUFFER, GL_RGB32UI, sizeof(triple),
                        (GLsizeiptr)((cleared - 3) * sizeof(GLuint)), GL_RGB_INTEGER,
                        GL_UNSIGNED_INT, triple);
   add_on_gpu(0, cleared - 1);
   wait_for_new_fence();
   assert_int_equal(words[0], 26);
   for (size_t i = 3; i < cleared; i++)
      assert_int_equal(words[i], triple[i % 3]);
}

static void
an_ordinary_map_waits_for_the_gpu(void **state)
{
   open_mapping(state);
   words[0] = 1;
   words[1] = 2;
   add_on_gpu(0, 1);
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   remap(0);
   assert_int_equal(words[0], 3);

   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);
   add_on_gpu(0, 1);
   GLuint *second = glMapBufferRange(GL_SHADER_STORAGE_BUFFER, sizeof(GLuint), sizeof(GLuint),
                                     GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_RANGE_BIT);
   *second = 100;
   glUnmapBuffer(GL_SHADER_STORAGE_BUFFER);
   add_on_gpu(0, 1);
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   words = glMapBufferRange(GL_SHADER_STORAGE_BUFFER, 0, sizeof(GLuint), GL_MAP_READ_BIT);
   assert_int_equal(words[0], 105);
}

/* The driver keeps freed buffers for reuse. */
static void
a_new_buffer_does_not_disturb_a_freed_ones_work(void **state)
{
   GLuint sum;
   open_mapping(state);
   const GLuint result = glutil_buffer(GL_COPY_WRITE_BUFFER, sizeof(sum), &(GLuint){0});
   for (GLuint round = 1; round <= 20; round++) {
      open_mapping(state);
      words[last] = round;
      glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, result);
      add_on_gpu(0, last);
      glFlush();
   }
   glMemoryBarrier(GL_BUFFER_UPDATE_BARRIER_BIT);
   glGetBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(sum), &sum);
   assert_int_equal(sum, 210);
}

static volatile sig_atomic_t punished;

static void
note_punishment(int signal)
{
   punished = true;
}

/* A browser's GPU process enters its sandbox after it has started OpenGL. This cannot be undone. */
static void
a_sandbox_sees_no_unusual_call(void **state)
{
   struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_userfaultfd, 4, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ioctl, 0, 4),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
      BPF_STMT(BPF_ALU | BPF_AND | BPF_K, _IOC_TYPEMASK << _IOC_TYPESHIFT),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 'd' << _IOC_TYPESHIFT, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
   };
   open_mapping(state);
   glDeleteBuffers(1, &name);
   glFinish();
   signal(SIGSYS, note_punishment);
   assert_int_equal(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
   if (prctl(PR_GET_SECCOMP) < 0)
      skip(); /* qemu-user has no filters */
   assert_int_equal(
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}), 0);

   writes_are_seen_in_both_directions(state);
   assert_false(punished);
}

int
main(int argc, char **argv)
{
#define ADD_SIZED(test, size) add_test(test, (void *)(uintptr_t)(size), #test "/%d", size)
   for (int size = 1000; size <= 1000000; size *= 1000) {
      ADD_SIZED(writes_are_seen_in_both_directions, size);
      ADD_SIZED(stale_bytes_do_not_overwrite_the_gpus, size);
      ADD_SIZED(sub_data_keeps_its_place_among_dispatches, size);
      ADD_SIZED(writes_before_an_unmap_arrive, size);
      ADD_SIZED(explicit_flushes_arrive, size);
      ADD_SIZED(an_older_fence_does_not_undo_sub_data, size);
      ADD_SIZED(a_read_back_serves_as_a_fence, size);
      ADD_SIZED(a_read_back_reveals_the_gpus_writes, size);
      ADD_SIZED(bytes_that_were_never_flushed_can_be_written_again, size);
      ADD_SIZED(a_flush_does_not_overtake_an_earlier_mappings_write, size);
      ADD_SIZED(a_clear_keeps_its_place_among_dispatches, size);
      ADD_SIZED(an_ordinary_map_waits_for_the_gpu, size);
      ADD_SIZED(a_new_buffer_does_not_disturb_a_freed_ones_work, size);
      ADD_SIZED(system_calls_and_signal_handlers_are_left_alone, size);
   }
   ADD_SIZED(a_small_write_is_a_small_transfer, 64);
   ADD_SIZED(a_sandbox_sees_no_unusual_call, 1000000);
   return run_added_tests(argc, argv);
}
