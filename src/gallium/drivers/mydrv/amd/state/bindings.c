/* SPDX-License-Identifier: MIT */

/* Stores the buffers, textures, samplers and images of each stage. */
#include "amd/state/groups.h"

#include "util/u_inlines.h"
#include "util/u_upload_mgr.h"

#define UNIFORM_ALIGNMENT 16

static struct mydrv_amd_bindings *
change_table(struct pipe_context *context, enum pipe_shader_type stage)
{
   mydrv_amd_state(context)->changed |= MYDRV_AMD_NEW_TABLE << stage;
   return &mydrv_amd_state(context)->stages[stage];
}

static void
set_constant_buffer(struct pipe_context *context, enum pipe_shader_type stage, unsigned slot,
                    bool take_ownership, const struct pipe_constant_buffer *buffer)
{
   assert(slot < MYDRV_AMD_MAX_UNIFORMS);
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   struct pipe_constant_buffer *bound = &state->stages[stage].uniforms[slot];
   state->changed |= (slot ? MYDRV_AMD_NEW_TABLE : MYDRV_AMD_NEW_UNIFORMS) << stage;

   if (!buffer || !buffer->user_buffer) {
      util_copy_constant_buffer(bound, buffer, take_ownership);
      return;
   }
   bound->buffer_size = buffer->buffer_size;
   u_upload_data(context->const_uploader, 0, buffer->buffer_size, UNIFORM_ALIGNMENT,
                 buffer->user_buffer, &bound->buffer_offset, &bound->buffer);
}

static void
set_shader_buffers(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                   unsigned count, const struct pipe_shader_buffer *buffers, unsigned writable)
{
   assert(first + count <= MYDRV_AMD_MAX_STORAGE);
   struct mydrv_amd_bindings *bindings = change_table(context, stage);
   for (unsigned i = 0; i < count; i++)
      util_copy_shader_buffer(&bindings->storage[first + i], buffers ? &buffers[i] : NULL);

   bindings->writable_storage &= ~BITFIELD_RANGE(first, count);
   bindings->writable_storage |= writable << first;
}

static void
set_sampler_views(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                  unsigned count, unsigned unbound, bool take_ownership,
                  struct pipe_sampler_view **views)
{
   assert(first + count + unbound <= MYDRV_AMD_MAX_TEXTURES);
   struct pipe_sampler_view **bound = change_table(context, stage)->views + first;
   for (unsigned i = 0; i < count + unbound; i++) {
      struct pipe_sampler_view *view = views && i < count ? views[i] : NULL;
      pipe_sampler_view_reference(&bound[i], take_ownership ? NULL : view);
      bound[i] = view;
   }
}

static void
bind_sampler_states(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                    unsigned count, void **samplers)
{
   assert(first + count <= MYDRV_AMD_MAX_TEXTURES);
   void **bound = change_table(context, stage)->samplers + first;
   for (unsigned i = 0; i < count; i++)
      bound[i] = samplers ? samplers[i] : NULL;
}

/* A slot that the state tracker no longer cares about may still hold it. */
static void
delete_sampler_state(struct pipe_context *context, void *sampler)
{
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++) {
      void **bound = mydrv_amd_state(context)->stages[stage].samplers;
      for (unsigned i = 0; i < MYDRV_AMD_MAX_TEXTURES; i++)
         bound[i] = bound[i] == sampler ? NULL : bound[i];
   }
   FREE(sampler);
}

static void
set_shader_images(struct pipe_context *context, enum pipe_shader_type stage, unsigned first,
                  unsigned count, unsigned unbound, const struct pipe_image_view *images)
{
   assert(first + count + unbound <= MYDRV_AMD_MAX_IMAGES);
   struct pipe_image_view *bound = change_table(context, stage)->images + first;
   for (unsigned i = 0; i < count + unbound; i++)
      util_copy_image_view(&bound[i], images && i < count ? &images[i] : NULL);
}

void
mydrv_amd_release_bindings(struct mydrv_amd_bindings *bindings)
{
   for (unsigned i = 0; i < MYDRV_AMD_MAX_UNIFORMS; i++)
      pipe_resource_reference(&bindings->uniforms[i].buffer, NULL);
   for (unsigned i = 0; i < MYDRV_AMD_MAX_STORAGE; i++)
      pipe_resource_reference(&bindings->storage[i].buffer, NULL);
   for (unsigned i = 0; i < MYDRV_AMD_MAX_TEXTURES; i++)
      pipe_sampler_view_reference(&bindings->views[i], NULL);
   for (unsigned i = 0; i < MYDRV_AMD_MAX_IMAGES; i++)
      pipe_resource_reference(&bindings->images[i].resource, NULL);
}

void
mydrv_amd_init_bindings(struct pipe_context *context)
{
   context->set_constant_buffer = set_constant_buffer;
   context->set_shader_buffers = set_shader_buffers;
   context->set_sampler_views = set_sampler_views;
   context->bind_sampler_states = bind_sampler_states;
   context->delete_sampler_state = delete_sampler_state;
   context->set_shader_images = set_shader_images;
}
