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
count_bound_buffers(const struct mydrv_state *bound)
{
   unsigned count = 0;
   for (unsigned stage = 0; stage < GRAPHICS_STAGES; stage++)
      count += slots_of(bound->stages[stage].shader).buffer;
   return count;
}

/* Stages that share their slots can overlap. Otherwise the host would end the context. */
static bool
host_takes_buffers(const struct mydrv_host *host, unsigned count)
{
   return count <= most_buffers(host) || mydrv_host_has_fault(host, SHARED_SLOTS);
}

/* Without a stage the host goes on with the last program, or crashes. */
bool
mydrv_program_can_draw(const struct mydrv_state *bound)
{
   return bound->stages[PIPE_SHADER_VERTEX].shader && bound->stages[PIPE_SHADER_FRAGMENT].shader &&
          host_takes_buffers(bound->host, count_bound_buffers(bound));
}

void
mydrv_report_unfit_program(struct mydrv_state *bound)
{
   if (!host_takes_buffers(bound->host, count_bound_buffers(bound))) {
      mydrv_warn_unsupported(&bound->encoder,
                             "a program's stages have more storage blocks together than "
                             "GL_MAX_COMBINED_SHADER_STORAGE_BLOCKS: it draws nothing");
   }
}

bool
mydrv_can_add_vertex_shader_buffers(const struct mydrv_state *bound, unsigned count)
{
   return slots_of(bound->stages[PIPE_SHADER_VERTEX].shader).buffer + count <=
             bound->host->caps.max_shader_storage_blocks[VIRGL_SHADER_VERTEX] &&
          count_bound_buffers(bound) + count <= most_buffers(bound->host);
}

/* Gives `count` slots from `*taken` on. If none are left it starts again at 0. */
static uint16_t
take_shared(struct mydrv_state *bound, uint16_t *taken, unsigned count, unsigned limit)
{
   if (*taken + count > limit) {
      mydrv_warn_unsupported(&bound->encoder,
                             "a program's stages have more storage blocks or images together than "
                             "the renderer has slots: later stages replace those of earlier ones");
      return 0;
   }
   *taken += count;
   return count ? *taken - count : 0;
}

/* Returns a stage's `first` for its key, and counts its own slots as taken. */
static struct mydrv_slots
take_slots(struct mydrv_state *bound, enum pipe_shader_type stage, struct mydrv_slots own,
           struct mydrv_slots *taken)
{
   const struct mydrv_host *host = bound->host;
   if (mydrv_host_has_fault(host, SHARED_SLOTS)) {
      return (struct mydrv_slots){
         take_shared(bound, &taken->buffer, own.buffer, most_buffers(host)),
         take_shared(bound, &taken->image, own.image, host->caps.max_shader_image_frag_compute),
      };
   }

   /* The host numbers the slots itself. It remembers one start for each shader object, and hands
    * that on to the next stage, so each start gets an object of its own.
    */
   const bool hands_on = stage != PIPE_SHADER_FRAGMENT;
   const struct mydrv_slots first = {own.buffer || hands_on ? taken->buffer : 0,
                                     own.image || hands_on ? taken->image : 0};
   taken->buffer += own.buffer;
   taken->image += own.image;
   return mydrv_host_has_fault(host, STALE_SLOT_NUMBERS) ? first : (struct mydrv_slots){0};
}

static void
move_slots(struct mydrv_state *bound, enum pipe_shader_type stage, struct mydrv_slots first)
{
   struct mydrv_stage_state *state = &bound->stages[stage];
   if (state->first_shader_buffer != first.buffer)
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   if (state->first_image != first.image)
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
   state->first_shader_buffer = first.buffer;
   state->first_image = first.image;
}

static bool
is_last_vertex_stage(const struct mydrv_state *bound, enum pipe_shader_type stage)
{
   for (unsigned later = stage + 1; later < PIPE_SHADER_FRAGMENT; later++) {
      if (bound->stages[later].shader)
         return false;
   }
   return stage != PIPE_SHADER_FRAGMENT && !bound->emulation.plan.primitive.input;
}

static uint32_t
unbound_images(const struct mydrv_stage_state *state)
{
   const struct mydrv_shader_info *shader = &state->shader->info;
   uint32_t slots = 0;
   for (unsigned slot = 0; slot < shader->image_count; slot++)
      slots |= (~state->usable_images >> mydrv_image_source(shader, slot) & 1) << slot;
   return slots & ~shader->blankable.slots;
}

