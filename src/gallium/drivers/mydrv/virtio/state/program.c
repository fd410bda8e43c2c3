/* SPDX-License-Identifier: MIT */

/* The bound shaders as one program: which variant each stage runs, and where its slots start. */
#include "mydrv/bits.h"
#include "virtio/state/parts.h"

#define GRAPHICS_STAGES PIPE_SHADER_COMPUTE

#define MIDDLE_STAGES                                                                              \
   (BITFIELD_BIT(PIPE_SHADER_TESS_CTRL) | BITFIELD_BIT(PIPE_SHADER_TESS_EVAL) |                    \
    BITFIELD_BIT(PIPE_SHADER_GEOMETRY))

static struct mydrv_slots
slots_of(const struct mydrv_shader *shader)
{
   return shader ? (struct mydrv_slots){shader->info.shader_buffer_count, shader->info.image_count}
                 : (struct mydrv_slots){0};
}

static unsigned
most_buffers(const struct mydrv_host *host)
{
   return CLAMP(host->caps.max_combined_shader_buffers, host->caps.max_shader_buffer_frag_compute,
                MYDRV_MAX_STAGE_SLOTS);
}

static unsigned
count_bound_buffers(const struct mydrv_context *ctx)
{
   unsigned count = 0;
   for (unsigned stage = 0; stage < GRAPHICS_STAGES; stage++)
      count += slots_of(ctx->stages[stage].shader).buffer;
   return count;
}

/* Too many storage buffers end the host's context, except where stages share slots and may overlap.
 */
static bool
host_takes_buffers(const struct mydrv_host *host, unsigned count)
{
   return count <= most_buffers(host) || host->wa.offset_slots;
}

void
mydrv_report_unusable_program(struct mydrv_context *ctx)
{
   if (!host_takes_buffers(ctx->host, count_bound_buffers(ctx))) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "a program's stages have more storage blocks together than "
                             "GL_MAX_COMBINED_SHADER_STORAGE_BLOCKS: it draws nothing");
   }
}

bool
mydrv_can_add_vertex_shader_buffers(const struct mydrv_context *ctx, unsigned count)
{
   return slots_of(ctx->stages[PIPE_SHADER_VERTEX].shader).buffer + count <=
             ctx->host->caps.max_shader_storage_blocks[VIRGL_SHADER_VERTEX] &&
          count_bound_buffers(ctx) + count <= most_buffers(ctx->host);
}

/* Takes `count` slots from `*taken` on, and returns the first. If too few are left, that is 0. */
static uint16_t
take_shared(struct mydrv_context *ctx, uint16_t *taken, unsigned count, unsigned limit)
{
   if (*taken + count > limit) {
      mydrv_warn_unsupported(&ctx->encoder,
                             "a program's stages have more storage blocks or images together than "
                             "the renderer has slots: later stages replace those of earlier ones");
      return 0;
   }
   *taken += count;
   return count ? *taken - count : 0;
}

/* Returns a stage's `first` for its key, and counts its own slots as taken. */
static struct mydrv_slots
take_slots(struct mydrv_context *ctx, enum pipe_shader_type stage, struct mydrv_slots own,
           struct mydrv_slots *taken)
{
   const struct mydrv_host *host = ctx->host;
   if (host->wa.offset_slots) {
      return (struct mydrv_slots){
         take_shared(ctx, &taken->buffer, own.buffer, most_buffers(host)),
         take_shared(ctx, &taken->image, own.image, host->caps.max_shader_image_frag_compute),
      };
   }

   /* The host numbers the slots itself, but keeps the numbers of a shader's first program and
    * passes them on to the next stage. So each first slot gets its own variant, though the text is
    * the same.
    */
   const bool hands_on = stage != PIPE_SHADER_FRAGMENT;
   const struct mydrv_slots first = {own.buffer || hands_on ? taken->buffer : 0,
                                     own.image || hands_on ? taken->image : 0};
   taken->buffer += own.buffer;
   taken->image += own.image;
   return host->wa.key_on_first_slots ? first : (struct mydrv_slots){0};
}

