/* SPDX-License-Identifier: MIT */

/* gl_DrawID, gl_BaseVertex and gl_BaseInstance, for a host that has none.
 *
 * A shader that reads them gets them in one of two ways:
 *
 *  - As an entry in a hidden uniform block, or among the sysvals. That is ordinary state, so it
 * suits single draws, and it always works.
 *
 *  - From a table, as a hidden instanced attribute. Each record's base instance
 *    is replaced by its place in the table, so a multi-draw stays one packet.
 *    The application's own instanced attributes lose their base instance that way,
 *    so this variant of the shader pulls them from storage buffers itself.
 *
 * Records in a buffer are rewritten by a compute pass, never read back.
 */
#include "common/out_of_memory.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"
#include "mydrv/bits.h"

/* So few records are cheaper to look at than to rewrite, if the guest has them anyway. */
#define MAX_RECORDS_PEEKED 3

/* Bounds on one dispatch of the compute pass. */
#define MAX_TABLE_RECORDS  (1 << 21)
#define MAX_SINGLE_RECORDS 4096

static_assert(sizeof(struct mydrv_params_entry) == MYDRV_VECTOR_BYTES, "an entry is one column");

/* Returns false if the shader cannot fetch this attribute, as aligned words of a storage buffer. */
static bool
describe_pulled(const struct mydrv_context *ctx, unsigned index, struct mydrv_pulled_attribute *out)
{
   const struct pipe_vertex_element *element = &ctx->vertex_layout->elements[index];
   const struct pipe_vertex_buffer *binding = mydrv_binding_of(ctx, index);
   const struct pipe_resource *buffer = binding->buffer.resource;
   const struct util_format_description *format = util_format_description(element->src_format);
   const uint32_t start = mydrv_binding_start(ctx, binding);

   *out = (struct mydrv_pulled_attribute){
      .element = index,
      .format = element->src_format,
      .stride = element->src_stride,
      .offset = binding->buffer_offset - start + element->src_offset,
      .divisor = element->instance_divisor,
   };
   return buffer && start < buffer->width0 && buffer->width0 - start <= MYDRV_MAX_SSBO_BYTES &&
          (out->stride | out->offset) % 4 == 0 && format->channel[0].size <= 32 &&
          format->channel[0].type != UTIL_FORMAT_TYPE_FIXED &&
          (format->block.bits % 32 == 0 || buffer->width0 % 4 == 0);
}

/* Returns false if these draws cannot take their parameters from a table. */
static bool
choose_table_variant(const struct mydrv_context *ctx, bool may_be_instanced,
                     struct mydrv_params_key *key)
{
   const struct mydrv_shader *shader = ctx->stages[PIPE_SHADER_VERTEX].shader;
   const struct mydrv_vertex_layout *layout = ctx->vertex_layout;

   /* The host cannot resume transform feedback with another variant. */
   if (ctx->streamout_count || !layout || layout->count >= ctx->host->caps.max_vertex_attribs ||
       !ctx->host->caps.v1.bset.start_instance || ctx->encoder.draws.max_draws == 1 ||
       (may_be_instanced && ctx->host->wa.avoid_large_divisors))
      return false;

   const unsigned pulled = util_bitcount(layout->instanced);
   if (pulled && (!shader->info.can_pull || pulled > MYDRV_MAX_PULLED ||
                  !mydrv_can_add_vertex_shader_buffers(ctx, pulled)))
      return false;

   *key = (struct mydrv_params_key){.from_table = true, .table_element = layout->count};
   mydrv_foreach_bit(element, layout->instanced) {
      if (!describe_pulled(ctx, element, &key->pulled[key->pulled_count++]))
         return false;
   }
   return true;
}

static void
draw_with_table(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                const struct mydrv_params_key *key, struct mydrv_slice table,
                const struct mydrv_indirect *records)
{
   assert(key->from_table && !ctx->table.columns && !ctx->streamout_count);
   /* The application's barrier covers attribute fetches, but these are now storage buffer loads. */
   bool pulls_gpu_writes = false;
   for (unsigned i = 0; i < key->pulled_count; i++) {
      struct pipe_resource *buffer = mydrv_binding_of(ctx, key->pulled[i].element)->buffer.resource;
      pulls_gpu_writes |= !mydrv_range_is_empty(mydrv_bo_stale(mydrv_resource(buffer)->bo));
   }
   if (pulls_gpu_writes)
      ctx->encoder.pipe.memory_barrier(&ctx->encoder.pipe, PIPE_BARRIER_SHADER_BUFFER);

   mydrv_set_params_key(ctx, key);
   mydrv_set_table(ctx, &(struct mydrv_table){table, 1, MYDRV_VECTOR_BYTES});
   mydrv_prepare_draw(ctx, shape);
   mydrv_end_run(&ctx->encoder);
   mydrv_send_indirect(&ctx->encoder.draws, records);
   mydrv_set_params_key(ctx, &(struct mydrv_params_key){0});
   mydrv_set_table(ctx, &(struct mydrv_table){0});
}

