/* SPDX-License-Identifier: MIT */

/* The packets that OpenGL calls turn into. */
#include "util/u_draw_records.h"
#include "rig.h"
#include "unit.h"

enum { DRAWS = 10000, RECORD = sizeof(struct util_elements_record) };

static struct rig rig;
static struct mydrv_packet last;

static int
set_up(void **state)
{
   recorder_init(&rig.recorder);
   return 0;
}

static int
tear_down(void **state)
{
   return !rig_closes_cleanly(&rig);
}

static unsigned
sent(const char *packet)
{
   _mesa_Flush();
   return recorder_count(&rig.recorder, packet, &last);
}

/* Leaves all state sent, records bound, and nothing recorded. */
static void
start(uint32_t missing_features, const char *expression)
{
   static struct util_elements_record records[DRAWS];
   for (uint32_t i = 0; i < DRAWS; i++)
      records[i] = (struct util_elements_record){3, 1, i % 100};

   rig.recorder.host.capability_bits &= ~missing_features;
   assert_true(rig_open(&rig, API_OPENGL_COMPAT));
   rig_scene();
   rig_program(expression);
   rig_buffer(GL_DRAW_INDIRECT_BUFFER, sizeof(records), records);
   rig_buffer(GL_PARAMETER_BUFFER, 8, (GLuint[]){0, 7});
   _mesa_DrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
   _mesa_Flush();
   recorder_forget(&rig.recorder);
}

static void
assert_one_packet_for(uint32_t draws)
{
   assert_int_equal(sent("draw") + sent("draw_long"), 0);
   assert_int_equal(sent("draw_indirect"), 1);
   assert_int_equal(packet_field(&last, "draw_count"), draws);
   assert_int_equal(rig.recorder.waits, 0);
}

static void
elements_indirect_is_one_packet(void **state)
{
   start(0, "0");
   _mesa_MultiDrawElementsIndirect(GL_LINES, GL_UNSIGNED_SHORT, NULL, DRAWS, 0);
   assert_one_packet_for(DRAWS);
   assert_int_equal(packet_field(&last, "mode"), MESA_PRIM_LINES);
   assert_int_equal(packet_field(&last, "indexed"), true);
   assert_int_equal(packet_field(&last, "stride"), RECORD);
}

static void
arrays_indirect_is_one_packet(void **state)
{
   start(0, "0");
   _mesa_MultiDrawArraysIndirect(GL_TRIANGLES, (void *)8, DRAWS, 0);
   assert_one_packet_for(DRAWS);
   assert_int_equal(packet_field(&last, "indexed"), false);
   assert_int_equal(packet_field(&last, "offset"), 8);
   assert_int_equal(packet_field(&last, "stride"), sizeof(struct util_arrays_record));
}

static void
draw_base_vertex_lists(void)
{
   static GLsizei counts[DRAWS];
   static GLint bases[DRAWS];
   static const void *offsets[DRAWS];
   for (GLint i = 0; i < DRAWS; i++) {
      counts[i] = 3;
      bases[i] = i % 100;
   }
   _mesa_MultiDrawElementsBaseVertex(GL_TRIANGLES, counts, GL_UNSIGNED_SHORT, offsets, DRAWS,
                                     bases);
}

static void
base_vertex_is_one_packet_and_one_upload(void **state)
{
   start(0, "0");
   draw_base_vertex_lists();
   assert_one_packet_for(DRAWS);
   assert_int_equal(sent("copy_transfer3d"), 1);
   assert_int_equal(packet_field(&last, "box.width"), DRAWS * RECORD);
}

static void
count_buffer_stays_on_the_host(void **state)
{
   start(0, "0");
   _mesa_MultiDrawElementsIndirectCountARB(GL_TRIANGLES, GL_UNSIGNED_SHORT, 0, 4, DRAWS, 0);
   assert_one_packet_for(DRAWS);
   assert_int_not_equal(packet_field(&last, "count_buffer"), 0);
   assert_int_equal(packet_field(&last, "count_offset"), 4);
}

static void
host_without_count_buffers_gets_the_count(void **state)
{
   start(VIRGL_CAP_INDIRECT_PARAMS, "0");
   _mesa_MultiDrawElementsIndirectCountARB(GL_TRIANGLES, GL_UNSIGNED_SHORT, 0, 4, DRAWS, 0);
   assert_one_packet_for(7);
   assert_int_equal(packet_field(&last, "count_buffer"), 0);
}