/* Completes the key with what the stage has bound. */
static uint32_t
variant_for_bindings(struct mydrv_state *bound, enum pipe_shader_type stage,
                     struct mydrv_shader_key *key)
{
   struct mydrv_stage_state *state = &bound->stages[stage];
   if (state->shader->info.samples_buffers)
      memcpy(key->buffer_swizzles, state->buffer_swizzles, sizeof(key->buffer_swizzles));
   if (state->biased_samplers && state->shader->info.samples)
      memcpy(key->lod_biases, state->lod_biases, sizeof(key->lod_biases));
   mydrv_foreach_bit(slot, state->anisotropic_samplers & state->shader->info.slanted_slots)
      key->anisotropies[slot] = state->anisotropies[slot];
   if (state->shader->info.image_count && mydrv_host_has_fault(bound->host, UNBOUND_IMAGES_STAY))
      key->unbound_images = unbound_images(state);

   /* The plain shader, which also stands in after an error, keeps no logs. */
   const uint32_t handle = mydrv_shader_variant(bound, state->shader, key);
   mydrv_set_logs(bound, stage,
                  handle == state->shader->handle ? (struct mydrv_logs_key){0} : key->logs);
   return handle;
}

static uint32_t
bound_variant(struct mydrv_state *bound, enum pipe_shader_type stage, struct mydrv_slots *taken)
{
   struct mydrv_shader *shader = bound->stages[stage].shader;
   struct mydrv_slots own = slots_of(shader);
   struct mydrv_shader_key key = {.logs = mydrv_choose_logs(bound, stage)};

   bound->encoder.frame.new_shaders += !shader->has_drawn;
   shader->has_drawn = true;
   if (stage == PIPE_SHADER_VERTEX) {
      key.params = bound->params.key;
      key.table = bound->table.vertex_key;
      if (bound->vertex_layout)
         key.conversion = bound->vertex_layout->conversion;
   }
   own.buffer += key.params.pulled_count + key.logs.count;
   key.first = take_slots(bound, stage, own, taken);
   if (stage == PIPE_SHADER_FRAGMENT) {
      key.fragment = bound->emulation.plan.fragment;
      key.table = bound->table.fragment_key;
   } else if (is_last_vertex_stage(bound, stage)) {
      key.output = bound->emulation.plan.output;
   }

   if (mydrv_host_has_fault(bound->host, SHARED_SLOTS))
      move_slots(bound, stage, key.first);
   return variant_for_bindings(bound, stage, &key);
}

static bool
needs_control_shader(const struct mydrv_host *host, const void *control, const void *evaluation)
{
   return evaluation && !control &&
          (mydrv_host_has_fault(host, OWN_CONTROL_SHADER) ||
           mydrv_host_has_fault(host, GENERATED_CONTROL_SHADER));
}

/* The shader that the driver puts in a stage where the program has none, or 0. */
static uint32_t
hidden_variant(struct mydrv_state *bound, enum pipe_shader_type stage, struct mydrv_slots *taken)
{
   const struct mydrv_plan *plan = &bound->emulation.plan;
   struct mydrv_shader *previous = bound->stages[PIPE_SHADER_VERTEX].shader;
   struct mydrv_shader *evaluation = bound->stages[PIPE_SHADER_TESS_EVAL].shader;
   const bool controls =
      stage == PIPE_SHADER_TESS_CTRL && needs_control_shader(bound->host, NULL, evaluation);

   mydrv_set_logs(bound, stage, (struct mydrv_logs_key){0});
   if (!controls && (stage != PIPE_SHADER_GEOMETRY || !plan->primitive.input))
      return 0;

   struct mydrv_shader_key key = {.first =
                                     take_slots(bound, stage, (struct mydrv_slots){0}, taken)};
   if (controls) {
      key.control.patch_vertices = bound->patch_vertices;
      memcpy(key.control.outer, bound->outer_levels, sizeof(key.control.outer));
      memcpy(key.control.inner, bound->inner_levels, sizeof(key.control.inner));
   } else {
      key.primitive = plan->primitive;
      key.output = plan->output;
      previous = evaluation ? evaluation : previous;
   }
   const uint32_t handle = mydrv_shader_variant(bound, previous, &key);
   return handle == previous->handle ? 0 : handle;
}

