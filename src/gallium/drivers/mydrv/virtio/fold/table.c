/* SPDX-License-Identifier: MIT */

/* Keeps a run going while uniforms, uniform blocks or meshes change between its draws.
 *
 * Sending such a change would end the run. Instead the new values go into the per-draw table, which
 * has a row for each draw. Variants of the shaders read its columns as instanced attributes, and
 * each draw's base instance is its row. stats.c chooses the columns, and meshes.c copies vertices.
 */
#include "mydrv/bits.h"
#include "virtio/fold/private.h"

/* Binding and unbinding the table makes the host switch programs, so it stays unbound this long. */
#define PAUSE_DRAWS 16

/* Each vertex fetches the columns, so a large draw would lose more than its packet costs. */
#define MAX_FOLDED_VERTICES 4096

#define ROW_POOL_BYTES (1 << 20)

#define UNIFORM_GROUPS(stage)                                                                      \
   (MYDRV_DIRTY_STAGE(CONSTANTS, stage) | MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage))
#define FOLDABLE_GROUPS                                                                            \
   (UNIFORM_GROUPS(PIPE_SHADER_VERTEX) | UNIFORM_GROUPS(PIPE_SHADER_FRAGMENT) |                    \
    MYDRV_DIRTY(VERTEX_INPUT))

static void
unbind_table(struct mydrv_context *ctx)
{
   if (ctx->encoder.fold->table.shader) {
      ctx->encoder.fold->table = (struct mydrv_table_owner){0};
      mydrv_set_table(ctx, &(struct mydrv_table){0});
   }
}

/* For a draw that cannot use the table. Returns false, as mydrv_fold_draw() then does. */
static bool
pause_table(struct mydrv_context *ctx)
{
   const struct mydrv_shader *shader = ctx->stages[PIPE_SHADER_VERTEX].shader;
   if (ctx->encoder.fold->table.shader == shader->handle && ctx->table.columns)
      shader->fold_stats->pause = PAUSE_DRAWS;
   unbind_table(ctx);
   return false;
}

static void
bind_table(struct mydrv_context *ctx, const struct mydrv_fold_stats *stats)
{
   assert(stats->has_table && !ctx->streamout_count && !ctx->vertex_layout->instanced);
   const struct mydrv_columns *vertex = &stats->columns[MYDRV_TABLE_VS],
                              *fragment = &stats->columns[MYDRV_TABLE_FS];
   const uint16_t first_varying = fragment->count ? stats->first_varying : 0;
   const uint32_t columns = vertex->count + fragment->count;

   mydrv_end_run(&ctx->encoder);
   ctx->encoder.fold->table = (struct mydrv_table_owner){
      .shader = ctx->stages[PIPE_SHADER_VERTEX].shader->handle,
      .element_count = ctx->vertex_layout->count,
   };
   const struct mydrv_table table = {
      .columns = columns,
      .vertex_key = {.own = *vertex,
                     .first_element = columns ? ctx->vertex_layout->count : 0,
                     .first_varying = first_varying,
                     .handed_on = fragment->count},
      .fragment_key = {.own = *fragment, .first_varying = first_varying},
   };
   mydrv_set_table(ctx, &table);
}

/* Whether draws may use the table. Above all, the base instance must be free to select the row. */
static bool
could_have_rows(const struct mydrv_context *ctx)
{
   const struct mydrv_shader *shader = ctx->stages[PIPE_SHADER_VERTEX].shader;
   return shader->nir.size && !shader->info.params_read && ctx->vertex_layout &&
          !ctx->vertex_layout->instanced && !ctx->streamout_count &&
          ctx->encoder.fold->max_run > 1 && ctx->host->caps.v1.bset.start_instance &&
          mydrv_host_has(ctx->host, VIRGL_CAP_COPY_TRANSFER) &&
          !(ctx->encoder.batch.device->debug & MYDRV_DEBUG_NO_TABLE);
}

/* Whether the columns that were chosen still fit the bound vertex layout and fragment shader. */
static bool
suits(const struct mydrv_context *ctx, const struct mydrv_fold_stats *stats)
{
   const unsigned columns =
      stats->columns[MYDRV_TABLE_VS].count + stats->columns[MYDRV_TABLE_FS].count;
   return ctx->vertex_layout->count + columns <= ctx->host->caps.max_vertex_attribs &&
          (!stats->fragment_shader ||
           (stats->fragment_shader == ctx->stages[PIPE_SHADER_FRAGMENT].shader->handle &&
            mydrv_stages_adjoin(ctx)));
}

