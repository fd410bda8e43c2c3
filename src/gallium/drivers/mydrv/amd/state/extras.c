/* SPDX-License-Identifier: MIT */

/* The memory that programs need without the application knowing: scratch space for
 * arrays and spilled registers, the geometry shader's ring, the stipple pattern
 * and the alpha test.
 */
#include "amd/state/groups.h"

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
         MYDRV_AMD_HEAP_PLAIN);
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

static bool
use_ring(struct mydrv_amd_state *state, uint32_t descriptor[4])
{
   struct mydrv_amd_batch *batch = &state->batch;
   if (!state->ring)
      state->ring =
         mydrv_amd_allocate(&batch->device->allocator, RING_BYTES, 0, MYDRV_AMD_HEAP_PLAIN);
   if (!state->ring)
      return false;

   /* The size may change only while no geometry is on its way. */
   if (*mydrv_amd_shadow_of(batch, R_030904_VGT_GSVS_RING_SIZE) != RING_BYTES >> 8) {
      mydrv_amd_event(batch, VS_PARTIAL_FLUSH, 4);
      mydrv_amd_event(batch, VGT_FLUSH, 0);
      mydrv_amd_set(batch, R_030904_VGT_GSVS_RING_SIZE, RING_BYTES >> 8);
   }
   mydrv_amd_use(batch, state->ring, MYDRV_AMD_UNORDERED);
   mydrv_amd_describe_bytes(descriptor, state->ring->address, RING_BYTES);
   return true;
}

static bool
upload_stipple(struct mydrv_amd_state *state, uint32_t descriptor[4])
{
   uint64_t address;
   struct pipe_poly_stipple *copy = mydrv_amd_upload(&state->batch, sizeof(*copy), &address);
   if (!copy)
      return false;

   *copy = state->stipple;
   mydrv_amd_describe_bytes(descriptor, address, sizeof(*copy));
   return true;
}

static void
use_capture_targets(struct mydrv_amd_state *state, struct mydrv_amd_extras *extras)
{
   for (unsigned i = 0; i < state->capture_count; i++) {
      const struct pipe_stream_output_target *target = state->capture_targets[i];
      if (!target)
         continue;

      const uint64_t address = mydrv_amd_use_resource(state, target->buffer, MYDRV_AMD_CAPTURE);
      mydrv_amd_describe_bytes(extras->capture[i], address + target->buffer_offset,
                               target->buffer_size);
      mydrv_amd_mark_written(mydrv_amd_resource(target->buffer), target->buffer_offset,
                             target->buffer_size);
   }
}

bool
mydrv_amd_emit_extras(struct mydrv_amd_state *state)
{
   struct mydrv_amd_batch *batch = &state->batch;
   const unsigned scratch = MAX2(state->geometry->program.scratch_bytes_per_wave,
                                 state->fragment->program.scratch_bytes_per_wave);
   const bool ring = state->geometry->program.copy_shader_offset;
   const bool stipple = state->fragment->key.fragment.stippled_faces;
   if (!scratch && !ring && !stipple && !state->tests_alpha &&
       !mydrv_amd_last_vertex_shader(state)->captures)
      return true;

   struct mydrv_amd_extras extras = {0}, *copy;
   uint64_t address;
   use_capture_targets(state, &extras);
   if (state->tests_alpha)
      extras.alpha_test =
         mydrv_alpha_test_for(state->depth_stencil->alpha_func,
                              state->depth_stencil->alpha_reference, &state->framebuffer);
   if (!mydrv_amd_use_scratch(state, &state->draw_scratch, scratch, extras.scratch) ||
       (ring && !use_ring(state, extras.ring)) ||
       (stipple && !upload_stipple(state, extras.stipple)) ||
       !(copy = mydrv_amd_upload(batch, sizeof(*copy), &address)))
      return false;

   const uint32_t sgpr = 4 * MYDRV_AMD_SGPR_EXTRAS;
   *copy = extras;
   mydrv_amd_set(batch, R_0286E8_SPI_TMPRING_SIZE, state->draw_scratch.size_register);
   mydrv_amd_set(batch, state->vertex_sgprs + sgpr, MYDRV_AMD_ADDRESS(address));
   mydrv_amd_set(batch, R_00B130_SPI_SHADER_USER_DATA_VS_0 + sgpr, MYDRV_AMD_ADDRESS(address));
   mydrv_amd_set(batch, R_00B030_SPI_SHADER_USER_DATA_PS_0 + sgpr, MYDRV_AMD_ADDRESS(address));
   return true;
}
