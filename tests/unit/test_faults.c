/* SPDX-License-Identifier: MIT */

/* Runs one scenario again and again, with each of its steps failing in turn.
 * The recorder finds leaks of host resources, and the sanitizer build those of memory.
 */
#include <errno.h>

#include "util/u_draw_records.h"
#include "faults.h"
#include "rig.h"
#include "unit.h"

enum { RECORDS = 600, LARGE_BYTES = 1 << 18 };

static const uint32_t keepsake[] = {1, 2, 3, 4};
static uint8_t pixels[16 * 16 * 4];

static void
use_resources(void)
{
   _mesa_TexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 2, 2, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   _mesa_Clear(GL_COLOR_BUFFER_BIT);
   _mesa_CopyTexSubImage2D(GL_TEXTURE_2D, 0, 0, 0, 0, 0, 4, 4);
   _mesa_ReadPixels(0, 0, 16, 16, GL_RGBA, GL_UNSIGNED_BYTE, pixels);

   const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
   GLuint mapped;
   _mesa_GenBuffers(1, &mapped);
   _mesa_BindBuffer(GL_COPY_READ_BUFFER, mapped);
   _mesa_BufferStorage(GL_COPY_READ_BUFFER, LARGE_BYTES, NULL, access);
   uint8_t *memory = _mesa_MapBufferRange(GL_COPY_READ_BUFFER, 0, LARGE_BYTES, access);
   if (memory)
      memory[0] = 1;
   _mesa_CopyBufferSubData(GL_COPY_READ_BUFFER, GL_ARRAY_BUFFER, 0, 0, 64);
   _mesa_GetBufferSubData(GL_ARRAY_BUFFER, 0, 64, pixels);
}

static void
draw_in_every_way(const char *expression)
{
   static struct util_elements_record records[RECORDS];
   static GLsizei counts[RECORDS];
   static const void *offsets[RECORDS];
   for (unsigned i = 0; i < RECORDS; i++) {
      records[i] = (struct util_elements_record){3, 1};
      counts[i] = 3;
   }

   rig_program(expression);
   _mesa_DrawArrays(GL_QUADS, 0, 4);
   for (unsigned i = 0; i < 2 * RECORDS; i++) {
      _mesa_Uniform1f(0, (float)i);
      _mesa_DrawArrays(GL_POINTS, 0, 1);
   }
   _mesa_MultiDrawElementsBaseVertex(GL_TRIANGLES, counts, GL_UNSIGNED_INT, offsets, RECORDS,
                                     counts);
   _mesa_BindBuffer(GL_DRAW_INDIRECT_BUFFER, 0);
   _mesa_MultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_INT, records, RECORDS, 0);
   rig_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records);
   rig_buffer(GL_PARAMETER_BUFFER, sizeof(keepsake), keepsake);
   _mesa_MultiDrawElementsIndirectCountARB(GL_TRIANGLES, GL_UNSIGNED_INT, 0, 0, RECORDS, 0);
}

static void
use_queries(void)
{
   GLuint query, result;
   _mesa_GenQueries(1, &query);
   _mesa_BindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0,
                        rig_buffer(GL_COPY_READ_BUFFER, 256, NULL));
   _mesa_BeginQuery(GL_SAMPLES_PASSED, query);
   _mesa_BeginTransformFeedback(GL_POINTS);
   _mesa_DrawArrays(GL_POINTS, 0, 3);
   _mesa_EndTransformFeedback();
   _mesa_EndQuery(GL_SAMPLES_PASSED);
   _mesa_DrawTransformFeedback(GL_POINTS, 0);
   _mesa_GetQueryObjectuiv(query, GL_QUERY_RESULT, &result);

   GLsync fence = _mesa_FenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   _mesa_ClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, GL_TIMEOUT_IGNORED);
   _mesa_DeleteSync(fence);
   _mesa_Finish();
}

/* Returns the first GL error. */
static GLenum
run_scenario(void)
{
   rig_buffer(GL_COPY_WRITE_BUFFER, sizeof(keepsake), keepsake);
   const GLenum early_error = _mesa_GetError();

   rig_scene();
   use_resources();
   draw_in_every_way("0");
   draw_in_every_way("gl_DrawIDARB");
   use_queries();
   const GLenum error = _mesa_GetError();

   if (early_error)
      return early_error;
   uint32_t kept[ARRAY_SIZE(keepsake)] = {0};
   _mesa_GetBufferSubData(GL_COPY_WRITE_BUFFER, 0, sizeof(kept), kept);
   assert_memory_equal(kept, keepsake, sizeof(kept));
   return error;
}

static void
fail_each_step(int injected_error, uint32_t missing_features)
{
   unsigned step = 0, noticed = 0;
   do {
      struct rig rig;
      recorder_init(&rig.recorder);
      rig.recorder.injected_error = injected_error;
      rig.recorder.host.capability_bits &= ~missing_features;

      fail_at_step(++step);
      const GLenum error = rig_open(&rig, API_OPENGL_COMPAT) ? run_scenario() : GL_OUT_OF_MEMORY;
      rig_close(&rig);

      if (rig.recorder.live_resources || rig.recorder.malformed) {
         fail_msg("step %u: %u resources leaked, %u packets malformed", step,
                  rig.recorder.live_resources, rig.recorder.malformed);
      }
      noticed += error == GL_OUT_OF_MEMORY;
      assert_true(!error || chosen_step_was_reached());
   } while (chosen_step_was_reached());

   print_message("%u steps, of which %u ended in GL_OUT_OF_MEMORY\n", step - 1, noticed);
   assert_true(step > 100 && noticed > 50);
}

static void
memory_runs_short(void **state)
{
   fail_each_step(-ENOMEM, 0);
}

static void
the_host_goes_away(void **state)
{
   fail_each_step(-EPIPE, 0);
}

static void
descriptors_run_short_on_an_old_host(void **state)
{
   fail_each_step(-EMFILE, VIRGL_CAP_COPY_TRANSFER | VIRGL_CAP_INDIRECT_PARAMS);
}

int
main(void)
{
   const struct CMUnitTest tests[] = {
      cmocka_unit_test(memory_runs_short),
      cmocka_unit_test(the_host_goes_away),
      cmocka_unit_test(descriptors_run_short_on_an_old_host),
   };
   return cmocka_run_group_tests(tests, NULL, NULL);
}