static uint32_t
slots_with(const struct mydrv_buffer_slots *slots, const struct pipe_resource *buffer)
{
   uint32_t found = 0;
   mydrv_foreach_bit(i, slots->bound)
      found |= slots->slots[i].buffer == buffer ? BITFIELD_BIT(i) : 0;
   return found;
}

/* Takes what changed since the last draw. Each field is read alone, since a wider load would stall
 * on the stores that have just set them.
 */
static void
take_changes(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
             struct mydrv_changes *changes)
{
   for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++) {
      struct mydrv_stage_state *state = &ctx->stages[mydrv_stage_of(s)];
      changes->uniforms[s].vectors = p_atomic_read_relaxed(&state->changed.vectors);
      changes->uniforms[s].blocks = p_atomic_read_relaxed(&state->changed.blocks);
      state->changed = (struct mydrv_uniform_set){0};
      if (ctx->encoder.fold->rewritten)
         changes->uniforms[s].blocks |=
            slots_with(&state->uniform_buffers, ctx->encoder.fold->rewritten);
   }
   ctx->encoder.fold->rewritten = NULL;

   changes->mesh = (ctx->encoder.dirty & MYDRV_DIRTY(VERTEX_INPUT)) ||
                   (shape->indices && shape->indices != ctx->encoder.draws.shape.indices);
}

/* Takes what the table holds out of `changes`, and returns the groups that need not be sent. */
static uint64_t
absorb_uniforms(const struct mydrv_fold_stats *stats, struct mydrv_changes *changes)
{
   uint64_t groups = 0;
   for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++) {
      struct mydrv_uniform_set *left = &changes->uniforms[s];
      left->vectors &= ~stats->in_table.uniforms[s].vectors;
      left->blocks &= ~stats->in_table.uniforms[s].blocks;
      groups |= (left->vectors ? 0 : MYDRV_DIRTY_STAGE(CONSTANTS, mydrv_stage_of(s))) |
                (left->blocks ? 0 : MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, mydrv_stage_of(s)));
   }
   return groups;
}

static bool
has_any(const struct mydrv_changes *changes)
{
   uint32_t any = changes->mesh;
   for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++)
      any |= changes->uniforms[s].vectors | changes->uniforms[s].blocks;
   return any;
}

/* Returns false if the guest does not have a value. The columns are in the order of their blocks.
 */
static bool
write_columns(const struct mydrv_stage_state *state, const struct mydrv_columns *columns,
              uint8_t *out)
{
   const uint8_t *values = (const uint8_t *)state->constants;
   uint32_t block = 0, size = UINT32_MAX;

   for (unsigned i = 0; i < columns->count; i++, out += MYDRV_VECTOR_BYTES) {
      if (columns->at[i].block != block) {
         block = columns->at[i].block;
         const struct pipe_shader_buffer *slot = &state->uniform_buffers.slots[block];
         values = slot->buffer ? mydrv_buffer_contents(slot->buffer) : NULL;
         if (!values)
            return false;
         values += slot->buffer_offset;
         size = slot->buffer_size;
      }

      const uint32_t offset = columns->at[i].vector * MYDRV_VECTOR_BYTES;
      if (likely(offset + MYDRV_VECTOR_BYTES <= size))
         memcpy(out, values + offset, MYDRV_VECTOR_BYTES);
      else if (offset < size)
         memcpy(out, values + offset, size - offset);
      else
         return false;
   }
   return true;
}

/* Appends the draw's row: its uniforms and, for a copied mesh, its attributes without a stride. */
static bool
write_row(struct mydrv_context *ctx, uint32_t constant_elements, uint32_t bytes, uint32_t *row)
{
   const struct mydrv_table *table = &ctx->table;
   struct mydrv_batch *batch = &ctx->encoder.batch;
   struct mydrv_pool *pool = &ctx->encoder.fold->pools[MYDRV_POOL_ROWS];
   uint8_t *out = mydrv_pool_take(batch, pool, bytes, bytes, row);
   if (!out && mydrv_pool_renew(batch, pool, ROW_POOL_BYTES))
      out = mydrv_pool_take(batch, pool, bytes, bytes, row);

   if (!out || !write_columns(&ctx->stages[PIPE_SHADER_VERTEX], &table->vertex_key.own, out) ||
       !write_columns(&ctx->stages[PIPE_SHADER_FRAGMENT], &table->fragment_key.own,
                      out + (size_t)table->vertex_key.own.count * MYDRV_VECTOR_BYTES))
      return false;

   out += (size_t)table->columns * MYDRV_VECTOR_BYTES;
   mydrv_foreach_bit(i, constant_elements) {
      const uint8_t *value = mydrv_element_data(ctx, i, 0, 0);
      if (!value)
         return false;
      memcpy(out, value, mydrv_mesh_layout(ctx)->sizes[i]);
      out += MYDRV_VECTOR_BYTES;
   }
   return true;
}

