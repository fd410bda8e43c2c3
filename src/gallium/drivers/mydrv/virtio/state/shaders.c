/* SPDX-License-Identifier: MIT */

/* Shader objects, and their variants on the host. */
#include "common/out_of_memory.h"
#include "compiler/nir/nir_serialize.h"
#include "nir/tgsi_to_nir.h"
#include "tgsi/tgsi_parse.h"
#include "tgsi/tgsi_scan.h"
#include "util/u_memory.h"
#include "virtio/state/parts.h"

/* Some keys, such as the layouts of pulled attributes, can take any number of values. */
#define MAX_VARIANTS 64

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
send_text(struct mydrv_context *ctx, const struct mydrv_shader *shader,
          struct mydrv_shader_text compiled)
{
   char *text = compiled.text;
   if (!text)
      return 0;

   /* The host would number the new shader's storage after that of the bound vertex shader. */
   if (shader->info.shader_buffer_count && compiled.stage != PIPE_SHADER_COMPUTE &&
       ctx->host->wa.key_on_first_slots) {
      mydrv_emit(mydrv_begin(&ctx->encoder), bind_shader, 0, VIRGL_SHADER_VERTEX);
      mydrv_forget_state(&ctx->encoder, MYDRV_DIRTY(SHADERS));
   }

   const bool captures = compiled.stage == shader->info.stage && mydrv_host_captures(ctx->host) &&
                         !shader->is_captured_in_guest;
   const uint32_t handle = mydrv_new_handle(&ctx->encoder);
   const uint32_t size = strlen(text) + 1;
   for (uint32_t sent = 0; sent < size; sent += MYDRV_INLINE_BYTES) {
      const uint32_t piece = MIN2(size - sent, MYDRV_INLINE_BYTES);
      const unsigned outputs = sent || !captures ? 0 : shader->stream_output.num_outputs;
      const unsigned output_words =
         outputs ? MYDRV_WORDS_stream_strides + outputs * MYDRV_WORDS_stream_output : 0;

      struct mydrv_batch *batch = mydrv_begin(&ctx->encoder);
      mydrv_emit(batch, create_shader, .handle = handle, .stage = mydrv_host_stage(compiled.stage),
                 .position = sent ? sent : size, .continuation = sent != 0,
                 .token_count = compiled.token_count,
                 .shared_size_or_outputs = shader->shared_size + outputs,
                 .payload_words = output_words + DIV_ROUND_UP(piece, sizeof(uint32_t)));
      if (outputs)
         emit_stream_output(batch, &shader->stream_output);
      mydrv_emit_bytes(batch, text + sent, piece);
   }
   free(text);
   return handle;
}

static bool
is_for_host(const struct mydrv_context *ctx, const struct mydrv_shader *shader)
{
   return shader->info.stage != PIPE_SHADER_GEOMETRY || mydrv_host_has_geometry(ctx->host);
}

/* Consumes `nir`. Returns why the shader cannot run, if that is known. */
static const char *
init_from_nir(struct mydrv_context *ctx, struct mydrv_shader *shader, nir_shader *nir)
{
   const char *error = mydrv_prepare_nir(ctx->host, &shader->info, nir);
   if (!error)
      nir_serialize(&shader->nir, nir, true);
   if (error || shader->nir.out_of_memory || !is_for_host(ctx, shader)) {
      ralloc_free(nir);
      return error;
   }

   const struct mydrv_shader_text compiled =
      mydrv_compile_nir(ctx->compiler, &shader->info, nir, &plain);
   shader->handle = send_text(ctx, shader, compiled);
   return compiled.too_large ? "with its functions inlined, the shader has more than 32,000 values "
                               "or 1,020 vectors of literals: split it"
                             : NULL;
}

static void
delete_variant(struct mydrv_context *ctx, struct variant *variant)
{
   mydrv_destroy_object(&ctx->encoder, variant->handle);
   list_del(&variant->link);
   FREE(variant);
}

void
mydrv_destroy_shader(struct mydrv_context *ctx, struct mydrv_shader *shader)
{
   if (!shader)
      return;

   assert(ctx->stages[shader->info.stage].shader != shader);
   list_for_each_entry_safe(struct variant, variant, &shader->variants, link)
      delete_variant(ctx, variant);
   mydrv_destroy_object(&ctx->encoder, shader->handle);
   if (shader->in_guest)
      ctx->delete_guest_shader(ctx->guest, shader);
   blob_finish(&shader->nir);
   FREE((void *)shader->tokens);
   FREE(shader->fold_stats);
   FREE(shader);
}

