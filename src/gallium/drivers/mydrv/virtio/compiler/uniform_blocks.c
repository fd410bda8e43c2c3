/* SPDX-License-Identifier: MIT */

/* Uniforms and uniform blocks that are too many for the host.
 *
 * OpenGL's limit counts components, but Mesa gives each scalar a whole vector,
 * so a legal shader can have four times what the host takes. Such a shader reads
 * them from hidden uniform blocks, which are windows on one buffer.
 *
 * Blocks past the host's last, hidden or not, are read as storage buffers, or where the
 * host has none as buffer textures.
 */
#include "virtio/compiler/passes.h"

/* The windows overlap, so that no load spans two. This is also the coarsest alignment. */
#define OVERLAP_BYTES 256

/* The plain uniforms, and the 14 blocks that OpenGL 4.3 asks for. */
#define REQUIRED_SLOTS 15
#define FEWEST_SLOTS   13 /* and the 12 of OpenGL 3.1 */

struct windows {
   unsigned first_slot, count, step;
};

void
mydrv_declare_uniform_block(nir_shader *nir, unsigned slot, unsigned size)
{
   assert(slot < MYDRV_MAX_STAGE_SLOTS);
   const struct glsl_type *words = glsl_array_type(glsl_uvec4_type(), DIV_ROUND_UP(size, 16), 16);
   const struct glsl_struct_field field = {.type = words, .name = "words", .location = -1};
   nir_variable *block = nir_variable_create(nir, nir_var_mem_ubo, words, "mydrv");

   block->data.driver_location = block->data.binding = slot;
   block->interface_type =
      glsl_interface_type(&field, 1, GLSL_INTERFACE_PACKING_STD430, false, "mydrv_block");
   nir->info.num_ubos = MAX2(nir->info.num_ubos, slot + 1);
   nir->info.first_ubo_is_default_ubo = true;
}

/* Removes the declaration of block 0. The loads from it stay. */
void
mydrv_remove_plain_uniforms(nir_shader *nir)
{
   nir_foreach_variable_with_modes_safe(block, nir, nir_var_mem_ubo) {
      if (!block->data.driver_location)
         exec_node_remove(&block->node);
   }
}

void
mydrv_declare_sysvals(nir_shader *nir, unsigned bytes)
{
   mydrv_remove_plain_uniforms(nir);
   mydrv_declare_uniform_block(nir, 0, nir->num_uniforms * MYDRV_VECTOR_BYTES + bytes);
}

static unsigned
window_step(const struct mydrv_host *host)
{
   const unsigned size =
      CLAMP(host->caps.max_uniform_block_size, 2 * OVERLAP_BYTES, MYDRV_MAX_CONSTANT_BYTES);
   return ROUND_DOWN_TO(size, OVERLAP_BYTES) - OVERLAP_BYTES;
}

static unsigned
window_size(unsigned step, unsigned index, unsigned total)
{
   return MIN2(step + OVERLAP_BYTES, total - index * step);
}

struct mydrv_pkt_buffer_range
mydrv_uniform_window(const struct mydrv_host *host, struct mydrv_pkt_buffer_range whole,
                     unsigned index)
{
   const unsigned step = window_step(host);
   if (index * step >= whole.size)
      return (struct mydrv_pkt_buffer_range){0};

   return (struct mydrv_pkt_buffer_range){
      .offset = whole.offset + index * step,
      .size = window_size(step, index, whole.size),
      .resource = whole.resource,
   };
}

static bool
redirect(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct windows *windows = data;
   if (load->intrinsic != nir_intrinsic_load_ubo || !nir_src_is_const(load->src[0]) ||
       nir_src_as_uint(load->src[0]))
      return false;

   b->cursor = nir_before_instr(&load->instr);
   nir_def *offset = load->src[1].ssa, *value = NULL;
   for (unsigned i = 0; i < windows->count; i++) {
      const int start = (int)(i * windows->step);
      nir_def *inside = nir_umin_imm(b, nir_iadd_imm(b, offset, -start), windows->step);
      nir_def *candidate = nir_load_ubo(
         b, load->num_components, load->def.bit_size,
         nir_imm_int(b, (int)(windows->first_slot + i)), inside, .align_mul = MYDRV_VECTOR_BYTES,
         .align_offset = nir_intrinsic_align_offset(load) % MYDRV_VECTOR_BYTES, .range = ~0);
      value = value ? nir_bcsel(b, nir_uge_imm(b, offset, start), candidate, value) : candidate;
   }
   nir_def_replace(&load->def, value);
   return true;
}

