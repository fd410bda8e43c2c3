/* SPDX-License-Identifier: MIT */

/* Vertex elements and buffers.
 *
 * The host sets a divisor on the binding that has the element's number, so each
 * element gets a binding of its own.
 */
#include "common/out_of_memory.h"
#include "mydrv/bits.h"
#include "util/u_memory.h"
#include "util/u_upload_mgr.h"
#include "virtio/resource/buffer.h"
#include "virtio/state/parts.h"

#define MAX_UNRELEASED 1024

/* The stride of a constant attribute that is sent as an instanced one. It has room for a dvec4. */
#define CONSTANT_STRIDE 32

/* Notes a format that the host must fetch as another, for the vertex shader to convert. */
static void
note_conversion(const struct mydrv_host *host, struct mydrv_conversion_key *key,
                enum pipe_format format, uint32_t bit)
{
   const struct util_format_description *desc = util_format_description(format);
   const struct util_format_channel_description channel = desc->channel[0];
   const bool fixed_point = channel.type == UTIL_FORMAT_TYPE_FIXED;
   const bool converts = channel.size == 32 && !channel.pure_integer &&
                         channel.type != UTIL_FORMAT_TYPE_FLOAT &&
                         (fixed_point || host->wa.convert_vertices);
   if ((converts || channel.pure_integer) && host->wa.fetch_only_floats)
      *(channel.size == 32 ? &key->reinterpreted : &key->scaled) |= bit;
   if (converts) {
      key->converted |= bit;
      key->is_signed |= channel.type != UTIL_FORMAT_TYPE_UNSIGNED ? bit : 0;
      key->fixed_point |= fixed_point ? bit : 0;
      key->normalized |= channel.normalized ? bit : 0;
   }
   key->has_alpha |= desc->nr_channels == 4 ? bit & mydrv_changed_attributes(key) : 0;
}

