/* SPDX-License-Identifier: MIT */

/* Statistics of what ends each vertex shader's runs, and the choice of the table's columns.
 *
 * New columns need shader variants, which take milliseconds to compile. So the table gets only the
 * uniforms whose changes often ended a run, and only in a frame that is slow anyway.
 */
#include "mydrv/bits.h"
#include "util/u_memory.h"
#include "virtio/fold/private.h"

/* Columns are first chosen after this many breaks: in a frame that compiles shaders anyway, or else
 * in one that has HEAVY_FRAME_SIZE breaks.
 */
#define FIRST_THRESHOLD  128
#define HEAVY_FRAME_SIZE 1024

/* A change gets columns if it is part of at least one break in this many. */
#define FREQUENT_SHARE 8

/* Every host links this many. The first nine generic ones may stand for texture coordinates. */
#define MAX_LINKED_VARYINGS 15
#define FIRST_VARYING       VARYING_SLOT_VAR9

static uint32_t
frequent(const uint32_t counts[32], uint32_t least)
{
   uint32_t mask = 0;
   for (unsigned i = 0; i < 32; i++)
      mask |= counts[i] >= least ? BITFIELD_BIT(i) : 0;
   return mask;
}

static bool
list_columns(const struct mydrv_context *ctx, unsigned s, struct mydrv_uniform_set wanted,
             struct mydrv_columns *columns)
{
   const struct mydrv_shader *shader = ctx->stages[mydrv_stage_of(s)].shader;
   if (!wanted.vectors && !wanted.blocks)
      return true;

   /* Block 0 is bound only for plain uniforms that are too many for the host. */
   if ((wanted.vectors & MYDRV_LATE_UNIFORMS) || (wanted.blocks & 1) || !shader->nir.size ||
       shader->info.window_slots || shader->info.ubos_as_ssbos)
      return false;

   nir_shader *nir = mydrv_shader_nir(ctx, shader);
   const bool possible = mydrv_list_columns(nir, wanted, columns);
   ralloc_free(nir);
   return possible;
}

/* Finds the varyings through which the vertex shader passes on the fragment shader's columns. */
static bool
place_varyings(const struct mydrv_context *ctx, struct mydrv_fold_stats *stats)
{
   const struct mydrv_shader *fragment = ctx->stages[PIPE_SHADER_FRAGMENT].shader;
   const uint64_t used =
      ctx->stages[PIPE_SHADER_VERTEX].shader->info.outputs | fragment->info.inputs;
   const unsigned count = stats->columns[MYDRV_TABLE_FS].count;

   stats->fragment_shader = fragment->handle;
   stats->first_varying = MAX2(util_last_bit64(used), FIRST_VARYING);
   return mydrv_stages_adjoin(ctx) && util_bitcount64(used) + count <= MAX_LINKED_VARYINGS &&
          stats->first_varying + count <= MYDRV_CLIP_LOCATION;
}

/* Fails unless all frequent changes fit the table, since any that is left out would end the runs.
 */
static bool
choose_columns(const struct mydrv_context *ctx, const struct mydrv_fold_stats *old,
               struct mydrv_fold_stats *new)
{
   const uint32_t least = old->breaks / FREQUENT_SHARE;
   const struct mydrv_shader *vertex = ctx->stages[PIPE_SHADER_VERTEX].shader;
   const bool same_program =
      old->fragment_shader == ctx->stages[PIPE_SHADER_FRAGMENT].shader->handle;
   unsigned count = 0;

   new->in_table.mesh = old->in_table.mesh || old->counts.mesh >= least;
   if (new->in_table.mesh &&
       (vertex->info.reads_vertex_id || (ctx->encoder.batch.device->debug & MYDRV_DEBUG_NO_MESH)))
      return false;

   for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++) {
      struct mydrv_uniform_set *wanted = &new->in_table.uniforms[s];
      if (s == MYDRV_TABLE_VS || same_program)
         *wanted = old->in_table.uniforms[s];
      wanted->vectors |= frequent(old->counts.vectors[s], least);
      wanted->blocks |= frequent(old->counts.blocks[s], least);
      if (!list_columns(ctx, s, *wanted, &new->columns[s]))
         return false;
      count += new->columns[s].count;
   }

   const struct mydrv_uniform_set *fragment = &new->in_table.uniforms[MYDRV_TABLE_FS];
   return count <= MYDRV_MAX_COLUMNS &&
          ctx->vertex_layout->count + count <= ctx->host->caps.max_vertex_attribs &&
          (!(fragment->vectors | fragment->blocks) || place_varyings(ctx, new));
}

static void
count_bits(uint32_t counts[32], uint32_t mask)
{
   mydrv_foreach_bit(i, mask)
      counts[i]++;
}

static bool
should_recompile(struct mydrv_context *ctx, struct mydrv_fold_stats *stats)
{
   if (stats->frame != ctx->encoder.fold->frame) {
      stats->frame = ctx->encoder.fold->frame;
      stats->breaks_in_frame = 0;
   }
   stats->breaks_in_frame++;
   if (++stats->breaks < stats->threshold)
      return false;

   if (!ctx->new_shaders)
      return stats->breaks_in_frame >= HEAVY_FRAME_SIZE;
   ctx->new_shaders--;
   return true;
}

bool
mydrv_count_break(struct mydrv_context *ctx, const struct mydrv_changes *changes)
{
   struct mydrv_shader *shader = ctx->stages[PIPE_SHADER_VERTEX].shader;
   if (!shader->fold_stats) {
      shader->fold_stats = CALLOC_STRUCT(mydrv_fold_stats);
      if (!shader->fold_stats)
         return false;
      shader->fold_stats->threshold = FIRST_THRESHOLD;
   }

   struct mydrv_fold_stats *stats = shader->fold_stats;
   for (unsigned s = 0; s < MYDRV_TABLE_STAGES; s++) {
      count_bits(stats->counts.vectors[s], changes->uniforms[s].vectors);
      count_bits(stats->counts.blocks[s], changes->uniforms[s].blocks);
   }
   stats->counts.mesh += changes->mesh;
   if (!should_recompile(ctx, stats))
      return false;

   /* The threshold doubles each time, which keeps a shader's variants few. */
   struct mydrv_fold_stats new = {.has_table = true};
   const bool possible = choose_columns(ctx, stats, &new);
   const uint32_t threshold = MIN2(2 * stats->threshold, INT32_MAX);
   if (possible)
      *stats = new;
   stats->counts = (struct mydrv_change_counts){0};
   stats->breaks = stats->breaks_in_frame = 0;
   stats->threshold = threshold;
   return possible;
}