static void
move_slots(struct mydrv_context *ctx, enum pipe_shader_type stage, struct mydrv_slots first)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   if (state->first_shader_buffer != first.buffer)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   if (state->first_image != first.image)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
   state->first_shader_buffer = first.buffer;
   state->first_image = first.image;
}

static bool
is_last_vertex_stage(const struct mydrv_context *ctx, enum pipe_shader_type stage)
{
   return ctx->stages[stage].shader == mydrv_last_vertex_shader(ctx) &&
          !ctx->emulation.plan.primitive.input;
}

/* The image slots that the shader uses, and that have neither an image nor a null image. */
static uint32_t
unbound_images(const struct mydrv_stage_state *state)
{
   const struct mydrv_shader_info *shader = &state->shader->info;
   uint32_t slots = 0;
   for (unsigned slot = 0; slot < shader->image_count; slot++)
      slots |= (~state->usable_images >> mydrv_image_source(shader, slot) & 1) << slot;
   return slots & ~shader->nullable.slots;
}

static void
add_borders(const struct mydrv_stage_state *state, struct mydrv_border_key *key)
{
   const struct mydrv_shader_info *shader = &state->shader->info;
   mydrv_foreach_bit(slot,
                     state->bordered_samplers & shader->filtered_slots & ~shader->cube_slots) {
      const struct mydrv_sampler *sampler = state->samplers[slot];
      mydrv_foreach_bit(i, sampler->bordered_coordinates)
         key->coordinates[i] |= BITFIELD_BIT(slot);
      mydrv_set_bit(&key->linear, slot, sampler->state.mag_img_filter == PIPE_TEX_FILTER_LINEAR);
   }
}

/* Completes the key with what the stage has bound. */
static uint32_t
variant_for_bindings(struct mydrv_context *ctx, enum pipe_shader_type stage,
                     struct mydrv_shader_key *key)
{
   struct mydrv_stage_state *state = &ctx->stages[stage];
   if (state->shader->info.samples_buffers)
      memcpy(key->buffer_swizzles, state->buffer_swizzles, sizeof(key->buffer_swizzles));
   key->biased_samplers = state->biased_samplers & state->shader->info.filtered_slots;
   if (mydrv_host_lacks_shadow_lod(ctx->host))
      key->biased_samplers &= ~state->shader->info.layered_shadow_slots;
   key->linear_samplers = state->linear_samplers & state->shader->info.filtered_slots;

   /* A cube's coordinates are a direction, which never leaves its face. */
   mydrv_foreach_bit(slot, state->clamping_samplers & state->shader->info.filtered_slots &
                              ~state->shader->info.cube_slots) {
      mydrv_foreach_bit(i, state->clamped_coordinates[slot])
         key->clamping_samplers[i] |= BITFIELD_BIT(slot);
   }
   mydrv_foreach_bit(slot, state->anisotropic_samplers & state->shader->info.anisotropic_slots)
      key->anisotropies[slot] = state->anisotropies[slot];
   if (state->shader->info.image_count && ctx->host->wa.guard_unbound_images)
      key->unbound_images = unbound_images(state);
   add_borders(state, &key->borders);
   mydrv_update_sysvals(ctx, stage, key);

   /* The default variant, which is also the fallback after an error, has no write logs. */
   const uint32_t handle = mydrv_shader_variant(ctx, state->shader, key);
   mydrv_set_logs(ctx, stage,
                  handle == state->shader->handle ? (struct mydrv_logs_key){0} : key->logs);
   return handle;
}

/* The colours and fog that the fragment shader reads and no stage writes. The host would not link.
 */
static uint32_t
unwritten_inputs(const struct mydrv_context *ctx, const struct mydrv_shader *fragment)
{
   const uint64_t colors = VARYING_BIT_COL0 | VARYING_BIT_COL1;
   const uint32_t read = fragment->info.inputs & (colors | VARYING_BIT_FOGC);
   if (!read || !ctx->host->wa.zero_unwritten_inputs)
      return 0;

   /* The outputs of Mesa's helpers in TGSI are not known. */
   const struct mydrv_shader *last = mydrv_last_vertex_shader(ctx);
   const uint64_t written = last->nir.size ? last->info.outputs : UINT64_MAX;
   return read & ~written & ~(written >> MYDRV_BACK_COLOR_SHIFT & colors);
}

