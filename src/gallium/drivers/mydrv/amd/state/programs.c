/* SPDX-License-Identifier: MIT */

/* Chooses the variants that the bound state calls for, and connects them to each other. */
#include "amd/state/groups.h"

#define NO_EXPORT 0x20 /* as an input's offset: it reads zeros */

static bool
choose(struct mydrv_amd_state *state, const struct mydrv_amd_variant **current,
       enum pipe_shader_type stage, const union mydrv_amd_key *key)
{
   if (*current && mydrv_amd_keys_equal(&(*current)->key, key))
      return true;

   *current = mydrv_amd_find_variant(state, stage, key);
   state->changed |= MYDRV_AMD_NEW_PROGRAMS;
   return *current;
}

static bool
choose_geometry(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_shader *vertex = state->stages[PIPE_SHADER_VERTEX].shader;
   union mydrv_amd_key key = {0};
   memcpy(key.vertex.fetch, state->elements->fetch,
          vertex->source.attribute_count * sizeof(key.vertex.fetch[0]));

   if (!state->stages[PIPE_SHADER_GEOMETRY].shader) {
      key.vertex.exports_primitive_id =
         state->stages[PIPE_SHADER_FRAGMENT].shader->source.reads_primitive_id;
      return choose(state, &state->geometry, PIPE_SHADER_VERTEX, &key);
   }

   key.vertex.vertex_shader = vertex->id;
   return choose(state, &state->geometry, PIPE_SHADER_GEOMETRY, &key);
}

static bool
choose_fragment(struct mydrv_amd_state *state)
{
   const struct pipe_rasterizer_state *rasterizer = &state->rasterizer->base;
   const enum mesa_prim kind = mydrv_amd_rasterized_kind(state);
   union mydrv_amd_key key = {0};

   mydrv_amd_choose_exports(state, &key);
   key.fragment.alpha_to_one =
      state->blend->alpha_to_one && rasterizer->multisample && state->samples > 1;
   key.fragment.tests_alpha = state->tests_alpha;
   key.fragment.two_sided =
      rasterizer->light_twoside && state->stages[PIPE_SHADER_FRAGMENT].shader->source.reads_colors;
   if (rasterizer->poly_stipple_enable && kind == MESA_PRIM_TRIANGLES)
      key.fragment.stippled_faces =
         (rasterizer->fill_front == PIPE_POLYGON_MODE_FILL ? PIPE_FACE_FRONT : 0) |
         (rasterizer->fill_back == PIPE_POLYGON_MODE_FILL ? PIPE_FACE_BACK : 0);
   key.fragment.smooth_points = rasterizer->point_smooth && kind == MESA_PRIM_POINTS;
   key.fragment.smooth_edges = mydrv_amd_smooths_edges(state);
   return choose(state, &state->fragment, PIPE_SHADER_FRAGMENT, &key);
}

bool
mydrv_amd_choose_programs(struct mydrv_amd_state *state)
{
   return state->stages[PIPE_SHADER_VERTEX].shader && state->stages[PIPE_SHADER_FRAGMENT].shader &&
          state->elements && state->blend && state->rasterizer && state->depth_stencil &&
          choose_geometry(state) && choose_fragment(state);
}

static void
emit_program(struct mydrv_amd_batch *batch, const struct mydrv_amd_variant *variant,
             uint32_t address_register)
{
   mydrv_amd_use(batch, variant->code, MYDRV_AMD_READ);
   mydrv_amd_set(batch, address_register, variant->code->address >> 8);
   mydrv_amd_set_all(batch, &variant->program.registers);
}

bool
mydrv_amd_emit_programs(struct mydrv_amd_state *state)
{
   const struct mydrv_amd_variant *geometry = state->geometry;
   const uint32_t copy_shader = geometry->program.copy_shader_offset;
   struct mydrv_amd_batch *batch = &state->batch;

   if (copy_shader) {
      state->vertex_sgprs = R_00B330_SPI_SHADER_USER_DATA_ES_0;
      emit_program(batch, geometry, R_00B210_SPI_SHADER_PGM_LO_ES);
      mydrv_amd_set(batch, R_00B120_SPI_SHADER_PGM_LO_VS,
                    (geometry->code->address + copy_shader) >> 8);
   } else {
      state->vertex_sgprs = R_00B130_SPI_SHADER_USER_DATA_VS_0;
      emit_program(batch, geometry, R_00B120_SPI_SHADER_PGM_LO_VS);
   }
   emit_program(batch, state->fragment, R_00B020_SPI_SHADER_PGM_LO_PS);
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
