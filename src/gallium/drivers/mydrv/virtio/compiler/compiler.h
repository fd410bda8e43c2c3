/* SPDX-License-Identifier: MIT */

/* Turns NIR into the TGSI text that the host makes GLSL from.
 *
 * The text is a function of a shader, a key and the host. Nothing here knows a
 * context, or writes a packet.
 */
#pragma once

#include "compiler/nir/nir.h"
#include "common/alpha_test.h"
#include "virtio/host/host.h"

#define MYDRV_VECTOR_BYTES 16
#define MYDRV_MAX_PULLED   8
#define MYDRV_MAX_LOGS     5
#define MYDRV_MAX_COLUMNS  12

/* The width of the 2D texture that stands for a buffer texture, on a host that has none. */
#define MYDRV_BUFFER_ROW_TEXELS 1024

/* Clip distances that are moved take the last two varyings. */
#define MYDRV_CLIP_LOCATION VARYING_SLOT_VAR30

/* The point size takes the one before them, between stages that cannot name it. */
#define MYDRV_SIZE_LOCATION VARYING_SLOT_VAR29

/* For a part of a key, which is compared as bytes. */
#define mydrv_is_zero(part)                                                                        \
   (!memcmp((const char *)&(part), (const char[sizeof(part)]){0}, sizeof(part)))

/* One draw's parameters; see draw/params.c. */
struct mydrv_params_entry {
   uint32_t draw_id;
   int32_t base_vertex;
   uint32_t base_instance;
   uint32_t unused;
};

enum mydrv_param {
   MYDRV_PARAM_DRAW_ID = 1 << 0,
   MYDRV_PARAM_BASE_VERTEX = 1 << 1,
   MYDRV_PARAM_BASE_INSTANCE = 1 << 2,
};

struct mydrv_pulled_attribute {
   uint16_t element, format;
   uint16_t stride, offset; /* from the start of its storage buffer binding */
   uint32_t divisor;
};

/* What the table variant of a vertex shader depends on. All zero selects the other variant. */
struct mydrv_params_key {
   uint8_t from_table, table_element;
   uint16_t pulled_count;
   struct mydrv_pulled_attribute pulled[MYDRV_MAX_PULLED];
};

/* Masks of plain uniforms' vectors, and of whole blocks by their slots. */
struct mydrv_uniform_set {
   uint32_t vectors, blocks;
};

/* Vectors of uniforms. Block 0 holds the plain ones. */
struct mydrv_columns {
   uint16_t count;
   struct mydrv_column {
      uint8_t block, vector;
   } at[MYDRV_MAX_COLUMNS];
};

/* What a shader reads from the table of fold/table.c. */
struct mydrv_table_key {
   struct mydrv_columns own;
   uint16_t first_element, first_varying;
   uint16_t handed_on; /* the fragment shader's columns, which follow a vertex shader's own */
};

/* The storage buffers whose writes a variant notes; see common/write_log.h. */
struct mydrv_logs_key {
   uint16_t count;
   struct mydrv_logged_buffer {
      uint8_t slot, shift;
   } buffers[MYDRV_MAX_LOGS];
};

/* Masks of the attributes that the host fetches in another format than the program's. */
struct mydrv_conversion_key {
   uint32_t converted, normalized, fixed_point; /* from 32-bit integers, to floats */
   uint32_t scaled;                             /* from floats, back to small integers */
   uint32_t reinterpreted;                      /* the bits of 32-bit integers come as floats */
   uint32_t is_signed, has_alpha;
};

static inline uint32_t
mydrv_changed_attributes(const struct mydrv_conversion_key *key)
{
   return key->converted | key->scaled | key->reinterpreted;
}

/* What is drawn for a line. */
enum mydrv_line_shape {
   MYDRV_LINE_NATIVE,
   MYDRV_LINE_PARALLELOGRAM, /* widened along x or y, as an aliased line is */
   MYDRV_LINE_RECTANGLE,
};

/* A parallelogram starts this many pixels early, so that it has its first pixel and not its last.
 */
