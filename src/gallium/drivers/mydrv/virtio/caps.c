/* SPDX-License-Identifier: MIT */

/* Turns the host's capabilities into Gallium's. Mesa derives the OpenGL version
 * and the extensions from these.
 */
#include "util/u_screen.h"
#include "virtio/screen.h"

#define PCI_VENDOR_VIRTIO 0x1af4
#define PCI_DEVICE_GPU    0x1050
#define WIDEST_LINE       255.0f

/* The guest makes up what OpenGL ES 3.0 lacks of GLSL 3.30, and what 4.60 adds to 4.50. */
static uint32_t
glsl_level(const struct mydrv_host *host)
{
   const uint32_t own = host->caps.v1.glsl_level;
   return own >= 450 ? 460 : mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) ? MAX2(own, 330) : own;
}

static bool
has_stage(const struct mydrv_host *host, enum pipe_shader_type stage)
{
   switch (stage) {
   case PIPE_SHADER_VERTEX:
   case PIPE_SHADER_FRAGMENT:
      return true;
   case PIPE_SHADER_GEOMETRY:
      return glsl_level(host) >= 150;
   case PIPE_SHADER_TESS_CTRL:
   case PIPE_SHADER_TESS_EVAL:
      return host->caps.v1.bset.has_tessellation_shaders &&
             (host->caps.v1.prim_mask & BITFIELD_BIT(MESA_PRIM_PATCHES));
   case PIPE_SHADER_COMPUTE:
      return mydrv_host_has(host, VIRGL_CAP_COMPUTE_SHADER);
   default:
      return false;
   }
}

static uint32_t
max_varyings(const struct mydrv_host *host)
{
   return host->caps.v1.glsl_level >= 150 ? 32 : 16;
}

static uint32_t
max_outputs(const struct mydrv_host *host, enum pipe_shader_type stage)
{
   return stage == PIPE_SHADER_FRAGMENT    ? host->caps.v1.max_render_targets
          : stage == PIPE_SHADER_TESS_CTRL ? host->caps.max_tcs_outputs
          : stage == PIPE_SHADER_TESS_EVAL ? host->caps.max_tes_outputs
                                           : host->caps.max_vertex_outputs;
}

static int
get_shader_param(struct pipe_screen *pscreen, enum pipe_shader_type stage, enum pipe_shader_cap cap)
{
   const struct mydrv_host *host = &mydrv_screen(pscreen)->device.host;
   if (!has_stage(host, stage))
      return 0;

   const unsigned index = mydrv_host_stage(stage);
   const bool on_host = stage != PIPE_SHADER_GEOMETRY || mydrv_host_has_geometry(host);
   switch (cap) {
   case PIPE_SHADER_CAP_SUPPORTED_IRS:
      return BITFIELD_BIT(PIPE_SHADER_IR_NIR) | BITFIELD_BIT(PIPE_SHADER_IR_TGSI);
   case PIPE_SHADER_CAP_INTEGERS:
   case PIPE_SHADER_CAP_INDIRECT_CONST_ADDR:
   case PIPE_SHADER_CAP_INDIRECT_TEMP_ADDR:
   case PIPE_SHADER_CAP_TGSI_SQRT_SUPPORTED:
      return true;
   case PIPE_SHADER_CAP_TGSI_ANY_INOUT_DECL_RANGE:
      return mydrv_host_has(host, VIRGL_CAP_INDIRECT_INPUT_ADDR);
   case PIPE_SHADER_CAP_MAX_ALU_INSTRUCTIONS:
   case PIPE_SHADER_CAP_MAX_CONTROL_FLOW_DEPTH:
   case PIPE_SHADER_CAP_MAX_INSTRUCTIONS:
   case PIPE_SHADER_CAP_MAX_TEX_INDIRECTIONS:
   case PIPE_SHADER_CAP_MAX_TEX_INSTRUCTIONS:
      return INT_MAX;
   case PIPE_SHADER_CAP_MAX_TEMPS:
      return 256;
   case PIPE_SHADER_CAP_MAX_INPUTS:
      /* The host reports nothing for a geometry shader; OpenGL promises 16. */
      return (int)(stage == PIPE_SHADER_VERTEX || stage == PIPE_SHADER_GEOMETRY
                      ? host->caps.max_vertex_attribs
                      : max_varyings(host));
   case PIPE_SHADER_CAP_MAX_OUTPUTS:
      return (int)max_outputs(host, stage);
   case PIPE_SHADER_CAP_MAX_CONST_BUFFER0_SIZE:
      return (int)host->caps.max_const_buffer_size[index];
   case PIPE_SHADER_CAP_MAX_CONST_BUFFERS:
      return (int)mydrv_uniform_slots(host);
   case PIPE_SHADER_CAP_MAX_SAMPLER_VIEWS:
   case PIPE_SHADER_CAP_MAX_TEXTURE_SAMPLERS:
      return (int)host->caps.max_texture_samplers;
   case PIPE_SHADER_CAP_MAX_SHADER_BUFFERS:
      return on_host ? (int)host->caps.max_shader_storage_blocks[index] : 0;
   case PIPE_SHADER_CAP_MAX_SHADER_IMAGES:
      return on_host ? (int)mydrv_host_image_slots(host, stage) : 0;
   case PIPE_SHADER_CAP_MAX_HW_ATOMIC_COUNTERS:
      return (int)host->caps.max_atomic_counters[index];
   case PIPE_SHADER_CAP_MAX_HW_ATOMIC_COUNTER_BUFFERS:
      return (int)host->caps.max_atomic_counter_buffers[index];
   default:
      return 0;
   }
}

