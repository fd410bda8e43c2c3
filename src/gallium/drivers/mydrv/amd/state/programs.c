/* SPDX-License-Identifier: MIT */

/* Chooses the variants that the bound state calls for, and connects them to each other. */
#include "amd/state/groups.h"

#include "mydrv/bits.h"

#define NO_EXPORT 0x20 /* as an input's offset: it reads zeros */

static bool
choose(struct mydrv_amd_state *state, const struct mydrv_amd_variant **current,
       enum pipe_shader_type first, enum pipe_shader_type last, const union mydrv_amd_key *key)
{
   if (*current && mydrv_amd_keys_equal(&(*current)->key, key))
      return true;

   struct mydrv_amd_shader *shaders[MYDRV_AMD_STAGES] = {0};
   for (unsigned stage = first; stage <= last; stage++)
      shaders[stage] = state->stages[stage].shader;
   if (!shaders[PIPE_SHADER_TESS_EVAL])
      shaders[PIPE_SHADER_TESS_CTRL] = NULL;

   *current = mydrv_amd_find_variant(mydrv_amd_gpu(state->base.screen), shaders, key, true);
   state->changed |= MYDRV_AMD_NEW_PROGRAMS;
   return *current;
}

static bool
choose_geometry(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_bindings *stages = state->stages;
   const bool has_geometry = stages[PIPE_SHADER_GEOMETRY].shader;
   union mydrv_amd_key key = {0};

   memcpy(key.vertex.fetch, state->elements->fetch,
          stages[PIPE_SHADER_VERTEX].shader->source.attribute_count * sizeof(key.vertex.fetch[0]));
   key.vertex.patch_vertices = stages[PIPE_SHADER_TESS_EVAL].shader ? state->patch_vertices : 0;
   key.vertex.exports_primitive_id =
      !has_geometry && stages[PIPE_SHADER_FRAGMENT].shader->source.reads_primitive_id;

   /* If the last vertex provokes, GFX9 hands over every other triangle rotated. */
   key.vertex.rotates_odd_triangles =
      has_geometry && state->batch.device->generation->rotates_odd_triangles &&
      state->mode == MESA_PRIM_TRIANGLE_STRIP_ADJACENCY && !state->rasterizer->base.flatshade_first;
   return choose(state, &state->geometry, PIPE_SHADER_VERTEX, PIPE_SHADER_GEOMETRY, &key);
}

unsigned
mydrv_amd_invocations_per_pixel(const struct mydrv_amd_state *state)
{
   const unsigned samples = mydrv_amd_tested_samples(state);
   if (samples == 1 || state->stages[PIPE_SHADER_FRAGMENT].shader->source.reads_target)
      return samples;
   return MIN2(util_next_power_of_two(state->min_samples), samples);
}

static void
choose_sampling(const struct mydrv_amd_state *state, union mydrv_amd_key *key)
{
   const struct mydrv_amd_source *source = &state->stages[PIPE_SHADER_FRAGMENT].shader->source;
   const unsigned samples = mydrv_amd_tested_samples(state);
   const unsigned invocations = mydrv_amd_invocations_per_pixel(state);

   if (invocations > 1)
      key->fragment.invocations = invocations == samples ? MYDRV_AMD_MAX_SAMPLES : invocations;
   if (source->depends_on_samples && !key->fragment.smooth_edges)
      key->fragment.samples = samples;
   if (source->reads_target) {
      key->fragment.reads_multisampled_target = state->samples > 1;
      key->fragment.reads_layered_target = state->framebuffer.layers > 1;
   }
}

static bool
choose_fragment(struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   const enum mesa_prim kind = mydrv_amd_rasterized_kind(state);
   union mydrv_amd_key key = {0};

   mydrv_amd_choose_exports(state, &key);
   key.fragment.alpha_to_one = state->blend->alpha_to_one && mydrv_amd_tested_samples(state) > 1;
   key.fragment.tests_alpha = state->tests_alpha;
   key.fragment.two_sided =
      rasterizer->light_twoside && state->stages[PIPE_SHADER_FRAGMENT].shader->source.reads_colors;
   if (rasterizer->poly_stipple_enable && kind == MESA_PRIM_TRIANGLES)
      key.fragment.stippled_faces =
         (rasterizer->fill_front == PIPE_POLYGON_MODE_FILL ? PIPE_FACE_FRONT : 0) |
         (rasterizer->fill_back == PIPE_POLYGON_MODE_FILL ? PIPE_FACE_BACK : 0);
   key.fragment.smooth_points = rasterizer->point_smooth && kind == MESA_PRIM_POINTS;
   key.fragment.smooth_edges = mydrv_amd_smooths_edges(state);
   choose_sampling(state, &key);
   return choose(state, &state->fragment, PIPE_SHADER_FRAGMENT, PIPE_SHADER_FRAGMENT, &key);
}