uint32_t *
mydrv_pack_shaders(struct mydrv_state *bound, enum pipe_shader_type unused, uint32_t *out)
{
   struct mydrv_slots taken = {0};
   uint32_t stages = 0;

   for (unsigned stage = 0; stage < GRAPHICS_STAGES; stage++) {
      const bool has_shader = bound->stages[stage].shader;
      const uint32_t handle =
         has_shader ? bound_variant(bound, stage, &taken) : hidden_variant(bound, stage, &taken);
      mydrv_pack(out, bind_shader, handle, mydrv_host_stage(stage));
      stages |= has_shader ? BITFIELD_BIT(stage) : 0;
   }

   if (mydrv_host_has_fault(bound->host, MIDDLE_STAGES_KEEP_UNITS))
      mydrv_units_disturbed(&bound->encoder, stages & MIDDLE_STAGES);
   return out;
}

uint32_t *
mydrv_pack_compute_shader(struct mydrv_state *bound, enum pipe_shader_type unused, uint32_t *out)
{
   struct mydrv_shader_key key = {.logs = mydrv_choose_logs(bound, PIPE_SHADER_COMPUTE)};
   const uint32_t handle = variant_for_bindings(bound, PIPE_SHADER_COMPUTE, &key);
   return mydrv_pack(out, bind_shader, handle, VIRGL_SHADER_COMPUTE);
}

/* Lets the host compile at glLinkProgram, rather than in the middle of a frame. */
static void
link_shader(struct pipe_context *context, void **shaders)
{
   struct mydrv_state *bound = mydrv_state(context);
   if (!shaders[PIPE_SHADER_VERTEX] || !shaders[PIPE_SHADER_FRAGMENT] ||
       needs_control_shader(bound->host, shaders[PIPE_SHADER_TESS_CTRL],
                            shaders[PIPE_SHADER_TESS_EVAL]))
      return;

   struct mydrv_pkt_link_shader packet = {0};
   struct mydrv_slots taken = {0};
   for (unsigned stage = 0; stage < GRAPHICS_STAGES; stage++) {
      if (!shaders[stage])
         continue;
      const struct mydrv_shader_key key = {
         .first = take_slots(bound, stage, slots_of(shaders[stage]), &taken)};
      if (!host_takes_buffers(bound->host, taken.buffer))
         return;
      packet.handles[mydrv_host_stage(stage)] = mydrv_shader_variant(bound, shaders[stage], &key);
   }

   struct mydrv_batch *batch = mydrv_begin(&bound->encoder);
   batch->main.next = mydrv_pack_link_shader(batch->main.next, &packet);
   if (mydrv_host_has_fault(bound->host, LINK_CHANGES_STAGES)) {
      mydrv_emit(batch, bind_shader, 0, VIRGL_SHADER_VERTEX);
      mydrv_forget_state(&bound->encoder, MYDRV_DIRTY(SHADERS));
   }
}

/* A control shader of ours has the levels and the patch size built in. */
static void
renew_control_shader(struct mydrv_state *bound)
{
   if (needs_control_shader(bound->host, bound->stages[PIPE_SHADER_TESS_CTRL].shader,
                            bound->stages[PIPE_SHADER_TESS_EVAL].shader))
      bound->encoder.dirty |= MYDRV_DIRTY(SHADERS);
}

static void
set_tess_state(struct pipe_context *context, const float outer[4], const float inner[2])
{
   struct mydrv_state *bound = mydrv_state(context);
   if (!bound->host->caps.v1.bset.has_tessellation_shaders)
      return;

   mydrv_set_group(context, TESS_LEVELS, set_tess_state, {outer[0], outer[1], outer[2], outer[3]},
                   {inner[0], inner[1]});
   memcpy(bound->outer_levels, outer, sizeof(bound->outer_levels));
   memcpy(bound->inner_levels, inner, sizeof(bound->inner_levels));
   renew_control_shader(bound);
}

static void
set_patch_vertices(struct pipe_context *context, uint8_t count)
{
   mydrv_state(context)->patch_vertices = count;
   renew_control_shader(mydrv_state(context));
}

void
mydrv_init_program(struct mydrv_state *bound)
{
   bound->encoder.pipe.set_tess_state = set_tess_state;
   bound->encoder.pipe.set_patch_vertices = set_patch_vertices;
   if (mydrv_host_since(bound->host, MYDRV_HOST_LINKS_EARLY))
      bound->encoder.pipe.link_shader = link_shader;
}
