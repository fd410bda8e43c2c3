/* SPDX-License-Identifier: MIT */

/* What a shader samples, and the lookups that the host cannot do as they stand. */
#include "util/format/u_format.h"
#include "virtio/compiler/passes.h"

/* OpenGL cannot swizzle a buffer texture, so the host is given red and green and the shader does
 * it. One format stands for all that swizzle alike, so that they share a variant.
 */
static const enum pipe_format models[] = {
   PIPE_FORMAT_NONE,     PIPE_FORMAT_A8_UNORM,   PIPE_FORMAT_L8_UNORM,
   PIPE_FORMAT_I8_UNORM, PIPE_FORMAT_L8A8_UNORM,
};

uint8_t
mydrv_buffer_swizzle(enum pipe_format format)
{
   const struct util_format_description *desc = util_format_description(format);
   for (unsigned i = 1; i < ARRAY_SIZE(models); i++) {
      if (!memcmp(desc->swizzle, util_format_description(models[i])->swizzle,
                  sizeof(desc->swizzle)))
         return i;
   }
   return 0;
}

enum pipe_format
mydrv_unswizzled_format(enum pipe_format format)
{
   const struct util_format_description *desc = util_format_description(format);
   const struct util_format_channel_description channel = desc->channel[0];

   return mydrv_buffer_swizzle(format)
             ? util_format_get_array(channel.type, channel.size, desc->nr_channels,
                                     channel.normalized, channel.pure_integer)
             : format;
}

static uint32_t
reachable_slots(const nir_tex_instr *tex)
{
   const bool is_indexed = nir_tex_instr_src_index(tex, nir_tex_src_texture_offset) >= 0;
   return (is_indexed ? ~0u : 1u) << tex->texture_index;
}

void
mydrv_scan_sampling(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                    nir_shader *nir)
{
   uint32_t scalar = 0, other = 0, layered = 0;
   nir_foreach_block(block, nir_shader_get_entrypoint(nir)) {
      nir_foreach_instr(instr, block) {
         nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
         shader->samples |= tex != NULL;
         shader->samples_buffers |= tex && tex->sampler_dim == GLSL_SAMPLER_DIM_BUF;
         if (tex && tex->sampler_dim == GLSL_SAMPLER_DIM_CUBE && !nir_tex_instr_is_query(tex))
            shader->cube_slots |= BITFIELD_BIT(tex->texture_index % MYDRV_MAX_STAGE_SLOTS);
         if (tex && nir_tex_instr_need_sampler(tex))
            shader->filtered_slots |= reachable_slots(tex);
         if (tex && mydrv_lookup_reads_values(host, tex))
            shader->measured_slots |= reachable_slots(tex) & BITFIELD_MASK(shader->sampler_count);
         if (tex && mydrv_may_be_anisotropic(nir, tex))
            shader->anisotropic_slots |= reachable_slots(tex);
         if (tex && mydrv_host_lacks_comparison(host, tex))
            shader->compared_slots |= mydrv_sampler_array_slots(nir, tex->texture_index);
         if (!tex || !tex->is_shadow || tex->texture_index >= MYDRV_MAX_STAGE_SLOTS)
            continue;
         if (tex->is_array || tex->sampler_dim == GLSL_SAMPLER_DIM_CUBE)
            layered |= mydrv_sampler_array_slots(nir, tex->texture_index);
         if (tex->is_new_style_shadow || nir_def_components_read(&tex->def) == 1)
            scalar |= BITFIELD_BIT(tex->texture_index);
         else
            other |= BITFIELD_BIT(tex->texture_index);
      }
   }
   shader->measured_slots |= shader->compared_slots;
   shader->layered_shadow_slots = layered & ~shader->compared_slots;
   shader->shadow_slots = scalar & ~other & ~shader->compared_slots;
}

