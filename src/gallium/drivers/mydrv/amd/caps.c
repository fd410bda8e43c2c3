/* SPDX-License-Identifier: MIT */

/* What the back end offers. From this Mesa derives OpenGL 4.6 and OpenGL ES 3.2. */
#include "amd/amd.h"

#include "util/u_screen.h"

#define UNIFORM_BLOCK_BYTES 65536
#define LARGEST_BUFFER      (1u << 27)

static int
get_shader_param(struct pipe_screen *screen, enum pipe_shader_type stage, enum pipe_shader_cap cap)
{
   if (stage >= MYDRV_AMD_STAGES)
      return 0;

   switch (cap) {
   case PIPE_SHADER_CAP_MAX_INSTRUCTIONS:
   case PIPE_SHADER_CAP_MAX_ALU_INSTRUCTIONS:
   case PIPE_SHADER_CAP_MAX_TEX_INSTRUCTIONS:
   case PIPE_SHADER_CAP_MAX_TEX_INDIRECTIONS:
   case PIPE_SHADER_CAP_MAX_CONTROL_FLOW_DEPTH:
      return 1 << 14;
   case PIPE_SHADER_CAP_MAX_TEMPS:
      return 256;
   case PIPE_SHADER_CAP_MAX_INPUTS:
      return stage == PIPE_SHADER_VERTEX ? MYDRV_AMD_MAX_ATTRIBUTES : MYDRV_AMD_MAX_VARYINGS;
   case PIPE_SHADER_CAP_MAX_OUTPUTS:
      return stage == PIPE_SHADER_FRAGMENT ? PIPE_MAX_COLOR_BUFS : MYDRV_AMD_MAX_VARYINGS;
   case PIPE_SHADER_CAP_MAX_CONST_BUFFER0_SIZE:
      return UNIFORM_BLOCK_BYTES;
   case PIPE_SHADER_CAP_MAX_CONST_BUFFERS:
      return MYDRV_AMD_MAX_UNIFORMS;
   case PIPE_SHADER_CAP_MAX_TEXTURE_SAMPLERS:
   case PIPE_SHADER_CAP_MAX_SAMPLER_VIEWS:
      return MYDRV_AMD_MAX_TEXTURES;
   case PIPE_SHADER_CAP_MAX_SHADER_IMAGES:
      return MYDRV_AMD_MAX_IMAGES;
   case PIPE_SHADER_CAP_SUPPORTED_IRS:
      return 1 << PIPE_SHADER_IR_NIR;
   case PIPE_SHADER_CAP_MAX_SHADER_BUFFERS:
      return MYDRV_AMD_MAX_STORAGE;
   case PIPE_SHADER_CAP_CONT_SUPPORTED:
   case PIPE_SHADER_CAP_INDIRECT_TEMP_ADDR:
   case PIPE_SHADER_CAP_INDIRECT_CONST_ADDR:
   case PIPE_SHADER_CAP_INTEGERS:
   case PIPE_SHADER_CAP_TGSI_SQRT_SUPPORTED:
      return true;
   default:
      return 0;
   }
}

static int
answer(void *place, const uint64_t *values, unsigned count)
{
   if (place)
      memcpy(place, values, count * sizeof(*values));
   return count * sizeof(*values);
}

static int
get_compute_param(struct pipe_screen *screen, enum pipe_shader_ir ir, enum pipe_compute_cap cap,
                  void *place)
{
   static const uint64_t grid[] = {UINT16_MAX, UINT16_MAX, UINT16_MAX};
   static const uint64_t block[] = {MYDRV_AMD_MAX_THREADS, MYDRV_AMD_MAX_THREADS,
                                    MYDRV_AMD_MAX_THREADS};
   static const uint64_t shared_bytes = 32768;

   switch (cap) {
   case PIPE_COMPUTE_CAP_MAX_GRID_SIZE:
      return answer(place, grid, 3);
   case PIPE_COMPUTE_CAP_MAX_BLOCK_SIZE:
      return answer(place, block, 3);
   case PIPE_COMPUTE_CAP_MAX_THREADS_PER_BLOCK:
   case PIPE_COMPUTE_CAP_MAX_VARIABLE_THREADS_PER_BLOCK:
      return answer(place, block, 1);
   case PIPE_COMPUTE_CAP_MAX_LOCAL_SIZE:
      return answer(place, &shared_bytes, 1);
   default:
      return 0;
   }
}

