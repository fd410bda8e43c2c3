/* SPDX-License-Identifier: MIT */

/* Facts about GFX9: its registers, formats and sample patterns.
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

/* Prints why not. */
bool mydrv_amd_chip_is_supported(const struct radeon_info *chip);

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

/* A descriptor for bytes without a format. Reads past the end give 0, and writes are dropped. */
static inline void
mydrv_amd_describe_bytes(uint32_t descriptor[4], uint64_t address, uint32_t size)
{
   descriptor[0] = address;
   descriptor[1] = S_008F04_BASE_ADDRESS_HI(address >> 32);
   descriptor[2] = size;
   descriptor[3] = S_008F0C_DST_SEL_X(V_008F0C_SQ_SEL_X) | S_008F0C_DST_SEL_Y(V_008F0C_SQ_SEL_Y) |
                   S_008F0C_DST_SEL_Z(V_008F0C_SQ_SEL_Z) | S_008F0C_DST_SEL_W(V_008F0C_SQ_SEL_W) |
                   S_008F0C_NUM_FORMAT(V_008F0C_BUF_NUM_FORMAT_FLOAT) |
                   S_008F0C_DATA_FORMAT(V_008F0C_BUF_DATA_FORMAT_32);
}

/* The last word of a descriptor for a buffer of `format`. */
uint32_t mydrv_amd_buffer_format_word(enum pipe_format format);