/* Values that the shader does not read are left at zero, so that they do not end a run. */
static bool
set_values(struct mydrv_context *ctx, uint32_t draw_id, struct util_elements_record record)
{
   assert(ctx->params.emulated);
   const unsigned read = ctx->params.emulated;
   const struct mydrv_params_entry values = {
      .draw_id = read & MYDRV_PARAM_DRAW_ID ? draw_id : 0,
      .base_vertex =
         read & MYDRV_PARAM_BASE_VERTEX ? record.base_vertex + ctx->params.rebased_by : 0,
      .base_instance = read & MYDRV_PARAM_BASE_INSTANCE ? record.base_instance : 0,
   };
   if (mydrv_params_are_sysvals(ctx->host)) {
      ctx->params.values = values;
      mydrv_shader_key_changed(ctx, PIPE_SHADER_VERTEX);
      return true;
   }
   if (ctx->params.values_known && !memcmp(&values, &ctx->params.values, sizeof(values)))
      return true;

   struct mydrv_slice entry;
   if (!mydrv_scratch_upload(mydrv_begin(&ctx->encoder), &values, sizeof(values),
                             MAX2(ctx->host->caps.uniform_buffer_offset_alignment, sizeof(values)),
                             &entry)) {
      mydrv_report_out_of_memory();
      return false;
   }
   mydrv_set_params_entry(ctx, entry);
   ctx->params.values = values;
   ctx->params.values_known = true;
   return true;
}

static void
draw_one(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape, uint32_t draw_id,
         struct util_elements_record record)
{
   if (record.count && record.instance_count && set_values(ctx, draw_id, record))
      mydrv_draw_record(ctx, shape, record);
}

/* Returns false if memory ran out. */
static bool
draw_direct_with_table(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                       const struct mydrv_params_key *key, const struct mydrv_direct_draws *direct,
                       uint32_t first, uint32_t count)
{
   const uint32_t table_size = count * sizeof(struct mydrv_params_entry);
   const uint32_t size = table_size + count * sizeof(struct util_elements_record);
   struct mydrv_params_entry *entries = malloc(size);
   if (!entries)
      return false;

   struct util_elements_record *records = (struct util_elements_record *)(entries + count);
   for (uint32_t i = 0; i < count; i++) {
      struct util_elements_record record = mydrv_direct_record(direct, first + i);
      entries[i] = (struct mydrv_params_entry){mydrv_direct_id(direct, first + i),
                                               record.base_vertex, record.base_instance};
      record.base_instance = i;
      records[i] = util_record_for_device(record, shape->indices);
   }

   struct mydrv_slice table;
   const bool uploaded =
      mydrv_scratch_upload(mydrv_begin(&ctx->encoder), entries, size, sizeof(*entries), &table);
   free(entries);
   if (uploaded) {
      const struct mydrv_indirect indirect = {
         .records = {table.bo, table.offset + table_size},
         .stride = sizeof(*records),
         .count = count,
      };
      draw_with_table(ctx, shape, key, table, &indirect);
   }
   return uploaded;
}

void
mydrv_draw_direct_with_params(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                              const struct mydrv_direct_draws *direct)
{
   struct mydrv_params_key key;
   if (direct->count == 1 || !choose_table_variant(ctx, direct->info->instance_count > 1, &key)) {
      for (uint32_t i = 0; i < direct->count; i++)
         draw_one(ctx, shape, mydrv_direct_id(direct, i), mydrv_direct_record(direct, i));
      return;
   }

   const uint32_t most = mydrv_scratch_limit(&ctx->encoder.batch) /
                         (sizeof(struct mydrv_params_entry) + sizeof(struct util_elements_record));
   for (uint32_t first = 0; first < direct->count; first += most) {
      if (!draw_direct_with_table(ctx, shape, &key, direct, first,
                                  MIN2(direct->count - first, most))) {
         mydrv_report_out_of_memory();
         return;
      }
   }
}