static void
init_draws(struct pipe_caps *caps)
{
   caps->draw_indirect = caps->multi_draw_indirect = caps->multi_draw_indirect_params = true;
   caps->draw_parameters = caps->start_instance = true;
   caps->vs_instanceid = caps->vertex_element_instance_divisor = true;
   caps->primitive_restart = caps->primitive_restart_fixed_index = true;
   caps->signed_vertex_buffer_offset = true;
   caps->quads_follow_provoking_vertex_convention = true;
   caps->max_vertex_buffers = MYDRV_AMD_MAX_ATTRIBUTES;

   caps->max_stream_output_buffers = PIPE_MAX_SO_BUFFERS;
   caps->max_stream_output_separate_components = 4 * MYDRV_AMD_MAX_VARYINGS;
   caps->max_stream_output_interleaved_components = 4 * MYDRV_AMD_MAX_VARYINGS;
   caps->stream_output_pause_resume = caps->stream_output_interleave_buffers = true;
   caps->max_vertex_streams = PIPE_MAX_VERTEX_STREAMS;

   caps->occlusion_query = caps->conditional_render = caps->conditional_render_inverted = true;
   caps->query_timestamp = caps->query_time_elapsed = caps->query_buffer_object = true;
   caps->query_pipeline_statistics_single = caps->query_so_overflow = true;
}

static void
init_shaders(struct pipe_caps *caps)
{
   caps->glsl_feature_level = caps->glsl_feature_level_compatibility = 460;
   caps->essl_feature_level = 320;
   caps->gl_spirv = caps->doubles = caps->int64 = true;
   caps->compute = caps->compute_shader_derivatives = true;
   caps->image_store_formatted = caps->image_load_formatted = true;
   caps->shader_ballot = caps->shader_group_vote = caps->demote_to_helper_invocation = true;
   caps->shader_array_components = caps->cull_distance = caps->fs_fine_derivative = true;
   caps->robust_buffer_access_behavior = true;
   caps->fragment_shader_derivatives = caps->fragment_shader_texture_lod = true;
   caps->fs_coord_origin_upper_left = true;
   caps->fs_coord_pixel_center_half_integer = caps->fs_coord_pixel_center_integer = true;
   caps->fs_position_is_sysval = caps->fs_face_is_integer_sysval = true;
   caps->tgsi_texcoord = caps->tgsi_tex_txf_lz = caps->packed_uniforms = caps->load_constbuf = true;
   caps->shader_pack_half_float = caps->vertex_color_unclamped = true;
   caps->prefer_imm_arrays_as_constbuf = false;
   caps->max_varyings = MYDRV_AMD_MAX_VARYINGS;
   caps->max_geometry_output_vertices = 256;
   caps->max_geometry_total_output_components = 1024;
   caps->max_gs_invocations = 32;
   caps->max_shader_patch_varyings = 30;
   caps->glsl_tess_levels_as_inputs = caps->tes_layer_viewport = true;

   caps->max_constant_buffer_size = UNIFORM_BLOCK_BYTES;
   caps->max_shader_buffer_size = LARGEST_BUFFER;
   caps->constant_buffer_offset_alignment = caps->shader_buffer_offset_alignment = 4;

   /* The blitter clears layers and copies stencil with these. */
   caps->vs_layer_viewport = caps->shader_stencil_export = true;

   /* The state tracker writes these into the shaders for us. */
   caps->clip_planes = 0;
}

