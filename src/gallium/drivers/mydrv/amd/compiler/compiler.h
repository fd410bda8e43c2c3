/* SPDX-License-Identifier: MIT */

/* Turns NIR into machine code with ACO, and works out the registers that run it.
 *
 * A program is a function of its shaders, a key and the chip; nothing here knows a
 * context or GPU memory. This header is also the contract between a program and the
 * state that feeds it: the user SGPRs, the table of descriptors and the extras.
 *
 * The hardware's stages are not OpenGL's. All before the rasterizer is one program, with
 * an entry point for each of these that it needs:
 *
 *   "HS"  the vertex shader and then the control shader. Patches leave it through rings.
 *   "GS"  the vertex or evaluation shader, and then the geometry shader. Vertices leave it
 *         through a ring.
 *   "VS"  hands vertices to the rasterizer. It is the vertex or evaluation shader, or a
 *         generated one that copies from the geometry shader's ring.
 */
#pragma once

#include "amd/chip/generation.h"
#include "common/alpha_test.h"
#include "compiler/shader_enums.h"
#include "util/blob.h"
#include "util/mesa-sha1.h"
#include "util/u_dynarray.h"
#include "nir.h"

#define MYDRV_AMD_STAGES         (PIPE_SHADER_COMPUTE + 1)
#define MYDRV_AMD_MAX_ATTRIBUTES 16
#define MYDRV_AMD_MAX_VARYINGS   32
#define MYDRV_AMD_MAX_UNIFORMS   16 /* buffers, the default block included */
#define MYDRV_AMD_MAX_STORAGE    32 /* half of them hold atomic counters */
#define MYDRV_AMD_MAX_TEXTURES   32
#define MYDRV_AMD_MAX_IMAGES     16
#define MYDRV_AMD_MAX_THREADS    1024 /* of a workgroup */
#define MYDRV_AMD_SMOOTH_SAMPLES 4    /* for the coverage of smooth lines and polygons */

/* The scalar registers that the driver fills before a wave starts. */
enum mydrv_amd_user_sgpr {
   MYDRV_AMD_SGPR_UNIFORMS = 0, /* the default block's descriptor, so that it changes cheaply */
   MYDRV_AMD_SGPR_EXTRAS = 4,   /* a 64-bit pointer; compute shaders get `scratch` itself */
   MYDRV_AMD_SGPR_TABLE = 6,
   MYDRV_AMD_COMMON_SGPRS,

   MYDRV_AMD_SGPR_GRID = MYDRV_AMD_COMMON_SGPRS,
   MYDRV_AMD_SGPR_WORKGROUP_SIZE = MYDRV_AMD_SGPR_GRID + 3,
   MYDRV_AMD_COMPUTE_SGPRS = MYDRV_AMD_SGPR_WORKGROUP_SIZE + 3,

   /* An indirect draw packet writes the base vertex, the draw's number and the base instance. */
   MYDRV_AMD_SGPR_ATTRIBUTES = MYDRV_AMD_COMMON_SGPRS,
   MYDRV_AMD_SGPR_BASE_VERTEX,
   MYDRV_AMD_SGPR_DRAW_ID,
   MYDRV_AMD_SGPR_BASE_INSTANCE,
   MYDRV_AMD_SGPR_INDEXED, /* all ones or zero */
   MYDRV_AMD_VERTEX_SGPRS,

   /* For the second shader of "HS" and "GS". */
   MYDRV_AMD_SGPR_SECOND_UNIFORMS = MYDRV_AMD_VERTEX_SGPRS,
   MYDRV_AMD_SGPR_SECOND_TABLE = MYDRV_AMD_SGPR_SECOND_UNIFORMS + 4,
   MYDRV_AMD_MERGED_SGPRS,
};

/* What the graphics stages need besides the application's bindings. */
struct mydrv_amd_extras {
   uint32_t scratch[4]; /* the first half of a descriptor; ACO looks for it here */
   uint32_t vertex_ring[4], patch_ring[4], level_ring[4];
   float default_levels[2][4]; /* outer and inner */
   uint32_t first_target[8];   /* as an image, for advanced blending */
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

/* A shader as Mesa gave it, and what the state needs to know before it is compiled. */
struct mydrv_amd_source {
   struct blob nir;
   uint8_t hash[SHA1_DIGEST_LENGTH];
   gl_shader_stage stage;
   struct mydrv_amd_table table;
   uint8_t attribute_count;
   uint8_t colors_written;
   bool reads_base_vertex, reads_draw_id, reads_primitive_id, reads_colors, reads_target;
   bool depends_on_samples;

