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

/* The value that takes the place of a built-in input's, or NULL. */
static nir_def *
replace_input(nir_builder *b, int location, nir_def *value, const struct mydrv_fragment_key *key)
{
   if (location == VARYING_SLOT_PNTC && key->flips_sprite && value->num_components > 1)
      return nir_vector_insert_imm(b, value, nir_fsub_imm(b, 1, nir_channel(b, value, 1)), 1);
   if (location == VARYING_SLOT_PRIMITIVE_ID && key->primitive_id_shift)
      return nir_ushr_imm(b, value, key->primitive_id_shift);
   if (location >= 0 && location < 32 && (key->unwritten_inputs & BITFIELD_BIT(location)))
      return nir_imm_zero(b, value->num_components, value->bit_size);
   if (location == VARYING_SLOT_FACE && key->face)
      return nir_imm_boolN_t(b, key->face == PIPE_FACE_FRONT, value->bit_size);
   return NULL;
}

static bool
rewrite_load(nir_builder *b, nir_intrinsic_instr *load, void *key)
{
   const nir_variable *input =
      load->intrinsic == nir_intrinsic_load_deref ? nir_intrinsic_get_var(load, 0) : NULL;
   const int location = input && input->data.mode == nir_var_shader_in ? input->data.location
                        : load->intrinsic == nir_intrinsic_load_primitive_id
                           ? VARYING_SLOT_PRIMITIVE_ID
                           : -1;

   b->cursor = nir_after_instr(&load->instr);
   nir_def *value = replace_input(b, location, &load->def, key);
   if (value)
      nir_def_rewrite_uses_after(&load->def, value, value->parent_instr);
   return value;
}

static nir_def *
load_varying(nir_builder *b, int location, unsigned channels)
{
   nir_variable *input =
      nir_get_variable_with_location(b->shader, nir_var_shader_in, location, glsl_vec4_type());
   input->data.interpolation = INTERP_MODE_SMOOTH;
   return nir_resize_vector(b, nir_load_var(b, input), channels);
}

/* The line stipple: discards the fragment if the pattern's bit for its distance is 0. */
static void
discard_gaps(nir_builder *b, const struct mydrv_fragment_key *key)
{
   /* A line that starts at a pixel's centre must not be rounded to the pixel before. */
   nir_def *weighted = load_varying(b, key->stipple_location, 2);
   nir_def *pixels = nir_fadd_imm(
      b, nir_fdiv(b, nir_channel(b, weighted, 0), nir_channel(b, weighted, 1)), 1.0 / 64);
   nir_def *bits =
      nir_fmul(b, nir_fabs(b, pixels), mydrv_load_sysval(b, raster.stipple_bits_per_pixel));
   nir_def *rest = nir_ushr(b, mydrv_load_sysval(b, raster.stipple_pattern),
                            nir_iand_imm(b, nir_f2u32(b, bits), 15));
   nir_terminate_if(b, nir_inot(b, nir_test_mask(b, rest, 1)));
}

static void
discard_clipped(nir_builder *b, unsigned distances)
{
   mydrv_foreach_bit(i, distances) {
      nir_def *four = load_varying(b, MYDRV_CLIP_LOCATION + (int)i / 4, 4);
      nir_terminate_if(b, nir_flt_imm(b, nir_channel(b, four, i % 4), 0));
   }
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
   nir_lower_io_to_temporaries(nir, nir_shader_get_entrypoint(nir), true, false);
   NIR_PASS(_, nir, nir_split_var_copies);
   NIR_PASS(_, nir, nir_lower_var_copies);
   NIR_PASS(_, nir, nir_lower_global_vars_to_local);
   NIR_PASS(_, nir, nir_lower_io, nir_var_shader_out, mydrv_io_slots, 0);
   NIR_PASS(_, nir, nir_opt_constant_folding);
   NIR_PASS(_, nir, nir_io_add_const_offset_to_base, nir_var_shader_out);
   NIR_PASS(_, nir, nir_lower_blend, &options);
}

static nir_def *
load_alpha_test(nir_builder *b)
{
   return nir_vec3(b, mydrv_load_sysval(b, alpha_test.first_equal),
                   mydrv_load_sysval(b, alpha_test.last_equal),
                   mydrv_load_sysval(b, alpha_test.func));
}

void
mydrv_lower_fragment(nir_shader *nir, const struct mydrv_fragment_key *key)
{
   if (key->sprite_coords)
      nir_lower_texcoord_replace(nir, key->sprite_coords, false, false);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, rewrite_load, nir_metadata_control_flow,
            (void *)key);
   NIR_PASS(_, nir, nir_opt_dce); /* or an input that is no longer read would be declared */

   nir_builder b = nir_builder_at(nir_before_impl(nir_shader_get_entrypoint(nir)));
   discard_clipped(&b, key->clip_distances);
   if (key->stipple_location)
      discard_gaps(&b, key);
   nir_metadata_preserve(b.impl, nir_metadata_control_flow);

   if (key->tests_alpha)
      mydrv_lower_alpha_test(nir, load_alpha_test);
   if (key->logic_op)
      apply_logic_op(nir, key);
}