static int
widen(void *result, const uint32_t *values, unsigned count)
{
   for (unsigned i = 0; result && i < count; i++)
      ((uint64_t *)result)[i] = MIN2(values[i], INT32_MAX);
   return (int)(count * sizeof(uint64_t));
}

static int
get_compute_param(struct pipe_screen *pscreen, enum pipe_shader_ir ir, enum pipe_compute_cap cap,
                  void *result)
{
   const struct mydrv_host *host = &mydrv_screen(pscreen)->device.host;

   switch (cap) {
   case PIPE_COMPUTE_CAP_MAX_GRID_SIZE:
      return widen(result, host->caps.max_compute_grid_size, 3);
   case PIPE_COMPUTE_CAP_MAX_BLOCK_SIZE:
      return widen(result, host->caps.max_compute_block_size, 3);
   case PIPE_COMPUTE_CAP_MAX_THREADS_PER_BLOCK:
      return widen(result, &host->caps.max_compute_work_group_invocations, 1);
   case PIPE_COMPUTE_CAP_MAX_LOCAL_SIZE:
      return widen(result, &host->caps.max_compute_shared_memory_size, 1);
   default:
      return 0;
   }
}

static void
init_texture_caps(struct pipe_caps *caps, const struct mydrv_host *host)
{
   const struct virgl_caps_bool_set1 has = host->caps.v1.bset;
   const bool old_mirror_clamp = has.mirror_clamp && !mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES);

   caps->npot_textures = true;
   caps->texture_swizzle = true;
   caps->texture_float_linear = true;
   caps->texture_half_float_linear = true;
   caps->texture_transfer_modes = 0;
   caps->max_texture_2d_size = host->caps.max_texture_2d_size;
   caps->max_texture_3d_levels = util_logbase2(host->caps.max_texture_3d_size) + 1;
   caps->max_texture_cube_levels = util_logbase2(host->caps.max_texture_cube_size) + 1;
   caps->max_texture_array_layers = host->caps.v1.max_texture_array_layers;
   caps->max_texture_lod_bias = host->caps.max_texture_lod_bias;
   caps->max_texture_anisotropy = host->caps.max_anisotropy;
   caps->anisotropic_filter = host->caps.max_anisotropy > 1.0f;
   caps->cube_map_array = has.cube_map_array;
   caps->seamless_cube_map = has.seamless_cube_map;
   caps->seamless_cube_map_per_texture = has.seamless_cube_map_per_texture;
   caps->texture_multisample = has.texture_multisample;
   caps->fake_sw_msaa = host->caps.v1.max_samples == 1;
   caps->sampler_view_target = mydrv_host_has(host, VIRGL_CAP_TEXTURE_VIEW);
   caps->copy_between_compressed_and_plain_formats = mydrv_host_has(host, VIRGL_CAP_COPY_IMAGE);
   caps->texture_barrier = mydrv_host_has(host, VIRGL_CAP_TEXTURE_BARRIER);
   caps->texture_buffer_objects = true;
   caps->max_texel_buffer_elements = host->caps.v1.max_tbo_size
                                        ? host->caps.v1.max_tbo_size
                                        : MYDRV_BUFFER_ROW_TEXELS * host->caps.max_texture_2d_size;
   caps->texture_buffer_offset_alignment = host->caps.texture_buffer_offset_alignment;
   caps->texture_mirror_clamp = mydrv_host_since(host, MYDRV_HOST_REPORTS_MIRROR_CLAMP)
                                   ? mydrv_host_has_v2(host, VIRGL_CAP_V2_MIRROR_CLAMP)
                                   : old_mirror_clamp;
   caps->texture_mirror_clamp_to_edge =
      mydrv_host_since(host, MYDRV_HOST_REPORTS_MIRROR_CLAMP_TO_EDGE)
         ? mydrv_host_has_v2(host, VIRGL_CAP_V2_MIRROR_CLAMP_TO_EDGE)
         : old_mirror_clamp;
}

