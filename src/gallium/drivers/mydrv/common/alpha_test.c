/* SPDX-License-Identifier: MIT */
#include "common/alpha_test.h"

#include "compiler/nir/nir_builder.h"
#include "util/format/format_utils.h"
#include "util/format/u_format.h"

#define ALPHA 3

/* GPUs test with at least this many, also where the buffer keeps fewer or none. */
#define FEWEST_BITS 8

/* The least float that rounds to `step`, which is above 0. */
static float
first_of_step(unsigned step, unsigned bits)
{
   uint32_t value = fui(((float)step - 0.5f) / (float)BITFIELD_MASK(bits));
   while (_mesa_float_to_unorm(uif(value), bits) >= step)
      value--;
   while (_mesa_float_to_unorm(uif(value), bits) < step)
      value++;
   return uif(value);
}

struct mydrv_alpha_test
mydrv_alpha_test_for(enum pipe_compare_func func, float reference,
                     const struct pipe_framebuffer_state *framebuffer)
{
   const struct pipe_surface *first = framebuffer->nr_cbufs ? framebuffer->cbufs[0] : NULL;
   if (!first || !util_format_is_unorm(first->format))
      return (struct mydrv_alpha_test){reference, reference, func};

   const unsigned kept =
      util_format_get_component_bits(first->format, UTIL_FORMAT_COLORSPACE_RGB, ALPHA);
   const unsigned bits = MAX2(kept, FEWEST_BITS);
   const unsigned step = _mesa_float_to_unorm(SATURATE(reference), bits);
   return (struct mydrv_alpha_test){
      .first_equal = step ? first_of_step(step, bits) : -INFINITY,
      .last_equal =
         step < BITFIELD_MASK(bits) ? uif(fui(first_of_step(step + 1, bits)) - 1) : INFINITY,
      .func = func,
   };
}

static nir_def *
alpha_of(nir_builder *b, nir_intrinsic_instr *store, nir_def *value, unsigned location,
         unsigned first_channel)
{
   const unsigned channel = ALPHA - first_channel;
   return (location == FRAG_RESULT_COLOR || location == FRAG_RESULT_DATA0) &&
                (nir_intrinsic_write_mask(store) & BITFIELD_BIT(channel))
             ? nir_channel(b, value, channel)
             : NULL;
}

/* NULL unless it stores the alpha of the first colour. Mesa stores each output once. */
static nir_def *
stored_alpha(nir_builder *b, nir_intrinsic_instr *store)
{
   if (store->intrinsic == nir_intrinsic_store_output) {
      const nir_io_semantics output = nir_intrinsic_io_semantics(store);
      return output.dual_source_blend_index ? NULL
                                            : alpha_of(b, store, store->src[0].ssa, output.location,
                                                       nir_intrinsic_component(store));
   }

   const nir_variable *output =
      store->intrinsic == nir_intrinsic_store_deref ? nir_intrinsic_get_var(store, 0) : NULL;
   if (!output || output->data.mode != nir_var_shader_out || output->data.index)
      return NULL;
   const nir_deref_instr *place = nir_src_as_deref(store->src[0]);
   if (place->deref_type == nir_deref_type_array &&
       (!nir_src_is_const(place->arr.index) || nir_src_as_uint(place->arr.index)))
      return NULL;
   return alpha_of(b, store, store->src[1].ssa, output->data.location, output->data.location_frac);
}

struct lowering {
   nir_def *(*load)(nir_builder *b);
};

static bool
test_before_store(nir_builder *b, nir_intrinsic_instr *store, void *data)
{
   b->cursor = nir_before_instr(&store->instr);
   nir_def *alpha = stored_alpha(b, store);
   if (!alpha)
      return false;

   /* A function's number is the mask of the three outcomes that pass. */
   nir_def *test = ((const struct lowering *)data)->load(b);
   nir_def *outcome =
      nir_bcsel(b, nir_flt(b, nir_channel(b, test, 1), alpha), nir_imm_int(b, PIPE_FUNC_GREATER),
                nir_bcsel(b, nir_fge(b, alpha, nir_channel(b, test, 0)),
                          nir_imm_int(b, PIPE_FUNC_EQUAL), nir_imm_int(b, PIPE_FUNC_LESS)));
   nir_terminate_if(b, nir_ieq_imm(b, nir_iand(b, outcome, nir_channel(b, test, 2)), 0));
   b->shader->info.fs.uses_discard = true;
   return true;
}

void
mydrv_lower_alpha_test(nir_shader *fragment, nir_def *(*load)(nir_builder *b))
{
   struct lowering lowering = {load};
   NIR_PASS(_, fragment, nir_shader_intrinsics_pass, test_before_store, nir_metadata_control_flow,
            &lowering);
}
