/* SPDX-License-Identifier: MIT */

/* Brings NIR down to the TGSI instructions that the host can turn into GLSL. */
#include "nir/nir_to_tgsi.h"
#include "pipe/p_screen.h"
#include "tgsi/tgsi_scan.h"
#include "tgsi/tgsi_ureg.h"
#include "virtio/compiler/passes.h"

/* Both leave room for those that tgsi.c adds. */
#define MAX_TEMPORARIES 32600 /* TGSI has signed 16-bit indices */
#define MAX_IMMEDIATES  1020  /* the host keeps 1,024 */

void
mydrv_compiler_init(struct mydrv_compiler *compiler, struct pipe_screen *screen,
                    const struct mydrv_host *host)
{
   nir_shader_compiler_options *options = &compiler->options;
   compiler->host = host;
   compiler->screen = screen;

   *options = *(const nir_shader_compiler_options *)nir_to_tgsi_get_compiler_options(
      screen, PIPE_SHADER_IR_NIR, PIPE_SHADER_VERTEX);

   /* The host's MAD is a multiply and an add, and it has no LDEXP, DFLR or half floats. */
   options->fuse_ffma32 = false;
   options->lower_ffma32 = true;
   options->lower_ldexp = true;
   options->lower_fquantize2f16 = true;
   options->lower_ffloor = options->lower_fneg = screen->caps.doubles;

   /* OpenGL 4.0 requires doubles, and OpenGL ES has none: Mesa makes them from integers. */
   if (screen->caps.doubles && !host->caps.v1.bset.has_fp64) {
      options->lower_doubles_options = ~0;
      options->lower_int64_options = ~0;
   }

   /* The host's GLSL has these only from 4.00 and ES 3.10 on, and Mesa offers them from 1.30. */
   if (host->caps.v1.glsl_level < 310) {
      options->lower_bitfield_extract = options->lower_bitfield_insert = true;
      options->lower_bitfield_reverse = options->lower_bit_count = true;
      options->lower_ifind_msb = options->lower_ufind_msb = options->lower_find_lsb = true;
      options->lower_mul_high = true;
   }

   /* The host finds an array of images or counters by its first element. */
   options->lower_image_offset_to_range_base = true;
   options->lower_atomic_offset_to_range_base = true;

   options->support_indirect_outputs = BITFIELD_MASK(MYDRV_STAGE_COUNT);
   options->support_indirect_inputs = 0;
   if (mydrv_host_has(host, VIRGL_CAP_INDIRECT_INPUT_ADDR)) {
      options->support_indirect_inputs = BITFIELD_MASK(PIPE_SHADER_COMPUTE);
      if (mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES))
         options->support_indirect_inputs &= ~BITFIELD_BIT(PIPE_SHADER_VERTEX);
   }
}

/* In a group of one invocation, every vote is that invocation's own. */
static void
lower_votes(nir_shader *nir)
{
   const nir_lower_subgroups_options alone = {.lower_vote_trivial = true,
                                              .ballot_bit_size = 32,
                                              .ballot_components = 1,
                                              .subgroup_size = 1};
   NIR_PASS(_, nir, nir_lower_subgroups, &alone);
}

static bool
has_several_outputs(nir_shader *nir)
{
   unsigned count = 0;
   nir_foreach_shader_out_variable(output, nir)
      count++;
   return count > 1;
}

static const struct nir_to_tgsi_options tgsi_options = {
   .lower_fabs = true,
   .unoptimized_ra = true, /* the host's compiler does that again */
   .non_compute_membar_needs_all_modes = true,
};

static const struct tgsi_token *
translate(const struct mydrv_compiler *compiler, nir_shader *nir)
{
   const struct mydrv_host *host = compiler->host;

   mydrv_lower_alu(nir);
   mydrv_hide_counter_offsets(nir);
   if (mydrv_host_has_fault(host, SIGNED_ATOMICS))
      mydrv_lower_atomics(nir);
   if (!mydrv_host_has_v2(host, VIRGL_CAP_V2_GROUP_VOTE))
      lower_votes(nir);
   if (mydrv_host_has_fault(host, CHOSEN_MEMORY))
      mydrv_lower_memory_indexing(nir);
   if (nir->info.stage == MESA_SHADER_GEOMETRY && mydrv_host_has_fault(host, CHOSEN_INPUT_VERTEX))
      mydrv_lower_vertex_indexing(nir);
   if (nir->info.stage == MESA_SHADER_TESS_CTRL &&
       (mydrv_host_has_fault(host, CHOSEN_OUTPUTS_BECOME_A_BLOCK) ||
        mydrv_host_has_fault(host, CHOSEN_OUTPUTS_ARE_LOST)))
      mydrv_lower_output_indexing(nir);
   if (mydrv_host_has_fault(host, FLAT_1D_IMAGE_STORES))
      mydrv_widen_1d_image_stores(nir);
   if (nir->info.stage == MESA_SHADER_FRAGMENT && has_several_outputs(nir) &&
       mydrv_host_has_fault(host, COLOR_BROADCAST_COUNTS_OUTPUTS))
      mydrv_lower_color_broadcast(nir, host->caps.v1.max_render_targets);

   if (host->caps.v1.glsl_level < 310)
      NIR_PASS(_, nir, nir_lower_alu);
   return nir_to_tgsi_options(nir, compiler->screen, &tgsi_options);
}