/* Whether the run reads `buffer` on the host, and not only through the table. */
static bool
host_reads(const struct mydrv_context *ctx, const struct mydrv_fold_stats *stats,
           struct pipe_resource *buffer)
{
   const struct mydrv_bo *bo = mydrv_resource(buffer)->bo;
   bool reads = p_atomic_read_relaxed(&bo->stages) || bo == ctx->encoder.draws.shape.indices;
   for (unsigned i = 0; !ctx->table.uses_repacked_layout && i < ctx->vertex_buffer_count; i++)
      reads |= ctx->vertex_buffers[i].buffer.resource == buffer;

   for (unsigned stage = 0; stage < PIPE_SHADER_COMPUTE; stage++) {
      uint32_t slots = slots_with(&ctx->stages[stage].uniform_buffers, buffer);
      for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++)
         slots &= stage == mydrv_stage_of(s) ? ~stats->in_table.uniforms[s].blocks : ~0u;
      reads |= slots && ctx->stages[stage].shader;
   }
   return reads;
}

/* Lists the uniform buffers that the application may write without ending the new run. */
static void
defer_block_uploads(struct mydrv_context *ctx, const struct mydrv_fold_stats *stats)
{
   struct mydrv_fold *fold = ctx->encoder.fold;
   for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++) {
      const struct mydrv_buffer_slots *slots = &ctx->stages[mydrv_stage_of(s)].uniform_buffers;
      mydrv_foreach_bit(i, stats->in_table.uniforms[s].blocks & slots->bound) {
         struct pipe_resource *buffer = slots->slots[i].buffer;
         if (fold->deferred_count < MYDRV_MAX_DEFERRED && !host_reads(ctx, stats, buffer))
            fold->deferred[fold->deferred_count++] =
               (struct mydrv_deferred_upload){mydrv_resource(buffer)->bo};
      }
   }
}

/* Queues the draw. Its row replaces the groups in `held`, which stay dirty and unsent. */
static void
add_record(struct mydrv_context *ctx, const struct mydrv_fold_stats *stats,
           const struct mydrv_draw_shape *shape, struct util_elements_record record, uint64_t held)
{
   struct mydrv_encoder *encoder = &ctx->encoder;
   struct util_elements_record *slot;

   /* Once another packet has ended the run, a group may be dirty because the host has lost it. */
   held &= encoder->run_length ? encoder->dirty : 0;
   if ((encoder->dirty & MYDRV_DRAW_GROUPS & ~held) || !encoder->run_length ||
       encoder->run_length >= encoder->fold->max_run ||
       !mydrv_same_shape(shape, &encoder->draws.shape) || mydrv_batch_is_full(&encoder->batch)) {
      encoder->dirty &= ~held;
      mydrv_prepare_draw(ctx, shape);
      encoder->dirty |= held;
      slot = mydrv_fold_records(encoder, 1, mydrv_max_draws(ctx));
      if (encoder->run_length == 1)
         defer_block_uploads(ctx, stats);
   } else {
      slot = &encoder->fold->records[encoder->run_length++];
   }
   assert(!shape->uses_draw_id && !encoder->fold->source.records.bo);
   *slot = util_record_for_device(record, shape->indices);
}

/* An element without a stride is read from the table's row, behind the columns. */
uint32_t *
mydrv_fold_pack_binding(struct mydrv_encoder *encoder, unsigned element, uint32_t *out)
{
   const struct mydrv_mesh_layout *layout = mydrv_mesh_layout(mydrv_context(&encoder->pipe));
   const struct mydrv_table *table = &mydrv_context(&encoder->pipe)->table;
   if (layout->per_vertex & BITFIELD_BIT(element))
      return mydrv_pack(
         out, vertex_buffer, .stride = layout->stride, .offset = layout->offsets[element],
         .resource = mydrv_batch_use(&encoder->batch, encoder->fold->table.vertices));

   const unsigned column =
      table->columns + util_bitcount(~layout->per_vertex & BITFIELD_MASK(element));
   return mydrv_pack(out, vertex_buffer, .stride = table->row_bytes,
                     .offset = column * MYDRV_VECTOR_BYTES,
                     .resource = mydrv_batch_use(&encoder->batch, table->rows.bo));
}