static void
draw_from_shadow(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape, uint32_t first_id,
                 const struct pipe_draw_indirect_info *info, struct mydrv_indirect indirect)
{
   const uint8_t *records = mydrv_map_records(ctx, info, shape->indices, &indirect);
   for (uint32_t i = 0; records && i < indirect.count; i++)
      draw_one(ctx, shape, first_id + i,
               util_read_record(records + (size_t)i * indirect.stride, shape->indices));
}

static void
draw_rewritten(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
               const struct mydrv_params_key *key, const struct mydrv_rewrite *rewrite)
{
   struct mydrv_indirect records = {
      .records = rewrite->records,
      .stride = sizeof(struct util_elements_record),
      .count = rewrite->for_table ? rewrite->count : 1,
   };

   if (rewrite->for_table) {
      /* The count word saves the host a walk through empty records. */
      if (!rewrite->first_record)
         records.count_word = rewrite->count_word;
      draw_with_table(ctx, shape, key, rewrite->entries, &records);
      return;
   }

   struct mydrv_slice entry = rewrite->entries;
   for (uint32_t i = 0; i < rewrite->count; i++) {
      mydrv_set_params_entry(ctx, entry);
      mydrv_draw_from_buffer(ctx, *shape, records);
      entry.offset += rewrite->entry_stride;
      records.records.offset += records.stride;
   }
}

static bool
can_rewrite(const struct mydrv_context *ctx)
{
   return mydrv_host_has(ctx->host, VIRGL_CAP_COMPUTE_SHADER) &&
          mydrv_host_has(ctx->host, VIRGL_CAP_MEMORY_BARRIER) &&
          ctx->host->caps.max_shader_storage_blocks[VIRGL_SHADER_COMPUTE] >= 3;
}

void
mydrv_draw_indirect_with_params(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                                uint32_t first_id, const struct pipe_draw_indirect_info *info,
                                struct mydrv_indirect indirect)
{
   const bool indexed = shape->indices;

   if (indirect.count == 1 && ctx->params.emulated == MYDRV_PARAM_DRAW_ID) {
      if (set_values(ctx, first_id, (struct util_elements_record){0}))
         mydrv_draw_from_buffer(ctx, *shape, indirect);
      return;
   }

   const struct mydrv_range bytes = {
      info->offset, info->offset + util_records_span(indirect.count, indirect.stride, indexed)};
   const bool worth_a_look = indirect.count <= MAX_RECORDS_PEEKED && !indirect.count_word.bo &&
                             !mydrv_ranges_overlap(mydrv_bo_stale(indirect.records.bo), bytes);
   if (worth_a_look || !can_rewrite(ctx)) {
      draw_from_shadow(ctx, shape, first_id, info, indirect);
      return;
   }

   struct mydrv_params_key key;
   const bool for_table = indirect.count > 1 && choose_table_variant(ctx, true, &key);

   /* Each possible draw would take a packet, which soon costs more than waiting for the count. */
   if (!for_table && indirect.count_word.bo && indirect.count > MAX_SINGLE_RECORDS &&
       !mydrv_apply_count_word(ctx, info, &indirect))
      return;

   const uint32_t most = MIN2(for_table ? MAX_TABLE_RECORDS : MAX_SINGLE_RECORDS,
                              MAX2(MYDRV_MAX_SSBO_BYTES / 2 / indirect.stride, 1));

   for (uint32_t first = 0; first < indirect.count; first += most) {
      struct mydrv_rewrite rewrite = {
         .source = {indirect.records.bo, indirect.records.offset + first * indirect.stride},
         .count_word = indirect.count_word,
         .stride = indirect.stride,
         .count = MIN2(indirect.count - first, most),
         .indexed = indexed,
         .first_record = first,
         .first_id = first_id + first,
         .for_table = for_table,
         .entry_stride = MAX2(sizeof(struct mydrv_params_entry),
                              for_table ? 0 : ctx->host->caps.uniform_buffer_offset_alignment),
      };
      if (!mydrv_rewrite_records(ctx, &rewrite)) {
         mydrv_report_out_of_memory();
         return;
      }

      /* Without this reference, a flush between the draws could free the scratch BO. */
      mydrv_bo_ref(rewrite.records.bo);
      draw_rewritten(ctx, shape, &key, &rewrite);
      mydrv_bo_unref(rewrite.records.bo);
   }
}
