/* SPDX-License-Identifier: MIT */

/* The compute pass that takes the draw parameters out of records on the GPU; see params.c. */
#include "compiler/nir/nir_builder.h"
#include "virtio/draw/draw.h"

#define GROUP_SIZE 64

enum buffer { SOURCE, COUNT_WORD, RESULT, BUFFER_COUNT };

/* Offsets are in bytes, from the start of a binding. */
struct constants {
   uint32_t count, source_offset, stride, indexed;
   uint32_t has_count_word, count_offset, first_record, first_id;
   uint32_t records_offset, entry_stride, for_table, unused;
};

static nir_def *
load_constant(nir_builder *b, unsigned offset)
{
   return nir_load_ubo(b, 1, 32, nir_imm_int(b, 0), nir_imm_int(b, (int)offset), .align_mul = 16,
                       .align_offset = offset % 16, .range = ~0);
}

#define CONSTANT(b, name) load_constant(b, offsetof(struct constants, name))

static nir_def *
load_word(nir_builder *b, enum buffer buffer, nir_def *offset)
{
   return nir_load_ssbo(b, 1, 32, nir_imm_int(b, buffer), offset, .align_mul = 4);
}

static void
store_words(nir_builder *b, nir_def *offset, nir_def *const *words, unsigned count)
{
   for (unsigned i = 0; i < count; i++)
      nir_store_ssbo(b, words[i], nir_imm_int(b, RESULT), nir_iadd_imm(b, offset, 4ull * i),
                     .align_mul = 4);
}

/* Writes record i's draw parameters as an entry, and a copy of the record. In the copy, the count
 * is 0 past the count buffer's value, and for a table the base instance is i.
 */
static void
rewrite_one_record(nir_builder *b, nir_def *i)
{
   nir_def *indexed = nir_ine_imm(b, CONSTANT(b, indexed), 0);
   nir_def *source = nir_iadd(b, CONSTANT(b, source_offset), nir_imul(b, i, CONSTANT(b, stride)));
   nir_def *words[4];
   for (unsigned word = 0; word < ARRAY_SIZE(words); word++)
      words[word] = load_word(b, SOURCE, nir_iadd_imm(b, source, 4ull * word));

   /* The base instance is the last word of both kinds. */
   nir_def *last = nir_bcsel(b, indexed, nir_imm_int(b, 16), nir_imm_int(b, 12));
   nir_def *base_instance = load_word(b, SOURCE, nir_iadd(b, source, last));
   nir_def *base_vertex = nir_bcsel(b, indexed, words[3], nir_imm_int(b, 0));
   nir_def *entry[] = {nir_iadd(b, CONSTANT(b, first_id), i), base_vertex, base_instance};
   store_words(b, nir_imul(b, i, CONSTANT(b, entry_stride)), entry, ARRAY_SIZE(entry));

   nir_def *counted = nir_ult(b, nir_iadd(b, CONSTANT(b, first_record), i),
                              load_word(b, COUNT_WORD, CONSTANT(b, count_offset)));
   nir_def *drawn = nir_ior(b, counted, nir_ieq_imm(b, CONSTANT(b, has_count_word), 0));
   nir_def *new_base = nir_bcsel(b, nir_ine_imm(b, CONSTANT(b, for_table), 0), i, base_instance);
   nir_def *record[] = {
      nir_bcsel(b, drawn, words[0], nir_imm_int(b, 0)), words[1], words[2],
      nir_bcsel(b, indexed, base_vertex, new_base),     new_base,
   };
   nir_def *place = nir_imul_imm(b, i, sizeof(struct util_elements_record));
   store_words(b, nir_iadd(b, CONSTANT(b, records_offset), place), record, ARRAY_SIZE(record));
}

static struct mydrv_shader *
create_shader(struct mydrv_context *ctx)
{
   nir_builder b = nir_builder_init_simple_shader(MESA_SHADER_COMPUTE, &ctx->compiler->options,
                                                  "rewrite draw records");
   b.shader->info.workgroup_size[0] = GROUP_SIZE;
   b.shader->info.workgroup_size[1] = b.shader->info.workgroup_size[2] = 1;
   b.shader->info.num_ssbos = BUFFER_COUNT;
   mydrv_declare_uniform_block(b.shader, 0, sizeof(struct constants));

   nir_def *i =
      nir_iadd(&b, nir_imul_imm(&b, nir_channel(&b, nir_load_workgroup_id(&b), 0), GROUP_SIZE),
               nir_channel(&b, nir_load_local_invocation_id(&b), 0));
   nir_push_if(&b, nir_ult(&b, i, CONSTANT(&b, count)));
   rewrite_one_record(&b, i);
   nir_pop_if(&b, NULL);

   const struct pipe_compute_state state = {.ir_type = PIPE_SHADER_IR_NIR, .prog = b.shader};
   return ctx->encoder.pipe.create_compute_state(&ctx->encoder.pipe, &state);
}

