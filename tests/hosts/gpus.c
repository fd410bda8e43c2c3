/* SPDX-License-Identifier: MIT */

/* The imitated GPUs. The lists are those that each kind is known to report, less what llvmpipe
 * lacks. None was read from hardware.
 */
#include "gpus.h"

#include <stddef.h>

#define NAMES(...)  ((const char *const[]){__VA_ARGS__, NULL})
#define LIMITS(...) ((const struct limit[]){__VA_ARGS__, {0}})

/* clang-format off */
#define UNIFORM_BLOCKS(count)                      \
   {GL_MAX_VERTEX_UNIFORM_BLOCKS, count},          \
   {GL_MAX_TESS_CONTROL_UNIFORM_BLOCKS, count},    \
   {GL_MAX_TESS_EVALUATION_UNIFORM_BLOCKS, count}, \
   {GL_MAX_GEOMETRY_UNIFORM_BLOCKS, count},        \
   {GL_MAX_FRAGMENT_UNIFORM_BLOCKS, count},        \
   {GL_MAX_COMPUTE_UNIFORM_BLOCKS, count}

const struct gpu gpus[] = {
   {
      .kind = "mac",
      .vendor = "Apple",
      .renderer = "Apple M1",
      .settings = NAMES("MESA_GL_VERSION_OVERRIDE=4.1FC", "MESA_GLSL_VERSION_OVERRIDE=410"),
      .extensions = NAMES(
         "GL_ARB_ES2_compatibility", "GL_ARB_blend_func_extended", "GL_ARB_draw_buffers_blend",
         "GL_ARB_draw_indirect", "GL_ARB_explicit_attrib_location", "GL_ARB_gpu_shader5",
         "GL_ARB_gpu_shader_fp64", "GL_ARB_instanced_arrays", "GL_ARB_internalformat_query",
         "GL_ARB_occlusion_query2", "GL_ARB_sample_shading", "GL_ARB_sampler_objects",
         "GL_ARB_separate_shader_objects", "GL_ARB_shader_bit_encoding",
         "GL_ARB_shader_subroutine", "GL_ARB_shading_language_include",
         "GL_ARB_tessellation_shader", "GL_ARB_texture_buffer_object_rgb32",
         "GL_ARB_texture_cube_map_array", "GL_ARB_texture_gather", "GL_ARB_texture_query_lod",
         "GL_ARB_texture_rgb10_a2ui", "GL_ARB_texture_storage", "GL_ARB_texture_swizzle",
         "GL_ARB_timer_query", "GL_ARB_transform_feedback[23]", "GL_ARB_vertex_attrib_64bit",
         "GL_ARB_vertex_type_2_10_10_10_rev", "GL_ARB_viewport_array",
         "GL_EXT_framebuffer_multisample_blit_scaled", "GL_EXT_texture_compression_s3tc",
         "GL_EXT_texture_filter_anisotropic", "GL_EXT_texture_sRGB_decode",
         "GL_NV_texture_barrier"),
      .glsl_versions = NAMES("140", "150", "330", "400", "410"),
      .maxima = LIMITS(
         UNIFORM_BLOCKS(16),
         {GL_MAX_VERTEX_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_TESS_CONTROL_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_TESS_EVALUATION_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_GEOMETRY_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_FRAGMENT_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_TEXTURE_IMAGE_UNITS, 16},
         {GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS, 80},
         {GL_MAX_VERTEX_ATTRIBS, 16},
         {GL_MAX_SAMPLES, 4}),
      .alignments = LIMITS({GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, 256}),
      .most_samplers = 16,
   },
   {
      .kind = "phone",
      .vendor = "Qualcomm",
      .renderer = "Adreno (TM) 330",
      .settings = NAMES("MESA_GLES_VERSION_OVERRIDE=3.0"),
      .extensions = NAMES(
         "GL_EXT_color_buffer_float", "GL_EXT_color_buffer_half_float", "GL_EXT_read_format_bgra",
         "GL_EXT_texture_filter_anisotropic", "GL_EXT_texture_format_BGRA8888",
         "GL_EXT_texture_sRGB_decode", "GL_KHR_debug", "GL_OES_EGL_image",
         "GL_OES_EGL_image_external", "GL_OES_depth24", "GL_OES_depth_texture",
         "GL_OES_packed_depth_stencil", "GL_OES_rgb8_rgba8", "GL_OES_texture_float",
         "GL_OES_texture_half_float", "GL_OES_texture_npot"),
      .glsl_versions = NAMES("100", "300"),
      .maxima = LIMITS(
         UNIFORM_BLOCKS(12),
         {GL_MAX_UNIFORM_BLOCK_SIZE, 16384},
         {GL_MAX_VERTEX_UNIFORM_COMPONENTS, 1024},
         {GL_MAX_FRAGMENT_UNIFORM_COMPONENTS, 896},
         {GL_MAX_VERTEX_OUTPUT_COMPONENTS, 64},
         {GL_MAX_TEXTURE_IMAGE_UNITS, 16},
         {GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS, 32},
         {GL_MAX_TEXTURE_SIZE, 4096},
         {GL_MAX_CUBE_MAP_TEXTURE_SIZE, 4096},
         {GL_MAX_3D_TEXTURE_SIZE, 1024},
         {GL_MAX_ARRAY_TEXTURE_LAYERS, 256},
         {GL_MAX_DRAW_BUFFERS, 4},
         {GL_MAX_SAMPLES, 4}),
      .alignments = LIMITS({GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, 256}),
      .largest_divisor = 255,
      .widest_line = 8,
      .most_samplers = 16,
   },
   {
      .kind = "angle",
      .vendor = "Google Inc. (Apple)",
      .renderer = "ANGLE (Apple, ANGLE Metal Renderer: Apple M1, Version 13.4)",
      .settings = NAMES("MESA_GLES_VERSION_OVERRIDE=3.0"),
      .extensions = NAMES(
         "GL_ANGLE_texture_compression_dxt[35]", "GL_EXT_blend_minmax", "GL_EXT_color_buffer_float",
         "GL_EXT_color_buffer_half_float", "GL_EXT_discard_framebuffer", "GL_EXT_draw_buffers",
         "GL_EXT_draw_buffers_indexed", "GL_EXT_float_blend", "GL_EXT_frag_depth",
         "GL_EXT_map_buffer_range", "GL_EXT_occlusion_query_boolean", "GL_EXT_read_format_bgra",
         "GL_EXT_robustness", "GL_EXT_texture_compression_*", "GL_EXT_texture_filter_anisotropic",
         "GL_EXT_texture_format_BGRA8888", "GL_EXT_texture_norm16", "GL_EXT_texture_rg",
         "GL_KHR_debug", "GL_KHR_parallel_shader_compile", "GL_KHR_texture_compression_astc_*",
         "GL_OES_EGL_image", "GL_OES_depth24", "GL_OES_depth_texture",
         "GL_OES_draw_buffers_indexed", "GL_OES_element_index_uint", "GL_OES_mapbuffer",
         "GL_OES_packed_depth_stencil", "GL_OES_rgb8_rgba8", "GL_OES_texture_3D",
         "GL_OES_texture_float*", "GL_OES_texture_half_float*", "GL_OES_texture_npot"),
      .glsl_versions = NAMES("100", "300"),
      .maxima = LIMITS(
         UNIFORM_BLOCKS(12),
         {GL_MAX_UNIFORM_BLOCK_SIZE, 16384},
         {GL_MAX_VERTEX_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_FRAGMENT_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_VERTEX_OUTPUT_COMPONENTS, 120},
         {GL_MAX_TEXTURE_IMAGE_UNITS, 16},
         {GL_MAX_COMBINED_TEXTURE_IMAGE_UNITS, 32},
         {GL_MAX_SAMPLES, 4}),
      .alignments = LIMITS({GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, 16}),
      .largest_divisor = 255,
      .widest_line = 1,
      .most_samplers = 16,
   },
   {
      .kind = "android",
      .vendor = "Qualcomm",
      .renderer = "Adreno (TM) 740",
      .settings = NAMES("MESA_GLES_VERSION_OVERRIDE=3.2"),
      .extensions = NAMES(
         "GL_ANDROID_extension_pack_es31a", "GL_EXT_EGL_image_storage",
         "GL_EXT_blend_func_extended", "GL_EXT_buffer_storage", "GL_EXT_clip_control",
         "GL_EXT_clip_cull_distance", "GL_EXT_color_buffer_float", "GL_EXT_color_buffer_half_float",
         "GL_EXT_copy_image", "GL_EXT_depth_clamp", "GL_EXT_discard_framebuffer",
         "GL_EXT_disjoint_timer_query", "GL_EXT_draw_buffers_indexed", "GL_EXT_float_blend",
         "GL_EXT_geometry_shader", "GL_EXT_gpu_shader5", "GL_EXT_memory_object*",
         "GL_EXT_polygon_offset_clamp", "GL_EXT_primitive_bounding_box", "GL_EXT_read_format_bgra",
         "GL_EXT_robustness", "GL_EXT_sRGB_write_control", "GL_EXT_shader_framebuffer_fetch",
         "GL_EXT_shader_io_blocks", "GL_EXT_tessellation_shader", "GL_EXT_texture_border_clamp",
         "GL_EXT_texture_buffer", "GL_EXT_texture_compression_*", "GL_EXT_texture_cube_map_array",
         "GL_EXT_texture_filter_anisotropic", "GL_EXT_texture_format_BGRA8888",
         "GL_EXT_texture_mirror_clamp_to_edge", "GL_EXT_texture_norm16", "GL_EXT_texture_sRGB_*",
         "GL_KHR_blend_equation_advanced*", "GL_KHR_debug", "GL_KHR_no_error",
         "GL_KHR_robust_buffer_access_behavior", "GL_KHR_texture_compression_astc_*",
         "GL_NV_shader_noperspective_interpolation", "GL_OES_EGL_image*", "GL_OES_depth24",
         "GL_OES_depth_texture*", "GL_OES_element_index_uint", "GL_OES_packed_depth_stencil",
         "GL_OES_sample_*", "GL_OES_shader_image_atomic", "GL_OES_shader_multisample_interpolation",
         "GL_OES_surfaceless_context", "GL_OES_texture_3D", "GL_OES_texture_float*",
         "GL_OES_texture_half_float*", "GL_OES_texture_npot", "GL_OES_texture_stencil8",
         "GL_OES_texture_storage_multisample_2d_array", "GL_OES_texture_view"),
      .maxima = LIMITS(
         UNIFORM_BLOCKS(14),
         {GL_MAX_VERTEX_UNIFORM_COMPONENTS, 1024},
         {GL_MAX_FRAGMENT_UNIFORM_COMPONENTS, 1024},
         {GL_MAX_VERTEX_SHADER_STORAGE_BLOCKS, 4},
         {GL_MAX_TEXTURE_IMAGE_UNITS, 16},
         {GL_MAX_SAMPLES, 4}),
      .alignments = LIMITS({GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, 32}),
      .largest_divisor = 255,
      .widest_line = 8,
      .most_samplers = 16,
   },
   {
      .kind = "nvidia",
      .vendor = "NVIDIA Corporation",
      .renderer = "NVIDIA GeForce RTX 3060/PCIe/SSE2",
      .settings = NAMES("MESA_GL_VERSION_OVERRIDE=4.6", "MESA_GLSL_VERSION_OVERRIDE=460"),
      .extensions = NAMES(
         "GL_AMD_vertex_shader_*", "GL_AMD_seamless_cubemap_per_texture", "!GL_AMD_*",
         "!GL_ATI_meminfo", "!GL_MESA*", "!GL_ARB_shader_stencil_export",
         "!GL_EXT_shader_framebuffer_fetch*", "!GL_KHR_texture_compression_astc_*", "*"),
      .maxima = LIMITS(
         UNIFORM_BLOCKS(14),
         {GL_MAX_VERTEX_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_TESS_CONTROL_UNIFORM_COMPONENTS, 2048},
         {GL_MAX_TESS_EVALUATION_UNIFORM_COMPONENTS, 2048},
         {GL_MAX_GEOMETRY_UNIFORM_COMPONENTS, 2048},
         {GL_MAX_FRAGMENT_UNIFORM_COMPONENTS, 4096},
         {GL_MAX_COMPUTE_UNIFORM_COMPONENTS, 2048},
         {GL_MAX_VERTEX_SHADER_STORAGE_BLOCKS, 16},
         {GL_MAX_FRAGMENT_SHADER_STORAGE_BLOCKS, 16},
         {GL_MAX_COMBINED_SHADER_STORAGE_BLOCKS, 96},
         {GL_MAX_VERTEX_IMAGE_UNIFORMS, 8},
         {GL_MAX_FRAGMENT_IMAGE_UNIFORMS, 8},
         {GL_MAX_COMBINED_ATOMIC_COUNTER_BUFFERS, 48},
         {GL_MAX_VERTEX_ATTRIB_STRIDE, 2048},
         {GL_MAX_PROGRAM_TEXEL_OFFSET, 7}),
      .alignments = LIMITS({GL_UNIFORM_BUFFER_OFFSET_ALIGNMENT, 256}),
   },
   {0},
};
/* clang-format on */
