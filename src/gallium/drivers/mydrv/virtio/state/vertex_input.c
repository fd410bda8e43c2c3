/* SPDX-License-Identifier: MIT */

/* Vertex elements and buffers.
 *
 * The host sets a divisor on the binding that has the element's number, so each
 * element gets a binding of its own.
 */
#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "virtio/resource/buffer.h"
#include "virtio/state/parts.h"

#define MAX_UNRELEASED 1024

/* Notes a 32-bit format that the host must fetch as integers, for the vertex shader to convert. */
static void
note_conversion(const struct mydrv_host *host, struct mydrv_conversion_key *key,
                enum pipe_format format, uint32_t bit)
{
   const struct util_format_description *desc = util_format_description(format);
   const struct util_format_channel_description channel = desc->channel[0];
   const bool fixed_point = channel.type == UTIL_FORMAT_TYPE_FIXED;
   if (channel.size != 32 || channel.pure_integer || channel.type == UTIL_FORMAT_TYPE_FLOAT ||
       !(fixed_point || host->wa.convert_vertices))
      return;

   key->converted |= bit;
   key->is_signed |= channel.type != UTIL_FORMAT_TYPE_UNSIGNED ? bit : 0;
   key->fixed_point |= fixed_point ? bit : 0;
   key->normalized |= channel.normalized ? bit : 0;
   key->has_alpha |= desc->nr_channels == 4 ? bit : 0;
}

static enum pipe_format
fetched_format(const struct mydrv_vertex_layout *layout, unsigned element)
{
   const enum pipe_format format = layout->elements[element].src_format;
   return layout->conversion.converted & BITFIELD_BIT(element)
             ? util_format_get_array(UTIL_FORMAT_TYPE_UNSIGNED, 32,
                                     util_format_get_nr_components(format), false, true)
             : format;
}

/* Does not flush, since a draw may call it. */
static uint32_t
create_on_host(struct mydrv_context *ctx, const struct mydrv_vertex_layout *layout,
               unsigned columns)
{
   struct mydrv_batch *batch = &ctx->encoder.batch;
   const uint32_t handle = mydrv_new_handle(&ctx->encoder);

   mydrv_emit(mydrv_end_run(&ctx->encoder), create_vertex_elements, .handle = handle,
              .payload_words = (layout->count + columns) * MYDRV_WORDS_vertex_element);
   for (unsigned i = 0; i < layout->count; i++) {
      const struct pipe_vertex_element *element = &layout->elements[i];
      mydrv_emit(batch, vertex_element, .offset = element->src_offset,
                 .divisor = element->instance_divisor, .buffer = i,
                 .format = mydrv_format_to_host(fetched_format(layout, i)));
   }
   for (unsigned i = 0; i < columns; i++) {
      mydrv_emit(batch, vertex_element, .offset = i * MYDRV_VECTOR_BYTES,
                 .divisor = mydrv_table_divisor(ctx->host), .buffer = layout->count + i,
                 .format = VIRGL_FORMAT_R32G32B32A32_UINT);
   }
   return handle;
}

static void *
create_vertex_elements_state(struct pipe_context *pctx, unsigned count,
                             const struct pipe_vertex_element *elements)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_vertex_layout *layout = CALLOC_STRUCT(mydrv_vertex_layout);
   if (!layout) {
      mydrv_report_out_of_memory();
      return NULL;
   }

   layout->count = MIN2(count, ctx->host->caps.max_vertex_attribs);
   for (unsigned i = 0; i < layout->count; i++) {
      layout->elements[i] = elements[i];
      if (elements[i].instance_divisor && elements[i].src_stride)
         layout->instanced |= BITFIELD_BIT(i);
      note_conversion(ctx->host, &layout->conversion, elements[i].src_format, BITFIELD_BIT(i));
   }
   mydrv_begin(&ctx->encoder);
   layout->id = layout->handles[0] = create_on_host(ctx, layout, 0);
   return layout;
}

static void
bind_vertex_elements_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_vertex_layout *layout = state, *old = ctx->vertex_layout;
   if ((old && old->conversion.converted) || (layout && layout->conversion.converted))
      mydrv_shader_key_changed(ctx, PIPE_SHADER_VERTEX);
   ctx->vertex_layout = layout;
   ctx->encoder.dirty |= MYDRV_DIRTY(VERTEX_INPUT);
}

static void
delete_vertex_elements_state(struct pipe_context *pctx, void *state)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_vertex_layout *layout = state;
   if (!layout)
      return;

   if (ctx->vertex_layout == layout)
      bind_vertex_elements_state(pctx, NULL);
   for (unsigned i = 0; i <= MYDRV_MAX_COLUMNS; i++)
      mydrv_destroy_object(&ctx->encoder, layout->handles[i]);
   delete_vertex_elements_state(pctx, layout->repacked);
   FREE(layout);
}