#define MYDRV_LINE_LEAD 0.125f

/* For the generated geometry shader that does the rasterizer's work on lines and polygons. */
struct mydrv_primitive_key {
   /* Lines, triangles, or with adjacency one edge of a polygon: its two ends, and then four
    * corners of the polygon, starting at the provoking one.
    */
   uint8_t input;
   uint8_t provoking; /* the vertex of the input */
   uint8_t mode;      /* a polygon mode */
   uint8_t faces;     /* those that are drawn */
   bool front_is_counterclockwise, two_sided, obeys_edge_flags, numbers_primitives;
   bool offsets_depth, clips_at_zero;
   uint8_t line_shape;
   uint8_t line_location; /* see struct mydrv_fragment_key */
   uint32_t flat_varyings[2];
};

/* One draw of a blend with two sources: the colour is the factors, or the first source times them.
 */
struct mydrv_factor_key {
   uint8_t rgb, alpha; /* both 0 if there is none */
   bool times_source;
};

/* A location is that of a varying which the driver adds, or 0. */
struct mydrv_fragment_key {
   uint8_t sprite_coords; /* the texture coordinates that gl_PointCoord replaces */
   bool flips_sprite;
   uint8_t face;               /* makes gl_FrontFacing a constant */
   uint8_t primitive_id_shift; /* the host numbers the pieces of a polygon */
   uint8_t clip_distances;

   /* In pixels and times w: the distance along the line, 1, that from its middle, and its reach. */
   uint8_t line_location;
   bool stipples, smooths;
   uint8_t ids_location;   /* gl_PrimitiveID, gl_Layer and gl_ViewportIndex */
   uint8_t depth_location; /* z and w, for a depth that is clamped and not clipped */
   bool alpha_to_one, tests_alpha;
   uint8_t logic_op;    /* one more than Gallium's number */
   uint8_t target_slot; /* one more than the first sampler that has a colour buffer's copy */
   struct mydrv_factor_key factors;
   uint32_t unwritten_inputs; /* a mask of varying slots, which read as zero */
   uint16_t color_formats[PIPE_MAX_COLOR_BUFS];
};

/* For the last stage before the rasterizer. */
struct mydrv_output_key {
   uint16_t sets_point_size, depth_location;
   uint32_t first_vertex_varyings[2];
   uint32_t linear_varyings[2]; /* which are multiplied by w, and divided again for each fragment */
};

/* Masks of the samplers whose border the shader draws. */
struct mydrv_border_key {
   uint32_t coordinates[3], linear;
};

/* Numbers of storage buffers and images. */
struct mydrv_slots {
   uint16_t buffer, image;
};

#define MYDRV_LOD_BIAS_STEPS 256

/* What the shaders that emulate rasterizer state read. */
struct mydrv_raster_values {
   float viewport_scale[3];
   float point_size;
   float offset_units, offset_scale, offset_min, offset_max;
   uint32_t stipple_pattern;
   float stipple_bits_per_pixel;
   float line_reach; /* from its middle, in pixels */
   float depth_scale, depth_translate, depth_min, depth_max;
};

#define MYDRV_DEPTH_CHANNEL(i) (8u << (i))

/* What lookups that the shader emulates need to know of one sampler and its view. */
struct mydrv_sampler_values {
   uint32_t border[4];
   union {
      uint32_t first_texel;  /* of a uniform block */
      uint32_t compare_func; /* and above it, the channels that show the depth */
      uint32_t picks_level;  /* rather than blend two */
   };
   uint32_t count; /* of a buffer's texels, or a texture's levels */
   float min_lod, max_lod;
};

/* Sysvals: uniforms that the driver appends to a shader's own. State with many values goes here and
 * not in the key, where each value would cost the host a link.
 */
struct mydrv_sysvals {
   struct mydrv_raster_values raster;
   float outer_levels[4], inner_levels[2];
   struct mydrv_alpha_test alpha_test;
   int16_t lod_biases[MYDRV_MAX_STAGE_SLOTS];
   uint32_t unused[3];

