/* SPDX-License-Identifier: MIT */

/* Anisotropic filtering in the shader: the mean of several lookups along the longer axis of a
 * pixel's footprint, at the level of detail of the shorter one.
 */
#include "compiler/nir/nir_builtin_builder.h"
#include "virtio/compiler/passes.h"

bool
mydrv_may_be_anisotropic(const nir_shader *nir, const nir_tex_instr *tex)
{
   const bool is_implicit = tex->op == nir_texop_tex || tex->op == nir_texop_txb;
   return tex->sampler_dim == GLSL_SAMPLER_DIM_2D && !tex->is_shadow &&
          tex->dest_type == nir_type_float32 && tex->texture_index < MYDRV_MAX_STAGE_SLOTS &&
          (tex->op == nir_texop_txd || (is_implicit && nir->info.stage == MESA_SHADER_FRAGMENT));
}

struct footprint {
   nir_def *axis; /* in texture coordinates */
   nir_def *ratio, *lod;
};

static struct footprint
measure(nir_builder *b, nir_tex_instr *tex, nir_def *centre, unsigned degree)
{
   nir_def *dx = nir_steal_tex_src(tex, nir_tex_src_ddx);
   nir_def *dy = nir_steal_tex_src(tex, nir_tex_src_ddy);
   nir_def *bias = nir_steal_tex_src(tex, nir_tex_src_bias);
   if (!dx) {
      dx = nir_ddx(b, centre);
      dy = nir_ddy(b, centre);
   }

   nir_def *size = nir_i2f32(b, nir_trim_vector(b, nir_get_texture_size(b, tex), 2));
   nir_def *across = nir_fast_length(b, nir_fmul(b, dx, size));
   nir_def *down = nir_fast_length(b, nir_fmul(b, dy, size));
   nir_def *longer = nir_fmax(b, nir_fmax(b, across, down), nir_imm_float(b, 1e-12f));

   /* Lookups less than a texel apart would add nothing. */
   nir_def *one = nir_imm_float(b, 1);
   nir_def *shorter = nir_fmax(b, nir_fmin(b, across, down), one);
   nir_def *ratio =
      nir_fclamp(b, nir_fdiv(b, longer, shorter), one, nir_imm_float(b, (float)degree));
   nir_def *lod = nir_flog2(b, nir_fdiv(b, longer, ratio));
   return (struct footprint){nir_bcsel(b, nir_flt(b, across, down), dy, dx), ratio,
                             bias ? nir_fadd(b, lod, bias) : lod};
}

static nir_def *
look_up(nir_builder *b, const nir_tex_instr *model, nir_def *at, nir_def *lod)
{
   nir_tex_instr *tex = nir_instr_as_tex(nir_instr_clone(b->shader, &model->instr));
   tex->op = nir_texop_txl;
   nir_builder_instr_insert(b, &tex->instr);
   nir_tex_instr_add_src(tex, nir_tex_src_coord, at);
   nir_tex_instr_add_src(tex, nir_tex_src_lod, lod);
   return &tex->def;
}

static bool
average_lookups(nir_builder *b, nir_instr *instr, void *data)
{
   const uint8_t *degrees = data;
   nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
   if (!tex || !mydrv_may_be_anisotropic(b->shader, tex) || !degrees[tex->texture_index])
      return false;

   const unsigned degree = degrees[tex->texture_index];
   nir_def *coordinates = nir_steal_tex_src(tex, nir_tex_src_coord);
   nir_def *projector = nir_steal_tex_src(tex, nir_tex_src_projector);

   b->cursor = nir_before_instr(instr);
   if (projector)
      coordinates = nir_fdiv(b, coordinates, projector);
   const struct footprint shape = measure(b, tex, nir_trim_vector(b, coordinates, 2), degree);

   /* The lookups part as the ratio grows, so that no seam shows where their number changes. */
   nir_def *count = nir_fceil(b, nir_fadd_imm(b, shape.ratio, -0.01));
   nir_def *gaps = nir_fadd_imm(b, count, -1);
   nir_def *span = nir_fmul(b, shape.axis, nir_fsub_imm(b, 1, nir_frcp(b, shape.ratio)));
   nir_def *step = nir_fdiv(b, span, nir_fmax(b, gaps, nir_imm_float(b, 1)));
   step = nir_pad_vector_imm_int(b, step, 0, tex->coord_components);

   nir_variable *sum = nir_local_variable_create(b->impl, glsl_vec4_type(), "sum");
   nir_variable *done = nir_local_variable_create(b->impl, glsl_float_type(), "done");
   nir_store_var(b, sum, nir_imm_zero(b, 4, 32), 0xf);
   nir_store_var(b, done, nir_imm_float(b, 0), 1);
   nir_push_loop(b);
   {
      nir_def *index = nir_load_var(b, done), *next = nir_fadd_imm(b, index, 1);
      nir_def *offset = nir_fmul(b, step, nir_fsub(b, index, nir_fmul_imm(b, gaps, 0.5)));
      nir_def *texel = look_up(b, tex, nir_fadd(b, coordinates, offset), shape.lod);
      nir_store_var(b, sum, nir_fadd(b, nir_load_var(b, sum), nir_pad_vec4(b, texel)), 0xf);
      nir_store_var(b, done, next, 1);
      nir_break_if(b, nir_inot(b, nir_flt(b, next, count)));
   }
   nir_pop_loop(b, NULL);
   nir_def *mean = nir_fdiv(b, nir_load_var(b, sum), count);
   nir_def_replace(&tex->def, nir_trim_vector(b, mean, tex->def.num_components));
   return true;
}

void
mydrv_lower_anisotropy(nir_shader *nir, const uint8_t degrees[MYDRV_MAX_STAGE_SLOTS])
{
   NIR_PASS(_, nir, nir_shader_instructions_pass, average_lookups, nir_metadata_none,
            (void *)degrees);
   NIR_PASS(_, nir, nir_lower_vars_to_ssa);
}
