/* SPDX-License-Identifier: MIT */

/* Gives Mesa's draw module the bound state and the guest's copies of the buffers. */
#include "common/out_of_memory.h"
#include "draw/draw_fs.h"
#include "draw/draw_vbuf.h"
#include "tgsi/tgsi_from_mesa.h"
#include "tgsi/tgsi_ureg.h"
#include "util/u_memory.h"
#include "virtio/draw/guest.h"
#include "virtio/resource/buffer.h"

struct mydrv_guest {
   struct vbuf_render render;
   struct mydrv_context *ctx;
   struct draw_context *draw;
   struct draw_stage *collector;
   struct mydrv_guest_sampler samplers[2]; /* of the vertex and the geometry stage */
   struct draw_fragment_shader fragment;
   struct pipe_rasterizer_state rasterizer;
   struct draw_so_target targets[PIPE_MAX_SO_BUFFERS];
   struct pipe_transfer *target_maps[PIPE_MAX_SO_BUFFERS];
   bool only_captures; /* for a host that draws the primitives itself */
   bool counts_quads;  /* as the draw module does unless it captures; the host counts triangles */
};

static bool
need_pipeline(const struct vbuf_render *render, const struct pipe_rasterizer_state *state,
              unsigned mode)
{
   return true;
}

static void
count_primitives(struct vbuf_render *render, unsigned stream, unsigned captured, unsigned generated)
{
   const struct mydrv_guest *guest = (struct mydrv_guest *)render;
   struct mydrv_context *ctx = guest->ctx;
   mydrv_count_primitives(&ctx->queries, guest->counts_quads ? 2 * generated : generated, captured);
   mydrv_count_captured(ctx, captured);
}

static void
delete_shader(struct mydrv_guest *guest, struct mydrv_shader *shader)
{
   if (shader->info.stage == PIPE_SHADER_GEOMETRY) {
      draw_delete_geometry_shader(guest->draw, shader->in_guest);
      return;
   }

   /* The interpreter knows its shader by an address, which the next one may get too. */
   tgsi_exec_machine_bind_shader(guest->draw->vs.tgsi.machine, NULL, NULL, NULL, NULL);
   draw_delete_vertex_shader(guest->draw, shader->in_guest);
}

void
mydrv_free_guest(struct mydrv_guest *guest)
{
   if (guest && guest->draw)
      draw_destroy(guest->draw);
   FREE(guest);
}

static struct mydrv_guest *
create_guest(struct mydrv_context *ctx, mydrv_pass_sender *send)
{
   struct mydrv_guest *guest = CALLOC_STRUCT(mydrv_guest);
   struct draw_context *draw = guest ? guest->draw = draw_create_no_llvm(&ctx->encoder.pipe) : NULL;
   if (!draw || !(guest->collector = mydrv_create_collector(ctx, draw, send))) {
      mydrv_free_guest(guest);
      return NULL;
   }

   guest->ctx = ctx;
   guest->render.need_pipeline = need_pipeline;
   guest->render.set_stream_output_info = count_primitives;
   ctx->delete_guest_shader = delete_shader;
   draw_set_render(draw, &guest->render);
   draw_set_rasterize_stage(draw, guest->collector);
   draw_texture_sampler(draw, PIPE_SHADER_VERTEX, &guest->samplers[0].base);
   draw_texture_sampler(draw, PIPE_SHADER_GEOMETRY, &guest->samplers[1].base);
   draw_collect_primitives_generated(draw, !mydrv_host_captures(ctx->host));

   /* Points and lines get their size and their pattern later. */
   draw_wide_point_threshold(draw, FLT_MAX);
   draw_wide_line_threshold(draw, FLT_MAX);
   draw_enable_line_stipple(draw, false);
   draw_enable_point_sprites(draw, false);
   draw_set_driver_clipping(draw, false, false, true, false);
   return guest;
}

static void *
compile(struct mydrv_guest *guest, const struct mydrv_shader *shader)
{
   struct mydrv_context *ctx = guest->ctx;
   const struct pipe_shader_state state = {
      .type = PIPE_SHADER_IR_TGSI,
      .tokens = shader->tokens
                   ? shader->tokens
                   : mydrv_compile_for_guest(ctx->compiler, mydrv_shader_nir(ctx, shader)),
      .stream_output = shader->stream_output,
   };
   void *compiled = !state.tokens ? NULL
                    : shader->info.stage == PIPE_SHADER_VERTEX
                       ? (void *)draw_create_vertex_shader(guest->draw, &state)
                       : (void *)draw_create_geometry_shader(guest->draw, &state);
   if (!shader->tokens)
      ureg_free_tokens(state.tokens);
   return compiled;
}