/* Binds `size` bytes at `slice`, from the aligned offset before it. Returns the distance. */
static uint32_t
pack_binding(struct mydrv_context *ctx, uint32_t **out, struct mydrv_slice slice, uint32_t size)
{
   const uint32_t lead = slice.offset % ctx->host->caps.shader_buffer_offset_alignment;
   mydrv_pack(*out, buffer_range, .offset = slice.offset - lead, .size = lead + size,
              .resource = mydrv_batch_use(&ctx->encoder.batch, slice.bo));
   return lead;
}

/* Borrows the compute stage. The application's own bindings are sent again at its next dispatch. */
static void
bind_pass(struct mydrv_context *ctx, const struct mydrv_rewrite *rewrite, uint32_t result_size)
{
   const enum pipe_shader_type stage = PIPE_SHADER_COMPUTE;
   struct mydrv_buffer_slots *slots = &ctx->stages[stage].shader_buffers;
   uint32_t words[MYDRV_GROUP_WORDS], *out = words;

   mydrv_pack(out, bind_shader, ctx->rewrite_shader->handle, VIRGL_SHADER_COMPUTE);
   mydrv_override_group(&ctx->encoder, MYDRV_GROUP_COMPUTE_SHADER, words, out - words);

   out = words;
   slots->host_count = MAX2(slots->host_count, BUFFER_COUNT);
   mydrv_pack(out, set_shader_buffers, .stage = VIRGL_SHADER_COMPUTE,
              .payload_words = slots->host_count * MYDRV_WORDS_buffer_range);
   struct constants constants = {
      .count = rewrite->count,
      .stride = rewrite->stride,
      .indexed = rewrite->indexed,
      .has_count_word = rewrite->count_word.bo != NULL,
      .first_record = rewrite->first_record,
      .first_id = rewrite->first_id,
      .records_offset = rewrite->records.offset - rewrite->entries.offset,
      .entry_stride = rewrite->entry_stride,
      .for_table = rewrite->for_table,
   };
   constants.source_offset =
      pack_binding(ctx, &out, rewrite->source,
                   util_records_span(rewrite->count, rewrite->stride, rewrite->indexed));
   constants.count_offset = pack_binding(
      ctx, &out, rewrite->count_word.bo ? rewrite->count_word : rewrite->source, sizeof(uint32_t));
   pack_binding(ctx, &out, rewrite->entries, result_size);
   for (unsigned i = BUFFER_COUNT; i < slots->host_count; i++)
      mydrv_pack(out, buffer_range, 0);
   mydrv_override_group(&ctx->encoder, MYDRV_GROUP_SHADER_BUFFERS + stage, words, out - words);

   mydrv_emit(&ctx->encoder.batch, set_constant_buffer, .stage = VIRGL_SHADER_COMPUTE,
              .payload_words = sizeof(constants) / sizeof(uint32_t));
   mydrv_emit_bytes(&ctx->encoder.batch, &constants, sizeof(constants));
   ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(CONSTANTS, stage);

   /* The host binds these for every dispatch, and they may have been freed. */
   mydrv_send_state(ctx, MYDRV_DIRTY(ATOMICS));
}

bool
mydrv_rewrite_records(struct mydrv_context *ctx, struct mydrv_rewrite *rewrite)
{
   if (!ctx->rewrite_shader)
      ctx->rewrite_shader = create_shader(ctx);
   if (!ctx->rewrite_shader)
      return false;

   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   const uint32_t entries_size = rewrite->count * rewrite->entry_stride;
   const uint32_t size = entries_size + rewrite->count * sizeof(struct util_elements_record);
   const uint32_t alignment =
      MAX2(ctx->host->caps.shader_buffer_offset_alignment, rewrite->entry_stride);
   if (!mydrv_scratch_alloc(batch, size, alignment, &rewrite->entries))
      return false;
   rewrite->records =
      (struct mydrv_slice){rewrite->entries.bo, rewrite->entries.offset + entries_size};

   if (mydrv_host_has_v2(ctx->host, VIRGL_CAP_V2_PIPELINE_STATISTICS_QUERY))
      mydrv_end_spans(&ctx->queries);
   bind_pass(ctx, rewrite, size);

   /* The application's barrier covers indirect commands, but the pass reads storage buffers. */
   const struct mydrv_slice count_word = rewrite->count_word;
   if (!mydrv_range_is_empty(mydrv_bo_stale(rewrite->source.bo)) ||
       (count_word.bo && !mydrv_range_is_empty(mydrv_bo_stale(count_word.bo))))
      mydrv_emit(batch, memory_barrier, .flags = PIPE_BARRIER_SHADER_BUFFER);

   assert(!ctx->encoder.run_length && rewrite->count);
   mydrv_emit(batch, launch_grid, .block = {GROUP_SIZE, 1, 1},
              .grid = {DIV_ROUND_UP(rewrite->count, GROUP_SIZE), 1, 1});
   mydrv_emit(batch, memory_barrier,
              .flags = PIPE_BARRIER_INDIRECT_BUFFER | PIPE_BARRIER_VERTEX_BUFFER |
                       PIPE_BARRIER_CONSTANT_BUFFER | PIPE_BARRIER_SHADER_BUFFER);
   mydrv_units_clobbered(&ctx->encoder, BITFIELD_MASK(MYDRV_STAGE_COUNT));
   return true;
}
