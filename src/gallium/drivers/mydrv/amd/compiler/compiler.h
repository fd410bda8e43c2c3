/* SPDX-License-Identifier: MIT */

/* Turns NIR into GFX9 machine code with ACO, and works out the registers that run it.
 *
 * A program is a function of its shaders, a key and the chip; nothing here knows a
 * context or GPU memory. This header is also the contract between a program and the
 * state that feeds it: the user SGPRs, the table of descriptors and the extras.
 *
 * The hardware's stages are not OpenGL's. A vertex shader alone runs as "VS". With a
 * geometry shader, the two are joined and run as "GS", writing vertices to a ring, from
 * which a generated copy shader, running as "VS", hands them to the rasterizer.
 */
#pragma once

#include "amd/chip/chip.h"
#include "common/alpha_test.h"
#include "compiler/shader_enums.h"
#include "util/u_dynarray.h"
#include "nir.h"

struct nir_shader;

#define MYDRV_AMD_MAX_ATTRIBUTES 16
#define MYDRV_AMD_MAX_VARYINGS   32
#define MYDRV_AMD_MAX_UNIFORMS   16 /* buffers, the default block included */
#define MYDRV_AMD_MAX_STORAGE    16
#define MYDRV_AMD_MAX_TEXTURES   32
#define MYDRV_AMD_MAX_IMAGES     8
#define MYDRV_AMD_SMOOTH_SAMPLES 4 /* for the coverage of smooth lines and polygons */

/* The scalar registers that the driver fills before a wave starts. */
enum mydrv_amd_user_sgpr {
   MYDRV_AMD_SGPR_UNIFORMS = 0, /* the default block's descriptor, so that it changes cheaply */
   MYDRV_AMD_SGPR_EXTRAS = 4,   /* a 64-bit pointer; compute shaders get `scratch` itself */
   MYDRV_AMD_SGPR_TABLE = 6,
   MYDRV_AMD_COMMON_SGPRS,

   MYDRV_AMD_SGPR_GRID = MYDRV_AMD_COMMON_SGPRS,
   MYDRV_AMD_COMPUTE_SGPRS = MYDRV_AMD_SGPR_GRID + 3,

   /* An indirect draw packet writes the base vertex, the draw's number and the base instance. */
   MYDRV_AMD_SGPR_ATTRIBUTES = MYDRV_AMD_COMMON_SGPRS,
   MYDRV_AMD_SGPR_BASE_VERTEX,
   MYDRV_AMD_SGPR_DRAW_ID,
   MYDRV_AMD_SGPR_BASE_INSTANCE,
   MYDRV_AMD_SGPR_INDEXED, /* all ones or zero */
   MYDRV_AMD_VERTEX_SGPRS,

   MYDRV_AMD_SGPR_GEOMETRY_UNIFORMS = MYDRV_AMD_VERTEX_SGPRS,
   MYDRV_AMD_SGPR_GEOMETRY_TABLE = MYDRV_AMD_SGPR_GEOMETRY_UNIFORMS + 4,
   MYDRV_AMD_GEOMETRY_SGPRS,
};

/* What the graphics stages need besides the application's bindings. */
struct mydrv_amd_extras {
   uint32_t scratch[4]; /* the first half of a descriptor; ACO looks for it here */
   uint32_t ring[4];
   uint32_t capture[PIPE_MAX_SO_BUFFERS][4];
   uint32_t stipple[4];
   struct mydrv_alpha_test alpha_test;
};

/* A shader's table holds just the descriptors that it can reach, kind after kind. */
enum mydrv_amd_binding {
   MYDRV_AMD_UNIFORM_BUFFER, /* without the default block */
   MYDRV_AMD_STORAGE_BUFFER,
   MYDRV_AMD_TEXTURE,
   MYDRV_AMD_SAMPLER,
   MYDRV_AMD_IMAGE,
   MYDRV_AMD_BINDING_KINDS,
};

static inline unsigned
mydrv_amd_descriptor_words(enum mydrv_amd_binding kind)
{
   return kind == MYDRV_AMD_TEXTURE || kind == MYDRV_AMD_IMAGE ? 8 : 4;
}

struct mydrv_amd_table {
   uint16_t count[MYDRV_AMD_BINDING_KINDS], first_word[MYDRV_AMD_BINDING_KINDS];
   uint16_t words;
};

/* A shader, lowered as far as it can be without a key. */
struct mydrv_amd_source {
   struct nir_shader *nir;
   struct mydrv_amd_table table;
   uint8_t attribute_count;
   uint8_t colors_written;
   bool reads_base_vertex, reads_draw_id, reads_primitive_id, reads_colors;
};

struct mydrv_amd_fetch {
   uint32_t divisor;
   uint32_t assembled_format; /* set if the shader must put the channels together */
};

/* The first member is the larger and has no padding, so it zeroes and compares both. */
union mydrv_amd_key {
   struct {
      struct mydrv_amd_fetch fetch[MYDRV_AMD_MAX_ATTRIBUTES];
      uint32_t vertex_shader; /* in the key of a geometry shader, tells its partners apart */
      uint32_t exports_primitive_id;
   } vertex;
   struct {
      uint32_t export_formats; /* four bits for each target */
      uint8_t is_int8, is_int10;
      uint8_t stippled_faces;
      bool alpha_to_one, smooth_points, smooth_edges, tests_alpha, two_sided;
   } fragment;
};

static inline bool
mydrv_amd_keys_equal(const union mydrv_amd_key *a, const union mydrv_amd_key *b)
{
   return !memcmp(&a->vertex, &b->vertex, sizeof(a->vertex));
}

enum mydrv_amd_interpolation { MYDRV_AMD_FLAT, MYDRV_AMD_BY_SHADE_MODEL, MYDRV_AMD_SMOOTH };

struct mydrv_amd_program {
   struct util_dynarray code;
   uint32_t copy_shader_offset;
   uint32_t scratch_bytes_per_wave;
   struct mydrv_amd_registers registers; /* all but the code's address */

   /* Vertex and geometry programs */
   uint8_t export_of[NUM_TOTAL_VARYING_SLOTS]; /* MYDRV_AMD_MAX_VARYINGS or more for none */
   uint8_t clip_distances;
   uint32_t output_control;

   /* Fragment programs */
   uint8_t input_count;
   struct {
      uint8_t slot, interpolation;
   } inputs[MYDRV_AMD_MAX_VARYINGS];
};

/* In feedback and select mode Mesa interprets a vertex shader, and knows none of AMD's opcodes. */
struct mydrv_amd_nir_options {
   nir_shader_compiler_options for_mesa, for_aco;
};

void mydrv_amd_nir_options(struct radeon_info *chip, struct mydrv_amd_nir_options *both);

/* Takes over `nir`, which is freed with ralloc_free(source->nir). */
void mydrv_amd_prepare(struct mydrv_amd_source *source, struct nir_shader *nir);

/* `program` starts zeroed. `vertex` is the partner of a geometry shader, and else NULL. */
bool mydrv_amd_compile(const struct radeon_info *chip, const struct mydrv_amd_source *source,
                       const struct mydrv_amd_source *vertex, const union mydrv_amd_key *key,
                       struct mydrv_amd_program *program);