static void
init_shader_caps(struct pipe_caps *caps, const struct mydrv_host *host)
{
   const struct virgl_caps_bool_set1 has = host->caps.v1.bset;

   caps->glsl_feature_level = glsl_level(host);
   caps->glsl_feature_level_compatibility = mydrv_host_since(host, MYDRV_HOST_FULL_COMPATIBILITY)
                                               ? caps->glsl_feature_level
                                               : MIN2(caps->glsl_feature_level, 140);
   caps->gl_spirv = true;
   caps->shader_group_vote = true;
   caps->draw_parameters = mydrv_uniform_slots(host) > 1 && glsl_level(host) >= 140;

   caps->shareable_shaders = false; /* each host context has its own objects */
   caps->nir_images_as_deref = false;
   caps->image_store_formatted = true;
   caps->tgsi_texcoord = mydrv_host_since(host, MYDRV_HOST_TEXCOORD_SEMANTIC);
   caps->fragment_shader_derivatives = true;
   caps->fragment_shader_texture_lod = true;
   caps->fs_coord_origin_upper_left = true;
   caps->fs_coord_origin_lower_left = has.fragment_coord_conventions;
   caps->fs_coord_pixel_center_half_integer = true;
   caps->fs_coord_pixel_center_integer = !mydrv_host_has_fault(host, REQUIRES_COORD_CONVENTIONS);
   caps->fs_fine_derivative = has.derivative_control;
   caps->vs_instanceid = has.instanceid;
   caps->vs_layer_viewport = mydrv_host_has_v2(host, VIRGL_CAP_V2_VS_VERTEX_LAYER) &&
                             mydrv_host_has_v2(host, VIRGL_CAP_V2_VS_VIEWPORT_INDEX);
   caps->compute = has_stage(host, PIPE_SHADER_COMPUTE);
   caps->doubles = has.has_fp64 || host->caps.v1.glsl_level >= 400;
   caps->int64 = caps->doubles && !has.has_fp64; /* Mesa's software doubles are built on these */
   caps->cull_distance = has.has_cull;
   caps->shader_stencil_export = has.shader_stencil_export;
   caps->shader_clock = mydrv_host_has(host, VIRGL_CAP_SHADER_CLOCK);
   caps->shader_array_components = mydrv_host_has(host, VIRGL_CAP_TGSI_COMPONENTS);
   caps->fbfetch = mydrv_host_has(host, VIRGL_CAP_TGSI_FBFETCH);
   caps->texture_query_lod = has.texture_query_lod || glsl_level(host) >= 400;
   caps->texture_query_samples = mydrv_host_has(host, VIRGL_CAP_TXQS);
   caps->texture_shadow_lod = mydrv_host_has_v2(host, VIRGL_CAP_V2_TEXTURE_SHADOW_LOD);
   caps->max_texture_gather_components = host->caps.v1.max_texture_gather_components;
   caps->min_texel_offset = host->caps.min_texel_offset;
   caps->max_texel_offset = host->caps.max_texel_offset;
   caps->min_texture_gather_offset = host->caps.min_texture_gather_offset;
   caps->max_texture_gather_offset = host->caps.max_texture_gather_offset;
   caps->max_varyings = max_varyings(host);
   caps->max_shader_patch_varyings = host->caps.max_shader_patch_varyings;
   caps->max_geometry_output_vertices = host->caps.max_geom_output_vertices;
   caps->max_geometry_total_output_components = host->caps.max_geom_total_output_components;
}