static void
drop_unreleased(struct mydrv_context *ctx)
{
   if (ctx->unreleased.count)
      pipe_drop_resource_references(ctx->unreleased.buffer, ctx->unreleased.count);
   ctx->unreleased.count = 0;
}

/* Each draw from client arrays brings new references to the uploader's buffer. They are counted and
 * dropped together, which saves an atomic operation for each.
 */
static void
release_buffer(struct mydrv_context *ctx, struct pipe_vertex_buffer *binding)
{
   struct pipe_resource *buffer = binding->buffer.resource;
   if (!buffer || !(buffer->flags & MYDRV_RESOURCE_OF_UPLOADER)) {
      pipe_vertex_buffer_unreference(binding);
      return;
   }

   if (buffer != ctx->unreleased.buffer || ctx->unreleased.count == MAX_UNRELEASED)
      drop_unreleased(ctx);
   ctx->unreleased.buffer = buffer;
   ctx->unreleased.count++;
   binding->buffer.resource = NULL;
}

/* Takes over the caller's references. */
static void
set_vertex_buffers(struct pipe_context *pctx, unsigned count,
                   const struct pipe_vertex_buffer *buffers)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   assert(count <= PIPE_MAX_ATTRIBS);
   bool changed = count != ctx->vertex_buffer_count;

   for (unsigned i = 0; i < count; i++) {
      changed |= ctx->vertex_buffers[i].buffer.resource != buffers[i].buffer.resource ||
                 ctx->vertex_buffers[i].buffer_offset != buffers[i].buffer_offset;
   }
   for (unsigned i = 0; i < ctx->vertex_buffer_count; i++)
      release_buffer(ctx, &ctx->vertex_buffers[i]);
   if (!count)
      drop_unreleased(ctx);
   for (unsigned i = 0; i < count; i++)
      ctx->vertex_buffers[i] = buffers[i];
   ctx->vertex_buffer_count = count;
   ctx->encoder.dirty |= changed ? MYDRV_DIRTY(VERTEX_INPUT) : 0;
}

static uint32_t *
pack_binding(struct mydrv_context *ctx, const struct pipe_vertex_element *element, uint32_t *out)
{
   const struct pipe_vertex_buffer *binding = &ctx->vertex_buffers[element->vertex_buffer_index];

   /* The host would take the offset for a pointer, or reject it or the stride. */
   if (!binding->buffer.resource || binding->buffer_offset > INT32_MAX ||
       element->src_stride > ctx->host->caps.max_vertex_attrib_stride)
      return mydrv_pack(out, vertex_buffer,
                        .resource = mydrv_buffer_use(&ctx->encoder.batch, ctx->zeros));

   mydrv_buffer_note_groups(binding->buffer.resource, MYDRV_DIRTY(VERTEX_INPUT));
   return mydrv_pack(out, vertex_buffer, .stride = element->src_stride,
                     .offset = binding->buffer_offset,
                     .resource = mydrv_buffer_use(&ctx->encoder.batch, binding->buffer.resource));
}

uint32_t *
mydrv_pack_vertex_input(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_vertex_layout *layout = ctx->vertex_layout;
   if (!layout)
      return mydrv_pack(out, bind_vertex_elements, 0);

   const struct mydrv_table *table = &ctx->table;
   const unsigned columns = table->columns;
   if (table->uses_repacked_layout)
      layout = layout->repacked;
   assert(columns <= MYDRV_MAX_COLUMNS &&
          layout->count + columns <= ctx->host->caps.max_vertex_attribs);

   uint32_t *handle = &layout->handles[columns];
   if (!*handle)
      *handle = create_on_host(ctx, layout, columns);
   mydrv_pack(out, bind_vertex_elements, *handle);

   mydrv_pack(out, set_vertex_buffers,
              .payload_words = (layout->count + columns) * MYDRV_WORDS_vertex_buffer);
   for (unsigned i = 0; i < layout->count; i++)
      out = table->uses_repacked_layout ? mydrv_fold_pack_binding(&ctx->encoder, i, out)
                                        : pack_binding(ctx, &layout->elements[i], out);
   for (unsigned i = 0; i < columns; i++) {
      mydrv_pack(out, vertex_buffer, .stride = table->row_bytes, .offset = table->rows.offset,
                 .resource = mydrv_batch_use(&ctx->encoder.batch, table->rows.bo));
   }
   return out;
}

void
mydrv_set_table(struct mydrv_context *ctx, const struct mydrv_table *table)
{
   ctx->table = *table;
   ctx->encoder.dirty |= MYDRV_DIRTY(VERTEX_INPUT);
   mydrv_shader_key_changed(ctx, PIPE_SHADER_VERTEX);
}

void
mydrv_init_vertex_input(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.create_vertex_elements_state = create_vertex_elements_state;
   ctx->encoder.pipe.bind_vertex_elements_state = bind_vertex_elements_state;
   ctx->encoder.pipe.delete_vertex_elements_state = delete_vertex_elements_state;
   ctx->encoder.pipe.set_vertex_buffers = set_vertex_buffers;
}
