/* SPDX-License-Identifier: MIT */

/* Fixed function that the host lacks, done in the fragment shader. */
#include "compiler/nir/nir_lower_blend.h"
#include "virtio/compiler/passes.h"
#include "mydrv/bits.h"

struct broadcast {
   nir_variable *colors[PIPE_MAX_COLOR_BUFS];
   unsigned count;
};

static bool
store_to_all(nir_builder *b, nir_intrinsic_instr *store, void *data)
{
   const struct broadcast *broadcast = data;
   if (store->intrinsic != nir_intrinsic_store_deref ||
       nir_intrinsic_get_var(store, 0) != broadcast->colors[0])
      return false;

   b->cursor = nir_before_instr(&store->instr);
   for (unsigned i = 1; i < broadcast->count; i++)
      nir_store_var(b, broadcast->colors[i], store->src[1].ssa, nir_intrinsic_write_mask(store));
   return true;
}

/* Writes gl_FragColor to each colour buffer. nir_lower_fragcolor handles only the first store. */
void
mydrv_lower_color_broadcast(nir_shader *nir, unsigned buffers)
{
   assert(buffers && buffers <= PIPE_MAX_COLOR_BUFS);
   struct broadcast broadcast = {.count = buffers};
   nir_foreach_shader_out_variable(output, nir) {
      if (output->data.location != FRAG_RESULT_COLOR)
         continue;
      output->data.location = FRAG_RESULT_DATA0;
      if (output->data.index)
         broadcast.count = 1; /* the second source of a blend */
      else
         broadcast.colors[0] = output;
   }
   if (!broadcast.colors[0])
      return;

   for (unsigned i = 1; i < broadcast.count; i++) {
      broadcast.colors[i] = mydrv_declare_like(nir, nir_var_shader_out, broadcast.colors[0], 0);
      broadcast.colors[i]->data.location += (int)i;
      broadcast.colors[i]->data.driver_location = nir->num_outputs++;
   }
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, store_to_all, nir_metadata_control_flow,
            &broadcast);
}

#define ID_INPUTS (VARYING_BIT_PRIMITIVE_ID | VARYING_BIT_LAYER | VARYING_BIT_VIEWPORT)

struct inputs {
   const struct mydrv_host *host;
   const struct mydrv_fragment_key *key;
   nir_def *coord; /* the host's gl_FragCoord, if perspective is undone */
   nir_def *depth; /* if it is clamped */
};

/* Those for which the host's GLSL would need an extension that it lacks. */
static uint64_t
missing_ids(const struct mydrv_host *host)
{
   return !mydrv_host_has_geometry(host)     ? ID_INPUTS
          : host->wa.pass_layer_in_guest     ? VARYING_BIT_LAYER | VARYING_BIT_VIEWPORT
          : host->caps.v1.max_viewports == 1 ? VARYING_BIT_VIEWPORT
                                             : 0;
}

bool
mydrv_reads_missing_inputs(const struct mydrv_host *host, const struct mydrv_shader_info *shader)
{
   return (shader->inputs & missing_ids(host)) ||
          (shader->linear_inputs && host->wa.lower_noperspective);
}

static nir_def *
load_varying(nir_builder *b, int location, enum glsl_interp_mode mode)
{
   nir_variable *input =
      nir_get_variable_with_location(b->shader, nir_var_shader_in, location, glsl_vec4_type());
   input->data.interpolation = mode;
   return nir_resize_vector(b, nir_load_var(b, input), 4);
}