/* Whether the outputs follow one another in the first buffer. */
static bool
is_one_run(const struct pipe_stream_output_info *info)
{
   unsigned words = 0;
   for (unsigned i = 0; i < info->num_outputs; i++) {
      if (info->output[i].output_buffer || info->output[i].dst_offset != words)
         return false;
      words += info->output[i].num_components;
   }
   return words == info->stride[0];
}

/* Mesa's helpers in TGSI may read gl_InstanceID or filter a texture, and only NIR is lowered. */
static bool
needs_nir(const struct mydrv_host *host, const struct tgsi_token *tokens)
{
   struct tgsi_shader_info info;
   tgsi_scan_shader(tokens, &info);
   return (info.uses_instanceid && host->wa.lower_instance_id) ||
          (info.samplers_declared && host->wa.filter_in_shader);
}

void *
mydrv_create_shader(struct pipe_context *pctx, enum pipe_shader_type stage,
                    const struct pipe_shader_state *state, unsigned shared_size)
{
   struct mydrv_context *ctx = mydrv_context(pctx);
   struct mydrv_shader *shader = CALLOC_STRUCT(mydrv_shader);
   const bool is_nir = state->type == PIPE_SHADER_IR_NIR;
   const char *error = NULL;

   if (shader) {
      shader->info.stage = stage;
      shader->shared_size = shared_size;
      shader->stream_output = state->stream_output;
      shader->is_captured_in_guest =
         ctx->host->wa.split_captures_in_guest && !is_one_run(&state->stream_output);
      blob_init(&shader->nir);
      list_inithead(&shader->variants);
      if (is_nir) {
         error = init_from_nir(ctx, shader, state->ir.nir);
         mydrv_create_null_images(ctx, &shader->info.nullable);
      } else if (needs_nir(ctx->host, state->tokens)) {
         error = init_from_nir(ctx, shader, tgsi_to_nir(state->tokens, pctx->screen, false));
      } else {
         mydrv_prepare_tgsi(ctx->host, &shader->info, state->tokens);
         shader->tokens = tgsi_dup_tokens(state->tokens);
         if (shader->tokens && is_for_host(ctx, shader))
            shader->handle =
               send_text(ctx, shader, mydrv_compile_tgsi(ctx->host, state->tokens, &plain));
      }
      const bool is_kept = shader->tokens || (shader->nir.size && !shader->nir.out_of_memory);
      if (is_for_host(ctx, shader) ? shader->handle : is_kept)
         return shader;
   } else if (is_nir) {
      ralloc_free(state->ir.nir);
   }

   if (state->report_compile_error)
      ((struct pipe_shader_state *)state)->error_message = strdup(error ? error : "out of memory");
   else if (error)
      mydrv_error("%s", error);
   if (!error)
      mydrv_report_out_of_memory();
   mydrv_destroy_shader(ctx, shader);
   return NULL;
}

nir_shader *
mydrv_shader_nir(const struct mydrv_context *ctx, const struct mydrv_shader *shader)
{
   assert(shader->nir.size);
   struct blob_reader reader;
   blob_reader_init(&reader, shader->nir.data, shader->nir.size);
   return nir_deserialize(NULL, &ctx->compiler->options, &reader);
}

/* Keys start zeroed, and their floats are compared by their bits. */
static bool
same_key(const struct mydrv_shader_key *a, const struct mydrv_shader_key *b)
{
   return !memcmp((const char *)a, (const char *)b, sizeof(*a));
}

uint32_t
mydrv_shader_variant(struct mydrv_context *ctx, struct mydrv_shader *shader,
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
   if (count == MAX_VARIANTS)
      delete_variant(ctx, list_last_entry(&shader->variants, struct variant, link));

   struct variant *variant = MALLOC_STRUCT(variant);
   const uint32_t handle = variant
                              ? send_text(ctx, shader,
                                          mydrv_compile_nir(ctx->compiler, &shader->info,
                                                            mydrv_shader_nir(ctx, shader), key))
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
