/* SPDX-License-Identifier: MIT */

/* Kinds of sampler and queries of textures that a host lacks altogether.
 *
 * Without buffer textures, the texels lie in the rows of a 2D texture. Without multisampling, a
 * multisampled texture is a plain one, with its one sample.
 */
#include "compiler/nir/nir_builtin_builder.h"
#include "virtio/compiler/passes.h"

struct lowering {
   const struct mydrv_host *host;
   uint32_t biased_samplers;
};

static bool
lacks_dim(const struct mydrv_host *host, enum glsl_sampler_dim dim)
{
   return (dim == GLSL_SAMPLER_DIM_BUF && !host->caps.v1.max_tbo_size) ||
          (dim == GLSL_SAMPLER_DIM_MS && host->caps.v1.max_samples == 1);
}

bool
mydrv_lookup_reads_values(const struct mydrv_host *host, const nir_tex_instr *tex)
{
   switch (tex->op) {
   case nir_texop_txs:
      return tex->sampler_dim == GLSL_SAMPLER_DIM_BUF && lacks_dim(host, tex->sampler_dim);
   case nir_texop_query_levels:
      return mydrv_host_has_fault(host, REQUIRES_LATER_GLSL);
   case nir_texop_lod:
      return !host->caps.v1.bset.texture_query_lod;
   default:
      return false;
   }
}

static nir_def *
coordinate(const nir_tex_instr *tex)
{
   return tex->src[nir_tex_instr_src_index(tex, nir_tex_src_coord)].src.ssa;
}

/* The level that a lookup would read, and the one that it asks for. */
static nir_def *
query_lod(nir_builder *b, nir_tex_instr *tex, bool biased)
{
   const unsigned slot = tex->texture_index;
   nir_def *at = coordinate(tex), *size = nir_i2f32(b, nir_get_texture_size(b, tex));
   if (tex->sampler_dim == GLSL_SAMPLER_DIM_CUBE) {
      at = nir_fdiv(b, at, nir_fmul_imm(b, nir_fmax_abs_vec_comp(b, at), 2));
      size = nir_channel(b, size, 0);
   } else {
      size = nir_trim_vector(b, size, at->num_components);
   }

   nir_def *across = nir_fmul(b, nir_ddx(b, at), size), *up = nir_fmul(b, nir_ddy(b, at), size);
   nir_def *squared = nir_fmax(b, nir_fdot(b, across, across), nir_fdot(b, up, up));
   nir_def *lod = nir_fmul_imm(b, nir_flog2(b, squared), 0.5);
   if (biased)
      lod = nir_fadd(b, lod, mydrv_load_lod_bias(b, slot));

   nir_def *level = nir_fclamp(b, lod, mydrv_load_sysval(b, samplers[slot].min_lod),
                               mydrv_load_sysval(b, samplers[slot].max_lod));
   level = nir_bcsel(b, nir_ine_imm(b, mydrv_load_sysval(b, samplers[slot].picks_level), 0),
                     nir_fceil(b, nir_fadd_imm(b, level, -0.5)), level);
   return nir_vec2(b, level, lod);
}

static void
make_2d(nir_builder *b, nir_tex_instr *tex)
{
   if (tex->sampler_dim == GLSL_SAMPLER_DIM_BUF) {
      nir_def *index = nir_steal_tex_src(tex, nir_tex_src_coord);
      nir_tex_instr_add_src(tex, nir_tex_src_coord,
                            nir_vec2(b, nir_umod_imm(b, index, MYDRV_BUFFER_ROW_TEXELS),
                                     nir_udiv_imm(b, index, MYDRV_BUFFER_ROW_TEXELS)));
      tex->coord_components = 2;
   }
   nir_steal_tex_src(tex, nir_tex_src_ms_index);
   nir_steal_tex_src(tex, nir_tex_src_lod);
   nir_tex_instr_add_src(tex, nir_tex_src_lod, nir_imm_int(b, 0));
   tex->sampler_dim = GLSL_SAMPLER_DIM_2D;
   if (tex->op == nir_texop_txf_ms)
      tex->op = nir_texop_txf;
}

static bool
lower_lookup(nir_builder *b, nir_instr *instr, void *data)
{
   const struct lowering *lowering = data;
   if (instr->type != nir_instr_type_tex)
      return false;

   nir_tex_instr *tex = nir_instr_as_tex(instr);
   const unsigned slot = tex->texture_index;
   b->cursor = nir_before_instr(instr);
   if (mydrv_lookup_reads_values(lowering->host, tex)) {
      nir_def_replace(&tex->def,
                      tex->op == nir_texop_lod
                         ? query_lod(b, tex, lowering->biased_samplers & BITFIELD_BIT(slot))
                         : mydrv_load_sysval(b, samplers[slot].count));
   } else if (!lacks_dim(lowering->host, tex->sampler_dim)) {
      return false;
   } else if (tex->op == nir_texop_texture_samples) {
      nir_def_replace(&tex->def, nir_imm_int(b, 1));
   } else {
      make_2d(b, tex);
   }
   return true;
}

void
mydrv_lower_missing_lookups(const struct mydrv_host *host, nir_shader *nir,
                            uint32_t biased_samplers)
{
   struct lowering lowering = {host, biased_samplers};
   NIR_PASS(_, nir, nir_shader_instructions_pass, lower_lookup, nir_metadata_control_flow,
            &lowering);
   NIR_PASS(_, nir, nir_remove_dead_derefs);

   nir_foreach_uniform_variable(variable, nir) {
      const struct glsl_type *type = glsl_without_array(variable->type);
      if (glsl_type_is_sampler(type) && lacks_dim(host, glsl_get_sampler_dim(type))) {
         type = glsl_sampler_type(GLSL_SAMPLER_DIM_2D, false, glsl_sampler_type_is_array(type),
                                  glsl_get_sampler_result_type(type));
         variable->type = glsl_type_wrap_in_arrays(type, variable->type);
      }
   }
}

nir_def *
mydrv_fetch_texel(nir_builder *b, unsigned slot, enum glsl_sampler_dim dim,
                  enum glsl_base_type type, nir_def *at)
{
   if (!BITSET_TEST(b->shader->info.textures_used, slot)) {
      BITSET_SET(b->shader->info.textures_used, slot);
      nir_variable_create(b->shader, nir_var_uniform, glsl_sampler_type(dim, false, false, type),
                          "hidden")
         ->data.binding = slot;
   }

   nir_tex_instr *tex = nir_tex_instr_create(b->shader, 2);
   tex->op = nir_texop_txf;
   tex->sampler_dim = dim;
   tex->dest_type = nir_get_nir_type_for_glsl_base_type(type);
   tex->texture_index = tex->sampler_index = slot;
   tex->coord_components = at->num_components;
   tex->src[0] = nir_tex_src_for_ssa(nir_tex_src_coord, at);
   tex->src[1] = nir_tex_src_for_ssa(nir_tex_src_lod, nir_imm_int(b, 0));
   nir_def_init(&tex->instr, &tex->def, 4, 32);
   nir_builder_instr_insert(b, &tex->instr);
   return &tex->def;
}
