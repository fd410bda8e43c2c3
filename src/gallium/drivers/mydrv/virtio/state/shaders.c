/* SPDX-License-Identifier: MIT */

/* Shader objects, and their variants on the host. */
#include "compiler/nir/nir_serialize.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

/* Some keys hold values, such as tessellation levels, that a program can go on changing. */
#define MOST_VARIANTS 64

static const struct mydrv_shader_key plain;

struct variant {
   struct list_head link;
   struct mydrv_shader_key key;
   uint32_t handle;
};

static void
emit_stream_output(struct mydrv_batch *batch, const struct pipe_stream_output_info *info)
{
   mydrv_emit(batch, stream_strides,
              {info->stride[0], info->stride[1], info->stride[2], info->stride[3]});
   for (unsigned i = 0; i < info->num_outputs; i++) {
      const struct pipe_stream_output *output = &info->output[i];
      mydrv_emit(batch, stream_output, .reg = output->register_index,
                 .component = output->start_component, .component_count = output->num_components,
                 .buffer = output->output_buffer, .offset = output->dst_offset,
                 .stream = output->stream);
   }
}

/* Returns the new handle, or 0 if memory ran out. May flush. */
static uint32_t
send_text(struct mydrv_state *bound, const struct mydrv_shader *shader,
          struct mydrv_shader_text compiled)
{
   char *text = compiled.text;
   if (!text)
      return 0;

   /* The host would number the new shader's storage after that of the bound vertex shader. */
   if (shader->info.shader_buffer_count && compiled.stage != PIPE_SHADER_COMPUTE &&
       mydrv_host_has_fault(bound->host, STALE_SLOT_NUMBERS)) {
      mydrv_emit(mydrv_begin(&bound->encoder), bind_shader, 0, VIRGL_SHADER_VERTEX);
      mydrv_forget_state(&bound->encoder, MYDRV_DIRTY(SHADERS));
   }

   const bool captures = compiled.stage == shader->info.stage;
   const uint32_t handle = mydrv_new_handle(&bound->encoder);
   const uint32_t size = strlen(text) + 1;
   for (uint32_t sent = 0; sent < size; sent += MYDRV_INLINE_BYTES) {
      const uint32_t piece = MIN2(size - sent, MYDRV_INLINE_BYTES);
      const unsigned outputs = sent || !captures ? 0 : shader->stream_output.num_outputs;
      const unsigned output_words =
         outputs ? MYDRV_WORDS_stream_strides + outputs * MYDRV_WORDS_stream_output : 0;

      struct mydrv_batch *batch = mydrv_begin(&bound->encoder);
      mydrv_emit(batch, create_shader, .handle = handle, .stage = mydrv_host_stage(compiled.stage),
                 .position = sent ? sent : size, .continuation = sent != 0,
                 .token_count = compiled.token_count,
                 .shared_size_or_outputs = shader->shared_size + outputs,
                 .tail_words = output_words + DIV_ROUND_UP(piece, sizeof(uint32_t)));
      if (outputs)
         emit_stream_output(batch, &shader->stream_output);
      mydrv_emit_bytes(batch, text + sent, piece);
   }
   free(text);
   return handle;
}

/* Consumes `nir`. Returns why the shader cannot run, if that is known. */
static const char *
init_from_nir(struct mydrv_state *bound, struct mydrv_shader *shader, nir_shader *nir)
{
   const char *refusal = mydrv_prepare_nir(bound->host, &shader->info, nir);
   if (!refusal)
      nir_serialize(&shader->nir, nir, true);
   if (refusal || shader->nir.out_of_memory) {
      ralloc_free(nir);
      return refusal;
   }

   const struct mydrv_shader_text compiled =
      mydrv_compile_nir(bound->compiler, &shader->info, nir, &plain);
   shader->handle = send_text(bound, shader, compiled);
   return compiled.too_large ? "with its functions inlined, the shader has more than 32,000 values "
                               "or 1,020 vectors of literals: split it"
                             : NULL;
}