static bool
set_stage(struct mydrv_guest *guest, enum pipe_shader_type stage)
{
   struct mydrv_context *ctx = guest->ctx;
   const struct mydrv_stage_state *state = &ctx->stages[stage];
   if (!state->shader)
      return true;
   if (!state->shader->in_guest)
      state->shader->in_guest = compile(guest, state->shader);

   bool ok = state->shader->in_guest &&
             mydrv_load_guest_sampler(ctx, stage, &guest->samplers[stage != PIPE_SHADER_VERTEX]);
   draw_set_mapped_constant_buffer(guest->draw, stage, 0, state->constants,
                                   align(state->constant_bytes, MYDRV_VECTOR_BYTES));
   for (unsigned slot = 1; ok && slot < PIPE_MAX_CONSTANT_BUFFERS; slot++) {
      const struct pipe_shader_buffer block = mydrv_uniform_block(ctx, stage, slot);
      const struct mydrv_range range = {block.buffer_offset,
                                        block.buffer_offset + block.buffer_size};
      const void *bytes =
         block.buffer ? mydrv_buffer_read(&ctx->encoder, block.buffer, range) : NULL;
      ok = bytes || !block.buffer;
      draw_set_mapped_constant_buffer(guest->draw, stage, slot, bytes, block.buffer_size);
   }
   return ok;
}

/* The draw module wants to know only how each input is interpolated. */
static void
describe_fragment_shader(struct mydrv_guest *guest)
{
   const struct mydrv_shader_info *shader = mydrv_fragment_info(guest->ctx);
   const uint64_t flat = mydrv_flat_inputs(guest->ctx) | VARYING_BIT_PRIMITIVE_ID;
   struct tgsi_shader_info *info = &guest->fragment.info;

   info->num_inputs = 0;
   info->uses_primid = !!(shader->inputs & VARYING_BIT_PRIMITIVE_ID);
   u_foreach_bit64(slot, shader->inputs) {
      unsigned name, index;
      tgsi_get_gl_varying_semantic(slot, true, &name, &index);
      info->input_semantic_name[info->num_inputs] = name;
      info->input_semantic_index[info->num_inputs] = index;
      info->input_interpolate[info->num_inputs++] =
         flat & BITFIELD64_BIT(slot)                    ? TGSI_INTERPOLATE_CONSTANT
         : shader->linear_inputs & BITFIELD64_BIT(slot) ? TGSI_INTERPOLATE_LINEAR
                                                        : TGSI_INTERPOLATE_PERSPECTIVE;
   }
   draw_bind_fragment_shader(guest->draw, &guest->fragment);
}

static void
set_fixed_function(struct mydrv_guest *guest)
{
   const struct mydrv_context *ctx = guest->ctx;
   struct pipe_rasterizer_state *state = &guest->rasterizer;

   *state = ctx->rasterizer->state;
   if (!mydrv_guest_offsets_polygons(ctx))
      state->offset_tri = state->offset_line = state->offset_point = false;
   state->light_twoside = false; /* the draw module would miss a geometry shader's colours */
   draw_set_rasterizer_state(guest->draw, state, NULL);
   draw_set_viewport_states(guest->draw, 0, PIPE_MAX_VIEWPORTS, ctx->viewports);
   draw_set_clip_state(guest->draw, &ctx->clip_planes);
   draw_set_zs_format(guest->draw,
                      ctx->framebuffer.zsbuf ? ctx->framebuffer.zsbuf->format : PIPE_FORMAT_NONE);
}

static bool
set_vertex_input(struct mydrv_guest *guest)
{
   struct mydrv_context *ctx = guest->ctx;
   const unsigned count = ctx->vertex_layout ? ctx->vertex_layout->count : 0;
   struct pipe_vertex_element elements[PIPE_MAX_ATTRIBS];
   struct pipe_vertex_buffer bindings[PIPE_MAX_ATTRIBS];

   /* An attribute that lies outside its buffer reads zeros, as it does on the host. */
   for (unsigned i = 0; i < count; i++) {
      const struct pipe_vertex_buffer *binding = mydrv_binding_of(ctx, i);
      const bool is_bound =
         binding->buffer.resource && binding->buffer_offset < binding->buffer.resource->width0;
      struct pipe_resource *buffer = is_bound ? binding->buffer.resource : ctx->zeros;
      const void *bytes =
         mydrv_buffer_read(&ctx->encoder, buffer, (struct mydrv_range){0, buffer->width0});
      if (!bytes)
         return false;

      elements[i] = ctx->vertex_layout->elements[i];
      elements[i].vertex_buffer_index = i;
      elements[i].src_stride = is_bound ? elements[i].src_stride : 0;
      bindings[i] =
         (struct pipe_vertex_buffer){false, is_bound ? binding->buffer_offset : 0, {buffer}};
      draw_set_mapped_vertex_buffer(guest->draw, i, bytes, buffer->width0);
   }
   draw_set_vertex_buffers(guest->draw, count, bindings);
   draw_set_vertex_elements(guest->draw, count, elements);
   return true;
}

