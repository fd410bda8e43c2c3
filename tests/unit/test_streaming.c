/* SPDX-License-Identifier: MIT */

/* What everyday work costs a GPU that finishes nothing until it is waited for. */
#include "rig.h"
#include "unit.h"

enum { DRAWS = 200, LARGE = 1 << 20 };

static struct rig rig;
static uint8_t bytes[LARGE];

static int
set_up(void **state)
{
   recorder_init(&rig.recorder);
   rig.recorder.is_late = true;
   rig.recorder.host.capability_bits &= ~VIRGL_CAP_ARB_BUFFER_STORAGE;
   return 0;
}

static int
tear_down(void **state)
{
   return !rig_closes_cleanly(&rig);
}

static void
draw(void)
{
   _mesa_DrawArrays(GL_TRIANGLES, 0, 3);
}

static void
forget(void)
{
   _mesa_Flush();
   recorder_forget(&rig.recorder);
}

/* Leaves a buffer of `size` bytes that the GPU is reading. */
static void
start(size_t size)
{
   assert_true(rig_open(&rig, API_OPENGL_COMPAT));
   rig_scene();
   rig_program("0");
   rig_buffer(GL_ARRAY_BUFFER, size, bytes);
   _mesa_VertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   draw();
   forget();
}

struct costs {
   unsigned ordered_writes, barriers;
   uint64_t uploaded, cleared; /* bytes of buffers, and texels */
};

static struct costs
costs(void)
{
   struct costs sum = {0};
   _mesa_Flush();
   const uint32_t *cursor = rig.recorder.words.data;
   const uint32_t *const end = cursor + util_dynarray_num_elements(&rig.recorder.words, uint32_t);

   for (struct mydrv_packet packet; mydrv_decode_next(&cursor, end, &packet);) {
      const char *name = packet.type->name;
      const uint64_t size = (uint64_t)packet_field(&packet, "box.width") *
                            packet_field(&packet, "box.height") *
                            packet_field(&packet, "box.depth");

      sum.barriers += !strcmp(name, "memory_barrier");
      sum.cleared += strcmp(name, "clear_texture") ? 0 : size;
      if (!strcmp(name, "copy_transfer3d")) {
         sum.uploaded += size;
         sum.ordered_writes +=
            packet_field(&packet, "synchronized") && !packet_field(&packet, "stride");
      }
   }
   return sum;
}

static void
assert_free_frame(void)
{
   assert_int_equal(costs().ordered_writes, 0);
   assert_int_equal(rig.recorder.submissions, 1);
   assert_int_equal(rig.recorder.waits, 0);
}

static void
write_by_map(GLintptr offset, GLbitfield access)
{
   memset(_mesa_MapBufferRange(GL_ARRAY_BUFFER, offset, 256, GL_MAP_WRITE_BIT | access), 1, 256);
   _mesa_UnmapBuffer(GL_ARRAY_BUFFER);
}

static void
discarding_and_appending_is_free(void **state)
{
   start(LARGE);
   for (GLintptr i = 0; i < DRAWS; i++) {
      write_by_map(i % 50 * 256, i % 50 ? GL_MAP_UNSYNCHRONIZED_BIT : GL_MAP_INVALIDATE_BUFFER_BIT);
      draw();
   }
   assert_free_frame();
}

static void
rewriting_a_small_buffer_is_free(void **state)
{
   start(1024);
   for (GLint i = 0; i < DRAWS; i++) {
      _mesa_BufferSubData(GL_ARRAY_BUFFER, 512, sizeof(i), &i);
      draw();
   }
   assert_free_frame();
}

static void
an_idle_buffer_takes_unsynchronized_writes(void **state)
{
   start(LARGE);
   _mesa_Finish();
   forget();
   for (GLintptr i = 0; i < DRAWS; i++)
      _mesa_BufferSubData(GL_ARRAY_BUFFER, i * 512, 4, bytes);
   draw();
   assert_free_frame();
}

static void
a_buffer_does_not_stay_ordered(void **state)
{
   start(LARGE);
   _mesa_BufferSubData(GL_ARRAY_BUFFER, 0, 256, bytes);
   write_by_map(0, GL_MAP_UNSYNCHRONIZED_BIT);
   write_by_map(256, GL_MAP_UNSYNCHRONIZED_BIT);
   assert_int_equal(costs().ordered_writes, 2);

   _mesa_Finish();
   draw();
   forget();
   write_by_map(0, GL_MAP_UNSYNCHRONIZED_BIT);
   assert_free_frame();
}