   /* Only shaders that read these are sent them. */
   struct mydrv_params_entry params;
   struct mydrv_sampler_values samplers[MYDRV_MAX_STAGE_SLOTS];
};
static_assert(offsetof(struct mydrv_sysvals, params) % MYDRV_VECTOR_BYTES == 0, "whole vectors");

/* All zero for the variant that is made when the shader is. It has no padding. */
struct mydrv_shader_key {
   struct mydrv_slots first; /* those that earlier stages take */
   struct mydrv_params_key params;
   struct mydrv_table_key table;
   struct mydrv_conversion_key conversion;
   struct mydrv_logs_key logs;
   struct mydrv_output_key output;
   struct mydrv_fragment_key fragment;
   uint32_t unbound_images, biased_samplers;
   uint32_t linear_samplers;      /* of which the host gives the nearest texel */
   uint32_t clamping_samplers[3]; /* for each coordinate, those with GL_CLAMP and a border */
   struct mydrv_border_key borders;
   uint8_t buffer_swizzles[MYDRV_MAX_STAGE_SLOTS];
   uint8_t anisotropies[MYDRV_MAX_STAGE_SLOTS];

   /* If one of these is set, the result is not this shader but a stage that follows it. */
   uint32_t patch_vertices; /* of a control shader that passes the outputs on */
   struct mydrv_primitive_key primitive;
};

/* The image slots in which a null image, one texel of zeros, behaves as an unbound one. */
struct mydrv_nullable {
   uint32_t slots, buffers; /* the rest are 2D */
   uint16_t formats[MYDRV_MAX_STAGE_SLOTS];
};

/* What is bound for a shader depends on this. It holds for all variants. */
struct mydrv_shader_info {
   enum pipe_shader_type stage;
   unsigned attribute_count, shader_buffer_count, image_count;
   uint32_t aliased_images; /* those that images.c binds twice */
   struct mydrv_nullable nullable;

   unsigned uniform_vectors; /* those that come before the sysvals */
   uint8_t params_read;
   unsigned params_slot;   /* of the hidden uniform block, or 0 */
   uint32_t window_slots;  /* the hidden uniform blocks of uniform_blocks.c */
   unsigned ubos_as_ssbos; /* its last uniform blocks, which are its last storage buffers */
   bool can_pull, params_are_sysvals;

   /* Where no storage buffer is free either, the last blocks are buffer textures. */
   unsigned ubos_as_textures, first_block_sampler;
   unsigned sampler_count;
   uint32_t measured_slots; /* the samplers whose struct mydrv_sampler_values it always reads */
   bool can_run_in_guest;
   bool samples, samples_buffers;
   bool reads_primitive_id, reads_vertex_id, reads_instance_id;
   unsigned spare_sampler;        /* a slot after its last that it declares and never reads, or 0 */
   uint32_t shadow_slots;         /* of which it reads only one channel of a depth comparison */
   uint32_t compared_slots;       /* in which it reads plain depths, and compares them itself */
   uint32_t layered_shadow_slots; /* of arrays and cube maps, which the host compares */
   uint32_t cube_slots, filtered_slots;
   uint32_t anisotropic_slots; /* in which an anisotropic sampler makes a difference */
   uint32_t raw_images; /* buffer images that it packs itself; see mydrv_raw_image_format() */

   /* For emulation/plan.c. The masks are of varying slots. */
   uint64_t inputs, outputs, flat_inputs, linear_inputs;
   uint64_t shaded_inputs;   /* the colours that glShadeModel decides about */
   enum mesa_prim primitive; /* that a geometry or evaluation shader makes, reduced */
   uint8_t clip_distance_count, cull_distance_count;
};

static inline uint32_t
mydrv_bordered_samplers(const struct mydrv_border_key *key)
{
   return key->coordinates[0] | key->coordinates[1] | key->coordinates[2];
}

/* How much of struct mydrv_sysvals a variant is sent. `shader` is NULL for a generated stage. */
unsigned mydrv_sysval_bytes(const struct mydrv_shader_info *shader,
                            const struct mydrv_shader_key *key);

