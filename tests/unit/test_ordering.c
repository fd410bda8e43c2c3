/* SPDX-License-Identifier: MIT */

/* What orders our work against other contexts, other processes and the host's own stores. */
#include <stdint.h>
#include <unistd.h>

#include "frontend/winsys_handle.h"
#include "virtio/resource/resource.h"
#include "rig.h"
#include "unit.h"

static struct rig rig;
static struct pipe_screen *screen;
static struct pipe_context *context;
static int (*record)(struct mydrv_winsys *ws, const struct mydrv_submission *submission);

static struct {
   enum { NEVER, AT_ONCE, LATE } markers;
   uint32_t serial;
   unsigned shared_count, blocking_waits, fences_followed, submissions_before_fence;
} seen;

static void
write_marker(uint32_t serial)
{
   const struct mydrv_host_resource *markers = &mydrv_screen(screen)->device.markers;
   ((uint32_t *)markers->backing)[serial % (markers->backing_size / sizeof(uint32_t))] = serial;
}

static int
submit(struct mydrv_winsys *ws, const struct mydrv_submission *submission)
{
   seen.shared_count += submission->shared_count;
   seen.serial = submission->words[submission->word_count - 1];
   if (seen.markers == AT_ONCE)
      write_marker(seen.serial);
   return record(ws, submission);
}

static int
wait_for_host(struct mydrv_winsys *ws, enum mydrv_progress progress, uint64_t serial,
              uint64_t timeout_ns)
{
   if (seen.markers == LATE)
      write_marker(seen.serial);
   seen.blocking_waits += timeout_ns > 0;
   rig.recorder.waits++;
   return 0;
}

/* Another process's fence may take any time, in which other threads must get on. */
static int
follow_fence(struct mydrv_winsys *ws, int fence_fd)
{
   struct mydrv_screen *driver = mydrv_screen(screen);
   assert_int_equal(driver->device.lock.val, 0);
   assert_int_equal(driver->aux.lock.val, 0);
   seen.fences_followed++;
   seen.submissions_before_fence = rig.recorder.submissions;
   return 0;
}

/* The handle of a resource that is held already stands for that; any other, for a new blob. */
static int
import(struct mydrv_winsys *ws, const struct winsys_handle *handle,
       struct mydrv_host_resource *resource)
{
   const struct mydrv_resource_desc desc = mydrv_buffer_desc(0, 1, 0);
   if (handle->handle) {
      *resource = (struct mydrv_host_resource){.id = handle->handle};
      rig.recorder.live_resources++;
   } else {
      ws->create(ws, &desc, resource);
   }
   resource->untyped = true;
   return 0;
}

static int export(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource,
                  struct winsys_handle *handle)
{
   return 0;
}

static int
set_up(void **state)
{
   memset(&seen, 0, sizeof(seen));
   recorder_init(&rig.recorder);
   record = rig.recorder.base.submit;
   rig.recorder.base.submit = submit;
   rig.recorder.base.wait = wait_for_host;
   rig.recorder.base.follow_fence = follow_fence;
   rig.recorder.base.import = import;
   rig.recorder.base.export = export;
   return 0;
}

static int
tear_down(void **state)
{
   rig_close(&rig);
   return rig.recorder.malformed || rig.recorder.live_resources;
}

static void
start(void)
{
   assert_true(rig_open(&rig, API_OPENGL_COMPAT));
   screen = rig.frontend.screen;
   context = rig.st->pipe;
   _mesa_Finish();
   recorder_forget(&rig.recorder);
}

static struct pipe_resource
image_template(unsigned side)
{
   return (struct pipe_resource){
      .target = PIPE_TEXTURE_2D,
      .format = PIPE_FORMAT_R8G8B8A8_UNORM,
      .bind = PIPE_BIND_SAMPLER_VIEW,
      .width0 = side,
      .height0 = side,
      .depth0 = 1,
      .array_size = 1,
   };
}