static void
swizzle_buffer_texels(nir_shader *nir, const uint8_t swizzles[MYDRV_MAX_STAGE_SLOTS])
{
   nir_lower_tex_options options = {0};
   for (unsigned slot = 0; slot < MYDRV_MAX_STAGE_SLOTS; slot++) {
      if (swizzles[slot]) {
         options.swizzle_result |= BITFIELD_BIT(slot);
         memcpy(options.swizzles[slot], util_format_description(models[swizzles[slot]])->swizzle,
                sizeof(options.swizzles[slot]));
      }
   }
   if (options.swizzle_result)
      NIR_PASS(_, nir, nir_lower_tex, &options);
}

static bool
declares_shadow_sampler(nir_shader *nir)
{
   nir_foreach_uniform_variable(variable, nir) {
      const struct glsl_type *type = glsl_without_array(variable->type);
      if (glsl_type_is_sampler(type) && glsl_sampler_type_is_shadow(type))
         return true;
   }
   return false;
}

/* OpenGL ES takes an offset on an array shadow sampler only together with gradients. */
static bool
gles_lacks_offset(const nir_instr *instr, const void *data)
{
   const nir_tex_instr *tex = nir_instr_as_tex(instr);
   return tex->is_shadow && tex->is_array && tex->op != nir_texop_txd && tex->op != nir_texop_tg4;
}

static void
add_to_source(nir_builder *b, nir_tex_instr *tex, nir_tex_src_type type, nir_def *bias)
{
   nir_def *old = nir_steal_tex_src(tex, type);
   nir_tex_instr_add_src(tex, type, old ? nir_fadd(b, old, bias) : bias);
}

static bool
add_lod_bias(nir_builder *b, nir_instr *instr, void *data)
{
   const uint32_t *biased = data;
   nir_tex_instr *tex = instr->type == nir_instr_type_tex ? nir_instr_as_tex(instr) : NULL;
   if (!tex || !(*biased & BITFIELD_BIT(tex->texture_index)) ||
       tex->sampler_dim == GLSL_SAMPLER_DIM_RECT ||
       (tex->sampler_dim == GLSL_SAMPLER_DIM_CUBE && tex->is_shadow && tex->is_array))
      return false;

   const bool has_derivatives = b->shader->info.stage == MESA_SHADER_FRAGMENT;
   b->cursor = nir_before_instr(instr);
   nir_def *bias = mydrv_load_lod_bias(b, tex->texture_index);

   /* OpenGL ES has no bias for a shadow sampler of an array, but it has gradients. */
   if (tex->op == nir_texop_tex && has_derivatives && tex->is_shadow && tex->is_array)
      mydrv_add_gradients(b, tex,
                          tex->src[nir_tex_instr_src_index(tex, nir_tex_src_coord)].src.ssa);
   else if (tex->op == nir_texop_tex)
      tex->op = has_derivatives ? nir_texop_txb : nir_texop_txl;

   if (tex->op == nir_texop_txb || tex->op == nir_texop_txl)
      add_to_source(b, tex, tex->op == nir_texop_txb ? nir_tex_src_bias : nir_tex_src_lod, bias);
   for (unsigned i = 0; i < tex->num_srcs; i++) {
      if (tex->src[i].src_type == nir_tex_src_ddx || tex->src[i].src_type == nir_tex_src_ddy)
         nir_src_rewrite(&tex->src[i].src, nir_fmul(b, tex->src[i].src.ssa, nir_fexp2(b, bias)));
   }
   return true;
}

static void
clamp_coordinates(nir_shader *nir, const uint32_t samplers[3])
{
   const nir_lower_tex_options options = {
      .saturate_s = samplers[0], .saturate_t = samplers[1], .saturate_r = samplers[2]};
   NIR_PASS(_, nir, nir_lower_tex, &options);
}