static enum pipe_format
fetched_format(const struct mydrv_vertex_layout *layout, unsigned element)
{
   const enum pipe_format format = layout->elements[element].src_format;
   const struct util_format_description *desc = util_format_description(format);
   const struct mydrv_conversion_key *key = &layout->conversion;
   const uint32_t bit = BITFIELD_BIT(element);
   if (!(mydrv_changed_attributes(key) & bit))
      return format;
   if (key->scaled & bit)
      return util_format_get_array(desc->channel[0].type, desc->channel[0].size, desc->nr_channels,
                                   false, false);
   return key->reinterpreted & bit
             ? util_format_get_array(UTIL_FORMAT_TYPE_FLOAT, 32, desc->nr_channels, false, false)
             : util_format_get_array(UTIL_FORMAT_TYPE_UNSIGNED, 32, desc->nr_channels, false, true);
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
                 .divisor = layout->stepped & BITFIELD_BIT(i) ? mydrv_largest_divisor(ctx->host)
                                                              : element->instance_divisor,
                 .buffer = i, .format = mydrv_format_to_host(fetched_format(layout, i)));
   }

   /* A host that has gl_InstanceID in its columns has no tables. */
   const bool are_ids = ctx->host->wa.lower_instance_id;
   const enum virgl_formats bits = ctx->host->wa.fetch_only_floats ? VIRGL_FORMAT_R32G32B32A32_FLOAT
                                                                   : VIRGL_FORMAT_R32G32B32A32_UINT;
   for (unsigned i = 0; i < columns; i++) {
      mydrv_emit(batch, vertex_element, .offset = are_ids ? 0 : i * MYDRV_VECTOR_BYTES,
                 .divisor = are_ids ? 1 : mydrv_table_divisor(ctx->host),
                 .buffer = layout->count + i, .format = are_ids ? VIRGL_FORMAT_R32_FLOAT : bits);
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
      if (!elements[i].src_stride && ctx->host->wa.step_constant_attributes)
         layout->stepped |= BITFIELD_BIT(i);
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
   if ((old && mydrv_changed_attributes(&old->conversion)) ||
       (layout && mydrv_changed_attributes(&layout->conversion)))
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
pack_binding(struct mydrv_context *ctx, unsigned index, uint32_t *out)
{
   const struct pipe_vertex_element *element = &ctx->vertex_layout->elements[index];
   const struct mydrv_vertex_shift shift = ctx->vertex_shift;
   const struct pipe_vertex_buffer *binding = shift.repeated & BITFIELD_BIT(index)
                                                 ? &ctx->repeated_constants[index]
                                                 : mydrv_binding_of(ctx, index);
   const uint64_t offset =
      binding->buffer_offset + (uint64_t)element->src_stride *
                                  (element->instance_divisor ? shift.instances : shift.vertices);

   /* The host would take the offset for a pointer, or reject it or the stride. */
   if (!binding->buffer.resource || offset > INT32_MAX ||
       element->src_stride > ctx->host->caps.max_vertex_attrib_stride)
      return mydrv_pack(out, vertex_buffer,
                        .resource = mydrv_buffer_use(&ctx->encoder.batch, ctx->zeros));

   mydrv_buffer_note_groups(binding->buffer.resource, MYDRV_DIRTY(VERTEX_INPUT));
   return mydrv_pack(out, vertex_buffer,
                     .stride = ctx->vertex_layout->stepped & BITFIELD_BIT(index)
                                  ? CONSTANT_STRIDE
                                  : element->src_stride,
                     .offset = offset,
                     .resource = mydrv_buffer_use(&ctx->encoder.batch, binding->buffer.resource));
}

/* gl_InstanceID follows the shader's attributes. Mesa's layered clear leaves one of those unbound.
 */
static unsigned
instance_id_columns(const struct mydrv_context *ctx)
{
   const struct mydrv_shader_info *shader = &ctx->stages[PIPE_SHADER_VERTEX].shader->info;
   const unsigned bound = ctx->vertex_layout->count;
   return ctx->host->wa.lower_instance_id && shader->reads_instance_id &&
                bound <= shader->attribute_count
             ? MIN2(shader->attribute_count + 1 - bound, MYDRV_MAX_COLUMNS)
             : 0;
}

uint32_t *
mydrv_pack_vertex_input(struct mydrv_context *ctx, enum pipe_shader_type stage, uint32_t *out)
{
   struct mydrv_vertex_layout *layout = ctx->vertex_layout;
   if (!layout)
      return mydrv_pack(out, bind_vertex_elements, 0);

   const struct mydrv_table *table = &ctx->table;
   const unsigned id_columns = ctx->instance_ids ? instance_id_columns(ctx) : 0;
   const unsigned columns = table->columns + id_columns;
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
                                        : pack_binding(ctx, i, out);
   for (unsigned i = 0; i < id_columns; i++)
      mydrv_pack(out, vertex_buffer, .stride = sizeof(float),
                 .resource = mydrv_buffer_use(&ctx->encoder.batch, ctx->instance_ids));
   for (unsigned i = 0; i < table->columns; i++) {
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

static bool
number_instances(struct mydrv_context *ctx, uint32_t count)
{
   if (ctx->instance_ids && ctx->instance_ids->width0 / sizeof(float) >= count)
      return true;
   if (count > 1 << FLT_MANT_DIG)
      return false;

   const uint32_t size = util_next_power_of_two(MAX2(count, 1024)) * sizeof(float);
   float *ids = malloc(size);
   pipe_resource_reference(&ctx->instance_ids, NULL);
   ctx->encoder.dirty |= MYDRV_DIRTY(VERTEX_INPUT);
   for (uint32_t i = 0; ids && i < size / sizeof(float); i++)
      ids[i] = (float)i;
   if (ids)
      ctx->instance_ids = pipe_buffer_create(ctx->encoder.pipe.screen, PIPE_BIND_VERTEX_BUFFER,
                                             PIPE_USAGE_DEFAULT, size);
   if (ctx->instance_ids)
      pipe_buffer_write(&ctx->encoder.pipe, ctx->instance_ids, 0, size, ids);
   free(ids);
   return ctx->instance_ids;
}

/* For more instances than one row of a constant attribute can serve. */
static bool
repeat_constant(struct mydrv_context *ctx, unsigned index, uint32_t rows)
{
   const struct pipe_vertex_element *element = &ctx->vertex_layout->elements[index];
   const struct pipe_vertex_buffer *binding = mydrv_binding_of(ctx, index);
   struct pipe_vertex_buffer *repeated = &ctx->repeated_constants[index];
   const uint32_t size = util_format_get_blocksize(element->src_format);
   const uint64_t start = (uint64_t)binding->buffer_offset + element->src_offset;
   uint8_t value[CONSTANT_STRIDE] = {0}, *to;

   if (binding->buffer.resource && start + size <= binding->buffer.resource->width0) {
      const uint8_t *from = mydrv_buffer_read(&ctx->encoder, binding->buffer.resource,
                                              (struct mydrv_range){start, start + size});
      if (!from)
         return false;
      memcpy(value, from, size);
   }

   struct u_upload_mgr *uploader = ctx->encoder.pipe.stream_uploader;
   u_upload_alloc(uploader, 0, element->src_offset + rows * CONSTANT_STRIDE, MYDRV_VECTOR_BYTES,
                  &repeated->buffer_offset, &repeated->buffer.resource, (void **)&to);
   for (size_t row = 0; to && row < rows; row++)
      memcpy(to + element->src_offset + row * CONSTANT_STRIDE, value, CONSTANT_STRIDE);
   u_upload_unmap(uploader);
   return to;
}

bool
mydrv_shift_vertex_input(struct mydrv_context *ctx, struct util_elements_record *record)
{
   const uint32_t rows =
      DIV_ROUND_UP((uint64_t)record->instance_count, mydrv_largest_divisor(ctx->host));
   const struct mydrv_vertex_shift shift = {
      .vertices = ctx->host->wa.lower_base_vertex ? record->base_vertex : 0,
      .instances = record->base_instance,
      .repeated = ctx->vertex_layout && rows > 1 ? ctx->vertex_layout->stepped : 0,
   };
   assert(!ctx->host->caps.v1.bset.start_instance && (int32_t)shift.vertices >= 0);
   record->base_vertex -= (int32_t)shift.vertices;
   record->base_instance = 0;

   if (shift.repeated || memcmp(&shift, &ctx->vertex_shift, sizeof(shift)) != 0)
      ctx->encoder.dirty |= MYDRV_DIRTY(VERTEX_INPUT);
   ctx->vertex_shift = shift;

   bool ok = !ctx->vertex_layout || !instance_id_columns(ctx) ||
             number_instances(ctx, record->instance_count);
   mydrv_foreach_bit(index, shift.repeated)
      ok = ok && repeat_constant(ctx, index, rows);
   return ok;
}

void
mydrv_release_vertex_input(struct mydrv_context *ctx)
{
   set_vertex_buffers(&ctx->encoder.pipe, 0, NULL);
   pipe_resource_reference(&ctx->instance_ids, NULL);
   for (unsigned i = 0; i < PIPE_MAX_ATTRIBS; i++)
      pipe_vertex_buffer_unreference(&ctx->repeated_constants[i]);
}

void
mydrv_init_vertex_input(struct mydrv_context *ctx)
{
   ctx->encoder.pipe.create_vertex_elements_state = create_vertex_elements_state;
   ctx->encoder.pipe.bind_vertex_elements_state = bind_vertex_elements_state;
   ctx->encoder.pipe.delete_vertex_elements_state = delete_vertex_elements_state;
   ctx->encoder.pipe.set_vertex_buffers = set_vertex_buffers;
}