static void
init_buffer_caps(struct pipe_caps *caps, const struct mydrv_host *host)
{
   caps->buffer_map_persistent_coherent = true;
   caps->map_unsynchronized_thread_safe = true;
   caps->invalidate_buffer = true;
   caps->robust_buffer_access_behavior = mydrv_host_has(host, VIRGL_CAP_ROBUST_BUFFER_ACCESS);
   caps->max_constant_buffer_size = host->caps.max_uniform_block_size;
   caps->constant_buffer_offset_alignment = host->caps.uniform_buffer_offset_alignment;
   caps->max_shader_buffer_size = MYDRV_MAX_SSBO_BYTES;
   caps->max_combined_shader_buffers = host->caps.max_combined_shader_buffers;
   caps->max_combined_hw_atomic_counters = host->caps.max_combined_atomic_counters;
   caps->max_combined_hw_atomic_counter_buffers = host->caps.max_combined_atomic_counter_buffers;
   if (host->caps.max_shader_buffer_frag_compute)
      caps->shader_buffer_offset_alignment = host->caps.shader_buffer_offset_alignment;
}

static void
init_draw_caps(struct pipe_caps *caps, const struct mydrv_host *host)
{
   const struct virgl_caps_bool_set1 has = host->caps.v1.bset;

   /* The driver assembles polygons, and Mesa converts the restart indices that the host lacks. */
   caps->supported_prim_modes =
      host->caps.v1.prim_mask | BITFIELD_BIT(MESA_PRIM_QUADS) | BITFIELD_BIT(MESA_PRIM_QUAD_STRIP) |
      BITFIELD_BIT(MESA_PRIM_POLYGON) | BITFIELD_RANGE(MESA_PRIM_LINES_ADJACENCY, 4);
   caps->primitive_restart = caps->primitive_restart_fixed_index = has.primitive_restart;
   caps->emulate_nonfixed_primitive_restart = mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) ||
                                              mydrv_host_has_fault(host, CONVERTED_RESTARTS);
   caps->quads_follow_provoking_vertex_convention = true;
   caps->start_instance = has.instanceid;
   caps->vertex_element_instance_divisor = has.instanceid;
   caps->max_vertex_attrib_stride = host->caps.max_vertex_attrib_stride;

   /* The driver splits a multi-draw, applies its count and reads its records if the host cannot. */
   caps->draw_indirect = caps->multi_draw_indirect = has.instanceid;
   caps->multi_draw_indirect_params = has.instanceid;

   caps->max_stream_output_buffers = host->caps.v1.max_streamout_buffers;
   caps->max_stream_output_separate_components = 64;
   caps->max_stream_output_interleaved_components = 64;
   caps->stream_output_pause_resume = has.streamout_pause_resume;
   caps->stream_output_interleave_buffers = has.streamout_pause_resume;
   caps->max_vertex_streams = mydrv_host_has(host, VIRGL_CAP_TRANSFORM_FEEDBACK3) ||
                                    !mydrv_host_since(host, MYDRV_HOST_REPORTS_STREAMS)
                                 ? PIPE_MAX_VERTEX_STREAMS
                                 : 1;
}

