/* SPDX-License-Identifier: MIT */
#include "recorder.h"

#include <errno.h>

#include "common/dynarray.h"
#include "virtio/virtio-gpu/virgl_protocol.h"
#include "faults.h"

struct backing {
   bool live;
   void *memory;
};

struct request {
   uint64_t serial;
   uint32_t reply; /* 0 once it is answered */
};

static struct backing *
backing_of(struct recorder *recorder, uint32_t id)
{
   return id < util_dynarray_num_elements(&recorder->backings, struct backing)
             ? util_dynarray_element(&recorder->backings, struct backing, id)
             : util_dynarray_begin(&recorder->backings);
}

static int
outcome(struct mydrv_winsys *ws)
{
   return step_fails() ? ((struct recorder *)ws)->injected_error : 0;
}

static int
get_caps(struct mydrv_winsys *ws, void *caps, size_t size)
{
   memcpy(caps, &((struct recorder *)ws)->host, MIN2(size, sizeof(struct virgl_caps_v2)));
   return outcome(ws);
}

static int
create(struct mydrv_winsys *ws, const struct mydrv_resource_desc *desc,
       struct mydrv_host_resource *resource)
{
   struct recorder *recorder = (struct recorder *)ws;
   if (step_fails())
      return recorder->injected_error;

   const struct backing backing = {true, desc->backing_size ? calloc(desc->backing_size, 1) : NULL};
   *resource = (struct mydrv_host_resource){
      .id = util_dynarray_num_elements(&recorder->backings, struct backing),
      .backing_size = desc->backing_size,
      .backing = backing.memory,
   };
   util_dynarray_append(&recorder->backings, struct backing, backing);
   recorder->live_resources++;
   return 0;
}

static int
map(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   return outcome(ws);
}

static void
release(struct mydrv_winsys *ws, struct mydrv_host_resource *resource)
{
   struct recorder *recorder = (struct recorder *)ws;
   free(resource->backing);
   *backing_of(recorder, resource->id) = (struct backing){0};
   recorder->live_resources--;
}

static int
read_back(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource, unsigned level,
          const struct pipe_box *box)
{
   return outcome(ws);
}

uint32_t
packet_field(const struct mydrv_packet *packet, const char *name)
{
   const struct mydrv_layout *layout = packet->type->layout;
   for (unsigned i = 0; i < layout->field_count; i++) {
      if (!strcmp(layout->fields[i].name, name))
         return mydrv_field_value(&layout->fields[i], packet->body);
   }
   return UINT32_MAX;
}

static bool
names_dead_resource(struct recorder *recorder, const struct mydrv_packet *packet)
{
   static const char *const fields[] = {"resource", "records", "count_buffer",
                                        "staging",  "src",     "dst"};
   for (unsigned i = 0; i < ARRAY_SIZE(fields); i++) {
      const uint32_t id = packet_field(packet, fields[i]);
      if (id && id != UINT32_MAX && !backing_of(recorder, id)->live)
         return true;
   }
   return false;
}

static void
note_queries(struct recorder *recorder, const struct mydrv_packet *packet, uint64_t serial)
{
   struct util_dynarray *replies = &recorder->query_replies;
   const uint32_t handle = packet_field(packet, "handle");

   if (!strcmp(packet->type->name, "create_query")) {
      while (util_dynarray_num_elements(replies, uint32_t) <= handle)
         util_dynarray_append(replies, uint32_t, 0);
      *util_dynarray_element(replies, uint32_t, handle) = packet_field(packet, "resource");
   } else if (!strcmp(packet->type->name, "get_query_result")) {
      const struct request request = {serial, *util_dynarray_element(replies, uint32_t, handle)};
      util_dynarray_append(&recorder->requests, struct request, request);
   }
}

static void
answer_queries(struct recorder *recorder)
{
   mydrv_dynarray_foreach(&recorder->requests, struct request, request) {
      struct virgl_host_query_state *reply = backing_of(recorder, request->reply)->memory;
      if (reply && (!recorder->is_late || request->serial <= recorder->finished)) {
         *reply = (struct virgl_host_query_state){VIRGL_QUERY_STATE_DONE, sizeof(uint64_t)};
         request->reply = 0;
      }
   }
}

