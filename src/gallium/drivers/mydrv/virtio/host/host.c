/* SPDX-License-Identifier: MIT */
#include "virtio/host/host.h"

#include <ctype.h>
#include <string.h>

#include "mydrv/virtio_gpu_probe.h"
#include "pipe/p_state.h"
#include "util/u_debug.h"
#include "util/u_math.h"
#include "common/debug.h"

/* The modes that every host has, and that all others can be converted to. */
#define BASIC_MODES                                                                                \
   (BITFIELD_BIT(MESA_PRIM_POINTS) | BITFIELD_BIT(MESA_PRIM_LINES) |                               \
    BITFIELD_BIT(MESA_PRIM_TRIANGLES))

enum mydrv_host_kind {
   MYDRV_KIND_GL = 1 << 0,
   MYDRV_KIND_GLES = 1 << 1,
   MYDRV_KIND_SOFTWARE = 1 << 2,
   MYDRV_KIND_SOCKET = 1 << 3,
   MYDRV_KIND_ZINK = 1 << 4,
   MYDRV_KIND_GLES30 = 1 << 5,
   MYDRV_KIND_MOBILE = 1 << 6,
   MYDRV_KIND_OLD_ZINK = 1 << 7,
   MYDRV_KIND_RADEONSI = 1 << 8,
   MYDRV_KIND_APPLE = 1 << 9,
   MYDRV_KIND_SMALL = 1 << 10,
   MYDRV_KIND_ADRENO = 1 << 11,
   MYDRV_KIND_NO_FLOAT_FILTER = 1 << 12,
   MYDRV_KIND_NO_SHADOW_LOD = 1 << 13,
   MYDRV_KIND_IO_BLOCKS = 1 << 14,
};

static const struct fault {
   const char *name, *what;
   uint64_t since, before;
   unsigned kinds;
} faults[MYDRV_FAULT_COUNT] = {MYDRV_FAULT_ROWS};

/* A host that is too old to report a limit gives 0, and gets the fallback. */
static void
clamp_limit(uint32_t *limit, uint32_t fallback, uint32_t most)
{
   *limit = *limit ? MIN2(*limit, most) : fallback;
}

static void
clamp_float(float *limit, float fallback, float most)
{
   *limit = *limit >= 1.0f ? MIN2(*limit, most) : fallback;
}

static void
clamp_alignment(uint32_t *alignment, uint32_t fallback)
{
   if (!util_is_power_of_two_nonzero(*alignment) || *alignment > 256)
      *alignment = fallback;
}

static void
clamp_offsets(int32_t *least, int32_t *most)
{
   *least = CLAMP(*least, -128, -8);
   *most = CLAMP(*most, 7, 127);
}

static void
clamp_textures(struct virgl_caps_v2 *caps)
{
   const uint32_t largest = 1 << (PIPE_MAX_TEXTURE_LEVELS - 2);
   clamp_limit(&caps->max_texture_2d_size, 2048, largest);
   clamp_limit(&caps->max_texture_3d_size, 256, largest);
   clamp_limit(&caps->max_texture_cube_size, 2048, largest);
   caps->max_texture_2d_size = MAX2(caps->max_texture_2d_size, 64);
   clamp_limit(&caps->v1.max_texture_array_layers, 0, largest);
   clamp_limit(&caps->v1.max_tbo_size, 0, INT32_MAX);
   clamp_limit(&caps->v1.max_samples, 1, 16);
   clamp_limit(&caps->max_image_samples, 0, 16);
   clamp_limit(&caps->v1.max_texture_gather_components, 0, 4);
   clamp_limit(&caps->max_texture_samplers, 16, MYDRV_MAX_STAGE_SLOTS);
   clamp_alignment(&caps->texture_buffer_offset_alignment, 0);
   clamp_offsets(&caps->min_texel_offset, &caps->max_texel_offset);
   clamp_offsets(&caps->min_texture_gather_offset, &caps->max_texture_gather_offset);
   clamp_float(&caps->max_texture_lod_bias, 2.0f, 32.0f);
   clamp_float(&caps->max_anisotropy, 1.0f, 16.0f);
}