static uint32_t
storage_of_a_new_buffer(void)
{
   struct mydrv_packet upload;
   const GLuint name = rig_buffer(GL_ARRAY_BUFFER, 1000, bytes);
   _mesa_VertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   draw();
   _mesa_Flush();
   assert_int_equal(recorder_count(&rig.recorder, "copy_transfer3d", &upload), 1);
   const uint32_t id = packet_field(&upload, "resource");

   _mesa_DeleteBuffers(1, &name);
   _mesa_BindBuffer(GL_ARRAY_BUFFER, 1);
   _mesa_VertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   draw();
   forget();
   return id;
}

static void
only_an_idle_buffer_is_reused(void **state)
{
   start(LARGE);
   const uint32_t first = storage_of_a_new_buffer(), second = storage_of_a_new_buffer();
   assert_int_not_equal(first, second);
   _mesa_Finish();
   const uint32_t third = storage_of_a_new_buffer();
   assert_true(third == first || third == second);
}

static void
a_coherent_mapping_is_free(void **state)
{
   const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
   start(LARGE);
   _mesa_BufferStorage(GL_ARRAY_BUFFER, LARGE, NULL, access);
   uint8_t *ring = _mesa_MapBufferRange(GL_ARRAY_BUFFER, 0, LARGE, access);

   for (unsigned frame = 0; frame < 4; frame++) {
      forget();
      memset(ring + (size_t)frame * 65536, 1, 4096);
      draw();
      assert_free_frame();
      assert_in_range(costs().uploaded, 4096, 8192);
   }
}

static void
a_ring_does_not_stay_ordered(void **state)
{
   enum { APPEND = 100 };
   const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
   start(LARGE);
   _mesa_BufferStorage(GL_ARRAY_BUFFER, LARGE, NULL, access | GL_DYNAMIC_STORAGE_BIT);
   uint8_t *ring = _mesa_MapBufferRange(GL_ARRAY_BUFFER, 0, LARGE, access);
   draw();
   forget();
   _mesa_BufferSubData(GL_ARRAY_BUFFER, 0, 4, "head");
   assert_int_equal(costs().ordered_writes, 1);

   for (size_t frame = 1; frame < 30; frame++) {
      forget();
      memset(ring + frame * APPEND, 1, APPEND);
      draw();
      assert_free_frame();
   }
}

static void
a_pixel_buffer_crosses_once(void **state)
{
   enum { SIDE = 512 };
   start(1024);
   rig_texture(SIDE);
   rig_buffer(GL_PIXEL_UNPACK_BUFFER, LARGE, bytes);
   _mesa_TexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
   draw();
   assert_free_frame();
   assert_int_equal(costs().uploaded, SIDE * SIDE);
}

static void
only_rows_that_are_not_filled_are_cleared(void **state)
{
   enum { SIDE = 512, STRIP = 64, FILLED = 3 * STRIP };
   start(1024);
   rig_texture(SIDE);
   for (GLint y = 0; y < FILLED; y += STRIP)
      _mesa_TexSubImage2D(GL_TEXTURE_2D, 0, 0, y, SIDE, STRIP, GL_RGBA, GL_UNSIGNED_BYTE, bytes);
   draw();
   assert_free_frame();
   assert_int_equal(costs().uploaded, SIDE * FILLED);
   assert_int_equal(costs().cleared, SIDE * (SIDE - FILLED));
}

static void
a_host_without_texture_clears_gets_no_zeros(void **state)
{
   rig.recorder.host.capability_bits &= ~VIRGL_CAP_CLEAR_TEXTURE;
   start(1024);
   rig_texture(2048);
   _mesa_TexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 32, 32, GL_RGBA, GL_UNSIGNED_BYTE, bytes);
   draw();
   assert_free_frame();
   assert_int_equal(costs().uploaded, 32 * 32);
   assert_int_equal(recorder_count(&rig.recorder, "clear", NULL), 1);
}

static void
a_client_array_costs_what_is_drawn(void **state)
{
   start(1024);
   _mesa_BindVertexArray(0);
   _mesa_EnableVertexAttribArray(0);
   _mesa_BindBuffer(GL_ARRAY_BUFFER, 0);
   _mesa_VertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 32, calloc(4, LARGE));
   for (unsigned frame = 0; frame < 3; frame++) {
      forget();
      for (GLint i = 0; i < DRAWS; i++)
         _mesa_DrawArrays(GL_TRIANGLES, 4 * LARGE / 32 - 3 - i * 500, 3);
      assert_free_frame();
      if (frame)
         assert_in_range(costs().uploaded, 1, DRAWS * 256);
   }

   void *array;
   _mesa_GetVertexAttribPointerv(0, GL_VERTEX_ATTRIB_ARRAY_POINTER, &array);
   free(array);
}

