/* SPDX-License-Identifier: MIT */
#include "virtio/encode/draw_packets.h"

#include "common/out_of_memory.h"

/* An indirect draw costs an upload, which fewer draws do not repay. */
#define MIN_INDIRECT_DRAWS 4

static void
bind_indices(struct mydrv_draw_encoder *draws, uint32_t offset)
{
   assert(draws->shape.index_size == 1 || draws->shape.index_size == 2 ||
          draws->shape.index_size == 4);
   const struct mydrv_draw_shape *shape = &draws->shape;
   const struct mydrv_pkt_set_index_buffer binding = {
      .resource = shape->indices->host.id,
      .index_size = shape->index_size,
      .offset = offset,
   };

   if (memcmp(&binding, &draws->host_indices, sizeof(binding)) != 0) {
      draws->host_indices = binding;
      mydrv_emit_packet(draws->batch, set_index_buffer, &binding);
   }
}

void
mydrv_send_indirect(struct mydrv_draw_encoder *draws, const struct mydrv_indirect *indirect)
{
   assert(indirect->count <= 1 || draws->max_draws > 1);
   assert(!indirect->count_word.bo ||
          mydrv_host_has(&draws->batch->device->host, VIRGL_CAP_INDIRECT_PARAMS));
   struct mydrv_batch *batch = draws->batch;
   const struct mydrv_slice count_word = indirect->count_word;

   /* An indirect draw ignores the index buffer's offset, so the one that the host has is kept. */
   if (draws->shape.indices)
      bind_indices(draws, draws->host_indices.offset);

   mydrv_emit(batch, draw_indirect, .mode = draws->shape.mode, .indexed = !!draws->shape.indices,
              .restart = draws->shape.restart, .restart_index = draws->shape.restart_index,
              .patch_vertices = draws->shape.patch_vertices, .draw_id = draws->shape.first_id,
              .records = mydrv_batch_use(batch, indirect->records.bo),
              .offset = indirect->records.offset, .stride = indirect->stride,
              .draw_count = indirect->count, .count_offset = count_word.offset,
              .count_buffer = count_word.bo ? mydrv_batch_use(batch, count_word.bo) : 0);
   mydrv_bo_assign(&draws->host_records, indirect->records.bo);
   mydrv_bo_assign(&draws->host_count_word, count_word.bo);
   batch->counts[MYDRV_COUNT_DRAWS] += indirect->count;
   batch->counts[MYDRV_COUNT_DRAW_PACKETS]++;
}

/* The host's direct draws take signed numbers, and raise an error for a negative one. */
static bool
fits_direct_packet(const struct util_elements_record *record, unsigned index_size)
{
   return (record->count | record->instance_count |
           (uint64_t)record->first * MAX2(index_size, 1)) <= INT32_MAX;
}

static void
send_direct(struct mydrv_draw_encoder *draws, const struct util_elements_record *record,
            uint32_t draw_id)
{
   const struct mydrv_draw_shape *shape = &draws->shape;
   struct mydrv_batch *batch = draws->batch;

   if (!record->count || !record->instance_count || !fits_direct_packet(record, shape->index_size))
      return;

   if (shape->indices)
      bind_indices(draws, record->first * shape->index_size);

#define DRAW_FIELDS                                                                                \
   .start = record->first, .count = record->count, .mode = shape->mode,                            \
   .indexed = !!shape->indices, .base_vertex = shape->indices ? record->base_vertex : 0,           \
   .instance_count =                                                                               \
      record->instance_count > 1 || record->base_instance ? record->instance_count : 0,            \
   .base_instance = record->base_instance, .restart = shape->restart,                              \
   .restart_index = shape->restart_index, .max_index = UINT32_MAX
   if (shape->patch_vertices || draw_id)
      mydrv_emit(batch, draw_long, DRAW_FIELDS, .patch_vertices = shape->patch_vertices,
                 .draw_id = draw_id);
   else
      mydrv_emit(batch, draw, DRAW_FIELDS);
#undef DRAW_FIELDS

   batch->counts[MYDRV_COUNT_DRAWS]++;
   batch->counts[MYDRV_COUNT_DRAW_PACKETS]++;
}

/* Whether a draw reads past the end of its indices, which some hosts accept only if it is indirect.
 */
static bool
would_be_dropped(const struct mydrv_draw_encoder *draws, const struct util_elements_record *records,
                 uint32_t count)
{
   const struct mydrv_draw_shape *shape = &draws->shape;
   bool too_long = false;
   for (uint32_t i = 0; shape->indices && i < count; i++)
      too_long |= ((uint64_t)records[i].first + records[i].count) * shape->index_size >
                  shape->indices->desc.width;
   return too_long && draws->batch->device->host.caps.v1.bset.has_indirect_draw &&
          draws->batch->device->host.wa.draw_overruns_indirectly;
}

void
mydrv_send_records(struct mydrv_draw_encoder *draws, const struct util_elements_record *records,
                   uint32_t count)
{
   assert(count && count <= draws->max_draws);
   if (count < MIN_INDIRECT_DRAWS && !draws->indirect_only &&
       !would_be_dropped(draws, records, count)) {
      for (uint32_t i = 0; i < count; i++)
         send_direct(draws, &records[i], draws->shape.uses_draw_id ? draws->shape.first_id + i : 0);
      return;
   }

   struct mydrv_indirect uploaded = {.stride = sizeof(*records), .count = count};
   if (mydrv_scratch_upload(draws->batch, records, count * uploaded.stride, sizeof(uint32_t),
                            &uploaded.records))
      mydrv_send_indirect(draws, &uploaded);
   else
      mydrv_report_out_of_memory();
}