/* Builds the shader key of a stage from the bound state, and returns that variant's handle. */
static uint32_t
bound_variant(struct mydrv_context *ctx, enum pipe_shader_type stage, struct mydrv_slots *taken)
{
   struct mydrv_shader *shader = ctx->stages[stage].shader;
   struct mydrv_slots own = slots_of(shader);
   struct mydrv_shader_key key = {.logs = mydrv_choose_logs(ctx, stage)};

   ctx->new_shaders += !shader->has_drawn;
   shader->has_drawn = true;
   if (stage == PIPE_SHADER_VERTEX) {
      key.params = ctx->params.key;
      key.table = ctx->table.vertex_key;
      if (ctx->vertex_layout)
         key.conversion = ctx->vertex_layout->conversion;
   }
   own.buffer += key.params.pulled_count + key.logs.count;
   key.first = take_slots(ctx, stage, own, taken);
   if (stage == PIPE_SHADER_FRAGMENT) {
      key.fragment = ctx->emulation.plan.fragment;
      key.fragment.tests_alpha = ctx->alpha_test.enabled;
      key.fragment.unwritten_inputs = unwritten_inputs(ctx, shader);
      key.table = ctx->table.fragment_key;
   } else if (is_last_vertex_stage(ctx, stage)) {
      key.output = ctx->emulation.plan.output;
   }

   if (ctx->host->wa.offset_slots)
      move_slots(ctx, stage, key.first);
   return variant_for_bindings(ctx, stage, &key);
}

static bool
needs_control_shader(const struct mydrv_host *host, const void *control, const void *evaluation)
{
   return evaluation && !control && host->wa.supply_tcs;
}

/* The shader that the driver puts in a stage where the program has none, or 0. */
static uint32_t
generated_variant(struct mydrv_context *ctx, enum pipe_shader_type stage, struct mydrv_slots *taken)
{
   const struct mydrv_plan *plan = &ctx->emulation.plan;
   struct mydrv_shader *previous = ctx->stages[PIPE_SHADER_VERTEX].shader;
   struct mydrv_shader *evaluation = ctx->stages[PIPE_SHADER_TESS_EVAL].shader;
   const bool controls =
      stage == PIPE_SHADER_TESS_CTRL && needs_control_shader(ctx->host, NULL, evaluation);

   mydrv_set_logs(ctx, stage, (struct mydrv_logs_key){0});
   if (!controls && (stage != PIPE_SHADER_GEOMETRY || !plan->primitive.input))
      return 0;

   struct mydrv_shader_key key = {.first = take_slots(ctx, stage, (struct mydrv_slots){0}, taken)};
   if (controls) {
      key.patch_vertices = ctx->patch_vertices;
   } else {
      key.primitive = plan->primitive;
      key.output = plan->output;
      previous = evaluation ? evaluation : previous;
   }
   mydrv_update_sysvals(ctx, stage, &key);
   const uint32_t handle = mydrv_shader_variant(ctx, previous, &key);
   return handle == previous->handle ? 0 : handle;
}

uint32_t *
mydrv_pack_shaders(struct mydrv_context *ctx, enum pipe_shader_type unused, uint32_t *out)
{
   assert(ctx->program_can_draw);
   struct mydrv_slots taken = {0};
   uint32_t stages = 0;

   for (unsigned stage = 0; stage < GRAPHICS_STAGES; stage++) {
      const bool has_shader = ctx->stages[stage].shader;
      const uint32_t handle =
         has_shader ? bound_variant(ctx, stage, &taken) : generated_variant(ctx, stage, &taken);
      mydrv_pack(out, bind_shader, handle, mydrv_host_stage(stage));
      stages |= has_shader ? BITFIELD_BIT(stage) : 0;
   }

   if (ctx->host->wa.rebind_middle_stages)
      mydrv_units_clobbered(&ctx->encoder, stages & MIDDLE_STAGES);
   return out;
}

uint32_t *
mydrv_pack_compute_shader(struct mydrv_context *ctx, enum pipe_shader_type unused, uint32_t *out)
{
   struct mydrv_shader_key key = {.logs = mydrv_choose_logs(ctx, PIPE_SHADER_COMPUTE)};
   const uint32_t handle = variant_for_bindings(ctx, PIPE_SHADER_COMPUTE, &key);
   return mydrv_pack(out, bind_shader, handle, VIRGL_SHADER_COMPUTE);
}

