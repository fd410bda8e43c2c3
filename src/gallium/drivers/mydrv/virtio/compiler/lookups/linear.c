/* SPDX-License-Identifier: MIT */

/* A linear filter, for a texture of which the host gives only the nearest texel.
 *
 * The shader mixes the lookups at the corners of a box that is one texel of the first level wide.
 */
#include "compiler/nir/nir_builtin_builder.h"
#include "virtio/compiler/passes.h"

struct box {
   const nir_tex_instr *tex;
   nir_def *centre;
   nir_def *corners[2], *weights; /* without the layer */
};

/* `corner` has a bit for each axis from `axes` on, and those below it are mixed. */
static nir_def *
mix_corners(nir_builder *b, const struct box *box, unsigned axes, unsigned corner)
{
   if (axes--)
      return nir_flrp(b, mix_corners(b, box, axes, corner),
                      mix_corners(b, box, axes, corner | BITFIELD_BIT(axes)),
                      nir_channel(b, box->weights, axes));

   nir_def *at = box->centre;
   for (unsigned i = 0; i < box->weights->num_components; i++)
      at = nir_vector_insert_imm(b, at, nir_channel(b, box->corners[corner >> i & 1], i), i);

   nir_tex_instr *tex = nir_instr_as_tex(nir_instr_clone(b->shader, &box->tex->instr));
   nir_builder_instr_insert(b, &tex->instr);
   nir_tex_instr_add_src(tex, nir_tex_src_coord, at);
   return &tex->def;
}

static bool
filter_lookup(nir_builder *b, nir_instr *instr, void *data)
{
   const uint32_t *slots = data;
   nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
   if (!tex || !(*slots & BITFIELD_BIT(tex->texture_index)) || !mydrv_lookup_is_filtered(tex) ||
       tex->sampler_dim == GLSL_SAMPLER_DIM_CUBE || tex->dest_type != nir_type_float32)
      return false;

   const unsigned axes = tex->coord_components - tex->is_array;
   nir_def *size = nir_i2f32(b, nir_trim_vector(b, nir_get_texture_size(b, tex), axes));
   if (tex->sampler_dim == GLSL_SAMPLER_DIM_RECT)
      size = nir_imm_float(b, 1);

   struct box box = {tex, nir_steal_tex_src(tex, nir_tex_src_coord)};
   if (tex->op == nir_texop_tex && b->shader->info.stage == MESA_SHADER_FRAGMENT &&
       tex->sampler_dim != GLSL_SAMPLER_DIM_RECT)
      mydrv_add_gradients(b, tex, box.centre); /* the corners move in steps, and tell no level */

   nir_def *texels = nir_fadd_imm(b, nir_fmul(b, nir_trim_vector(b, box.centre, axes), size), -0.5);
   box.weights = nir_ffract(b, texels);
   for (unsigned i = 0; i < 2; i++)
      box.corners[i] = nir_fdiv(b, nir_fadd_imm(b, nir_ffloor(b, texels), i + 0.5), size);
   nir_def_replace(&tex->def, mix_corners(b, &box, axes, 0));
   return true;
}

void
mydrv_lower_linear_filters(nir_shader *nir, uint32_t slots)
{
   const nir_lower_tex_options unproject = {.lower_txp = ~0u};
   NIR_PASS(_, nir, nir_lower_tex, &unproject);
   NIR_PASS(_, nir, nir_shader_instructions_pass, filter_lookup, nir_metadata_control_flow, &slots);
}
