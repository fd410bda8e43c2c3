/* SPDX-License-Identifier: MIT */

/* What each kind of state offers to the others, and to send.c. For this folder only. */
#pragma once

#include "virtio/state/state.h"

/* Replaces a group with one packet. */
#define mydrv_set_group(pctx, group, name, ...)                                                    \
   do {                                                                                            \
      struct mydrv_packed_group *packed = &mydrv_context(pctx)->packed[MYDRV_GROUP_##group];       \
      mydrv_pack_##name(packed->words, &(const struct mydrv_pkt_##name){__VA_ARGS__});             \
      packed->count = MYDRV_WORDS_##name;                                                          \
      mydrv_encoder(pctx)->dirty |= MYDRV_DIRTY(group);                                            \
   } while (0)

void mydrv_init_bindings(struct mydrv_context *ctx);
void mydrv_init_blending(struct mydrv_context *ctx);
void mydrv_init_fixed_function(struct mydrv_context *ctx);
void mydrv_init_framebuffer(struct mydrv_context *ctx);
void mydrv_init_images(struct mydrv_context *ctx);
void mydrv_init_program(struct mydrv_context *ctx);
void mydrv_init_rasterizer(struct mydrv_context *ctx);
void mydrv_init_sampling(struct mydrv_context *ctx);
void mydrv_init_streamout(struct mydrv_context *ctx);
void mydrv_init_vertex_input(struct mydrv_context *ctx);
void mydrv_init_views(struct mydrv_context *ctx);
void mydrv_release_bindings(struct mydrv_context *ctx);
void mydrv_release_images(struct mydrv_context *ctx);
void mydrv_release_vertex_input(struct mydrv_context *ctx);

/* For a framebuffer of this size without attachments. May flush. */
void mydrv_update_spare_target(struct mydrv_context *ctx, unsigned width, unsigned height);

/* Whatever changes a sysval marks the shaders as dirty, which leads here. */
void mydrv_update_sysvals(struct mydrv_context *ctx, enum pipe_shader_type stage,
                          const struct mydrv_shader_key *key);

/* Whether the bound depth and stencil tests write anything, on the host. */
void mydrv_set_tests_writable(struct mydrv_context *ctx, bool writable);

/* The handle of a shader's variant, or of the plain shader after an error. May flush. */
uint32_t mydrv_shader_variant(struct mydrv_context *ctx, struct mydrv_shader *shader,
                              const struct mydrv_shader_key *key);
void *mydrv_create_shader(struct pipe_context *pctx, enum pipe_shader_type stage,
                          const struct pipe_shader_state *state, unsigned shared_size);
void mydrv_destroy_shader(struct mydrv_context *ctx, struct mydrv_shader *shader);

/* Creates the null images that a shader may need. Drops the slots for which that fails. May flush.
 */
void mydrv_create_null_images(struct mydrv_context *ctx, struct mydrv_nullable *nullable);

/* The host is about to write a view's parameters into the resource; see views.c. */
#define MYDRV_IMAGE_PARAMETERS 2 /* no sampler view has an even number */
void mydrv_note_view_parameters(struct mydrv_context *ctx, enum pipe_shader_type stage,
                                struct pipe_resource *resource, uint32_t parameters);

/* The slots that the host binds. A shader's spare sampler repeats the last view. */
static inline unsigned
mydrv_unit_count(const struct mydrv_stage_state *state)
{
   return state->view_count && state->shader
             ? MAX2(state->view_count, state->shader->info.spare_sampler + 1)
             : state->view_count;
}

/* Each packs one group at `out` and returns the end. Only some use `stage`. */
typedef uint32_t *mydrv_group_packer(struct mydrv_context *ctx, enum pipe_shader_type stage,
                                     uint32_t *out);
mydrv_group_packer mydrv_pack_framebuffer, mydrv_pack_rasterizer, mydrv_pack_viewports,
   mydrv_pack_scissors, mydrv_pack_clip_planes, mydrv_pack_blend, mydrv_pack_shaders,
   mydrv_pack_compute_shader, mydrv_pack_vertex_input, mydrv_pack_streamout, mydrv_pack_atomics,
   mydrv_pack_uniform_buffers, mydrv_pack_shader_buffers, mydrv_pack_images;
void mydrv_send_views(struct mydrv_context *ctx, enum pipe_shader_type stage);
void mydrv_update_filters(struct mydrv_context *ctx, enum pipe_shader_type stage);
void mydrv_send_samplers(struct mydrv_context *ctx, enum pipe_shader_type stage);

/* write_logs.c */
uint32_t mydrv_slots_worth_logging(const struct mydrv_buffer_slots *slots);
struct mydrv_logs_key mydrv_choose_logs(const struct mydrv_context *ctx,
                                        enum pipe_shader_type stage);
void mydrv_set_logs(struct mydrv_context *ctx, enum pipe_shader_type stage,
                    struct mydrv_logs_key logs);
bool mydrv_is_logged(const struct mydrv_stage_state *state, unsigned slot);
struct mydrv_pkt_buffer_range mydrv_use_log(struct mydrv_context *ctx, enum pipe_shader_type stage,
                                            unsigned index);
