/* SPDX-License-Identifier: MIT */

/* The memory that programs need without the application knowing: scratch space for
 * arrays and spilled registers, the rings between stages, the stipple pattern, the alpha
 * test, and the target that advanced blending reads.
 */
#include "amd/state/groups.h"

#include "mydrv/bits.h"

#define RING_BYTES (4u << 20) /* at least 16 waves of the most that a geometry shader may emit */

bool
mydrv_amd_use_scratch(struct mydrv_amd_state *state, struct mydrv_amd_scratch *scratch,
                      unsigned bytes_per_wave, uint32_t words[2])
{
   struct mydrv_amd_device *device = state->batch.device;
   words[0] = words[1] = 0;
   if (!bytes_per_wave)
      return true;

   /* Waves that are running keep the old memory, and their place in it. */
   if (bytes_per_wave > scratch->bytes_per_wave) {
      struct mydrv_amd_scratch larger = {0};
      ac_get_scratch_tmpring_size(&device->chip, bytes_per_wave, &larger.bytes_per_wave,
                                  &larger.size_register);
      larger.memory = mydrv_amd_allocate(
         &device->allocator, (uint64_t)larger.bytes_per_wave * device->chip.max_scratch_waves, 0,
         MYDRV_AMD_HEAP_DEVICE);
      if (!larger.memory)
         return false;
      mydrv_amd_release(scratch->memory);
      *scratch = larger;
   }

   mydrv_amd_use(&state->batch, scratch->memory, MYDRV_AMD_UNORDERED);
   words[0] = scratch->memory->address;
   words[1] =
      S_008F04_BASE_ADDRESS_HI(scratch->memory->address >> 32) | S_008F04_SWIZZLE_ENABLE_GFX6(1);
   return true;
}

/* Returns its address, or 0. A ring's registers may change only while no geometry is on its way. */
static uint64_t
use_ring(struct mydrv_amd_batch *batch, struct mydrv_amd_memory **ring, uint32_t bytes,
         uint32_t size_register)
{
   if (!*ring &&
       !(*ring = mydrv_amd_allocate(&batch->device->allocator, bytes, 0, MYDRV_AMD_HEAP_DEVICE)))
      return 0;

   if (*mydrv_amd_shadow_of(batch, size_register) == UINT64_MAX) {
      mydrv_amd_event(batch, VS_PARTIAL_FLUSH, 4);
      mydrv_amd_event(batch, VGT_FLUSH, 0);
   }
   mydrv_amd_use(batch, *ring, MYDRV_AMD_UNORDERED);
   return (*ring)->address;
}

static bool
use_vertex_ring(struct mydrv_amd_state *state, struct mydrv_amd_extras *extras)
{
   const uint64_t address =
      use_ring(&state->batch, &state->vertex_ring, RING_BYTES, R_030904_VGT_GSVS_RING_SIZE);
   if (!address)
      return false;

   mydrv_amd_set(&state->batch, R_030904_VGT_GSVS_RING_SIZE, RING_BYTES >> 8);
   mydrv_amd_describe_bytes(state->batch.device->generation, extras->vertex_ring, address,
                            RING_BYTES);
   return true;
}

static bool
use_patch_rings(struct mydrv_amd_state *state, struct mydrv_amd_extras *extras)
{
   struct ac_hs_info rings;
   ac_get_hs_info(&state->batch.device->chip, &rings);
   const uint64_t levels = use_ring(&state->batch, &state->patch_rings,
                                    rings.tess_offchip_ring_offset + rings.tess_offchip_ring_size,
                                    R_030938_VGT_TF_RING_SIZE);
   if (!levels)
      return false;

   mydrv_amd_set(&state->batch, R_030938_VGT_TF_RING_SIZE,
                 rings.tess_factor_ring_size / sizeof(uint32_t), rings.hs_offchip_param,
                 levels >> 8);
   mydrv_amd_set(&state->batch, state->batch.device->generation->level_ring_high,
                 S_030944_BASE_HI(levels >> 40));
   mydrv_amd_describe_bytes(state->batch.device->generation, extras->level_ring, levels,
                            rings.tess_factor_ring_size);
   mydrv_amd_describe_bytes(state->batch.device->generation, extras->patch_ring,
                            levels + rings.tess_offchip_ring_offset, rings.tess_offchip_ring_size);
   memcpy(extras->default_levels, state->default_levels, sizeof(extras->default_levels));
   return true;
}

