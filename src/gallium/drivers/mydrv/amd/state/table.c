/* SPDX-License-Identifier: MIT */

/* Writes a stage's bindings as descriptors. A table is never changed, since
 * earlier draws may still read it: each change uploads a new one.
 */
#include "amd/state/groups.h"

/* An empty slot reads as (0, 0, 0, 1), and as an empty buffer. */
static const uint32_t no_texture[8] = {
   [3] = S_008F1C_TYPE(V_008F1C_SQ_RSRC_IMG_1D) | S_008F1C_DST_SEL_W(V_008F1C_SQ_SEL_1),
};
static const uint32_t no_image[8] = {[3] = S_008F1C_TYPE(V_008F1C_SQ_RSRC_IMG_1D)};

static ALWAYS_INLINE void
describe_range(struct mydrv_amd_state *state, uint32_t descriptor[4], struct pipe_resource *buffer,
               unsigned offset, unsigned size, bool writable)
{
   if (!buffer || offset >= buffer->width0) {
      mydrv_amd_describe_bytes(state->batch.device->generation, descriptor, 0, 0);
      return;
   }

   const uint64_t address =
      mydrv_amd_use_resource(state, buffer, writable ? MYDRV_AMD_STORE : MYDRV_AMD_READ);
   size = MIN2(size, buffer->width0 - offset);
   mydrv_amd_describe_bytes(state->batch.device->generation, descriptor, address + offset, size);
   if (writable)
      mydrv_amd_mark_written(mydrv_amd_resource(buffer), offset, size);
}

static void
describe_view(struct mydrv_amd_state *state, uint32_t descriptor[8], struct mydrv_amd_view *view)
{
   if (view) {
      mydrv_amd_use_resource(state, view->base.texture, MYDRV_AMD_READ);
      mydrv_amd_update_view(view);
   }
   memcpy(descriptor, view ? view->descriptor : no_texture, sizeof(no_texture));
}

static void
describe_image(struct mydrv_amd_state *state, uint32_t descriptor[8],
               const struct pipe_image_view *image)
{
   uint32_t words[8];
   memcpy(words, no_image, sizeof(words));

   if (image->resource) {
      const bool writable = (image->access | image->shader_access) & PIPE_IMAGE_ACCESS_WRITE;
      mydrv_amd_use_resource(state, image->resource, writable ? MYDRV_AMD_STORE : MYDRV_AMD_READ);
      mydrv_amd_describe_image(words, image);
      if (writable && image->resource->target == PIPE_BUFFER)
         mydrv_amd_mark_written(mydrv_amd_resource(image->resource), image->u.buf.offset,
                                image->u.buf.size);
   }
   memcpy(descriptor, words, sizeof(words));
}

void
mydrv_amd_emit_uniforms(struct mydrv_amd_state *state, enum pipe_shader_type stage, uint32_t offset)
{
   const struct pipe_constant_buffer *block = &state->stages[stage].uniforms[0];
   uint32_t descriptor[4];
   describe_range(state, descriptor, block->buffer, block->buffer_offset, block->buffer_size,
                  false);
   mydrv_amd_set_row(&state->batch, offset, descriptor, ARRAY_SIZE(descriptor));
}

bool
mydrv_amd_emit_table(struct mydrv_amd_state *state, enum pipe_shader_type stage, uint32_t offset)
{
   static const struct mydrv_amd_sampler no_sampler;
   const struct mydrv_amd_bindings *bound = &state->stages[stage];
   const struct mydrv_amd_table *table = &bound->shader->source.table;
   if (!table->words)
      return true;

   uint64_t address;
   uint32_t *const words = mydrv_amd_upload(&state->batch, table->words * sizeof(*words), &address);
   if (!words)
      return false;

   uint32_t *next = words;
   for (unsigned i = 0; i < table->count[MYDRV_AMD_UNIFORM_BUFFER]; i++, next += 4) {
      const struct pipe_constant_buffer *block = &bound->uniforms[1 + i];
      describe_range(state, next, block->buffer, block->buffer_offset, block->buffer_size, false);
   }
   for (unsigned i = 0; i < table->count[MYDRV_AMD_STORAGE_BUFFER]; i++, next += 4) {
      const struct pipe_shader_buffer *block = &bound->storage[i];
      describe_range(state, next, block->buffer, block->buffer_offset, block->buffer_size,
                     bound->writable_storage & BITFIELD_BIT(i));
   }
   for (unsigned i = 0; i < table->count[MYDRV_AMD_TEXTURE]; i++, next += 8)
      describe_view(state, next, (struct mydrv_amd_view *)bound->views[i]);
   for (unsigned i = 0; i < table->count[MYDRV_AMD_SAMPLER]; i++, next += 4)
      memcpy(next, bound->samplers[i] ? bound->samplers[i] : &no_sampler, sizeof(no_sampler));
   for (unsigned i = 0; i < table->count[MYDRV_AMD_IMAGE]; i++, next += 8)
      describe_image(state, next, &bound->images[i]);
   assert(next == words + table->words);

   mydrv_amd_set(&state->batch, offset, address);
   return true;
}