/* Mesa imports the last plane first, and chains each to the one before. */
static struct pipe_resource *
import_two_planes(bool together)
{
   struct pipe_resource template = image_template(16);
   template.next =
      screen->resource_from_handle(screen, &template, &(struct winsys_handle){.plane = 1}, 0);
   assert_non_null(template.next);

   struct winsys_handle first = {.handle =
                                    together ? mydrv_resource(template.next)->bo->host.id : 0};
   struct pipe_resource *image = screen->resource_from_handle(screen, &template, &first, 0);
   if (!image)
      pipe_resource_reference(&template.next, NULL);
   _mesa_Flush();
   return image;
}

static void
assert_imports_are_described(unsigned feature_level, unsigned times)
{
   rig.recorder.host.host_feature_check_version = feature_level;
   start();
   struct pipe_resource *image = import_two_planes(true);
   assert_non_null(image);
   assert_int_equal(recorder_count(&rig.recorder, "pipe_resource_set_type", NULL), times);
   pipe_resource_reference(&image, NULL);
}

static void
an_import_is_described_without_the_capability_bit(void **state)
{
   assert_imports_are_described(18, 1);
}

static void
an_older_host_gets_no_description(void **state)
{
   assert_imports_are_described(17, 0);
}

static void
planes_in_several_blobs_are_refused(void **state)
{
   rig.recorder.host.capability_bits_v2 |= VIRGL_CAP_V2_UNTYPED_RESOURCE;
   start();
   assert_null(import_two_planes(false));
   assert_int_equal(recorder_count(&rig.recorder, "pipe_resource_set_type", NULL), 0);
}

static void
an_export_fences_earlier_work(void **state)
{
   static const uint32_t texels[16 * 16];
   const struct pipe_resource template = image_template(16);
   start();
   struct pipe_resource *image = screen->resource_create(screen, &template);
   context->texture_subdata(context, image, 0, 0,
                            &(struct pipe_box){.width = 16, .height = 16, .depth = 1}, texels,
                            16 * sizeof(*texels), 0);
   context->flush(context, NULL, 0);
   assert_int_equal(seen.shared_count, 0);

   assert_true(screen->resource_get_handle(screen, NULL, image, &(struct winsys_handle){0}, 0));
   assert_int_equal(seen.shared_count, 1);
   pipe_resource_reference(&image, NULL);
}

static void
a_foreign_fence_is_waited_for_without_a_lock(void **state)
{
   struct pipe_fence_handle *fence;
   start();
   context->create_fence_fd(context, &fence, STDERR_FILENO, PIPE_FD_TYPE_NATIVE_SYNC);
   context->fence_server_sync(context, fence);
   screen->fence_reference(screen, &fence, NULL);
   context->flush(context, NULL, 0);
   assert_int_equal(seen.fences_followed, 0);

   context->memory_barrier(context, PIPE_BARRIER_TEXTURE);
   context->flush(context, NULL, 0);
   assert_int_equal(seen.fences_followed, 1);
   assert_int_equal(seen.submissions_before_fence, 0);
   assert_int_equal(rig.recorder.submissions, 1);
}

/* Checks that all packets which name `id` ran in one sub-context, and counts them. */
static unsigned
count_in_one_sub_context(uint32_t id, uint32_t current)
{
   const uint32_t *cursor = rig.recorder.words.data, *const end =
                                                        util_dynarray_end(&rig.recorder.words);
   uint32_t first = 0;
   unsigned count = 0;

   for (struct mydrv_packet packet; mydrv_decode_next(&cursor, end, &packet);) {
      if (!strcmp(packet.type->name, "set_sub_ctx")) {
         current = packet_field(&packet, "id");
      } else if (packet_field(&packet, "resource") == id || packet_field(&packet, "src") == id) {
         first = count++ ? first : current;
         assert_int_equal(current, first);
      }
   }
   return count;
}