struct mydrv_compiler {
   const struct mydrv_host *host;
   struct pipe_screen *screen; /* nir_to_tgsi reads its limits */
   nir_shader_compiler_options options;
   bool filters_anisotropically; /* the user's choice, since it costs many lookups for one */
};

struct mydrv_shader_text {
   char *text; /* the caller frees it; NULL after a failure */
   enum pipe_shader_type stage;
   unsigned token_count;
   bool too_large;
};

void mydrv_compiler_init(struct mydrv_compiler *compiler, struct pipe_screen *screen,
                         const struct mydrv_host *host);

/* Each fills in all of `shader` but its stage. The first does the lowering that variants share, and
 * returns why the shader cannot run, or NULL.
 */
const char *mydrv_prepare_nir(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                              nir_shader *nir);
void mydrv_prepare_tgsi(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                        const struct tgsi_token *tokens);

/* Consumes `nir`. */
struct mydrv_shader_text mydrv_compile_nir(const struct mydrv_compiler *compiler,
                                           const struct mydrv_shader_info *shader, nir_shader *nir,
                                           const struct mydrv_shader_key *key);
struct mydrv_shader_text mydrv_compile_tgsi(const struct mydrv_host *host,
                                            const struct tgsi_token *tokens,
                                            const struct mydrv_shader_key *key);

/* Consumes `nir`. The tokens are for Mesa's interpreter, and the caller frees them. */
const struct tgsi_token *mydrv_compile_for_guest(const struct mydrv_compiler *compiler,
                                                 nir_shader *nir);

/* A vertex shader that copies its attributes, in order, to this mask of varying slots. */
nir_shader *mydrv_make_copying_vs(const struct mydrv_compiler *compiler, uint64_t slots);

/* Which of Mesa's images goes in one of the shader's slots. */
unsigned mydrv_image_source(const struct mydrv_shader_info *shader, unsigned slot);

/* The unsigned integers as which a buffer image of `format` is bound if it is raw. */
enum pipe_format mydrv_raw_image_format(enum pipe_format format);

/* For the key. 0 leaves the texel as it is. */
uint8_t mydrv_buffer_swizzle(enum pipe_format format);
enum pipe_format mydrv_unswizzled_format(enum pipe_format format);

/* Lists what it reads of `wanted`. Returns false if that cannot all come from a table. */
bool mydrv_list_columns(nir_shader *nir, struct mydrv_uniform_set wanted,
                        struct mydrv_columns *columns);

struct mydrv_pkt_buffer_range mydrv_uniform_window(const struct mydrv_host *host,
                                                   struct mydrv_pkt_buffer_range whole,
                                                   unsigned index);

/* The uniform slots that programs are offered, counting the plain uniforms' own. */
unsigned mydrv_uniform_slots(const struct mydrv_host *host);
void mydrv_declare_uniform_block(nir_shader *nir, unsigned slot, unsigned size);

/* Whether clip distances travel as plain varyings, to a fragment shader that discards. */
static inline bool
mydrv_clips_in_shader(const struct mydrv_host *host)
{
   return !host->caps.v1.bset.has_cull && host->wa.lower_clip_distances;
}

/* Without base instances or compute shaders, the guest reads every record whose values matter. */
static inline bool
mydrv_params_are_sysvals(const struct mydrv_host *host)
{
   return !host->caps.v1.bset.start_instance && !mydrv_host_has(host, VIRGL_CAP_COMPUTE_SHADER);
}

/* Whether a shader with this many bytes of plain uniforms has room for any sysvals. */
static inline bool
mydrv_host_takes_uniforms(const struct mydrv_host *host, enum pipe_shader_type stage,
                          unsigned bytes)
{
   const unsigned sysvals = offsetof(struct mydrv_sysvals, samplers) +
                            host->caps.max_texture_samplers * sizeof(struct mydrv_sampler_values);
   return align(bytes, MYDRV_VECTOR_BYTES) + sysvals <=
          host->caps.max_const_buffer_size[mydrv_host_stage(stage)];
}