static void
clamp_pipeline(struct virgl_caps_v2 *caps)
{
   caps->v1.prim_mask = (caps->v1.prim_mask | BASIC_MODES) & BITFIELD_MASK(MESA_PRIM_COUNT);
   clamp_limit(&caps->v1.max_render_targets, 1, PIPE_MAX_COLOR_BUFS);
   clamp_limit(&caps->v1.max_dual_source_render_targets, 0, 1);
   clamp_limit(&caps->v1.max_streamout_buffers, 0, PIPE_MAX_SO_BUFFERS);
   clamp_limit(&caps->v1.max_viewports, 1, PIPE_MAX_VIEWPORTS);
   clamp_limit(&caps->max_vertex_attribs, 16, PIPE_MAX_ATTRIBS);
   clamp_limit(&caps->max_vertex_attrib_stride, 2048, UINT16_MAX);
   clamp_float(&caps->max_aliased_point_size, 1.0f, 8192.0f);
   clamp_float(&caps->max_smooth_point_size, caps->max_aliased_point_size, 8192.0f);
   clamp_float(&caps->max_aliased_line_width, 1.0f, 8192.0f);
   clamp_float(&caps->max_smooth_line_width, caps->max_aliased_line_width, 8192.0f);
}

static void
clamp_shaders(struct virgl_caps_v2 *caps)
{
   clamp_limit(&caps->max_vertex_outputs, 16, 32);
   clamp_limit(&caps->max_tcs_outputs, caps->max_vertex_outputs, 32);
   clamp_limit(&caps->max_tes_outputs, caps->max_vertex_outputs, 32);
   clamp_limit(&caps->max_shader_patch_varyings, 30, 32);
   clamp_limit(&caps->max_geom_output_vertices, 256, 4096);
   clamp_limit(&caps->max_geom_total_output_components, 1024, 65536);
   clamp_limit(&caps->v1.max_uniform_blocks, 1, MYDRV_MAX_STAGE_SLOTS);
   clamp_limit(&caps->max_uniform_block_size, MYDRV_MAX_CONSTANT_BYTES, INT32_MAX);
   clamp_alignment(&caps->uniform_buffer_offset_alignment, 256);
   clamp_alignment(&caps->shader_buffer_offset_alignment, 256);
   clamp_limit(&caps->max_shader_buffer_frag_compute, 0, MYDRV_MAX_STAGE_SLOTS);
   if (caps->max_shader_buffer_frag_compute) { /* a uniform block may be bound as storage */
      caps->uniform_buffer_offset_alignment =
         MAX2(caps->uniform_buffer_offset_alignment, caps->shader_buffer_offset_alignment);
   }
   clamp_limit(&caps->max_shader_buffer_other_stages, 0, MYDRV_MAX_STAGE_SLOTS);
   clamp_limit(&caps->max_combined_shader_buffers, 0, MYDRV_STAGE_COUNT * MYDRV_MAX_STAGE_SLOTS);
   clamp_limit(&caps->max_shader_image_frag_compute, 0, MYDRV_MAX_STAGE_SLOTS);
   clamp_limit(&caps->max_shader_image_other_stages, 0, MYDRV_MAX_STAGE_SLOTS);
   clamp_limit(&caps->max_combined_atomic_counters, 0, INT32_MAX);
   clamp_limit(&caps->max_combined_atomic_counter_buffers, 0,
               MYDRV_STAGE_COUNT * PIPE_MAX_HW_ATOMIC_BUFFERS);

   const bool counts_blocks_by_stage = caps->max_shader_storage_blocks[VIRGL_SHADER_FRAGMENT];
   for (unsigned stage = 0; stage < MYDRV_STAGE_COUNT; stage++) {
      const bool main_stage = stage == VIRGL_SHADER_FRAGMENT || stage == VIRGL_SHADER_COMPUTE;
      if (!counts_blocks_by_stage) {
         caps->max_shader_storage_blocks[stage] = main_stage ? caps->max_shader_buffer_frag_compute
                                                             : caps->max_shader_buffer_other_stages;
      }
      clamp_limit(&caps->max_shader_storage_blocks[stage], 0, MYDRV_MAX_STAGE_SLOTS);
      clamp_limit(&caps->max_const_buffer_size[stage], MYDRV_MAX_CONSTANT_BYTES,
                  MYDRV_MAX_CONSTANT_BYTES);
      clamp_limit(&caps->max_atomic_counters[stage], 0, INT32_MAX);
      clamp_limit(&caps->max_atomic_counter_buffers[stage], 0, PIPE_MAX_HW_ATOMIC_BUFFERS);
   }
}

