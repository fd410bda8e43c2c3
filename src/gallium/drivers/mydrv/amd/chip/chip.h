/* SPDX-License-Identifier: MIT */

/* Facts about the chips: their registers, formats and sample patterns.
 *
 * Nothing here has state or talks to the kernel. Mesa's sid.h names each register
 * R_<offset>_<NAME>, its fields S_<offset>_<FIELD>(), and their values V_<offset>_<VALUE>.
 */
#pragma once

#include <assert.h>

#include "ac_gpu_info.h"
#include "pipe/p_state.h"
#include "sid.h"

#define MYDRV_AMD_WAVE_LANES  64
#define MYDRV_AMD_POLL_CLOCKS 4 /* for packets that wait */
#define MYDRV_AMD_MAX_SIDE    16384
#define MYDRV_AMD_MAX_SAMPLES 8
#define MYDRV_AMD_MAX_WIDTH   2048 /* of a point or a line */

/* Register values that are worked out once, when an object is created. */
struct mydrv_amd_registers {
   unsigned count;
   struct {
      uint32_t offset, value;
   } list[48];
};

static inline void
mydrv_amd_add_register(struct mydrv_amd_registers *registers, uint32_t offset, uint32_t value)
{
   assert(registers->count < ARRAY_SIZE(registers->list));
   registers->list[registers->count].offset = offset;
   registers->list[registers->count++].value = value;
}

#define mydrv_amd_add_row(registers, first, ...)                                                   \
   do {                                                                                            \
      const uint32_t values[] = {__VA_ARGS__};                                                     \
      for (unsigned i = 0; i < ARRAY_SIZE(values); i++)                                            \
         mydrv_amd_add_register(registers, (first) + 4 * i, values[i]);                            \
   } while (0)

/* In sixteenths of a pixel from its centre. */
struct mydrv_amd_sample {
   int8_t x, y;
};

/* The samples come in order of their distance from the centre. */
const struct mydrv_amd_sample *mydrv_amd_sample_pattern(unsigned samples);

bool mydrv_amd_format_is_supported(const struct radeon_info *chip, enum pipe_format format,
                                   enum pipe_texture_target target, unsigned samples,
                                   unsigned bind);

/* The format in which the hardware fetches an attribute. Where that is not `format`
 * itself, it fetches one channel, and the vertex shader does the rest.
 */
enum pipe_format mydrv_amd_vertex_fetch_format(enum pipe_format format);

/* The last word of a descriptor for a buffer of `format`. */
uint32_t mydrv_amd_buffer_format_word(const struct radeon_info *chip, enum pipe_format format,
                                      unsigned stride);