/* The value that takes the place of a built-in input's, or NULL. */
static nir_def *
replace_input(nir_builder *b, int location, nir_def *value, const struct inputs *inputs)
{
   const struct mydrv_fragment_key *key = inputs->key;
   const uint64_t bit = location >= 0 && location < 64 ? BITFIELD64_BIT(location) : 0;

   if (location == VARYING_SLOT_PNTC && key->flips_sprite && value->num_components > 1)
      return nir_vector_insert_imm(b, value, nir_fsub_imm(b, 1, nir_channel(b, value, 1)), 1);
   if (location == VARYING_SLOT_POS && inputs->depth && value->num_components > 2)
      return nir_vector_insert_imm(b, value, inputs->depth, 2);
   if ((bit & ID_INPUTS) && key->ids_location)
      return nir_f2u32(b, nir_channel(b, load_varying(b, key->ids_location, INTERP_MODE_FLAT),
                                      location - VARYING_SLOT_PRIMITIVE_ID));
   if (bit & (key->unwritten_inputs | missing_ids(inputs->host)))
      return nir_imm_zero(b, value->num_components, value->bit_size);
   if (location == VARYING_SLOT_PRIMITIVE_ID && key->primitive_id_shift)
      return nir_ushr_imm(b, value, key->primitive_id_shift);
   if (location == VARYING_SLOT_FACE && key->face)
      return nir_imm_boolN_t(b, key->face == PIPE_FACE_FRONT, value->bit_size);
   return NULL;
}

static bool
rewrite_load(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct inputs *inputs = data;
   const nir_intrinsic_op op = load->intrinsic;
   const bool has_variable =
      op == nir_intrinsic_load_deref || op == nir_intrinsic_interp_deref_at_centroid ||
      op == nir_intrinsic_interp_deref_at_offset || op == nir_intrinsic_interp_deref_at_sample;
   const nir_variable *input = has_variable ? nir_intrinsic_get_var(load, 0) : NULL;
   const int location = input && input->data.mode == nir_var_shader_in ? input->data.location
                        : op == nir_intrinsic_load_primitive_id        ? VARYING_SLOT_PRIMITIVE_ID
                                                                       : -1;
   if (location < 0 || load->instr.pass_flags)
      return false;

   b->cursor = nir_after_instr(&load->instr);
   nir_def *value = replace_input(b, location, &load->def, inputs);
   if (!value && inputs->coord && input && location != VARYING_SLOT_POS &&
       input->data.interpolation == INTERP_MODE_NOPERSPECTIVE)
      value = nir_fmul(b, &load->def, nir_channel(b, inputs->coord, 3));
   if (value)
      nir_def_rewrite_uses_after(&load->def, value, value->parent_instr);
   return value;
}

/* The host's own, which rewrite_load() leaves alone. */
static nir_def *
load_coord(nir_builder *b)
{
   nir_def *coord = load_varying(b, VARYING_SLOT_POS, INTERP_MODE_NONE);
   coord->parent_instr->pass_flags = true;
   return coord;
}

static nir_def *
clamp_depth(nir_builder *b, nir_def *depth)
{
   return nir_fclamp(b, depth, mydrv_load_sysval(b, raster.depth_min),
                     mydrv_load_sysval(b, raster.depth_max));
}

/* The depth that the rasterizer would have given, with its polygon offset. */
static nir_def *
interpolate_depth(nir_builder *b, int location)
{
   nir_def *zw = load_varying(b, location, INTERP_MODE_SMOOTH);
   nir_def *depth = nir_fdiv(b, nir_channel(b, zw, 0), nir_channel(b, zw, 1));
   depth = nir_fadd(b, nir_fmul(b, depth, mydrv_load_sysval(b, raster.depth_scale)),
                    mydrv_load_sysval(b, raster.depth_translate));

   nir_def *slope = nir_fmax(b, nir_fabs(b, nir_ddx(b, depth)), nir_fabs(b, nir_ddy(b, depth)));
   nir_def *offset = nir_fadd(b, nir_fmul(b, slope, mydrv_load_sysval(b, raster.offset_scale)),
                              mydrv_load_sysval(b, raster.offset_units));
   return nir_fadd(b, depth, offset);
}