static void
use_first_target(struct mydrv_amd_state *state, uint32_t descriptor[8])
{
   const struct pipe_surface *target =
      state->framebuffer.nr_cbufs ? state->framebuffer.cbufs[0] : NULL;
   descriptor[3] = S_008F1C_TYPE(V_008F1C_SQ_RSRC_IMG_1D);
   if (!target)
      return;

   const struct pipe_image_view image = {
      .resource = target->texture,
      .format = target->format,
      .u.tex = {target->u.tex.first_layer, target->u.tex.last_layer, target->u.tex.level},
   };
   mydrv_amd_use_resource(state, target->texture, MYDRV_AMD_READ);
   mydrv_amd_describe_image(descriptor, &image);
}

static bool
upload_stipple(struct mydrv_amd_state *state, uint32_t descriptor[4])
{
   uint64_t address;
   struct pipe_poly_stipple *copy = mydrv_amd_upload(&state->batch, sizeof(*copy), &address);
   if (!copy)
      return false;

   *copy = state->stipple;
   mydrv_amd_describe_bytes(state->batch.device->generation, descriptor, address, sizeof(*copy));
   return true;
}

static void
use_capture_targets(struct mydrv_amd_state *state, struct mydrv_amd_extras *extras)
{
   mydrv_foreach_bit(i, mydrv_amd_captured_slots(state)) {
      const struct pipe_stream_output_target *target = state->capture_targets[i];
      const uint64_t address = mydrv_amd_use_resource(state, target->buffer, MYDRV_AMD_CAPTURE);
      mydrv_amd_describe_bytes(state->batch.device->generation, extras->capture[i],
                               address + target->buffer_offset, target->buffer_size);
      mydrv_amd_mark_written(mydrv_amd_resource(target->buffer), target->buffer_offset,
                             target->buffer_size);
   }
}

bool
mydrv_amd_emit_extras(struct mydrv_amd_state *state)
{
   struct mydrv_amd_batch *batch = &state->batch;
   const struct mydrv_amd_program *geometry = &state->geometry->program;
   const unsigned scratch =
      MAX2(geometry->scratch_bytes_per_wave, state->fragment->program.scratch_bytes_per_wave);
   const bool stipple = state->fragment->key.fragment.stippled_faces;
   const bool reads_target = state->stages[PIPE_SHADER_FRAGMENT].shader->source.reads_target;
   if (!scratch && geometry->entry_count == 1 && !stipple && !reads_target && !state->tests_alpha &&
       !mydrv_amd_last_vertex_shader(state)->source.captures)
      return true;

   struct mydrv_amd_extras extras = {0}, *copy;
   uint64_t address;
   use_capture_targets(state, &extras);
   if (reads_target)
      use_first_target(state, extras.first_target);
   if (state->tests_alpha)
      extras.alpha_test =
         mydrv_alpha_test_for(state->depth_stencil->alpha_func,
                              state->depth_stencil->alpha_reference, &state->framebuffer);
   if (!mydrv_amd_use_scratch(state, &state->draw_scratch, scratch, extras.scratch) ||
       (geometry->patch_control && !use_patch_rings(state, &extras)) ||
       (state->stages[PIPE_SHADER_GEOMETRY].shader && !use_vertex_ring(state, &extras)) ||
       (stipple && !upload_stipple(state, extras.stipple)) ||
       !(copy = mydrv_amd_upload(batch, sizeof(*copy), &address)))
      return false;

   const uint32_t sgpr = 4 * MYDRV_AMD_SGPR_EXTRAS;
   *copy = extras;
   mydrv_amd_set(batch, R_0286E8_SPI_TMPRING_SIZE, state->draw_scratch.size_register);
   for (unsigned i = 0; i < geometry->entry_count; i++)
      mydrv_amd_set(batch, geometry->entries[i].user_sgprs + sgpr, MYDRV_AMD_ADDRESS(address));
   mydrv_amd_set(batch, R_00B030_SPI_SHADER_USER_DATA_PS_0 + sgpr, MYDRV_AMD_ADDRESS(address));
   return true;
}