bool
mydrv_move_large_uniforms(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                          nir_shader *nir)
{
   const unsigned total = nir->num_uniforms * MYDRV_VECTOR_BYTES;
   if (mydrv_host_takes_uniforms(host, shader->stage, total))
      return true;

   const unsigned step = window_step(host);
   struct windows windows = {MAX2(nir->info.num_ubos, 1), DIV_ROUND_UP(total, step), step};
   if (windows.first_slot + windows.count > MYDRV_MAX_STAGE_SLOTS)
      return false;

   NIR_PASS(_, nir, nir_shader_intrinsics_pass, redirect, nir_metadata_control_flow, &windows);
   mydrv_remove_plain_uniforms(nir);
   nir->num_uniforms = 0;

   for (unsigned i = 0; i < windows.count; i++)
      mydrv_declare_uniform_block(nir, windows.first_slot + i, window_size(step, i, total));
   shader->window_slots = BITFIELD_RANGE(windows.first_slot, windows.count);
   return true;
}

unsigned
mydrv_uniform_slots(const struct mydrv_host *host)
{
   const unsigned own = host->caps.v1.max_uniform_blocks;
   const bool can_store = host->caps.max_shader_storage_blocks[VIRGL_SHADER_VERTEX];
   if (!can_store)
      return MAX2(own, FEWEST_SLOTS);
   return own + (own < REQUIRED_SLOTS && mydrv_host_has_fault(host, TAKES_A_BLOCK));
}

bool
mydrv_reserve_last_blocks(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                          nir_shader *nir)
{
   const unsigned slots =
      MAX2(shader->params_slot + 1, nir->info.num_ubos + !nir->info.first_ubo_is_default_ubo);
   if (slots <= host->caps.v1.max_uniform_blocks)
      return true;

   if (!host->caps.max_shader_storage_blocks[VIRGL_SHADER_VERTEX]) {
      shader->ubos_as_textures = slots - host->caps.v1.max_uniform_blocks;
      shader->first_block_sampler = shader->sampler_count;
      shader->sampler_count += shader->ubos_as_textures;
      if (shader->sampler_count > host->caps.max_texture_samplers ||
          slots > MYDRV_MAX_STAGE_SLOTS || shader->params_slot >= host->caps.v1.max_uniform_blocks)
         return false;
      shader->measured_slots =
         BITFIELD_RANGE(shader->first_block_sampler, shader->ubos_as_textures);
      shader->samples = true;
      return true;
   }

   shader->ubos_as_ssbos = slots - host->caps.v1.max_uniform_blocks;
   nir->info.num_ssbos = shader->shader_buffer_count += shader->ubos_as_ssbos;
   return slots <= MYDRV_MAX_STAGE_SLOTS &&
          shader->shader_buffer_count <=
             host->caps.max_shader_storage_blocks[mydrv_host_stage(shader->stage)];
}

struct last_blocks {
   unsigned first_block, count;
   unsigned first_slot; /* of the storage buffers or samplers */
   bool are_textures;
};