/* nir_lower_tex changes only the lookups, and TGSI needs the declarations to agree with them. */
static void
make_1d_samplers_2d(nir_shader *nir)
{
   const nir_lower_tex_options options = {.lower_txp = BITFIELD_BIT(GLSL_SAMPLER_DIM_1D),
                                          .lower_1d = true};
   NIR_PASS(_, nir, nir_lower_tex, &options);
   NIR_PASS(_, nir, nir_remove_dead_derefs);

   nir_foreach_uniform_variable(variable, nir) {
      const struct glsl_type *type = glsl_without_array(variable->type);
      if (glsl_type_is_sampler(type) && glsl_get_sampler_dim(type) == GLSL_SAMPLER_DIM_1D) {
         type =
            glsl_sampler_type(GLSL_SAMPLER_DIM_2D, glsl_sampler_type_is_shadow(type),
                              glsl_sampler_type_is_array(type), glsl_get_sampler_result_type(type));
         variable->type = glsl_type_wrap_in_arrays(type, variable->type);
      }
   }
}

void
mydrv_lower_sampling(const struct mydrv_host *host, const struct mydrv_shader_info *shader,
                     nir_shader *nir, const struct mydrv_shader_key *key)
{
   const bool anisotropic = !mydrv_is_zero(key->anisotropies);
   const bool clamps = !mydrv_is_zero(key->clamping_samplers);
   const bool borders = mydrv_bordered_samplers(&key->borders);
   if (key->biased_samplers || clamps || anisotropic || borders || shader->measured_slots ||
       key->linear_samplers || host->caps.v1.glsl_level < 400 ||
       !mydrv_is_zero(key->buffer_swizzles) ||
       (declares_shadow_sampler(nir) && mydrv_host_has_fault(host, SHADOW_SAMPLER_ARRAYS)))
      mydrv_lower_sampler_indexing(nir);
   swizzle_buffer_texels(nir, key->buffer_swizzles);
   if (clamps)
      clamp_coordinates(nir, key->clamping_samplers);
   if (borders)
      mydrv_lower_borders(nir, &key->borders);
   if (key->linear_samplers)
      mydrv_lower_linear_filters(nir, key->linear_samplers);
   if (shader->compared_slots)
      mydrv_lower_comparisons(nir, shader->compared_slots);
   mydrv_lower_missing_lookups(host, nir, key->biased_samplers);
   if (anisotropic)
      mydrv_lower_anisotropy(nir, key->anisotropies);
   if (key->biased_samplers)
      NIR_PASS(_, nir, nir_shader_instructions_pass, add_lod_bias, nir_metadata_control_flow,
               (void *)&key->biased_samplers);
   if (mydrv_host_has_fault(host, LOOKUPS_MISS_THE_1D_ROW))
      make_1d_samplers_2d(nir);

   if (mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) &&
       !mydrv_host_has_v2(host, VIRGL_CAP_V2_TEXTURE_SHADOW_LOD)) {
      const nir_lower_tex_options offsets = {.lower_offset_filter = gles_lacks_offset};
      NIR_PASS(_, nir, nir_lower_tex, &offsets);
   }
}

/* The host binds a buffer image over the last texture unit. An unused sampler is declared to be
 * that one. Returns its slot, or 0.
 */
unsigned
mydrv_add_spare_sampler(const struct mydrv_host *host, nir_shader *nir)
{
   const unsigned slot = BITSET_LAST_BIT(nir->info.textures_used);
   if (!mydrv_host_has_fault(host, BUFFER_IMAGE_TAKES_LAST_UNIT) ||
       !host->caps.max_shader_image_frag_compute || !host->caps.v1.max_tbo_size ||
       slot >= host->caps.max_texture_samplers)
      return 0;

   const struct glsl_type *type =
      glsl_sampler_type(GLSL_SAMPLER_DIM_BUF, false, false, GLSL_TYPE_FLOAT);
   nir_variable_create(nir, nir_var_uniform, type, "spare")->data.binding = slot;
   return slot;
}