static bool
has_hidden_blocks(const struct mydrv_shader *shader)
{
   return shader && (shader->info.window_slots || shader->info.stored_blocks);
}

static void
bind_shader(struct pipe_context *context, enum pipe_shader_type stage, void *state)
{
   struct mydrv_state *bound = mydrv_state(context);
   struct mydrv_shader *shader = state, *old = bound->stages[stage].shader;
   if (shader == old)
      return;

   bound->stages[stage].shader = shader;
   bound->program_can_draw = mydrv_program_can_draw(bound);
   bound->encoder.dirty |=
      stage == PIPE_SHADER_COMPUTE ? MYDRV_DIRTY(COMPUTE_SHADER) : MYDRV_DIRTY(SHADERS);

   /* Which slots are sent depends on the shader. */
   if (bound->stages[stage].shader_buffers.host_count ||
       (shader && shader->info.shader_buffer_count))
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(SHADER_BUFFERS, stage);
   if (has_hidden_blocks(old) || has_hidden_blocks(shader))
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage);
   if (shader && shader->info.image_count)
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(IMAGES, stage);
   if (!old || !shader || old->info.samples != shader->info.samples ||
       old->info.shadow_slots != shader->info.shadow_slots ||
       old->info.spare_sampler != shader->info.spare_sampler)
      bound->encoder.dirty |= MYDRV_DIRTY_STAGE(VIEWS, stage) | MYDRV_DIRTY_STAGE(SAMPLERS, stage);

   if (stage == PIPE_SHADER_GEOMETRY)
      mydrv_set_cause(&bound->emulation, MYDRV_CAUSE_DISTANCES,
                      shader && shader->info.cull_distance_count);

   if (stage == PIPE_SHADER_VERTEX) {
      const uint8_t read = shader ? shader->info.params_read : 0;
      if (bound->params.emulated || read)
         bound->encoder.dirty |= MYDRV_DIRTY_STAGE(UNIFORM_BUFFERS, stage);
      bound->params.emulated = read && shader->info.params_slot ? read : 0;
      bound->params.host_numbers_draws = (read & MYDRV_PARAM_DRAW_ID) && !bound->params.emulated;
   }
}

static void
delete_variant(struct mydrv_state *bound, struct variant *variant)
{
   mydrv_destroy_object(&bound->encoder, variant->handle);
   list_del(&variant->link);
   FREE(variant);
}

static void
delete_shader(struct pipe_context *context, void *state)
{
   struct mydrv_state *bound = mydrv_state(context);
   struct mydrv_shader *shader = state;
   if (!shader)
      return;

   if (bound->stages[shader->info.stage].shader == shader)
      bind_shader(context, shader->info.stage, NULL);
   list_for_each_entry_safe(struct variant, variant, &shader->variants, link)
      delete_variant(bound, variant);
   mydrv_destroy_object(&bound->encoder, shader->handle);
   blob_finish(&shader->nir);
   FREE(shader->habits);
   FREE(shader);
}

static void *
create_shader(struct pipe_context *context, enum pipe_shader_type stage,
              const struct pipe_shader_state *state, unsigned shared_size)
{
   struct mydrv_state *bound = mydrv_state(context);
   struct mydrv_shader *shader = CALLOC_STRUCT(mydrv_shader);
   const bool is_nir = state->type == PIPE_SHADER_IR_NIR;
   const char *refusal = NULL;

   if (shader) {
      shader->info.stage = stage;
      shader->shared_size = shared_size;
      shader->stream_output = state->stream_output;
      blob_init(&shader->nir);
      list_inithead(&shader->variants);
      if (is_nir) {
         refusal = init_from_nir(bound, shader, state->ir.nir);
         mydrv_provide_blanks(bound, &shader->info.blankable);
      } else {
         mydrv_prepare_tgsi(bound->host, &shader->info, state->tokens);
         shader->handle =
            send_text(bound, shader, mydrv_compile_tgsi(bound->host, state->tokens, &plain));
      }
      if (shader->handle)
         return shader;
   } else if (is_nir) {
      ralloc_free(state->ir.nir);
   }

   if (state->report_compile_error)
      ((struct pipe_shader_state *)state)->error_message =
         strdup(refusal ? refusal : "out of memory");
   else if (refusal)
      mydrv_error("%s", refusal);
   if (!refusal)
      mydrv_report_out_of_memory();
   delete_shader(context, shader);
   return NULL;
}