static void
host_without_multi_draw_gets_single_draws(void **state)
{
   start(VIRGL_CAP_MULTI_DRAW_INDIRECT, "0");
   _mesa_MultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, DRAWS, 0);
   assert_int_equal(sent("draw_indirect"), DRAWS);
   assert_int_equal(packet_field(&last, "draw_count"), 1);
   assert_int_equal(packet_field(&last, "offset"), (DRAWS - 1) * RECORD);

   draw_base_vertex_lists();
   assert_int_equal(sent("draw"), DRAWS);
   assert_true(rig.recorder.submissions > 2); /* the work was split */
}

static void
zink_gets_no_records_that_overlap(void **state)
{
   strcpy(rig.recorder.host.renderer, "zink Vulkan 1.4(AMD Radeon Graphics)");
   start(0, "0");
   _mesa_MultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, 5, 4);
   _mesa_MultiDrawElementsIndirectCountARB(GL_TRIANGLES, GL_UNSIGNED_SHORT, 0, 4, 100, 8);
   assert_int_equal(sent("draw_indirect"), 5 + 7);
}

static void
unchanged_state_is_not_sent_again(void **state)
{
   start(0, "0");
   _mesa_Enable(GL_BLEND);
   _mesa_Disable(GL_BLEND);
   _mesa_Viewport(0, 0, 16, 16);
   _mesa_Uniform1f(0, 0.0f);
   _mesa_DrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);

   assert_int_equal(sent("draw"), 1);
   assert_int_equal(sent("bind_blend") + sent("set_viewport_state") + sent("set_constant_buffer") +
                       sent("set_vertex_buffers") + sent("set_index_buffer") + sent("bind_shader") +
                       sent("set_framebuffer_state") + sent("set_sampler_views"),
                    0);
}

static void
a_loop_folds_until_state_changes(void **state)
{
   start(0, "0");
   for (GLint i = 0; i < 1000; i++) {
      _mesa_Uniform1f(0, i < 600 ? 1.0f : 2.0f);
      _mesa_DrawArrays(GL_TRIANGLES, i % 100, 3);
   }
   assert_int_equal(sent("set_constant_buffer"), 2);
   assert_int_equal(sent("draw_indirect"), 2);
   assert_int_equal(packet_field(&last, "draw_count"), 400);
}

static void
a_long_streak_of_uniform_changes_folds(void **state)
{
   start(0, "0");
   for (GLint i = 0; i < DRAWS; i++) {
      _mesa_Uniform1f(0, (float)i);
      _mesa_DrawArrays(GL_TRIANGLES, i % 100, 3);
   }
   assert_int_equal(sent("create_shader"), 1);
   assert_in_range(sent("draw") + sent("draw_indirect"), 1, DRAWS / 8);
}

static void
draw_id_takes_one_dispatch_and_one_draw(void **state)
{
   start(0, "gl_DrawIDARB");
   _mesa_MultiDrawElementsIndirectCountARB(GL_TRIANGLES, GL_UNSIGNED_SHORT, 0, 4, DRAWS, 0);
   assert_int_equal(sent("launch_grid"), 1);
   assert_one_packet_for(DRAWS);
}

static void
host_with_draw_parameters_needs_no_dispatch(void **state)
{
   rig.recorder.host.capability_bits_v2 |= VIRGL_CAP_V2_DRAW_PARAMETERS;
   start(0, "gl_DrawIDARB");
   _mesa_MultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, DRAWS, 0);
   assert_int_equal(sent("launch_grid"), 0);
   assert_one_packet_for(DRAWS);
}

static unsigned
submissions_for_a_frame(void)
{
   recorder_forget(&rig.recorder);
   for (unsigned i = 0; i < 500; i++) {
      _mesa_Scissor(0, 0, 1 + i % 2, 1);
      _mesa_DrawArrays(GL_TRIANGLES, 0, 3);
   }
   _mesa_Flush();
   return rig.recorder.submissions;
}

static void
a_frame_is_one_submission(void **state)
{
   GLuint pixel;
   start(0, "0");
   _mesa_Enable(GL_SCISSOR_TEST);
   _mesa_ReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
   assert_int_equal(submissions_for_a_frame(), 1);
}

