/* SPDX-License-Identifier: MIT */

/* What the last stage before the rasterizer writes in place of state that the host lacks. */
#include "virtio/compiler/passes.h"

typedef void vertex_finisher(nir_builder *b, const void *data);

/* Calls `finish` where each vertex has all its outputs. */
static void
finish_vertices(nir_shader *nir, vertex_finisher *finish, const void *data)
{
   nir_builder b = nir_builder_at(nir_after_impl(nir_shader_get_entrypoint(nir)));
   if (nir->info.stage != MESA_SHADER_GEOMETRY)
      finish(&b, data);

   nir_foreach_block(block, b.impl) {
      nir_foreach_instr(instr, block) {
         if (instr->type == nir_instr_type_intrinsic &&
             nir_instr_as_intrinsic(instr)->intrinsic == nir_intrinsic_emit_vertex) {
            b.cursor = nir_before_instr(instr);
            finish(&b, data);
         }
      }
   }
   nir_metadata_preserve(b.impl, nir_metadata_control_flow);
}

/* Mesa's own lowering adds an output whatever is drawn, also to stages that
 * are not the last, and the host then cannot always link them.
 */
static void
set_point_size(nir_builder *b, const void *unused)
{
   nir_variable *output = nir_get_variable_with_location(b->shader, nir_var_shader_out,
                                                         VARYING_SLOT_PSIZ, glsl_float_type());
   nir_store_var(b, output, mydrv_load_sysval(b, raster.point_size), 1);
}

/* The values of the last vertices, the newest first. */
struct delay {
   nir_variable *output, *values[3];
   unsigned length;
};

static void
emit_delayed(nir_builder *b, const void *data)
{
   const struct delay *delay = data;
   nir_copy_var(b, delay->output, delay->values[delay->length]);
   for (unsigned i = delay->length; i > 0; i--)
      nir_copy_var(b, delay->values[i], delay->values[i - 1]);
}

/* In a strip, the last vertex of each primitive gets the flat values of its first. */
static void
delay_flat_outputs(nir_shader *nir, const uint32_t *flat)
{
   assert(nir->info.stage == MESA_SHADER_GEOMETRY);
   struct delay delay = {.length = mesa_vertices_per_prim(nir->info.gs.output_primitive) - 1};
   struct exec_list outputs;
   exec_list_make_empty(&outputs);

   nir_foreach_variable_with_modes_safe(variable, nir, nir_var_shader_out) {
      if (!BITSET_TEST(flat, variable->data.location))
         continue;
      delay.output = nir_variable_clone(variable, nir);
      exec_list_push_tail(&outputs, &delay.output->node);
      variable->data.mode = nir_var_shader_temp;
      delay.values[0] = variable;
      for (unsigned i = 1; i <= delay.length; i++)
         delay.values[i] = nir_variable_create(nir, nir_var_shader_temp, variable->type, NULL);
      finish_vertices(nir, emit_delayed, &delay);
   }

   exec_list_append(&nir->variables, &outputs);
   nir_fixup_deref_modes(nir);
   NIR_PASS(_, nir, nir_split_var_copies);
   NIR_PASS(_, nir, nir_lower_var_copies);
   NIR_PASS(_, nir, nir_lower_global_vars_to_local);
}

static nir_def *
load_position(nir_builder *b)
{
   return nir_load_var(b, nir_get_variable_with_location(b->shader, nir_var_shader_out,
                                                         VARYING_SLOT_POS, glsl_vec4_type()));
}

static void
multiply(nir_builder *b, nir_deref_instr *varying, nir_def *w)
{
   if (glsl_type_is_vector_or_scalar(varying->type)) {
      nir_store_deref(b, varying, nir_fmul(b, nir_load_deref(b, varying), w), ~0);
      return;
   }
   for (unsigned i = 0; i < glsl_get_length(varying->type); i++) {
      multiply(b,
               glsl_type_is_struct_or_ifc(varying->type) ? nir_build_deref_struct(b, varying, i)
                                                         : nir_build_deref_array_imm(b, varying, i),
               w);
   }
}

/* Interpolation divides by w, so this cancels its perspective. */
static void
multiply_by_w(nir_builder *b, const void *varyings)
{
   nir_def *w = nir_channel(b, load_position(b), 3);
   nir_foreach_shader_out_variable(output, b->shader) {
      if (BITSET_TEST((const uint32_t *)varyings, output->data.location))
         multiply(b, nir_build_deref_var(b, output), w);
   }
}