static void
write_clamped_depth(nir_shader *nir, nir_def *depth)
{
   nir_builder b = nir_builder_at(nir_after_impl(nir_shader_get_entrypoint(nir)));
   nir_variable *output =
      nir_find_variable_with_location(nir, nir_var_shader_out, FRAG_RESULT_DEPTH);
   if (output)
      depth = nir_load_var(&b, output);
   else
      output = nir_create_variable_with_location(nir, nir_var_shader_out, FRAG_RESULT_DEPTH,
                                                 glsl_float_type());
   nir_store_var(&b, output, clamp_depth(&b, depth), 1);
   mydrv_store_outputs_once(nir);
}

static nir_def *
measure_line(nir_builder *b, const struct mydrv_fragment_key *key)
{
   nir_def *weighted = load_varying(b, key->line_location, INTERP_MODE_SMOOTH);
   return nir_fdiv(b, weighted, nir_channel(b, weighted, 1));
}

/* The line stipple: discards the fragment if the pattern's bit for its distance is 0. */
static void
discard_gaps(nir_builder *b, const struct mydrv_fragment_key *key)
{
   /* A line that starts at a pixel's centre must not be rounded to the pixel before. */
   nir_def *pixels = nir_fadd_imm(b, nir_channel(b, measure_line(b, key), 0), 1.0 / 64);
   nir_def *bits =
      nir_fmul(b, nir_fabs(b, pixels), mydrv_load_sysval(b, raster.stipple_bits_per_pixel));
   nir_def *rest = nir_ushr(b, mydrv_load_sysval(b, raster.stipple_pattern),
                            nir_iand_imm(b, nir_f2u32(b, bits), 15));
   nir_terminate_if(b, nir_inot(b, nir_test_mask(b, rest, 1)));
}

static bool
is_color(const nir_variable *output)
{
   return output->data.mode == nir_var_shader_out && (output->data.location == FRAG_RESULT_COLOR ||
                                                      output->data.location >= FRAG_RESULT_DATA0);
}

/* Scales alpha by `coverage`. Without one, alpha becomes 1. */
static bool
change_alpha(nir_builder *b, nir_intrinsic_instr *store, void *coverage)
{
   const nir_variable *output =
      store->intrinsic == nir_intrinsic_store_deref ? nir_intrinsic_get_var(store, 0) : NULL;
   if (!output || !is_color(output) || store->num_components != 4 ||
       glsl_get_base_type(glsl_without_array(output->type)) != GLSL_TYPE_FLOAT)
      return false;

   b->cursor = nir_before_instr(&store->instr);
   nir_def *alpha =
      coverage ? nir_fmul(b, nir_channel(b, store->src[1].ssa, 3), coverage) : nir_imm_float(b, 1);
   nir_src_rewrite(&store->src[1], nir_vector_insert_imm(b, store->src[1].ssa, alpha, 3));
   return true;
}

/* A smooth line fades over the last pixel of its reach. */
static nir_def *
line_coverage(nir_builder *b, const struct mydrv_fragment_key *key)
{
   nir_def *line = measure_line(b, key);
   return nir_fsat(b, nir_fsub(b, nir_channel(b, line, 3), nir_fabs(b, nir_channel(b, line, 2))));
}

/* A shader that reads the distances itself has declared them as an array of vectors. */
static nir_def *
load_distances(nir_builder *b, unsigned vector)
{
   nir_variable *own =
      nir_find_variable_with_location(b->shader, nir_var_shader_in, MYDRV_CLIP_LOCATION);
   return own && glsl_type_is_array(own->type) && vector < glsl_get_length(own->type)
             ? nir_load_array_var_imm(b, own, vector)
             : load_varying(b, MYDRV_CLIP_LOCATION + (int)vector, INTERP_MODE_SMOOTH);
}

static void
discard_clipped(nir_builder *b, unsigned distances)
{
   mydrv_foreach_bit(i, distances) {
      nir_def *four = load_distances(b, i / 4);
      nir_terminate_if(b, nir_flt_imm(b, nir_channel(b, four, i % 4), 0));
   }
}