static void
an_early_start_has_no_fence(void **state)
{
   rig.recorder.base.has_unfenced_submissions = true;
   start(0, "0");
   _mesa_Enable(GL_SCISSOR_TEST);
   assert_in_range(submissions_for_a_frame(), 3, 4);
   assert_int_equal(rig.recorder.fences, 1);
}

static void
writing_a_busy_buffer_does_not_wait(void **state)
{
   start(0, "0");
   for (unsigned i = 0; i < 100; i++) {
      _mesa_DrawArrays(GL_TRIANGLES, 0, 3);
      _mesa_BufferSubData(GL_ARRAY_BUFFER, 0, sizeof(i), &i);
      assert_non_null(_mesa_MapBufferRange(GL_ARRAY_BUFFER, 64, 64, GL_MAP_WRITE_BIT));
      _mesa_UnmapBuffer(GL_ARRAY_BUFFER);
   }
   assert_int_equal(sent("draw"), 100);
   assert_int_equal(rig.recorder.submissions, 1);
   assert_int_equal(rig.recorder.waits, 0);
}

static void
resources_beyond_the_limits_are_refused_in_the_guest(void **state)
{
   start(0, "0");
   const unsigned resources = rig.recorder.live_resources;
   rig_buffer(GL_COPY_READ_BUFFER, UINT32_MAX, NULL);
   assert_int_equal(_mesa_GetError(), GL_OUT_OF_MEMORY);

   _mesa_TexStorage3D(GL_PROXY_TEXTURE_2D_ARRAY, 1, GL_RGBA32F, 16384, 16384, 2048);
   GLint width = -1;
   _mesa_GetTexLevelParameteriv(GL_PROXY_TEXTURE_2D_ARRAY, 0, GL_TEXTURE_WIDTH, &width);
   assert_int_equal(width, 0);
   assert_int_equal(rig.recorder.live_resources, resources);
}

static void
replaced_buffers_do_not_pile_up(void **state)
{
   start(0, "0");
   const unsigned before = rig.recorder.live_resources;
   for (int i = 0; i < 100; i++) {
      _mesa_BufferData(GL_DRAW_INDIRECT_BUFFER, 16 << 20, NULL, GL_STREAM_DRAW);
      _mesa_BufferSubData(GL_DRAW_INDIRECT_BUFFER, 0, 4, &i);
      assert_in_range(rig.recorder.live_resources, 0, before + 40);
   }
}

static void
an_older_host_gets_a_lower_version(void **state)
{
   rig.recorder.host = (struct virgl_caps_v2){.v1 = rig.recorder.host.v1};
   rig.recorder.host.v1.glsl_level = 330;
   assert_true(rig_open(&rig, API_OPENGL_CORE));

   GET_CURRENT_CONTEXT(ctx);
   assert_int_equal(ctx->Version, 33);
   assert_false(ctx->Extensions.ARB_compute_shader);
}

static void
a_host_that_is_too_old_gets_no_screen(void **state)
{
   recorder_init(&rig.recorder);
   rig.recorder.host.v1.glsl_level = 120;
   assert_false(rig_open(&rig, API_OPENGL_COMPAT));
   rig_close(&rig);
   assert_int_equal(rig.recorder.live_resources, 0);
}

int
main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
   const struct CMUnitTest tests[] = {
      TEST(elements_indirect_is_one_packet),
      TEST(arrays_indirect_is_one_packet),
      TEST(base_vertex_is_one_packet_and_one_upload),
      TEST(count_buffer_stays_on_the_host),
      TEST(host_without_count_buffers_gets_the_count),
      TEST(host_without_multi_draw_gets_single_draws),
      TEST(zink_gets_no_records_that_overlap),
      TEST(unchanged_state_is_not_sent_again),
      TEST(a_loop_folds_until_state_changes),
      TEST(a_long_streak_of_uniform_changes_folds),
      TEST(draw_id_takes_one_dispatch_and_one_draw),
      TEST(host_with_draw_parameters_needs_no_dispatch),
      TEST(a_frame_is_one_submission),
      TEST(an_early_start_has_no_fence),
      TEST(writing_a_busy_buffer_does_not_wait),
      TEST(resources_beyond_the_limits_are_refused_in_the_guest),
      TEST(replaced_buffers_do_not_pile_up),
      TEST(an_older_host_gets_a_lower_version),
      cmocka_unit_test(a_host_that_is_too_old_gets_no_screen),
   };
   return cmocka_run_group_tests(tests, NULL, NULL);
}