nir_shader *
mydrv_shader_nir(const struct mydrv_state *bound, const struct mydrv_shader *shader)
{
   struct blob_reader reader;
   blob_reader_init(&reader, shader->nir.data, shader->nir.size);
   return nir_deserialize(NULL, &bound->compiler->options, &reader);
}

/* Keys start zeroed, and their floats are compared by their bits. */
static bool
same_key(const struct mydrv_shader_key *a, const struct mydrv_shader_key *b)
{
   return !memcmp((const char *)a, (const char *)b, sizeof(*a));
}

uint32_t
mydrv_shader_variant(struct mydrv_state *bound, struct mydrv_shader *shader,
                     const struct mydrv_shader_key *key)
{
   if (same_key(key, &plain) || !shader->nir.size)
      return shader->handle;

   unsigned count = 0;
   list_for_each_entry(struct variant, variant, &shader->variants, link) {
      if (same_key(&variant->key, key)) {
         list_move_to(&variant->link, &shader->variants);
         return variant->handle;
      }
      count++;
   }
   if (count == MOST_VARIANTS)
      delete_variant(bound, list_last_entry(&shader->variants, struct variant, link));

   struct variant *variant = MALLOC_STRUCT(variant);
   const uint32_t handle = variant
                              ? send_text(bound, shader,
                                          mydrv_compile_nir(bound->compiler, &shader->info,
                                                            mydrv_shader_nir(bound, shader), key))
                              : 0;
   if (!handle) {
      FREE(variant);
      mydrv_report_out_of_memory();
      return shader->handle;
   }
   *variant = (struct variant){.key = *key, .handle = handle};
   list_add(&variant->link, &shader->variants);
   return handle;
}

#define DEFINE_STAGE(name, stage)                                                                  \
   static void *create_##name(struct pipe_context *context, const struct pipe_shader_state *state) \
   {                                                                                               \
      return create_shader(context, stage, state, 0);                                              \
   }                                                                                               \
   static void bind_##name(struct pipe_context *context, void *shader)                             \
   {                                                                                               \
      bind_shader(context, stage, shader);                                                         \
   }

DEFINE_STAGE(vs, PIPE_SHADER_VERTEX)
DEFINE_STAGE(tcs, PIPE_SHADER_TESS_CTRL)
DEFINE_STAGE(tes, PIPE_SHADER_TESS_EVAL)
DEFINE_STAGE(gs, PIPE_SHADER_GEOMETRY)
DEFINE_STAGE(fs, PIPE_SHADER_FRAGMENT)

static void *
create_compute(struct pipe_context *context, const struct pipe_compute_state *compute)
{
   const struct pipe_shader_state state = {
      .type = compute->ir_type,
      .tokens = compute->prog,
      .ir.nir = (nir_shader *)compute->prog,
   };
   return create_shader(context, PIPE_SHADER_COMPUTE, &state, compute->static_shared_mem);
}

static void
bind_compute(struct pipe_context *context, void *shader)
{
   bind_shader(context, PIPE_SHADER_COMPUTE, shader);
}

#define INIT_STAGE(bound, name)                                                                    \
   ((bound)->encoder.pipe.create_##name##_state = create_##name,                                   \
    (bound)->encoder.pipe.bind_##name##_state = bind_##name,                                       \
    (bound)->encoder.pipe.delete_##name##_state = delete_shader)

void
mydrv_init_shaders(struct mydrv_state *bound)
{
   INIT_STAGE(bound, vs);
   INIT_STAGE(bound, tcs);
   INIT_STAGE(bound, tes);
   INIT_STAGE(bound, gs);
   INIT_STAGE(bound, fs);
   INIT_STAGE(bound, compute);
}
