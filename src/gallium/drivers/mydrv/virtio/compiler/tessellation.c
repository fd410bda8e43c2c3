/* SPDX-License-Identifier: MIT */

/* Control shaders: one that reads gl_out, and one for a program that has none. */
#include "virtio/compiler/passes.h"

#define MAX_PATCH_VERTICES 32

#define BUILT_INS                                                                                  \
   (VARYING_BIT_POS | VARYING_BIT_PSIZ | VARYING_BIT_CLIP_DIST0 | VARYING_BIT_CLIP_DIST1)

static nir_variable *
built_in_output(const nir_intrinsic_instr *access)
{
   if (access->intrinsic != nir_intrinsic_load_deref &&
       access->intrinsic != nir_intrinsic_store_deref)
      return NULL;
   nir_variable *output = nir_intrinsic_get_var(access, 0);
   return output && output->data.mode == nir_var_shader_out &&
                output->data.location < VARYING_SLOT_VAR0 &&
                (BUILT_INS & BITFIELD64_BIT(output->data.location))
             ? output
             : NULL;
}

struct copies {
   nir_variable *by_location[VARYING_SLOT_VAR0];
   unsigned next_location;
};

static unsigned
slots_for_a_vertex(const nir_variable *output)
{
   return glsl_count_attribute_slots(glsl_get_array_element(output->type), false);
}

static bool
declare_copy(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   struct copies *copies = data;
   const nir_variable *output = built_in_output(load);
   if (!output || load->intrinsic != nir_intrinsic_load_deref ||
       copies->by_location[output->data.location])
      return false;

   nir_variable *copy = mydrv_declare_like(b->shader, nir_var_shader_out, output, 0);
   copy->data.location = (int)copies->next_location;
   copy->data.driver_location = b->shader->num_outputs;
   copies->next_location += slots_for_a_vertex(output);
   b->shader->num_outputs += slots_for_a_vertex(output);
   copies->by_location[output->data.location] = copy;
   return false;
}

static bool
use_copy(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const struct copies *copies = data;
   const nir_variable *output = built_in_output(access);
   nir_variable *copy = output ? copies->by_location[output->data.location] : NULL;
   if (!copy)
      return false;

   b->cursor = nir_before_instr(&access->instr);
   nir_deref_instr *place = nir_clone_deref_instr(b, copy, nir_src_as_deref(access->src[0]));
   if (access->intrinsic == nir_intrinsic_load_deref)
      nir_src_rewrite(&access->src[0], &place->def);
   else
      nir_store_deref(b, place, access->src[1].ssa, nir_intrinsic_write_mask(access));
   return true;
}

/* Each built-in output that the shader reads is written to a plain varying too, and read there. */
bool
mydrv_copy_built_in_outputs(nir_shader *control)
{
   struct copies copies = {.next_location = VARYING_SLOT_VAR0};
   nir_foreach_shader_out_variable(output, control) {
      if (!output->data.patch) {
         copies.next_location =
            MAX2(copies.next_location, output->data.location + slots_for_a_vertex(output));
      }
      /* The host would declare gl_Position invariant, which this stage does not have. */
      output->data.invariant &= output->data.location >= VARYING_SLOT_VAR0;
   }
   nir_shader_intrinsics_pass(control, declare_copy, nir_metadata_all, &copies);
   NIR_PASS(_, control, nir_shader_intrinsics_pass, use_copy, nir_metadata_control_flow, &copies);
   return copies.next_location <= VARYING_SLOT_MAX;
}

static void
set_levels(nir_builder *b, gl_varying_slot location, unsigned offset, unsigned count)
{
   nir_variable *output = nir_create_variable_with_location(b->shader, nir_var_shader_out, location,
                                                            glsl_vec_type(count));
   output->data.patch = true;
   for (unsigned i = 0; i < count; i++) {
      nir_def *level = mydrv_load_sysval_word(b, offset + i * sizeof(float));
      nir_store_var(b, output, nir_replicate(b, level, count), 1 << i);
   }
}

/* A passthrough control shader. NIR's own splits arrays, which the host then cannot link. */
nir_shader *
mydrv_make_control_shader(nir_shader *vertex, unsigned patch_vertices)
{
   assert(vertex->info.stage == MESA_SHADER_VERTEX && patch_vertices <= MAX_PATCH_VERTICES);
   nir_builder b =
      nir_builder_init_simple_shader(MESA_SHADER_TESS_CTRL, vertex->options, "control");
   b.shader->info.tess.tcs_vertices_out = patch_vertices;
   b.shader->num_outputs = vertex->num_outputs;

   nir_def *id = nir_load_invocation_id(&b);
   nir_foreach_shader_out_variable(model, vertex) {
      if (model->data.location == VARYING_SLOT_LAYER ||
          model->data.location == VARYING_SLOT_VIEWPORT)
         continue;
      nir_variable *in = mydrv_declare_like(b.shader, nir_var_shader_in, model, MAX_PATCH_VERTICES);
      nir_variable *out = mydrv_declare_like(b.shader, nir_var_shader_out, model, patch_vertices);
      out->data.invariant = false;
      nir_copy_deref(&b, nir_build_deref_array(&b, nir_build_deref_var(&b, out), id),
                     nir_build_deref_array(&b, nir_build_deref_var(&b, in), id));
   }
   set_levels(&b, VARYING_SLOT_TESS_LEVEL_OUTER, offsetof(struct mydrv_sysvals, outer_levels), 4);
   set_levels(&b, VARYING_SLOT_TESS_LEVEL_INNER, offsetof(struct mydrv_sysvals, inner_levels), 2);

   NIR_PASS(_, b.shader, nir_split_var_copies);
   NIR_PASS(_, b.shader, nir_lower_var_copies);
   return b.shader;
}