/* Lets the host compile at glLinkProgram, rather than in the middle of a frame. */
static void
link_shader(struct pipe_context *pctx, void **shaders)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   if (!shaders[PIPE_SHADER_VERTEX] || !shaders[PIPE_SHADER_FRAGMENT] ||
       (shaders[PIPE_SHADER_GEOMETRY] && !mydrv_host_has_geometry(ctx->host)) ||
       needs_control_shader(ctx->host, shaders[PIPE_SHADER_TESS_CTRL],
                            shaders[PIPE_SHADER_TESS_EVAL]))
      return;

   struct mydrv_pkt_link_shader packet = {0};
   struct mydrv_slots taken = {0};
   for (unsigned stage = 0; stage < GRAPHICS_STAGES; stage++) {
      if (!shaders[stage])
         continue;
      const struct mydrv_shader_key key = {
         .first = take_slots(ctx, stage, slots_of(shaders[stage]), &taken)};
      if (!host_takes_buffers(ctx->host, taken.buffer))
         return;
      packet.handles[mydrv_host_stage(stage)] = mydrv_shader_variant(ctx, shaders[stage], &key);
   }

   struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
   mydrv_emit_packet(batch, link_shader, &packet);
   if (ctx->host->wa.rebind_after_link) {
      mydrv_emit(batch, bind_shader, 0, VIRGL_SHADER_VERTEX);
      mydrv_forget_state(&ctx->encoder, MYDRV_DIRTY(SHADERS));
   }
}

/* The generated control shader depends on the tessellation levels and the patch size. */
static void
update_control_shader(struct mydrv_context *ctx)
{
   if (needs_control_shader(ctx->host, ctx->stages[PIPE_SHADER_TESS_CTRL].shader,
                            ctx->stages[PIPE_SHADER_TESS_EVAL].shader))
      ctx->encoder.dirty |= MYDRV_DIRTY(SHADERS);
}

static void
set_tess_state(struct pipe_context *pctx, const float outer[4], const float inner[2])
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   if (!ctx->host->caps.v1.bset.has_tessellation_shaders)
      return;

   mydrv_set_group(pctx, TESS_LEVELS, set_tess_state, {outer[0], outer[1], outer[2], outer[3]},
                   {inner[0], inner[1]});
   memcpy(ctx->outer_levels, outer, sizeof(ctx->outer_levels));
   memcpy(ctx->inner_levels, inner, sizeof(ctx->inner_levels));
   update_control_shader(ctx);
}

static void
set_patch_vertices(struct pipe_context *pctx, uint8_t count)
{
   mydrv_context(pctx)->patch_vertices = count;
   update_control_shader(mydrv_context(pctx));
}

static bool
has_hidden_blocks(const struct mydrv_shader *shader)
{
   return shader && (shader->info.window_slots || shader->info.ubos_as_ssbos);
}