/* Starts on the likeliest variants: plain attributes, and targets of eight bits a channel. */
void
mydrv_amd_link_shaders(struct pipe_context *context, void **linked)
{
   struct mydrv_amd_gpu *gpu = mydrv_amd_gpu(context->screen);
   struct mydrv_amd_shader *fragment = linked[PIPE_SHADER_FRAGMENT];
   struct mydrv_amd_shader *shaders[MYDRV_AMD_STAGES] = {0};
   union mydrv_amd_key key = {0};

   /* Nothing tells how large the patches will be. */
   if (!linked[PIPE_SHADER_TESS_EVAL] && !linked[PIPE_SHADER_TESS_CTRL] &&
       (linked[PIPE_SHADER_VERTEX] || linked[PIPE_SHADER_COMPUTE])) {
      memcpy(shaders, linked, sizeof(shaders));
      shaders[PIPE_SHADER_FRAGMENT] = NULL;
      mydrv_amd_find_variant(gpu, shaders, &key, false);
   }

   if (fragment) {
      const uint8_t colors = fragment->source.colors_written;
      mydrv_foreach_bit(i, colors == UINT8_MAX ? 1 : colors)
         key.fragment.export_formats |= V_028714_SPI_SHADER_FP16_ABGR << 4 * i;
      key.fragment.samples = fragment->source.depends_on_samples;
      mydrv_amd_find_variant(
         gpu, (struct mydrv_amd_shader *[MYDRV_AMD_STAGES]){[PIPE_SHADER_FRAGMENT] = fragment},
         &key, false);
   }
}

bool
mydrv_amd_choose_programs(struct mydrv_amd_state *state)
{
   return state->stages[PIPE_SHADER_VERTEX].shader && state->stages[PIPE_SHADER_FRAGMENT].shader &&
          state->elements && state->blend && state->rasterizer && state->depth_stencil &&
          choose_geometry(state) && choose_fragment(state);
}

void
mydrv_amd_emit_program(struct mydrv_amd_batch *batch, const struct mydrv_amd_variant *variant)
{
   const struct mydrv_amd_program *program = &variant->program;
   mydrv_amd_use(batch, variant->code, MYDRV_AMD_READ);
   for (unsigned i = 0; i < program->entry_count; i++)
      mydrv_amd_set(batch, program->entries[i].address_register,
                    (variant->code->address + program->entries[i].offset) >> 8);
   mydrv_amd_set_all(batch, &program->registers);
}

bool
mydrv_amd_emit_programs(struct mydrv_amd_state *state)
{
   state->vertex_sgprs = state->geometry->program.entries[0].user_sgprs;
   mydrv_amd_emit_program(&state->batch, state->geometry);
   mydrv_amd_emit_program(&state->batch, state->fragment);
   return true;
}

static bool
is_sprite_coordinate(const struct pipe_rasterizer_state *rasterizer, gl_varying_slot slot)
{
   return slot == VARYING_SLOT_PNTC ||
          (slot >= VARYING_SLOT_TEX0 && slot <= VARYING_SLOT_TEX7 &&
           (rasterizer->sprite_coord_enable & BITFIELD_BIT(slot - VARYING_SLOT_TEX0)));
}

static unsigned
find_export(const struct mydrv_amd_program *geometry, gl_varying_slot slot)
{
   if (geometry->export_of[slot] < MYDRV_AMD_MAX_VARYINGS)
      return geometry->export_of[slot];
   if (slot == VARYING_SLOT_BFC0 || slot == VARYING_SLOT_BFC1)
      return find_export(geometry, slot - VARYING_SLOT_BFC0 + VARYING_SLOT_COL0);
   return NO_EXPORT;
}

bool
mydrv_amd_emit_varyings(struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   const struct mydrv_amd_program *fragment = &state->fragment->program;
   const enum mydrv_amd_interpolation last_flat =
      rasterizer->flatshade ? MYDRV_AMD_BY_SHADE_MODEL : MYDRV_AMD_FLAT;
   uint32_t controls[MYDRV_AMD_MAX_VARYINGS];

   for (unsigned i = 0; i < fragment->input_count; i++) {
      const unsigned offset = find_export(&state->geometry->program, fragment->inputs[i].slot);
      controls[i] = S_028644_OFFSET(offset);
      if (is_sprite_coordinate(rasterizer, fragment->inputs[i].slot))
         controls[i] |= S_028644_PT_SPRITE_TEX(1);
      else if (offset != NO_EXPORT)
         controls[i] |= S_028644_FLAT_SHADE(fragment->inputs[i].interpolation <= last_flat);
   }
   mydrv_amd_set_row(&state->batch, R_028644_SPI_PS_INPUT_CNTL_0, controls, fragment->input_count);
   return true;
}