/* Draws with a new row of the table. On success, leaves in `changes` what the table does not hold.
 */
static bool
draw_from_row(struct mydrv_context *ctx, const struct mydrv_fold_stats *stats,
              struct mydrv_draw_shape *shape, const struct mydrv_direct_draws *direct,
              struct mydrv_changes *changes)
{
   const struct mydrv_vertex_layout *layout = ctx->vertex_layout;
   struct mydrv_table *table = &ctx->table;
   struct mydrv_table_owner *owner = &ctx->encoder.fold->table;
   if (owner->shader != ctx->stages[PIPE_SHADER_VERTEX].shader->handle ||
       owner->element_count != layout->count)
      bind_table(ctx, stats);

   struct util_elements_record record = mydrv_direct_record(direct, 0);
   struct mydrv_bo *vertices =
      stats->in_table.mesh
         ? mydrv_gather_mesh(ctx, shape, shape->indices ? direct->info->index.resource : NULL,
                             &record)
         : NULL;
   const uint32_t constant_elements =
      vertices ? BITFIELD_MASK(layout->count) & ~mydrv_mesh_layout(ctx)->per_vertex : 0;
   const uint32_t row_bytes =
      (table->columns + (vertices ? mydrv_mesh_layout(ctx)->constant_count : 0)) *
      MYDRV_VECTOR_BYTES;
   record.base_instance = 0;
   if (row_bytes && !write_row(ctx, constant_elements, row_bytes, &record.base_instance))
      return false;

   uint64_t held = absorb_uniforms(stats, changes);
   struct mydrv_bo *rows = ctx->encoder.fold->pools[MYDRV_POOL_ROWS].bo;
   if (owner->vertices != vertices || table->rows.bo != rows || owner->layout != layout->id)
      ctx->encoder.dirty |= MYDRV_DIRTY(VERTEX_INPUT);
   else if (vertices)
      held |= MYDRV_DIRTY(VERTEX_INPUT);
   owner->vertices = vertices;
   table->uses_repacked_layout = vertices;
   table->rows.bo = rows;
   table->row_bytes = row_bytes;
   owner->layout = layout->id;

   changes->mesh &= !stats->in_table.mesh;
   if (vertices && shape->indices)
      shape->indices = vertices;
   add_record(ctx, stats, shape, record, held);
   return true;
}

static bool
should_use_table(struct mydrv_context *ctx, struct mydrv_fold_stats *stats, enum mesa_prim mode)
{
   if (stats->pause) {
      stats->pause--;
      return false;
   }
   if (stats->has_table && unlikely(ctx->emulation.causes))
      mydrv_update_plan(ctx, mode);
   return stats->has_table && suits(ctx, stats);
}

bool
mydrv_fold_draw(struct mydrv_encoder *encoder, struct mydrv_draw_shape *shape,
                const struct mydrv_direct_draws *direct)
{
   struct mydrv_context *ctx = mydrv_context(&encoder->pipe);
   if (!direct || direct->count != 1)
      return pause_table(ctx);

   struct mydrv_fold_stats *stats = ctx->stages[PIPE_SHADER_VERTEX].shader->fold_stats;
   const bool alone = !(ctx->encoder.dirty & MYDRV_DRAW_GROUPS & ~FOLDABLE_GROUPS);
   struct mydrv_changes changes;
   take_changes(ctx, shape, &changes);

   /* If only foldable state changed since a draw with a row, the checks of that draw still hold. */
   const bool as_before = alone && encoder->fold->table.shader && ctx->vertex_layout &&
                          encoder->fold->table.layout == ctx->vertex_layout->id &&
                          !ctx->emulation.causes;
   if ((!as_before && (!(alone || stats) || !could_have_rows(ctx))) ||
       (direct->info->instance_count > 1 && ctx->host->wa.avoid_large_divisors))
      return pause_table(ctx);

   const bool taken = (as_before || (stats && should_use_table(ctx, stats, shape->mode))) &&
                      draw_from_row(ctx, stats, shape, direct, &changes);
   if (!taken)
      pause_table(ctx);

   if (alone && has_any(&changes) &&
       (uint64_t)direct->draws->count * direct->info->instance_count <= MAX_FOLDED_VERTICES &&
       mydrv_count_break(ctx, &changes))
      unbind_table(ctx);
   return taken;
}
