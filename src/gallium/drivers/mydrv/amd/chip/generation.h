/* SPDX-License-Identifier: MIT */

/* All that differs between generations of the chip. Each has one file that fills this in. */
#pragma once

#include "ac_descriptors.h"
#include "ac_pm4.h"
#include "ac_hw_stage.h"
#include "amd/chip/chip.h"

/* For the first target. The others' rows follow it, and so do their single registers. */
struct mydrv_amd_color_registers {
   unsigned row_length, single_count;
   uint32_t row[15]; /* from CB_COLOR0_BASE on */
   struct {
      uint32_t offset, value;
   } singles[5];
};

/* How the stages before the rasteriser share out their work. Counts are 0 without the stage. */
struct mydrv_amd_groups {
   unsigned patches;
   bool numbers_patches;
   unsigned geometry_primitives, geometry_vertices, geometry_emitted;
};

struct mydrv_amd_generation {
   enum amd_gfx_level level;

   /* Registers that have moved. The firmware keeps a copy of those with an index. */
   uint32_t hull_address, geometry_address, geometry_user_sgprs;
   uint32_t depth_info, level_ring_high, grouping;
   uint8_t grouping_index, primitive_type_index;

   /* Bits that one generation needs in a register, and 0 in the others. */
   uint32_t resources_1[AC_HW_COMPUTE_SHADER + 1];
   uint32_t vertex_outputs, no_varyings, polygon_mode, sample_counting, multisampling;
   uint32_t whole_draws; /* in `grouping`, for a stipple */

   uint8_t instance_vgpr, hull_instance_vgpr;
   uint32_t hull_local_memory_block;                     /* in its second resource register */
   enum pipe_vertex_input_alignment attribute_alignment; /* without which a fetch can hang */
   bool allocates_sgprs;
   bool needs_pixel_export;     /* even from a shader that has no output and does not discard */
   bool distances_use_side_bus; /* like the point size */
   bool rotates_odd_triangles;  /* of a strip with adjacency, for a geometry shader */

   /* The last word of a descriptor for bytes without a format. */
   uint32_t bytes_format;

   /* ACQUIRE_MEM's words: for the shaders' data caches, and for every cache. */
   unsigned acquire_length;
   uint32_t acquire[2][7];
   uint32_t release_for_shaders; /* what RELEASE_MEM must do before they read a target */
   bool dumps_counters_before_release;

   void (*add_fixed_registers)(struct ac_pm4_state *preamble, const struct radeon_info *chip);
   struct mydrv_amd_color_registers (*place_color)(const struct ac_cb_surface *target);
   void (*place_depth)(struct mydrv_amd_registers *registers, const struct ac_ds_surface *target);
   void (*complete_texture)(struct ac_texture_state *texture, bool is_one_level);

   /* Returns the value of the register `grouping`. */
   uint32_t (*group)(struct mydrv_amd_registers *registers, const struct mydrv_amd_groups *groups);
};

extern const struct mydrv_amd_generation mydrv_amd_gfx9, mydrv_amd_gfx10;

/* Prints why, if there is none. */
const struct mydrv_amd_generation *mydrv_amd_generation_of(const struct radeon_info *chip);

/* Registers hold an address in units of 256 bytes, in two words. */
#define MYDRV_AMD_LOW(base)  (uint32_t)(base)
#define MYDRV_AMD_HIGH(base) S_028C64_BASE_256B((base) >> 32)

#define MYDRV_AMD_XYZW                                                                             \
   (S_008F0C_DST_SEL_X(V_008F0C_SQ_SEL_X) | S_008F0C_DST_SEL_Y(V_008F0C_SQ_SEL_Y) |                \
    S_008F0C_DST_SEL_Z(V_008F0C_SQ_SEL_Z) | S_008F0C_DST_SEL_W(V_008F0C_SQ_SEL_W))

/* ACQUIRE_MEM runs in the engine, over all of memory. */
#define MYDRV_AMD_IN_ENGINE  (1u << 31)
#define MYDRV_AMD_EVERYWHERE UINT32_MAX, 0xffffff, 0, 0, MYDRV_AMD_POLL_CLOCKS

/* A descriptor for bytes without a format. Reads past the end give 0, and writes are dropped. */
static inline void
mydrv_amd_describe_bytes(const struct mydrv_amd_generation *generation, uint32_t descriptor[4],
                         uint64_t address, uint32_t size)
{
   descriptor[0] = address;
   descriptor[1] = S_008F04_BASE_ADDRESS_HI(address >> 32);
   descriptor[2] = size;
   descriptor[3] = generation->bytes_format;
}