static nir_def *
blend_factor(nir_builder *b, enum pipe_blendfactor factor, nir_def *const sources[2])
{
   const enum pipe_blendfactor plain = util_blendfactor_without_invert(factor);
   nir_def *value =
      sources[plain == PIPE_BLENDFACTOR_SRC1_COLOR || plain == PIPE_BLENDFACTOR_SRC1_ALPHA];
   if (plain == PIPE_BLENDFACTOR_ONE)
      return nir_imm_vec4(b, 1, 1, 1, 1);
   if (plain == PIPE_BLENDFACTOR_SRC_ALPHA || plain == PIPE_BLENDFACTOR_SRC1_ALPHA)
      value = nir_replicate(b, nir_channel(b, value, 3), 4);
   return plain == factor ? value : nir_fsub_imm(b, 1, value);
}

/* Works the factors that depend on the sources into the first, for a host that blends only one. */
static void
apply_factors(nir_shader *nir, const struct mydrv_fragment_key *key)
{
   nir_builder b = nir_builder_at(nir_after_impl(nir_shader_get_entrypoint(nir)));
   nir_def *sources[] = {nir_imm_zero(&b, 4, 32), nir_imm_zero(&b, 4, 32)};
   nir_deref_instr *first = NULL;

   nir_foreach_shader_out_variable(output, nir) {
      if (!is_color(output) || output->data.location > FRAG_RESULT_DATA0)
         continue;
      nir_deref_instr *color = nir_build_deref_var(&b, output);
      if (glsl_type_is_array(color->type))
         color = nir_build_deref_array_imm(&b, color, 0);
      nir_def *value = nir_pad_vector_imm_int(&b, nir_load_deref(&b, color), fui(1), 4);
      sources[output->data.index] =
         util_format_is_float(key->color_formats[0]) ? value : nir_fsat(&b, value);
      first = output->data.index ? first : color;
   }
   if (!first)
      return;

   nir_def *alpha = nir_channel(&b, blend_factor(&b, key->factors.alpha, sources), 3);
   nir_def *color =
      nir_vector_insert_imm(&b, blend_factor(&b, key->factors.rgb, sources), alpha, 3);
   if (key->factors.times_source)
      color = nir_fmul(&b, color, sources[0]);
   nir_store_deref(&b, first, nir_trim_vector(&b, color, glsl_get_vector_elements(first->type)),
                   ~0);
   mydrv_store_outputs_once(nir);
}

/* Reads a colour buffer from its copy, for a host that cannot fetch from the framebuffer. */
static bool
fetch_target(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct mydrv_fragment_key *key = data;
   if (load->intrinsic != nir_intrinsic_load_output)
      return false;

   b->cursor = nir_before_instr(&load->instr);
   const unsigned buffer = nir_intrinsic_io_semantics(load).location - FRAG_RESULT_DATA0;
   const enum pipe_format format = key->color_formats[buffer];
   const enum glsl_base_type type = util_format_is_pure_sint(format)   ? GLSL_TYPE_INT
                                    : util_format_is_pure_uint(format) ? GLSL_TYPE_UINT
                                                                       : GLSL_TYPE_FLOAT;
   nir_def *at = nir_f2i32(b, nir_trim_vector(b, load_coord(b), 2));
   nir_def *texel =
      mydrv_fetch_texel(b, key->target_slot - 1 + buffer, GLSL_SAMPLER_DIM_2D, type, at);
   nir_def_replace(&load->def, nir_trim_vector(b, texel, load->num_components));
   return true;
}