static void
init_raster_caps(struct pipe_caps *caps, const struct mydrv_host *host)
{
   const struct virgl_caps_bool_set1 has = host->caps.v1.bset;

   caps->min_point_size = caps->min_point_size_aa = 1.0f;
   caps->min_line_width = caps->min_line_width_aa = 1.0f;
   caps->point_size_granularity = caps->line_width_granularity = 0.1f;
   caps->max_point_size = host->caps.max_aliased_point_size;
   caps->max_point_size_aa = host->caps.max_smooth_point_size;
   caps->max_line_width = MAX2(host->caps.max_aliased_line_width, WIDEST_LINE);
   caps->max_line_width_aa = MAX2(host->caps.max_smooth_line_width, WIDEST_LINE);
   caps->max_viewports = glsl_level(host) >= 410 && host->caps.v1.max_viewports == 1
                            ? PIPE_MAX_VIEWPORTS
                            : host->caps.v1.max_viewports;
   caps->clip_planes = !mydrv_clips_in_shader(host); /* Mesa then makes distances of them */
   caps->clip_halfz = mydrv_host_has(host, VIRGL_CAP_CLIP_HALFZ);
   caps->depth_clip_disable = true;
   caps->polygon_offset_clamp = has.polygon_offset_clamp;
   caps->sample_shading = caps->force_persample_interp = has.has_sample_shading;
   caps->vertex_color_unclamped = true;
   caps->vertex_color_clamped = has.color_clamping;
   caps->fragment_color_clamped = false; /* the host's clamp would come after our alpha test */

   caps->max_render_targets = host->caps.v1.max_render_targets;
   caps->max_dual_source_render_targets = 1;
   caps->blend_equation_separate = true;
   caps->blend_equation_advanced = mydrv_host_has_v2(host, VIRGL_CAP_V2_BLEND_EQUATION);
   caps->indep_blend_enable = caps->indep_blend_func = true; /* in several draws if need be */
   caps->mixed_framebuffer_sizes = true;
   caps->mixed_color_depth_bits = true;
   caps->mixed_colorbuffer_formats = mydrv_host_has(host, VIRGL_CAP_FBO_MIXED_COLOR_FORMATS);
   caps->framebuffer_no_attachment = mydrv_host_has(host, VIRGL_CAP_FB_NO_ATTACH);
   caps->dest_surface_srgb_control = true;
   caps->surface_sample_count = mydrv_host_has_v2(host, VIRGL_CAP_V2_IMPLICIT_MSAA);
}

static void
init_query_caps(struct pipe_caps *caps, const struct mydrv_host *host)
{
   const struct virgl_caps_bool_set1 has = host->caps.v1.bset;

   caps->occlusion_query = has.occlusion_query;
   caps->query_timestamp = caps->query_time_elapsed = true;
   caps->query_so_overflow = has.transform_feedback_overflow_query;
   caps->query_buffer_object = mydrv_host_has(host, VIRGL_CAP_QBO);
   caps->query_pipeline_statistics = caps->query_pipeline_statistics_single =
      mydrv_host_has_v2(host, VIRGL_CAP_V2_PIPELINE_STATISTICS_QUERY);
   caps->conditional_render = caps->conditional_render_inverted =
      true; /* the guest decides if need be */
}

void
mydrv_init_caps(struct mydrv_screen *screen)
{
   struct pipe_caps *caps = (struct pipe_caps *)&screen->pipe.caps;
   const struct mydrv_host *host = &screen->device.host;

   screen->pipe.get_shader_param = get_shader_param;
   screen->pipe.get_compute_param = get_compute_param;
   u_init_pipe_screen_caps(&screen->pipe, -1);

   caps->vendor_id = PCI_VENDOR_VIRTIO;
   caps->device_id = PCI_DEVICE_GPU;
   caps->device_reset_status_query = true;
   caps->native_fence_fd = screen->device.ws->has_fence_fds;
   caps->string_marker = mydrv_host_has_v2(host, VIRGL_CAP_V2_STRING_MARKER);
   caps->query_memory_info = mydrv_host_has_v2(host, VIRGL_CAP_V2_MEMINFO);
   if (mydrv_host_has_v2(host, VIRGL_CAP_V2_VIDEO_MEMORY))
      caps->video_memory = host->caps.max_video_memory;
   if (screen->display)
      caps->dmabuf = 0;

   init_texture_caps(caps, host);
   init_shader_caps(caps, host);
   init_buffer_caps(caps, host);
   init_draw_caps(caps, host);
   init_raster_caps(caps, host);
   init_query_caps(caps, host);
}