static void
init_textures(struct pipe_caps *caps)
{
   caps->max_texture_2d_size = MYDRV_AMD_MAX_SIDE;
   caps->max_texture_cube_levels = util_logbase2(MYDRV_AMD_MAX_SIDE) + 1;
   caps->max_texture_array_layers = 2048;
   caps->max_texture_3d_levels = util_logbase2(caps->max_texture_array_layers) + 1;
   caps->max_texture_lod_bias = 16;
   caps->max_texture_gather_components = 4;
   caps->max_texel_buffer_elements = LARGEST_BUFFER;
   caps->texture_buffer_offset_alignment = 16;
   caps->npot_textures = caps->texture_swizzle = caps->seamless_cube_map = true;
   caps->texture_multisample = caps->texture_buffer_objects = true;
   caps->texture_float_linear = caps->texture_half_float_linear = true;
   caps->cube_map_array = caps->seamless_cube_map_per_texture = caps->sampler_view_target = true;
   caps->copy_between_compressed_and_plain_formats = caps->texture_barrier = true;
   caps->texture_gather_sm5 = caps->texture_query_lod = caps->texture_query_samples = true;
   caps->texture_mirror_clamp = caps->texture_mirror_clamp_to_edge = true;
   caps->texture_shadow_lod = caps->sampler_reduction_minmax = caps->anisotropic_filter = true;
   caps->max_texture_anisotropy = 16;
   caps->min_texel_offset = caps->min_texture_gather_offset = -32;
   caps->max_texel_offset = caps->max_texture_gather_offset = 31;
   caps->invalidate_buffer = caps->map_unsynchronized_thread_safe = true;
}

static void
init_rasterization(struct pipe_caps *caps)
{
   caps->max_render_targets = PIPE_MAX_COLOR_BUFS;
   caps->max_dual_source_render_targets = 1;
   caps->blend_equation_separate = caps->indep_blend_enable = caps->indep_blend_func = true;
   caps->fbfetch = 1;
   caps->sample_shading = caps->force_persample_interp = true;
   caps->alpha_to_coverage_dither_control = true;
   caps->mixed_framebuffer_sizes = caps->framebuffer_no_attachment = true;
   caps->mixed_color_depth_bits = true;
   caps->depth_clip_disable = caps->depth_clip_disable_separate = caps->clip_halfz = true;
   caps->depth_bounds_test = caps->polygon_offset_clamp = true;
   caps->max_viewports = PIPE_MAX_VIEWPORTS;
   caps->rasterizer_subpixel_bits = caps->viewport_subpixel_bits = 8;

   caps->min_line_width = caps->min_line_width_aa = 1;
   caps->min_point_size = caps->min_point_size_aa = 1;
   caps->max_line_width = caps->max_line_width_aa = MYDRV_AMD_MAX_WIDTH;
   caps->max_point_size = caps->max_point_size_aa = MYDRV_AMD_MAX_WIDTH;
   caps->line_width_granularity = caps->point_size_granularity = 0.125f;
}

void
mydrv_amd_init_caps(struct mydrv_amd_screen *screen)
{
   struct pipe_screen *base = &screen->gpu.base;
   const struct radeon_info *chip = &screen->gpu.device.chip;
   struct pipe_caps *caps = (struct pipe_caps *)&base->caps;

   base->get_shader_param = get_shader_param;
   base->get_compute_param = get_compute_param;
   u_init_pipe_screen_caps(base, 1);
   init_draws(caps);
   init_shaders(caps);
   init_textures(caps);
   init_rasterization(caps);

   caps->vertex_input_alignment = screen->gpu.device.generation->attribute_alignment;
   caps->vendor_id = 0x1002;
   caps->device_id = chip->pci_id;
   caps->video_memory = chip->gart_size_kb / 1024;
   caps->uma = caps->device_reset_status_query = caps->query_memory_info = true;
   caps->native_fence_fd = true;
   caps->hardware_gl_select = false;
}
