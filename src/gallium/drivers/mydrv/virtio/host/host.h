/* SPDX-License-Identifier: MIT */

/* What this renderer can do, and what it gets wrong.
 *
 * Its capability set is untrusted and may be of any age: after mydrv_host_read(),
 * every number in it is safe to size or divide by, and none changes again.
 */
#pragma once

#include "mydrv/winsys.h"
#include "util/bitset.h"
#include "util/format/u_format.h"
#include "virtio/protocol/protocol.h"
#include "mydrv_faults.h"

#define MYDRV_MAX_STAGE_SLOTS    32 /* of each kind of binding; the host keeps 32-bit masks */
#define MYDRV_MAX_CONSTANT_BYTES (64 * 1024)

/* Values of host_feature_check_version: the first that has each behaviour. */
enum mydrv_host_version {
   MYDRV_HOST_REPORTS_SRGB_CONTROL = 1,
   MYDRV_HOST_REPORTS_STREAMS = 2,
   MYDRV_HOST_FULL_COMPATIBILITY = 6,
   MYDRV_HOST_LINKS_EARLY = 7,
   MYDRV_HOST_REPORTS_MULTISAMPLE_FORMATS = 9,
   MYDRV_HOST_TEXCOORD_SEMANTIC = 10,
   MYDRV_HOST_REPORTS_TIMERS = 15,
   MYDRV_HOST_TYPES_IMPORTS = 18,
   MYDRV_HOST_REPORTS_MIRROR_CLAMP_TO_EDGE = 20,
   MYDRV_HOST_REPORTS_MIRROR_CLAMP = 22,
};

struct mydrv_host {
   struct virgl_caps_v2 caps;
   BITSET_DECLARE(faults, MYDRV_FAULT_COUNT);
   struct mydrv_workarounds wa; /* one switch for each `workaround` of faults.toml */
};

/* Returns false after printing the cause and the cure. */
bool mydrv_host_read(struct mydrv_host *host, struct mydrv_winsys *ws);

/* Takes a name of faults.toml, in capitals. For host/ and compiler/; other layers read `wa`. */
#define mydrv_host_has_fault(host, name) BITSET_TEST((host)->faults, MYDRV_FAULT_##name)

static inline bool
mydrv_host_has(const struct mydrv_host *host, uint32_t bit)
{
   return host->caps.capability_bits & bit;
}

static inline bool
mydrv_host_has_v2(const struct mydrv_host *host, uint32_t bit)
{
   return host->caps.capability_bits_v2 & bit;
}

static inline bool
mydrv_host_since(const struct mydrv_host *host, enum mydrv_host_version version)
{
   return host->caps.host_feature_check_version >= version;
}

/* Without the stage, draw/guest_vertices.c runs geometry shaders. */
static inline bool
mydrv_host_has_geometry(const struct mydrv_host *host)
{
   return host->caps.v1.prim_mask & BITFIELD_BIT(MESA_PRIM_LINES_ADJACENCY);
}

/* Until OpenGL ES had geometry shaders, it counted no primitives and captured only unindexed lists.
 */
static inline bool
mydrv_host_captures(const struct mydrv_host *host)
{
   return mydrv_host_has_geometry(host) || !mydrv_host_has(host, VIRGL_CAP_HOST_IS_GLES);
}

/* Whether a texture's sRGB encoding can be turned on and off. */
static inline bool
mydrv_host_switches_srgb(const struct mydrv_host *host)
{
   return mydrv_host_has(host, VIRGL_CAP_TEXTURE_VIEW);
}

static inline bool
mydrv_host_has_timers(const struct mydrv_host *host)
{
   return host->caps.v1.bset.timer_query || !mydrv_host_since(host, MYDRV_HOST_REPORTS_TIMERS);
}

/* Whether a lookup in a shadow map with layers or faces can have no further operand. */
static inline bool
mydrv_host_lacks_shadow_lod(const struct mydrv_host *host)
{
   return mydrv_host_has_fault(host, SHADOWS_REQUIRE_LOD);
}

/* The widest line that the host draws right, or 0. */
static inline float
mydrv_host_line_width(const struct mydrv_host *host, bool smooth)
{
   if (smooth && host->wa.lower_smooth_lines)
      return 0;
   return host->wa.lower_wide_lines ? 1
          : smooth                  ? host->caps.max_smooth_line_width
                                    : host->caps.max_aliased_line_width;
}

/* The largest divisor that the host honours. */
static inline uint32_t
mydrv_largest_divisor(const struct mydrv_host *host)
{
   return host->wa.avoid_large_divisors ? UINT8_MAX : INT32_MAX;
}

/* The divisor with which all instances of a draw read an attribute at the draw's base instance.
 * Where this is 1, that works only for draws of one instance.
 */
static inline uint32_t
mydrv_table_divisor(const struct mydrv_host *host)
{
   return host->wa.avoid_large_divisors ? 1 : INT32_MAX;
}

/* One byte for each of 2 to 16 samples, with x and y in sixteenths of a pixel. */
static inline const uint8_t *
mydrv_sample_pattern(const struct mydrv_host *host, unsigned count)
{
   assert(count >= 2 && count <= 16);
   return (const uint8_t *)host->caps.sample_locations +
          (count <= 2 ? 0 : util_next_power_of_two(count));
}

static inline unsigned
mydrv_host_image_slots(const struct mydrv_host *host, enum pipe_shader_type stage)
{
   return stage == PIPE_SHADER_FRAGMENT || stage == PIPE_SHADER_COMPUTE
             ? host->caps.max_shader_image_frag_compute
             : host->caps.max_shader_image_other_stages;
}

bool mydrv_format_may_be_image(const struct mydrv_host *host, enum pipe_format format);
bool mydrv_format_is_filtered(const struct mydrv_host *host, enum pipe_format format);
bool mydrv_format_is_supported(const struct mydrv_host *host, enum pipe_format format,
                               enum pipe_texture_target target, unsigned samples, unsigned bind);

static inline bool
mydrv_format_can_be_drawn_to(const struct mydrv_host *host, enum pipe_format format)
{
   return mydrv_format_is_supported(
      host, format, PIPE_TEXTURE_2D, 0,
      util_format_is_depth_or_stencil(format) ? PIPE_BIND_DEPTH_STENCIL : PIPE_BIND_RENDER_TARGET);
}

enum mydrv_read_path {
   MYDRV_READ_BOX,         /* the host reads any box */
   MYDRV_READ_WHOLE_LAYER, /* it ignores the box's origin and width */
   MYDRV_READ_BY_BLIT,     /* it can only blit to another format */
   MYDRV_READ_BY_DRAWING,  /* it reads no depth or stencil, so they are drawn as colours */
   MYDRV_READ_NEVER,       /* it cannot give the blocks back: the guest keeps a copy */
};

enum mydrv_read_path mydrv_format_read_path(const struct mydrv_host *host, enum pipe_format format);
