/* SPDX-License-Identifier: MIT */

/* Images that the host cannot take as the shader has them.
 *
 * On OpenGL ES a shader may read an image or write it, but not both, unless it
 * has one 32-bit channel. Such an image is bound twice, and read through its alias.
 */
#include "compiler/nir/nir_format_convert.h"
#include "virtio/compiler/passes.h"
#include "mydrv/bits.h"

struct uses {
   uint32_t loaded, stored, other; /* masks of slots */
};

static uint32_t
slots_reached(nir_shader *nir, const nir_intrinsic_instr *access)
{
   const unsigned first = nir_intrinsic_range_base(access);
   const unsigned length = mydrv_image_array_length(nir, first);
   if (nir_src_is_const(access->src[0]) && nir_src_as_uint(access->src[0]) < length)
      return BITFIELD_BIT(first + nir_src_as_uint(access->src[0]));
   return BITFIELD_RANGE(first, length);
}

static uint32_t
slots_of(const nir_variable *image)
{
   return BITFIELD_RANGE(image->data.driver_location, glsl_type_get_image_count(image->type));
}

static bool
note_use(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   struct uses *uses = data;
   if (access->intrinsic == nir_intrinsic_image_load)
      uses->loaded |= slots_reached(b->shader, access);
   else if (access->intrinsic == nir_intrinsic_image_store)
      uses->stored |= slots_reached(b->shader, access);
   else if (nir_intrinsic_has_image_dim(access))
      uses->other |= slots_reached(b->shader, access);
   return false;
}

static uint32_t
slots_to_alias(nir_shader *nir)
{
   struct uses uses = {0};
   uint32_t slots = 0;
   nir_shader_intrinsics_pass(nir, note_use, nir_metadata_all, &uses);

   nir_foreach_image_variable(image, nir) {
      const enum pipe_format format = image->data.image.format;
      const uint32_t own = slots_of(image);
      if ((uses.loaded & uses.stored & own) && format != PIPE_FORMAT_R32_FLOAT &&
          format != PIPE_FORMAT_R32_SINT && format != PIPE_FORMAT_R32_UINT)
         slots |= own;
   }
   return slots;
}

/* The aliases take the shader's last slots, in the order of their images. */
static unsigned
alias_slot(const struct mydrv_shader_info *shader, unsigned slot)
{
   return shader->image_count - util_bitcount(shader->aliased_images >> slot);
}

unsigned
mydrv_image_source(const struct mydrv_shader_info *shader, unsigned slot)
{
   mydrv_foreach_bit(source, shader->aliased_images) {
      if (alias_slot(shader, source) == slot)
         return source;
   }
   return slot;
}

static bool
load_from_alias(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct mydrv_shader_info *shader = data;
   if (load->intrinsic != nir_intrinsic_image_load ||
       !(shader->aliased_images & BITFIELD_BIT(nir_intrinsic_range_base(load))))
      return false;

   nir_intrinsic_set_range_base(load, alias_slot(shader, nir_intrinsic_range_base(load)));
   return true;
}

bool
mydrv_add_image_aliases(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                        nir_shader *nir)
{
   shader->aliased_images = slots_to_alias(nir);
   if (!shader->aliased_images)
      return true;

   shader->image_count += util_bitcount(shader->aliased_images);
   if (shader->image_count > mydrv_host_image_slots(host, shader->stage))
      return false;

   nir_foreach_image_variable(image, nir) {
      if (shader->aliased_images & BITFIELD_BIT(image->data.driver_location)) {
         nir_variable *alias = nir_variable_clone(image, nir);
         alias->data.binding = alias->data.driver_location =
            alias_slot(shader, image->data.driver_location);
         alias->data.access |= ACCESS_NON_WRITEABLE;
         nir_shader_add_variable(nir, alias);
      }
   }
   nir->info.num_images = shader->image_count;
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, load_from_alias, nir_metadata_control_flow, shader);
   return true;
}

/* A format without alpha would read 1 there, and a buffer cannot have every format. */
static bool
reads_as_zeros(enum pipe_format format)
{
   return util_format_get_nr_components(format) == 4 && util_format_description(format)->is_array &&
          !util_format_is_snorm(format);
}

void
mydrv_find_nullable_images(struct mydrv_nullable *nullable, nir_shader *nir)
{
   struct uses uses = {0};
   nir_shader_intrinsics_pass(nir, note_use, nir_metadata_all, &uses);

   nir_foreach_image_variable(image, nir) {
      const struct glsl_type *type = glsl_without_array(image->type);
      const bool is_buffer = glsl_get_sampler_dim(type) == GLSL_SAMPLER_DIM_BUF,
                 is_2d = glsl_get_sampler_dim(type) == GLSL_SAMPLER_DIM_2D &&
                         !glsl_sampler_type_is_array(type);
      const uint32_t slots = slots_of(image) & ~uses.stored & ~uses.other;
      if (!(is_buffer || is_2d) || !reads_as_zeros(image->data.image.format))
         continue;

      nullable->slots |= slots;
      nullable->buffers |= is_buffer ? slots : 0;
      mydrv_foreach_bit(slot, slots)
         nullable->formats[slot] = image->data.image.format;
   }
}