/* Each target starts where the last draw stopped. One that cannot be mapped is full. */
static void
map_targets(struct mydrv_guest *guest, unsigned count)
{
   struct mydrv_context *ctx = guest->ctx;
   struct draw_so_target *targets[PIPE_MAX_SO_BUFFERS] = {0};

   for (unsigned i = 0; i < count; i++) {
      struct pipe_stream_output_target *own = ctx->streamout_targets[i];
      if (!own)
         continue;

      const uint32_t used = mydrv_streamout_vertex_count(ctx, own) * sizeof(uint32_t) *
                            mydrv_last_vertex_shader(ctx)->stream_output.stride[i];
      targets[i] = &guest->targets[i];
      *targets[i] = (struct draw_so_target){0};
      if (used < own->buffer_size)
         targets[i]->mapping = pipe_buffer_map_range(
            &ctx->encoder.pipe, own->buffer, own->buffer_offset + used, own->buffer_size - used,
            PIPE_MAP_READ_WRITE | PIPE_MAP_FLUSH_EXPLICIT, &guest->target_maps[i]);
      targets[i]->target.buffer_size = targets[i]->mapping ? own->buffer_size - used : 0;
   }
   draw_set_mapped_so_targets(guest->draw, count, targets);
}

static void
unmap_targets(struct mydrv_guest *guest)
{
   struct pipe_context *pctx = &guest->ctx->encoder.pipe;
   for (unsigned i = 0; i < PIPE_MAX_SO_BUFFERS; i++) {
      struct pipe_transfer *map = guest->target_maps[i];
      if (map && guest->targets[i].internal_offset)
         pipe_buffer_flush_mapped_range(pctx, map, map->box.x, guest->targets[i].internal_offset);
      if (map)
         pipe_buffer_unmap(pctx, map);
      guest->target_maps[i] = NULL;
   }
}

/* The draw module miscounts gl_VertexID in a long draw, unless that has indices. */
static uint32_t *
list_vertices(struct pipe_draw_info *info, struct pipe_draw_start_count_bias *draw)
{
   uint32_t *list = malloc((size_t)draw->count * sizeof(*list));
   for (uint32_t i = 0; list && i < draw->count; i++)
      list[i] = draw->start + i;
   info->index_size = sizeof(*list);
   info->primitive_restart = false;
   draw->index_bias = 0;
   return list;
}

static bool
run(struct mydrv_guest *guest, struct pipe_draw_info info, unsigned id,
    struct pipe_draw_start_count_bias draw)
{
   struct mydrv_context *ctx = guest->ctx;
   const void *indices = info.index_size ? mydrv_map_indices(ctx, &info, &draw) : NULL;
   uint32_t *list = NULL;
   if (!info.index_size && ctx->stages[PIPE_SHADER_VERTEX].shader->info.reads_vertex_id)
      indices = list = list_vertices(&info, &draw);
   if (info.index_size && !indices)
      return false;

   draw.start = indices ? 0 : draw.start;
   info.primitive_restart &= !!indices;
   draw_set_indexes(guest->draw, indices, info.index_size, draw.count * info.index_size);
   draw_prepare_shader_outputs(guest->draw);
   mydrv_begin_collecting(guest->collector, info.mode, guest->only_captures);
   draw_vbo(guest->draw, &info, id, NULL, &draw, 1, 0);
   draw_flush(guest->draw);
   mydrv_send_collected(guest->collector);
   free(list);
   return true;
}

void
mydrv_draw_in_guest(struct mydrv_context *ctx, const struct pipe_draw_info *info, unsigned id,
                    struct pipe_draw_start_count_bias draw, mydrv_pass_sender *send)
{
   if (!draw.count || draw.count > INT32_MAX / sizeof(uint32_t) || !info->instance_count)
      return;
   if (!ctx->guest)
      ctx->guest = create_guest(ctx, send);

   struct mydrv_guest *guest = ctx->guest;
   if (!guest || !set_stage(guest, PIPE_SHADER_VERTEX) || !set_stage(guest, PIPE_SHADER_GEOMETRY) ||
       !set_vertex_input(guest)) {
      mydrv_report_out_of_memory();
      return;
   }

   const struct mydrv_shader *geometry = ctx->stages[PIPE_SHADER_GEOMETRY].shader;
   draw_bind_vertex_shader(guest->draw, ctx->stages[PIPE_SHADER_VERTEX].shader->in_guest);
   draw_bind_geometry_shader(guest->draw, geometry ? geometry->in_guest : NULL);
   describe_fragment_shader(guest);
   set_fixed_function(guest);

   const unsigned target_count = ctx->streamout_count ? mydrv_pause_streamout(ctx) : 0;
   map_targets(guest, target_count);
   guest->only_captures = target_count && mydrv_host_captures(ctx->host);
   guest->counts_quads = !target_count && !geometry &&
                         (info->mode == MESA_PRIM_QUADS || info->mode == MESA_PRIM_QUAD_STRIP);
   if (!run(guest, *info, id, draw))
      mydrv_report_out_of_memory();
   unmap_targets(guest);
   if (target_count)
      mydrv_resume_streamout(ctx, target_count);

   draw_bind_vertex_shader(guest->draw, NULL);
   draw_bind_geometry_shader(guest->draw, NULL);
   draw_set_vertex_buffers(guest->draw, 0, NULL);
}