/* Hands the depth to the fragment shader, and gives the host one that it will not clip. */
static void
pass_depth_on(nir_builder *b, const void *data)
{
   const struct mydrv_output_key *key = data;
   nir_def *position = load_position(b);
   nir_store_var(b,
                 nir_get_variable_with_location(b->shader, nir_var_shader_out, key->depth_location,
                                                glsl_vec4_type()),
                 nir_pad_vec4(b, nir_channels(b, position, 0xc)), ~0);
   nir_store_var(
      b, nir_find_variable_with_location(b->shader, nir_var_shader_out, VARYING_SLOT_POS),
      nir_vector_insert_imm(b, position, nir_fmul_imm(b, nir_channel(b, position, 3), 0.5), 2), ~0);
}

void
mydrv_drop_output(nir_shader *nir, gl_varying_slot location)
{
   nir_variable *output = nir_find_variable_with_location(nir, nir_var_shader_out, location);
   if (output) {
      output->data.mode = nir_var_shader_temp;
      nir_fixup_deref_modes(nir);
      NIR_PASS(_, nir, nir_lower_global_vars_to_local);
   }
}

nir_shader *
mydrv_make_copying_vs(const struct mydrv_compiler *compiler, uint64_t slots)
{
   nir_builder b = nir_builder_init_simple_shader(MESA_SHADER_VERTEX, &compiler->options, "copy");
   for (int attribute = VERT_ATTRIB_GENERIC0; slots; attribute++) {
      const int slot = u_bit_scan64(&slots);
      const struct glsl_type *type =
         slot == VARYING_SLOT_PSIZ ? glsl_float_type() : glsl_vec4_type();
      nir_variable *input =
         nir_create_variable_with_location(b.shader, nir_var_shader_in, attribute, type);
      nir_store_var(&b, nir_create_variable_with_location(b.shader, nir_var_shader_out, slot, type),
                    nir_load_var(&b, input), ~0);
   }
   nir_shader_gather_info(b.shader, b.impl);
   return b.shader;
}

void
mydrv_lower_vertex_outputs(nir_shader *nir, const struct mydrv_output_key *key)
{
   if (key->sets_point_size)
      finish_vertices(nir, set_point_size, NULL);
   if (!mydrv_is_zero(key->first_vertex_varyings))
      delay_flat_outputs(nir, key->first_vertex_varyings);

   const bool has_linear = !mydrv_is_zero(key->linear_varyings);
   if (has_linear)
      finish_vertices(nir, multiply_by_w, key->linear_varyings);
   if (key->depth_location)
      finish_vertices(nir, pass_depth_on, key);
   if (has_linear || key->depth_location)
      mydrv_store_outputs_once(nir);
}

void
mydrv_move_clip_distances(nir_shader *nir)
{
   const nir_variable_mode modes =
      (nir->info.stage != MESA_SHADER_VERTEX ? nir_var_shader_in : 0) |
      (nir->info.stage != MESA_SHADER_FRAGMENT ? nir_var_shader_out : 0);
   nir_foreach_variable_with_modes_safe(varying, nir, modes) {
      const int location = varying->data.location;
      if (location == VARYING_SLOT_CLIP_DIST0 || location == VARYING_SLOT_CLIP_DIST1)
         varying->data.location = MYDRV_CLIP_LOCATION + location - VARYING_SLOT_CLIP_DIST0;
   }
}

void
mydrv_move_point_size(nir_shader *nir)
{
   const gl_shader_stage stage = nir->info.stage;
   if (stage == MESA_SHADER_VERTEX) {
      nir_variable *size =
         nir_find_variable_with_location(nir, nir_var_shader_out, VARYING_SLOT_PSIZ);
      if (size) {
         nir_builder b = nir_builder_at(nir_after_impl(nir_shader_get_entrypoint(nir)));
         nir_copy_var(&b,
                      nir_create_variable_with_location(nir, nir_var_shader_out,
                                                        MYDRV_SIZE_LOCATION, glsl_float_type()),
                      size);
         mydrv_store_outputs_once(nir);
      }
      return;
   }

   const nir_variable_mode modes =
      nir_var_shader_in | (stage == MESA_SHADER_GEOMETRY ? 0 : nir_var_shader_out);
   nir_foreach_variable_with_modes_safe(varying, nir, modes) {
      if (stage < MESA_SHADER_FRAGMENT && varying->data.location == VARYING_SLOT_PSIZ)
         varying->data.location = MYDRV_SIZE_LOCATION;
   }
}