static bool
guard_access(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const uint32_t unbound = *(const uint32_t *)data;
   if (!nir_intrinsic_has_image_dim(access) || access->instr.pass_flags ||
       !(slots_reached(b->shader, access) & unbound))
      return false;

   const bool has_result = nir_intrinsic_infos[access->intrinsic].has_dest;
   b->cursor = nir_before_instr(&access->instr);
   nir_def *zero =
      has_result ? nir_imm_zero(b, access->def.num_components, access->def.bit_size) : NULL;
   nir_def *usable = nir_imm_int(b, (int)(~unbound >> nir_intrinsic_range_base(access)));

   nir_push_if(b, nir_test_mask(b, nir_ushr(b, usable, access->src[0].ssa), 1));
   nir_instr *guarded = nir_instr_clone(b->shader, &access->instr);
   nir_builder_instr_insert(b, guarded);
   guarded->pass_flags = true;
   nir_pop_if(b, NULL);

   if (has_result)
      nir_def_rewrite_uses(&access->def, nir_if_phi(b, nir_instr_def(guarded), zero));
   nir_instr_remove(&access->instr);
   return true;
}

/* Stores to them do nothing, and all else gives zero. */
void
mydrv_skip_unbound_images(nir_shader *nir, uint32_t slots)
{
   nir_shader_clear_pass_flags(nir);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, guard_access, nir_metadata_none, &slots);
}

static bool
widen_store(nir_builder *b, nir_intrinsic_instr *store, void *data)
{
   if (store->intrinsic != nir_intrinsic_image_store ||
       nir_intrinsic_image_dim(store) != GLSL_SAMPLER_DIM_1D)
      return false;

   b->cursor = nir_before_instr(&store->instr);
   nir_def *at = store->src[1].ssa, *zero = nir_imm_int(b, 0);
   nir_def *layer = nir_intrinsic_image_array(store) ? nir_channel(b, at, 1) : zero;
   nir_src_rewrite(&store->src[1], nir_vec4(b, nir_channel(b, at, 0), zero, layer, zero));
   return true;
}

/* The host keeps such an image as a 2D one of a single row. */
void
mydrv_widen_1d_image_stores(nir_shader *nir)
{
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, widen_store, nir_metadata_control_flow, NULL);
}

enum pipe_format
mydrv_raw_image_format(enum pipe_format format)
{
   const unsigned bits = util_format_get_blocksizebits(format);
   return util_format_get_array(UTIL_FORMAT_TYPE_UNSIGNED, MIN2(bits, 32), DIV_ROUND_UP(bits, 32),
                                false, true);
}

/* The host gives the format to glTexBuffer, which knows neither of these kinds. */
static bool
is_packed_buffer(enum glsl_sampler_dim dim, enum pipe_format format)
{
   return dim == GLSL_SAMPLER_DIM_BUF && format != PIPE_FORMAT_NONE &&
          (!util_format_description(format)->is_array || util_format_is_snorm(format));
}

static bool
pack_texel(nir_builder *b, nir_intrinsic_instr *access, void *data)
{
   const bool loads = access->intrinsic == nir_intrinsic_image_load;
   if ((!loads && access->intrinsic != nir_intrinsic_image_store) ||
       !is_packed_buffer(nir_intrinsic_image_dim(access), nir_intrinsic_format(access)))
      return false;

   const enum pipe_format format = nir_intrinsic_format(access);
   const unsigned words = DIV_ROUND_UP(util_format_get_blocksize(format), sizeof(uint32_t));
   const unsigned wanted = access->num_components;
   nir_intrinsic_set_format(access, mydrv_raw_image_format(format));
   access->num_components = 4;

   if (loads) {
      access->def.num_components = 4;
      nir_intrinsic_set_dest_type(access, nir_type_uint32);
      b->cursor = nir_after_instr(&access->instr);
      nir_def *texel = nir_format_unpack_rgba(b, nir_trim_vector(b, &access->def, words), format);
      texel = nir_trim_vector(b, texel, wanted);
      nir_def_rewrite_uses_after(&access->def, texel, texel->parent_instr);
   } else {
      nir_intrinsic_set_src_type(access, nir_type_uint32);
      b->cursor = nir_before_instr(&access->instr);
      nir_def *packed =
         nir_format_pack_rgba(b, format, nir_pad_vector_imm_int(b, access->src[3].ssa, 0, 4));
      nir_src_rewrite(&access->src[3], nir_pad_vector_imm_int(b, packed, 0, 4));
   }
   return true;
}

/* Returns the slots that are now raw. */
uint32_t
mydrv_pack_buffer_images(nir_shader *nir)
{
   uint32_t slots = 0;
   nir_foreach_image_variable(image, nir) {
      if (is_packed_buffer(glsl_get_sampler_dim(glsl_without_array(image->type)),
                           image->data.image.format)) {
         image->data.image.format = mydrv_raw_image_format(image->data.image.format);
         slots |= slots_of(image);
      }
   }
   if (slots)
      NIR_PASS(_, nir, nir_shader_intrinsics_pass, pack_texel, nir_metadata_control_flow, NULL);
   return slots;
}