static void
apply_logic_op(nir_shader *nir, const struct mydrv_fragment_key *key)
{
   nir_lower_blend_options options = {.logicop_enable = true, .logicop_func = key->logic_op - 1};
   unsigned buffers = 1;
   for (unsigned i = 0; i < PIPE_MAX_COLOR_BUFS; i++) {
      options.format[i] = key->color_formats[i];
      options.rt[i].colormask = PIPE_MASK_RGBA;
      buffers = key->color_formats[i] ? i + 1 : buffers;
   }

   mydrv_lower_color_broadcast(nir, buffers);
   mydrv_store_outputs_once(nir);
   NIR_PASS(_, nir, nir_lower_io, nir_var_shader_out, mydrv_io_slots, 0);
   NIR_PASS(_, nir, nir_opt_constant_folding);
   NIR_PASS(_, nir, nir_io_add_const_offset_to_base, nir_var_shader_out);
   NIR_PASS(_, nir, nir_lower_blend, &options);
   if (key->target_slot) {
      NIR_PASS(_, nir, nir_shader_intrinsics_pass, fetch_target, nir_metadata_control_flow,
               (void *)key);
      nir->info.fs.uses_fbfetch_output = false;
   }
}

static nir_def *
load_alpha_test(nir_builder *b)
{
   return nir_vec3(b, mydrv_load_sysval(b, alpha_test.first_equal),
                   mydrv_load_sysval(b, alpha_test.last_equal),
                   mydrv_load_sysval(b, alpha_test.func));
}

static void
rewrite_inputs(nir_shader *nir, struct inputs *inputs)
{
   nir_shader_clear_pass_flags(nir);
   nir_builder b = nir_builder_at(nir_before_impl(nir_shader_get_entrypoint(nir)));
   bool undoes_perspective = false;
   nir_foreach_shader_in_variable(input, nir) {
      undoes_perspective |= input->data.interpolation == INTERP_MODE_NOPERSPECTIVE &&
                            inputs->host->wa.lower_noperspective;
   }
   if (undoes_perspective)
      inputs->coord = load_coord(&b);
   if (inputs->key->depth_location)
      inputs->depth = interpolate_depth(&b, inputs->key->depth_location);

   NIR_PASS(_, nir, nir_shader_intrinsics_pass, rewrite_load, nir_metadata_control_flow, inputs);
   nir_foreach_shader_in_variable(input, nir) {
      if (undoes_perspective && input->data.interpolation == INTERP_MODE_NOPERSPECTIVE)
         input->data.interpolation = INTERP_MODE_SMOOTH;
   }
   if (inputs->depth)
      write_clamped_depth(nir, inputs->depth);

   /* An input that is no longer read must not be declared. */
   NIR_PASS(_, nir, nir_opt_dce);
   if (inputs->key->ids_location || !mydrv_host_has_geometry(inputs->host))
      BITSET_CLEAR(nir->info.system_values_read, SYSTEM_VALUE_PRIMITIVE_ID);
}

void
mydrv_lower_fragment(const struct mydrv_host *host, nir_shader *nir,
                     const struct mydrv_fragment_key *key)
{
   if (key->sprite_coords)
      nir_lower_texcoord_replace(nir, key->sprite_coords, false, false);
   rewrite_inputs(nir, &(struct inputs){host, key});

   nir_builder b = nir_builder_at(nir_before_impl(nir_shader_get_entrypoint(nir)));
   discard_clipped(&b, key->clip_distances);
   if (key->stipples)
      discard_gaps(&b, key);
   nir_def *coverage = key->smooths ? line_coverage(&b, key) : NULL;
   nir_metadata_preserve(b.impl, nir_metadata_control_flow);

   if (coverage || key->alpha_to_one)
      NIR_PASS(_, nir, nir_shader_intrinsics_pass, change_alpha, nir_metadata_control_flow,
               key->alpha_to_one ? NULL : coverage);
   if (key->tests_alpha)
      mydrv_lower_alpha_test(nir, load_alpha_test);
   if (key->factors.rgb)
      apply_factors(nir, key);
   if (key->logic_op)
      apply_logic_op(nir, key);
}