   enum mesa_prim output_mode;                    /* of an evaluation or geometry shader */
   uint16_t capture_strides[PIPE_MAX_SO_BUFFERS]; /* in words; 0 for a buffer it does not fill */
   uint8_t capture_streams[PIPE_MAX_SO_BUFFERS];
   bool captures;
};

struct mydrv_amd_fetch {
   uint32_t divisor;
   uint32_t assembled_format; /* set if the shader must put the channels together */
};

/* The first member is the larger and has no padding, so it zeroes and compares both. */
union mydrv_amd_key {
   struct {
      struct mydrv_amd_fetch fetch[MYDRV_AMD_MAX_ATTRIBUTES];
      uint16_t patch_vertices;
      bool exports_primitive_id, rotates_odd_triangles;
   } vertex;
   struct {
      uint32_t export_formats; /* four bits for each target */
      uint8_t is_int8, is_int10;
      uint8_t stippled_faces;
      uint8_t samples; /* 0 for a shader that does not depend on them */
      uint8_t
         invocations; /* for each pixel: 0 for one, and the most if it is one for each sample */
      bool reads_layered_target, reads_multisampled_target;
      bool alpha_to_one, smooth_points, smooth_edges, tests_alpha, two_sided;
   } fragment;
};

static inline bool
mydrv_amd_keys_equal(const union mydrv_amd_key *a, const union mydrv_amd_key *b)
{
   return !memcmp(&a->vertex, &b->vertex, sizeof(a->vertex));
}

enum mydrv_amd_interpolation { MYDRV_AMD_FLAT, MYDRV_AMD_BY_SHADE_MODEL, MYDRV_AMD_SMOOTH };

struct mydrv_amd_entry {
   uint32_t offset;                       /* in the code */
   uint32_t address_register, user_sgprs; /* the offset of the first */
};

/* Holds no pointer, so that it can be cached as it is. */
struct mydrv_amd_program {
   unsigned entry_count;
   struct mydrv_amd_entry entries[3]; /* in the order of the pipeline */
   uint32_t scratch_bytes_per_wave;
   struct mydrv_amd_registers registers; /* all but the code's address */

   /* Vertex and geometry programs */
   uint8_t export_of[NUM_TOTAL_VARYING_SLOTS]; /* MYDRV_AMD_MAX_VARYINGS or more for none */
   uint8_t clip_distances, cull_distances;
   bool writes_viewport;
   uint32_t output_control;
   uint32_t grouping;      /* see struct mydrv_amd_generation */
   uint32_t patch_control; /* VGT_LS_HS_CONFIG, or 0 without tessellation */

   /* Fragment programs */
   uint8_t input_count;
   struct {
      uint8_t slot, interpolation;
   } inputs[MYDRV_AMD_MAX_VARYINGS];
};

struct mydrv_amd_compiler {
   const struct radeon_info *chip;
   const struct mydrv_amd_generation *generation;

   /* In feedback and select mode Mesa interprets shaders, and knows none of AMD's opcodes. */
   nir_shader_compiler_options for_mesa, for_aco;

   struct disk_cache *disk_cache; /* may be NULL */
};

void mydrv_amd_compiler_init(struct mydrv_amd_compiler *compiler, struct radeon_info *chip,
                             const struct mydrv_amd_generation *generation);
void mydrv_amd_compiler_finish(struct mydrv_amd_compiler *compiler);

/* Frees `nir`. The caller finishes the source's blob, also when this fails. */
bool mydrv_amd_source_init(struct mydrv_amd_source *source, nir_shader *nir);

/* `sources` has a fragment shader, a compute shader, or all before the rasterizer, by stage.
 * `program` and `code` start zeroed. May be called from any thread.
 */
bool mydrv_amd_compile(const struct mydrv_amd_compiler *compiler,
                       const struct mydrv_amd_source *const sources[MYDRV_AMD_STAGES],
                       const union mydrv_amd_key *key, struct mydrv_amd_program *program,
                       struct util_dynarray *code);