/* An empty mask comes from a host that is too old to report it. */
static void
default_mask(struct virgl_supported_format_mask *mask,
             const struct virgl_supported_format_mask *fallback)
{
   static const struct virgl_supported_format_mask empty;
   if (!memcmp(mask, &empty, sizeof(empty)))
      *mask = *fallback;
}

static uint32_t
features_hidden_by(uint64_t debug)
{
   return (debug & MYDRV_DEBUG_NO_MULTI_DRAW ? VIRGL_CAP_MULTI_DRAW_INDIRECT : 0) |
          (debug & MYDRV_DEBUG_NO_COUNT ? VIRGL_CAP_INDIRECT_PARAMS : 0) |
          (debug & MYDRV_DEBUG_NO_STAGING ? VIRGL_CAP_COPY_TRANSFER : 0) |
          (debug & MYDRV_DEBUG_NO_BLOB ? VIRGL_CAP_ARB_BUFFER_STORAGE : 0) |
          (debug & MYDRV_DEBUG_NO_COMPUTE ? VIRGL_CAP_COMPUTE_SHADER : 0);
}

/* A feature is dropped if one that it rests on is missing. */
static void
drop_unusable_features(struct mydrv_host *host)
{
   if (mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) && !host->caps.v1.bset.has_indirect_draw) {
      host->caps.v1.bset.start_instance = false; /* it would move the constant attributes too */
      host->caps.v1.bset.cube_map_array = false; /* GLSL ES 3.00 cannot name it */
   }
   if (!host->caps.v1.bset.has_indirect_draw || !host->caps.v1.bset.start_instance)
      host->caps.capability_bits &= ~VIRGL_CAP_MULTI_DRAW_INDIRECT;
   if (!mydrv_host_has(host, VIRGL_CAP_MULTI_DRAW_INDIRECT))
      host->caps.capability_bits &= ~VIRGL_CAP_INDIRECT_PARAMS;
   if (mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES)) /* it has none, whatever 1.0.0 reports */
      host->caps.capability_bits_v2 &= ~VIRGL_CAP_V2_DRAW_PARAMETERS;
   if (!mydrv_host_has(host, VIRGL_CAP_COPY_TRANSFER))
      host->caps.capability_bits_v2 &= ~VIRGL_CAP_V2_COPY_TRANSFER_BOTH_DIRECTIONS;
   if (!mydrv_host_since(host, MYDRV_HOST_REPORTS_SRGB_CONTROL))
      host->caps.capability_bits |=
         VIRGL_CAP_SRGB_WRITE_CONTROL | VIRGL_CAP_FBO_MIXED_COLOR_FORMATS;
}

static bool
is_named(const struct mydrv_host *host, const char *word)
{
   return strcasestr(host->caps.renderer, word);
}

static bool
is_software(const struct mydrv_host *host)
{
   /* A renderer that is too old to give a name may be one. */
   return is_named(host, "llvmpipe") || is_named(host, "softpipe") || !host->caps.renderer[0];
}

/* A phone's GPU or ANGLE. An OpenGL ES host counts as one unless it names a desktop's driver. */
static bool
is_mobile(const struct mydrv_host *host)
{
   const bool is_desktop = !mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) || is_software(host) ||
                           is_named(host, "Radeon") || is_named(host, "Intel") ||
                           is_named(host, "NVIDIA");
   return !is_desktop || is_named(host, "Mali") || strstr(host->caps.renderer, "ANGLE");
}

/* Apple's own OpenGL, which ends at 4.1. Mesa's driver for the same GPUs has base instances. */
static bool
is_apple(const struct mydrv_host *host)
{
   return !mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) && !host->caps.v1.bset.start_instance &&
          (is_named(host, "Apple") || is_named(host, "OpenGL Engine"));
}

/* The renderer does not report OES_texture_float_linear, so this goes by what is known to have it.
 */
static bool
filters_floats(const struct mydrv_host *host)
{
   return !is_mobile(host) || strstr(host->caps.renderer, "ANGLE") ||
          (is_named(host, "Adreno") && host->caps.v1.bset.has_indirect_draw);
}