const struct tgsi_token *
mydrv_compile_for_guest(const struct mydrv_compiler *compiler, nir_shader *nir)
{
   mydrv_lower_alu(nir);
   lower_votes(nir);
   return nir_to_tgsi(nir, compiler->screen);
}

static bool
is_too_large(const struct tgsi_token *tokens)
{
   if (!tokens)
      return true;

   struct tgsi_shader_info info;
   tgsi_scan_shader(tokens, &info);
   return info.immediate_count > MAX_IMMEDIATES ||
          info.file_max[TGSI_FILE_TEMPORARY] >= MAX_TEMPORARIES;
}

static void
apply_key(const struct mydrv_host *host, const struct mydrv_shader_info *shader, nir_shader *nir,
          const struct mydrv_shader_key *key)
{
   /* This renumbers the application's blocks, so it precedes the passes that use their slots. */
   if (!nir->info.first_ubo_is_default_ubo &&
       (shader->params_slot || shader->ubos_as_ssbos || mydrv_sysval_bytes(shader, key)))
      NIR_PASS(_, nir, nir_lower_uniforms_to_ubo, false, false);
   if (shader->params_slot || shader->params_are_sysvals)
      mydrv_lower_params(nir, shader->params_slot, &key->params);
   if (mydrv_changed_attributes(&key->conversion))
      mydrv_convert_attributes(nir, &key->conversion);
   if (shader->reads_instance_id && host->wa.lower_instance_id)
      mydrv_lower_instance_id(nir);
   if (key->logs.count)
      mydrv_log_writes(nir, &key->logs);
   if (key->table.own.count || key->table.handed_on)
      mydrv_lower_columns(nir, &key->table);
   if (shader->ubos_as_ssbos || shader->ubos_as_textures)
      mydrv_store_last_blocks(host, shader, nir);
   if (key->unbound_images)
      mydrv_skip_unbound_images(nir, key->unbound_images);
   if (shader->samples)
      mydrv_lower_sampling(host, shader, nir, key);
   if (!mydrv_is_zero(key->fragment) || mydrv_reads_missing_inputs(host, shader))
      mydrv_lower_fragment(host, nir, &key->fragment);
}

/* The draws that depend on these outputs take their vertices through the guest. */
static void
drop_missing_outputs(const struct mydrv_host *host, nir_shader *nir)
{
   const gl_shader_stage stage = nir->info.stage;
   if (stage == MESA_SHADER_GEOMETRY && host->caps.v1.max_viewports == 1)
      mydrv_drop_output(nir, VARYING_SLOT_VIEWPORT);
   if (stage > MESA_SHADER_VERTEX && stage < MESA_SHADER_FRAGMENT && host->wa.size_points_early)
      mydrv_drop_output(nir, VARYING_SLOT_PSIZ);
}

struct mydrv_shader_text
mydrv_compile_nir(const struct mydrv_compiler *compiler, const struct mydrv_shader_info *shader,
                  nir_shader *nir, const struct mydrv_shader_key *key)
{
   assert(nir->info.stage == shader->stage && !(key->patch_vertices && key->primitive.input));
   const struct mydrv_host *host = compiler->host;
   if (mydrv_clips_in_shader(host))
      mydrv_move_clip_distances(nir);
   if (host->wa.size_points_early && mydrv_host_has_geometry(host))
      mydrv_move_point_size(nir);

   nir_shader *own = nir;
   if (key->patch_vertices)
      nir = mydrv_make_control_shader(own, key->patch_vertices);
   else if (key->primitive.input)
      nir = mydrv_make_raster_gs(own, &key->primitive);
   else
      apply_key(host, shader, nir, key);
   const unsigned sysval_bytes = mydrv_sysval_bytes(nir == own ? shader : NULL, key);
   if (nir != own)
      ralloc_free(own);
   mydrv_lower_vertex_outputs(nir, &key->output);
   drop_missing_outputs(host, nir);
   if (sysval_bytes)
      mydrv_declare_sysvals(nir, sysval_bytes);

   const struct tgsi_token *tokens = translate(compiler, nir);
   const struct mydrv_shader_text result = is_too_large(tokens)
                                              ? (struct mydrv_shader_text){.too_large = true}
                                              : mydrv_compile_tgsi(host, tokens, key);
   ureg_free_tokens(tokens);
   return result;
}