static void
polling_submits_once_and_never_waits(void **state)
{
   GLuint query, available;
   start(1024);
   _mesa_GenQueries(1, &query);
   _mesa_BeginQuery(GL_SAMPLES_PASSED, query);
   draw();
   _mesa_EndQuery(GL_SAMPLES_PASSED);
   GLsync fence = _mesa_FenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   assert_int_equal(rig.recorder.submissions, 0);

   for (unsigned i = 0; i < DRAWS; i++) {
      _mesa_GetQueryObjectuiv(query, GL_QUERY_RESULT_AVAILABLE, &available);
      assert_false(available);
      assert_int_equal(_mesa_ClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 0),
                       GL_TIMEOUT_EXPIRED);
   }
   assert_free_frame();
   _mesa_DeleteSync(fence);
}

static void
a_wait_is_for_its_own_work(void **state)
{
   GLuint query, samples;
   start(1024);
   _mesa_GenQueries(1, &query);
   _mesa_BeginQuery(GL_SAMPLES_PASSED, query);
   draw();
   _mesa_EndQuery(GL_SAMPLES_PASSED);
   _mesa_Flush();
   draw();
   GLsync later = _mesa_FenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   _mesa_Flush();

   _mesa_GetQueryObjectuiv(query, GL_QUERY_RESULT, &samples);
   assert_int_equal(rig.recorder.waits, 1);
   assert_int_equal(_mesa_ClientWaitSync(later, 0, 0), GL_TIMEOUT_EXPIRED);
   _mesa_DeleteSync(later);
}

/* For some size, the upload leaves the batch full when the fence comes. */
static void
a_fence_follows_the_requests_for_results(void **state)
{
   GLuint query;
   start(1024);
   _mesa_GenQueries(1, &query);
   for (size_t size = LARGE / 16; size <= LARGE; size += LARGE / 16) {
      _mesa_BeginQuery(GL_SAMPLES_PASSED, query);
      draw();
      _mesa_EndQuery(GL_SAMPLES_PASSED);
      rig_buffer(GL_COPY_WRITE_BUFFER, size, bytes);
      _mesa_Finish();

      GLuint available;
      _mesa_GetQueryObjectuiv(query, GL_QUERY_RESULT_AVAILABLE, &available);
      assert_true(available);
   }
}

/* Its state is the host's name. */
static void
only_llvmpipe_gets_barriers(void **state)
{
   GLuint texture;
   snprintf(rig.recorder.host.renderer, sizeof(rig.recorder.host.renderer), "%s",
            (const char *)*state);
   start(LARGE);
   const GLuint program = _mesa_CreateShaderProgramv(
      GL_FRAGMENT_SHADER, 1,
      (const char *[]){"#version 330\nuniform samplerBuffer t; out vec4 c;"
                       "void main() { c = texelFetch(t, 0); }"});
   _mesa_UseProgram(program);
   _mesa_GenTextures(1, &texture);
   _mesa_BindTexture(GL_TEXTURE_BUFFER, texture);
   _mesa_TexBuffer(GL_TEXTURE_BUFFER, GL_RGBA8, rig_buffer(GL_TEXTURE_BUFFER, LARGE, bytes));
   draw();
   _mesa_BufferSubData(GL_TEXTURE_BUFFER, 0, 4, bytes);
   assert_int_equal(costs().ordered_writes, 1);
   assert_int_equal(costs().barriers, !strcmp(*state, "llvmpipe"));
}

int
main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define ON_HOST(name, renderer)                                                                    \
   {                                                                                               \
#name "/" renderer, name, set_up, tear_down, renderer                                        \
   }
   const struct CMUnitTest tests[] = {
      TEST(discarding_and_appending_is_free),
      TEST(rewriting_a_small_buffer_is_free),
      TEST(an_idle_buffer_takes_unsynchronized_writes),
      TEST(a_buffer_does_not_stay_ordered),
      TEST(only_an_idle_buffer_is_reused),
      TEST(a_coherent_mapping_is_free),
      TEST(a_ring_does_not_stay_ordered),
      TEST(a_pixel_buffer_crosses_once),
      TEST(only_rows_that_are_not_filled_are_cleared),
      TEST(a_host_without_texture_clears_gets_no_zeros),
      TEST(a_client_array_costs_what_is_drawn),
      TEST(polling_submits_once_and_never_waits),
      TEST(a_wait_is_for_its_own_work),
      TEST(a_fence_follows_the_requests_for_results),
      ON_HOST(only_llvmpipe_gets_barriers, "llvmpipe"),
      ON_HOST(only_llvmpipe_gets_barriers, "AMD Radeon Graphics"),
   };
   return cmocka_run_group_tests(tests, NULL, NULL);
}