static unsigned
kinds_of(const struct mydrv_host *host, const struct mydrv_winsys *ws)
{
   const unsigned gles = MYDRV_KIND_GLES | (host->caps.v1.bset.has_indirect_draw
                                               ? MYDRV_KIND_IO_BLOCKS
                                               : MYDRV_KIND_GLES30 | MYDRV_KIND_SMALL);
   const unsigned gl = MYDRV_KIND_GL | (host->caps.v1.glsl_level < 430 ? MYDRV_KIND_IO_BLOCKS : 0);
   return (mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) ? gles : gl) |
          (is_software(host) ? MYDRV_KIND_SOFTWARE : 0) |
          (is_apple(host) ? MYDRV_KIND_APPLE | MYDRV_KIND_SMALL : 0) |
          (is_mobile(host) ? MYDRV_KIND_MOBILE : 0) |
          (strstr(host->caps.renderer, "zink") ? MYDRV_KIND_ZINK : 0) |
          (strstr(host->caps.renderer, "zink (") ? MYDRV_KIND_OLD_ZINK : 0) |
          (strstr(host->caps.renderer, "radeonsi") ? MYDRV_KIND_RADEONSI : 0) |
          (is_mobile(host) && is_named(host, "Adreno") ? MYDRV_KIND_ADRENO : 0) |
          (mydrv_host_has_v2(host, VIRGL_CAP_V2_TEXTURE_SHADOW_LOD) ? 0
                                                                    : MYDRV_KIND_NO_SHADOW_LOD) |
          (filters_floats(host) ? 0 : MYDRV_KIND_NO_FLOAT_FILTER) |
          (ws->fd < 0 ? MYDRV_KIND_SOCKET : 0);
}

static void
find_faults(struct mydrv_host *host, unsigned kinds)
{
   const char *ignored = debug_get_option("MYDRV_IGNORE_FAULTS", "");
   const uint32_t level = host->caps.host_feature_check_version;
   for (unsigned i = 0; i < MYDRV_FAULT_COUNT; i++) {
      if (level >= faults[i].since && level < faults[i].before && !(faults[i].kinds & ~kinds) &&
          !comma_separated_list_contains(ignored, faults[i].name))
         BITSET_SET(host->faults, i);
   }
   mydrv_set_workarounds(&host->wa, host->faults);
}

/* Takes out what the renderer reports, and then cannot do. */
static void
drop_faulty_features(struct mydrv_host *host)
{
   struct virgl_caps_v2 *caps = &host->caps;
   if (mydrv_host_has_fault(host, CONVERTED_LINE_LOOPS))
      caps->v1.prim_mask &= ~BITFIELD_BIT(MESA_PRIM_LINE_LOOP);
   if (mydrv_host_has_fault(host, STALE_COUNT_STATE))
      caps->capability_bits &= ~VIRGL_CAP_INDIRECT_PARAMS;
   if (mydrv_host_has_fault(host, VIDEO_MEMORY_IS_RANDOM)) {
      caps->capability_bits_v2 &= ~VIRGL_CAP_V2_VIDEO_MEMORY;
      caps->max_video_memory = 0;
   }
   if (mydrv_host_has_fault(host, REQUIRES_UNIFORM_BLOCKS)) {
      caps->v1.max_uniform_blocks = 1;
      caps->uniform_buffer_offset_alignment = MAX2(caps->uniform_buffer_offset_alignment, 16);
   }
   if (mydrv_host_has_fault(host, REQUIRES_COORD_CONVENTIONS))
      caps->v1.bset.fragment_coord_conventions = false;
   if (mydrv_host_has_fault(host, BLENDS_SET_EIGHT_BUFFERS) &&
       caps->v1.max_render_targets < PIPE_MAX_COLOR_BUFS)
      caps->v1.bset.indep_blend_func = false;
   if (host->wa.assume_16_samplers)
      caps->max_texture_samplers = MIN2(caps->max_texture_samplers, 16);

   /* Without glTexStorage2DMultisample it reports its GPU's samples, and no format to have them. */
   if (!mydrv_format_is_supported(host, PIPE_FORMAT_R8G8B8A8_UNORM, PIPE_TEXTURE_2D,
                                  1 << util_logbase2(caps->v1.max_samples), 0))
      caps->v1.max_samples = 1;
}

/* OpenGL ES 3.1 is said to have adjacency with or without a geometry stage. The limits tell. */
static void
drop_missing_geometry(struct mydrv_host *host)
{
   if (mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) && host->caps.v1.glsl_level < 400 &&
       !host->caps.max_geom_output_vertices)
      host->caps.v1.prim_mask &= BITFIELD_MASK(MESA_PRIM_LINES_ADJACENCY);
}

