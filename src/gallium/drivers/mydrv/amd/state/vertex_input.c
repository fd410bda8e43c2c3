/* SPDX-License-Identifier: MIT */

/* Vertex buffers and their layout. Each attribute gets a descriptor, whose
 * count of elements makes an index that is out of range read zeros.
 */
#include "amd/state/groups.h"

#include "util/u_helpers.h"

static void *
create_vertex_elements_state(struct pipe_context *context, unsigned count,
                             const struct pipe_vertex_element *list)
{
   struct mydrv_amd_elements *elements = CALLOC_STRUCT(mydrv_amd_elements);
   if (!elements)
      return NULL;

   elements->count = MIN2(count, MYDRV_AMD_MAX_ATTRIBUTES);
   for (unsigned i = 0; i < elements->count; i++) {
      const enum pipe_format format = list[i].src_format;
      const enum pipe_format fetched = mydrv_amd_vertex_fetch_format(format);

      elements->fetch[i].divisor = list[i].instance_divisor;
      elements->fetch[i].assembled_format = fetched == format ? PIPE_FORMAT_NONE : format;
      elements->list[i] = (struct mydrv_amd_element){
         .format_word = mydrv_amd_buffer_format_word(&mydrv_amd_device_of(context->screen)->chip,
                                                     fetched, list[i].src_stride),
         .offset = list[i].src_offset,
         .stride = list[i].src_stride,
         .buffer = list[i].vertex_buffer_index,
         .size = util_format_get_blocksize(format),
      };
   }
   return elements;
}

MYDRV_AMD_BINDER(elements, MYDRV_AMD_NEW_ELEMENTS)

static void
set_vertex_buffers(struct pipe_context *context, unsigned count,
                   const struct pipe_vertex_buffer *buffers)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   util_set_vertex_buffers_count(state->vertex_buffers, &state->vertex_buffer_count, buffers, count,
                                 true);
   state->changed |= MYDRV_AMD_NEW_VERTEX_BUFFERS;
}

static void
describe_attribute(struct mydrv_amd_state *state, uint32_t descriptor[4],
                   const struct mydrv_amd_element *element)
{
   const struct pipe_vertex_buffer *binding = &state->vertex_buffers[element->buffer];
   struct pipe_resource *buffer = binding->buffer.resource;

   /* Mesa uploads only the vertices in use, and sets the offset back by those it left out. */
   const int64_t offset = (int64_t)(int32_t)binding->buffer_offset + element->offset;
   if (!element->size || !buffer || offset + element->size > buffer->width0) {
      memset(descriptor, 0, sizeof(uint32_t[4]));
      return;
   }

   /* Without a stride, the hardware counts bytes. */
   const uint64_t address = mydrv_amd_use_resource(state, buffer, MYDRV_AMD_READ) + offset;
   const uint32_t bytes = buffer->width0 - offset;
   descriptor[0] = address;
   descriptor[1] = S_008F04_BASE_ADDRESS_HI(address >> 32) | S_008F04_STRIDE(element->stride);
   descriptor[2] = element->stride ? (bytes - element->size) / element->stride + 1 : bytes;
   descriptor[3] = element->format_word;
}

bool
mydrv_amd_emit_attributes(struct mydrv_amd_state *state)
{
   const unsigned count = state->stages[PIPE_SHADER_VERTEX].shader->source.attribute_count;
   if (!count)
      return true;

   uint64_t address;
   uint32_t(*descriptors)[4] =
      mydrv_amd_upload(&state->batch, count * sizeof(*descriptors), &address);
   if (!descriptors)
      return false;

   for (unsigned i = 0; i < count; i++)
      describe_attribute(state, descriptors[i], &state->elements->list[i]);
   mydrv_amd_set(&state->batch, state->vertex_sgprs + 4 * MYDRV_AMD_SGPR_ATTRIBUTES, address);
   return true;
}

void
mydrv_amd_init_vertex_input(struct pipe_context *context)
{
   context->create_vertex_elements_state = create_vertex_elements_state;
   context->bind_vertex_elements_state = bind_elements;
   context->set_vertex_buffers = set_vertex_buffers;
}