/* The zeros for a new resource are sent by whoever submits next, or when there are many. */
static void
our_uploads_run_where_their_users_do(void **state)
{
   start();
   struct pipe_context *other = screen->context_create(screen, NULL, 0);

   for (unsigned round = 0; round < 6; round++) {
      const unsigned side = round / 2 == 2 ? 1024 : 16;
      struct pipe_resource template = image_template(side);
      if (round % 2) {
         template.target = PIPE_BUFFER;
         template.format = PIPE_FORMAT_R8_UNORM;
         template.width0 *= 4 * side + round;
         template.height0 = 1;
      }
      struct pipe_resource *from = screen->resource_create(screen, &template);
      struct pipe_resource *to = screen->resource_create(screen, &template);
      other->memory_barrier(other, PIPE_BARRIER_TEXTURE);
      other->flush(other, NULL, 0);
      recorder_forget(&rig.recorder);

      context->resource_copy_region(context, to, 0, 0, 0, 0, from, 0,
                                    &(struct pipe_box){.width = 1, .height = 1, .depth = 1});
      if (round / 2 == 0)
         other->flush(other, NULL, 0);
      else if (round / 2 == 1)
         screen->get_timestamp(screen);
      context->flush(context, NULL, 0);
      assert_true(count_in_one_sub_context(mydrv_resource(from)->bo->host.id,
                                           mydrv_encoder(other)->batch.sub_context) >= 2);
      pipe_resource_reference(&from, NULL);
      pipe_resource_reference(&to, NULL);
   }
   other->destroy(other);
}

static void
all_barriers_are_all_that_a_new_host_knows(void **state)
{
   struct mydrv_packet barrier;
   start();
   _mesa_MemoryBarrier(GL_ALL_BARRIER_BITS);
   _mesa_Flush();
   assert_int_equal(recorder_count(&rig.recorder, "memory_barrier", &barrier), 1);
   assert_int_equal(packet_field(&barrier, "flags"), 0x3fff);
}

static void
prepare_to_read(GLsizei side)
{
   GLuint framebuffer;
   _mesa_GenFramebuffers(1, &framebuffer);
   _mesa_BindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   _mesa_FramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D,
                              rig_texture(side), 0);
   _mesa_Clear(GL_COLOR_BUFFER_BIT);
   _mesa_Finish();
   recorder_forget(&rig.recorder);
   seen.blocking_waits = 0;
}

static void
read_pixels(GLsizei side)
{
   void *pixels = malloc((size_t)side * side * 4);
   _mesa_ReadPixels(0, 0, side, side, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   assert_int_equal(_mesa_GetError(), GL_NO_ERROR);
   free(pixels);
}

static void
a_whole_frame_is_read_in_one_round_trip(void **state)
{
   start();
   prepare_to_read(1500);
   read_pixels(1500);
   assert_int_equal(rig.recorder.waits, 1);
}

/* Such a transport's wait goes by fences, which QEMU polls only now and then. */
static void
a_read_back_does_not_block_on_a_slow_transport(void **state)
{
   rig.recorder.base.slow_to_see_decoding = true;
   start();
   mydrv_screen(screen)->device.markers_follow_data = true;
   seen.markers = AT_ONCE;
   prepare_to_read(4);
   seen.markers = LATE;
   read_pixels(4);
   assert_int_equal(rig.recorder.waits, 1);
   assert_int_equal(seen.blocking_waits, 0);
}

static void
a_marker_alone_does_not_vouch_for_data_on_a_weakly_ordered_processor(void **state)
{
   start();
   mydrv_screen(screen)->device.markers_follow_data = false;
   seen.markers = AT_ONCE;
   prepare_to_read(4);
   read_pixels(4);
   assert_int_equal(seen.blocking_waits, 1);
}

int
main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
   const struct CMUnitTest tests[] = {
      TEST(an_import_is_described_without_the_capability_bit),
      TEST(an_older_host_gets_no_description),
      TEST(planes_in_several_blobs_are_refused),
      TEST(an_export_fences_earlier_work),
      TEST(a_foreign_fence_is_waited_for_without_a_lock),
      TEST(our_uploads_run_where_their_users_do),
      TEST(all_barriers_are_all_that_a_new_host_knows),
      TEST(a_whole_frame_is_read_in_one_round_trip),
      TEST(a_read_back_does_not_block_on_a_slow_transport),
      TEST(a_marker_alone_does_not_vouch_for_data_on_a_weakly_ordered_processor),
   };
   return cmocka_run_group_tests(tests, NULL, NULL);
}