static void
print_summary(const struct mydrv_host *host, const struct mydrv_winsys *ws)
{
   const struct {
      const char *name;
      bool present;
   } features[] = {
      {"multi-draw", mydrv_host_has(host, VIRGL_CAP_MULTI_DRAW_INDIRECT)},
      {"geometry", mydrv_host_has_geometry(host)},
      {"multisampling", host->caps.v1.max_samples > 1},
      {"indirect", host->caps.v1.bset.has_indirect_draw},
      {"base-instance", host->caps.v1.bset.start_instance},
      {"count-buffers", mydrv_host_has(host, VIRGL_CAP_INDIRECT_PARAMS)},
      {"compute", mydrv_host_has(host, VIRGL_CAP_COMPUTE_SHADER)},
      {"staged-transfers", mydrv_host_has(host, VIRGL_CAP_COPY_TRANSFER)},
      {"mappable-memory", mydrv_host_has(host, VIRGL_CAP_ARB_BUFFER_STORAGE)},
      {"doubles", host->caps.v1.bset.has_fp64},
      {"draw-parameters", mydrv_host_has_v2(host, VIRGL_CAP_V2_DRAW_PARAMETERS)},
      {"group-vote", mydrv_host_has_v2(host, VIRGL_CAP_V2_GROUP_VOTE)},
      {"statistics", mydrv_host_has_v2(host, VIRGL_CAP_V2_PIPELINE_STATISTICS_QUERY)},
   };

   fprintf(stderr,
           "transport:  %s\nhost:       %s, %s, GLSL %u, feature level %u\nfeatures:  ", ws->name,
           host->caps.renderer[0] ? host->caps.renderer : "unnamed",
           mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES) ? "OpenGL ES" : "OpenGL",
           host->caps.v1.glsl_level, host->caps.host_feature_check_version);
   for (unsigned i = 0; i < ARRAY_SIZE(features); i++)
      fprintf(stderr, " %c%s", features[i].present ? '+' : '-', features[i].name);
   fputc('\n', stderr);
   for (unsigned i = 0; i < MYDRV_FAULT_COUNT; i++) {
      if (BITSET_TEST(host->faults, i))
         fprintf(stderr, "cured:      %s: %s\n", faults[i].name, faults[i].what);
   }
}

bool
mydrv_host_read(struct mydrv_host *host, struct mydrv_winsys *ws)
{
   memset(host, 0, sizeof(*host));
   const int error = ws->get_caps(ws, &host->caps, sizeof(host->caps));
   if (error) {
      mydrv_error("the host did not report its capabilities (%s): check the renderer's log",
                  strerror(-error));
      return false;
   }
   if (host->caps.v1.glsl_level < MYDRV_OLDEST_GLSL) {
      mydrv_error("the host has GLSL %u, and mydrv needs %u: give the host a driver with OpenGL "
                  "3.0 or OpenGL ES 3.0",
                  host->caps.v1.glsl_level, MYDRV_OLDEST_GLSL);
      return false;
   }

   clamp_limit(&host->caps.v1.glsl_level, MYDRV_OLDEST_GLSL, 460);
   drop_missing_geometry(host);
   clamp_textures(&host->caps);
   clamp_pipeline(&host->caps);
   clamp_shaders(&host->caps);
   host->caps.capability_bits &= ~features_hidden_by(mydrv_debug_flags());
   if (!ws->create_visible)
      host->caps.capability_bits &= ~VIRGL_CAP_ARB_BUFFER_STORAGE;
   drop_unusable_features(host);
   default_mask(&host->caps.supported_readback_formats, &host->caps.v1.sampler);
   default_mask(&host->caps.scanout, &host->caps.v1.sampler);
   if (!mydrv_host_since(host, MYDRV_HOST_REPORTS_MULTISAMPLE_FORMATS))
      host->caps.supported_multisample_formats = host->caps.v1.sampler;

   host->caps.renderer[sizeof(host->caps.renderer) - 1] = '\0';
   for (char *c = host->caps.renderer; *c; c++) {
      if (!isprint((unsigned char)*c))
         *c = '?';
   }
   find_faults(host, kinds_of(host, ws));
   drop_faulty_features(host);
   if (mydrv_debug_flags() & MYDRV_DEBUG_HOST)
      print_summary(host, ws);
   return true;
}