static int
submit(struct mydrv_winsys *ws, const struct mydrv_submission *submission)
{
   struct recorder *recorder = (struct recorder *)ws;
   const uint32_t *cursor = submission->words, *const end = cursor + submission->word_count;
   if (submission->out_fence_fd)
      *submission->out_fence_fd = -1;
   if (step_fails())
      return recorder->injected_error;

   memcpy(util_dynarray_grow(&recorder->words, uint32_t, submission->word_count), cursor,
          submission->word_count * sizeof(uint32_t));
   recorder->submissions++;
   recorder->fences += submission->fenced;
   for (struct mydrv_packet packet; mydrv_decode_next(&cursor, end, &packet);) {
      if (!packet.type || names_dead_resource(recorder, &packet))
         recorder->malformed++;
      else
         note_queries(recorder, &packet, submission->serial);
   }
   answer_queries(recorder);
   recorder->malformed += cursor != end;
   return 0;
}

static int
wait_for_host(struct mydrv_winsys *ws, enum mydrv_progress progress, uint64_t serial,
              uint64_t timeout_ns)
{
   struct recorder *recorder = (struct recorder *)ws;
   recorder->waits += timeout_ns > 0;
   if (recorder->is_late && !timeout_ns && serial > recorder->finished)
      return -EBUSY;
   recorder->finished = MAX2(recorder->finished, progress == MYDRV_FINISHED ? serial : 0);
   answer_queries(recorder);
   return outcome(ws);
}

/* The test owns the recorder, and looks at it afterwards. */
static void
destroy(struct mydrv_winsys *ws)
{
}

static void
describe_host(struct virgl_caps_v2 *host)
{
   *host = (struct virgl_caps_v2){
      .v1 = {.max_version = 2,
             .glsl_level = 450,
             .max_texture_array_layers = 2048,
             .max_streamout_buffers = 4,
             .max_dual_source_render_targets = 1,
             .max_render_targets = 8,
             .max_samples = 4,
             .max_tbo_size = 1 << 27,
             .max_uniform_blocks = 16,
             .max_viewports = 16,
             .max_texture_gather_components = 4,
             .prim_mask = ~(BITFIELD_RANGE(MESA_PRIM_QUADS, 3))},
      .capability_bits = ~VIRGL_CAP_HOST_IS_GLES,
      .capability_bits_v2 = VIRGL_CAP_V2_COPY_TRANSFER_BOTH_DIRECTIONS,
      .host_feature_check_version = 15,
      .max_texture_2d_size = 16384,
      .max_texture_3d_size = 2048,
      .max_texture_cube_size = 16384,
      .max_vertex_outputs = 32,
      .texture_buffer_offset_alignment = 16,
      .max_shader_buffer_frag_compute = 16,
      .max_shader_buffer_other_stages = 16,
      .max_combined_shader_buffers = 80,
      .max_shader_image_frag_compute = 16,
      .max_shader_image_other_stages = 16,
      .max_compute_work_group_invocations = 1024,
      .max_compute_shared_memory_size = 32768,
      .max_compute_grid_size = {65535, 65535, 65535},
      .max_compute_block_size = {1024, 1024, 64},
      .max_anisotropy = 16,
      .renderer = "recorder",
   };
   memset(&host->v1.bset, 0xff, sizeof(host->v1.bset));
   memset(&host->v1.sampler, 0xff, sizeof(host->v1.sampler));
   host->supported_multisample_formats = host->v1.sampler;
   host->v1.render = host->v1.depthstencil = host->v1.vertexbuffer = host->v1.sampler;
}

void
recorder_init(struct recorder *recorder)
{
   *recorder = (struct recorder){
      .base = {.name = "recorder",
               .fd = -1,
               .destroy = destroy,
               .get_caps = get_caps,
               .create = create,
               .map = map,
               .release = release,
               .read_back = read_back,
               .submit = submit,
               .wait = wait_for_host},
   };
   describe_host(&recorder->host);
   util_dynarray_append(&recorder->backings, struct backing, (struct backing){0});
}

void
recorder_finish(struct recorder *recorder)
{
   util_dynarray_fini(&recorder->words);
   util_dynarray_fini(&recorder->backings);
   util_dynarray_fini(&recorder->query_replies);
   util_dynarray_fini(&recorder->requests);
}

void
recorder_forget(struct recorder *recorder)
{
   util_dynarray_clear(&recorder->words);
   recorder->submissions = recorder->fences = recorder->waits = 0;
}

unsigned
recorder_count(const struct recorder *recorder, const char *name, struct mydrv_packet *last)
{
   const uint32_t *cursor = recorder->words.data;
   const uint32_t *const end = cursor + util_dynarray_num_elements(&recorder->words, uint32_t);
   unsigned count = 0;

   for (struct mydrv_packet packet; mydrv_decode_next(&cursor, end, &packet);) {
      if (packet.type && !strcmp(packet.type->name, name)) {
         count++;
         if (last)
            *last = packet;
      }
   }
   return count;
}