static void
bind_shader(struct pipe_context *pctx, enum pipe_shader_type stage, void *state)
{
   assert(!state || ((struct mydrv_shader *)state)->info.stage == stage);
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_shader *shader = state, *old = ctx->stages[stage].shader;
   if (shader == old)
      return;

   ctx->stages[stage].shader = shader;

   /* Without a vertex or fragment shader, the host draws with the last program or crashes. */
   ctx->program_can_draw = ctx->stages[PIPE_SHADER_VERTEX].shader &&
                           ctx->stages[PIPE_SHADER_FRAGMENT].shader &&
                           host_takes_buffers(ctx->host, count_bound_buffers(ctx));
   mydrv_shader_key_changed(ctx, stage);

   /* Which slots are sent depends on the shader. */
   if (ctx->stages[stage].shader_buffers.host_count || (shader && shader->info.shader_buffer_count))
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   if (has_hidden_blocks(old) || has_hidden_blocks(shader))
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage);
   if (shader && shader->info.image_count)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
   if (!old || !shader || old->info.samples != shader->info.samples ||
       old->info.shadow_slots != shader->info.shadow_slots ||
       old->info.spare_sampler != shader->info.spare_sampler)
      ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage) | MYDRV_DIRTY_STAGE(SAMPLERS, stage);

   if (ctx->host->wa.filter_in_shader)
      mydrv_update_filters(ctx, stage);
   mydrv_set_bit(&ctx->stages_with_block_textures, stage, shader && shader->info.ubos_as_textures);

   if (stage == PIPE_SHADER_GEOMETRY)
      mydrv_set_bit(&ctx->emulation.causes, MYDRV_CAUSE_DISTANCES,
                    shader && shader->info.cull_distance_count);

   if (ctx->host->wa.override_point_size)
      mydrv_set_bit(&ctx->emulation.causes, MYDRV_CAUSE_POINT_SIZE,
                    ctx->program_can_draw &&
                       (mydrv_last_vertex_shader(ctx)->info.outputs & VARYING_BIT_PSIZ));

   if (stage == PIPE_SHADER_VERTEX) {
      const uint8_t read = shader ? shader->info.params_read : 0;
      if (ctx->params.emulated || read)
         ctx->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage);
      ctx->params.emulated =
         read && (shader->info.params_slot || shader->info.params_are_sysvals) ? read : 0;
      ctx->params.uses_host_draw_id = (read & MYDRV_PARAM_DRAW_ID) && !ctx->params.emulated;
      if (ctx->host->wa.lower_instance_id)
         ctx->encoder.dirty |= MYDRV_DIRTY(VERTEX_INPUT);
   }
}

static void
delete_shader(struct pipe_context *pctx, void *state)
{
   struct mydrv_shader *shader = state;
   if (shader && mydrv_context(pctx)->stages[shader->info.stage].shader == shader)
      bind_shader(pctx, shader->info.stage, NULL);
   mydrv_destroy_shader(mydrv_context(pctx), shader);
}

#define DEFINE_STAGE(name, stage)                                                                  \
   static void *create_##name(struct pipe_context *pctx, const struct pipe_shader_state *state)    \
   {                                                                                               \
      return mydrv_create_shader(pctx, stage, state, 0);                                           \
   }                                                                                               \
   static void bind_##name(struct pipe_context *pctx, void *shader)                                \
   {                                                                                               \
      bind_shader(pctx, stage, shader);                                                            \
   }

DEFINE_STAGE(vs, PIPE_SHADER_VERTEX)
DEFINE_STAGE(tcs, PIPE_SHADER_TESS_CTRL)
DEFINE_STAGE(tes, PIPE_SHADER_TESS_EVAL)
DEFINE_STAGE(gs, PIPE_SHADER_GEOMETRY)
DEFINE_STAGE(fs, PIPE_SHADER_FRAGMENT)

static void *
create_compute(struct pipe_context *pctx, const struct pipe_compute_state *compute)
{
   const struct pipe_shader_state state = {
      .type = compute->ir_type,
      .tokens = compute->prog,
      .ir.nir = (nir_shader *)compute->prog,
   };
   return mydrv_create_shader(pctx, PIPE_SHADER_COMPUTE, &state, compute->static_shared_mem);
}

static void
bind_compute(struct pipe_context *pctx, void *shader)
{
   bind_shader(pctx, PIPE_SHADER_COMPUTE, shader);
}

#define INIT_STAGE(ctx, name)                                                                      \
   ((ctx)->encoder.pipe.create_##name##_state = create_##name,                                     \
    (ctx)->encoder.pipe.bind_##name##_state = bind_##name,                                         \
    (ctx)->encoder.pipe.delete_##name##_state = delete_shader)

void
mydrv_init_program(struct mydrv_context *ctx)
{
   INIT_STAGE(ctx, vs);
   INIT_STAGE(ctx, tcs);
   INIT_STAGE(ctx, tes);
   INIT_STAGE(ctx, gs);
   INIT_STAGE(ctx, fs);
   INIT_STAGE(ctx, compute);
   ctx->encoder.pipe.set_tess_state = set_tess_state;
   ctx->encoder.pipe.set_patch_vertices = set_patch_vertices;
   if (mydrv_host_since(ctx->host, MYDRV_HOST_LINKS_EARLY))
      ctx->encoder.pipe.link_shader = link_shader;
}