/* Each texel is a vector. Fetches of the same one merge later. */
static nir_def *
fetch_from_texture(nir_builder *b, nir_intrinsic_instr *load, unsigned slot)
{
   const bool is_aligned = nir_intrinsic_align_mul(load) >= MYDRV_VECTOR_BYTES;
   const unsigned lead = is_aligned ? nir_intrinsic_align_offset(load) % MYDRV_VECTOR_BYTES / 4 : 0;
   const unsigned count = load->num_components * load->def.bit_size / 32;
   nir_def *start = nir_ushr_imm(b, load->src[1].ssa, is_aligned ? 4 : 2);
   nir_def *words[2 * NIR_MAX_VEC_COMPONENTS] = {0};

   for (unsigned i = 0; i < count; i++) {
      nir_def *word = is_aligned ? nir_imm_int(b, (int)(lead + i)) : nir_iadd_imm(b, start, i);
      nir_def *texel =
         nir_iadd(b, mydrv_load_sysval(b, samplers[slot].first_texel), nir_ushr_imm(b, word, 2));
      texel = mydrv_fetch_texel(b, slot, GLSL_SAMPLER_DIM_BUF, GLSL_TYPE_UINT,
                                is_aligned ? nir_iadd(b, texel, start) : texel);
      words[i] = nir_vector_extract(b, texel, nir_iand_imm(b, word, 3));
   }
   for (size_t i = 0; load->def.bit_size == 64 && i < load->num_components; i++)
      words[i] = nir_pack_64_2x32_split(b, words[2 * i], words[2 * i + 1]);
   return nir_vec(b, words, load->num_components);
}

static bool
load_from_last_block(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct last_blocks *stored = data;
   if (load->intrinsic != nir_intrinsic_load_ubo ||
       (nir_src_is_const(load->src[0]) && nir_src_as_uint(load->src[0]) < stored->first_block))
      return false;

   /* For a constant block, the branch and the kept load fold away. */
   b->cursor = nir_before_instr(&load->instr);
   nir_def *block = load->src[0].ssa, *offset = load->src[1].ssa;
   nir_intrinsic_instr *kept = nir_instr_as_intrinsic(nir_instr_clone(b->shader, &load->instr));
   kept->src[0] = nir_src_for_ssa(nir_umin_imm(b, block, stored->first_block - 1));
   nir_builder_instr_insert(b, &kept->instr);

   /* The plain uniforms are no member of an array of blocks, and the offset may lie past them. */
   nir_def *value = stored->first_block > 1
                       ? &kept->def
                       : nir_imm_zero(b, load->num_components, load->def.bit_size);
   for (unsigned i = 0; i < stored->count; i++) {
      if (nir_src_is_const(load->src[0]) &&
          nir_src_as_uint(load->src[0]) != stored->first_block + i)
         continue;
      nir_push_if(b, nir_ieq_imm(b, block, stored->first_block + i));
      nir_def *found = stored->are_textures
                          ? fetch_from_texture(b, load, stored->first_slot + i)
                          : nir_load_ssbo(b, load->num_components, load->def.bit_size,
                                          nir_imm_int(b, (int)(stored->first_slot + i)), offset,
                                          .align_mul = 4, .access = ACCESS_NON_WRITEABLE);
      nir_pop_if(b, NULL);
      value = nir_if_phi(b, found, value);
   }
   nir_def_replace(&load->def, value);
   return true;
}

void
mydrv_store_last_blocks(const struct mydrv_host *host, const struct mydrv_shader_info *shader,
                        nir_shader *nir)
{
   struct last_blocks stored = {
      .first_block = host->caps.v1.max_uniform_blocks,
      .count = shader->ubos_as_ssbos + shader->ubos_as_textures,
      .first_slot = shader->ubos_as_textures ? shader->first_block_sampler
                                             : shader->shader_buffer_count - shader->ubos_as_ssbos,
      .are_textures = shader->ubos_as_textures,
   };
   assert(nir->info.first_ubo_is_default_ubo);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, load_from_last_block, nir_metadata_none, &stored);

   nir_foreach_variable_with_modes_safe(block, nir, nir_var_mem_ubo) {
      const struct glsl_type *element = glsl_without_array(block->type);
      const int room = (int)stored.first_block - (int)block->data.driver_location;
      if (room <= 0)
         exec_node_remove(&block->node);
      else if (glsl_type_is_interface(element) && (int)glsl_get_aoa_size(block->type) > room)
         block->type = glsl_array_type(element, room, 0);
   }
}
