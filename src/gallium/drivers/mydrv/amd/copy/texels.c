/* SPDX-License-Identifier: MIT */

/* Copies texels as integers, with a compute shader. So the GPU does all tiling. */
#include "amd/copy/copy.h"

#include "nir_builder.h"

#define BLOCK_SIDE 8

enum side { FROM, TO };

/* All in blocks of texels. */
struct uniforms {
   uint32_t origins[2][4];
   uint32_t width, height, log_samples;
   uint32_t first_channel_mask;
};

static nir_def *
load_uniform(nir_builder *b, unsigned components, unsigned offset)
{
   return nir_load_ubo(b, components, 32, nir_imm_int(b, 0), nir_imm_int(b, offset), .align_mul = 4,
                       .range = sizeof(struct uniforms));
}

#define UNIFORM(components, member) load_uniform(b, components, offsetof(struct uniforms, member))

static enum glsl_sampler_dim
dimension(enum mydrv_amd_copy_end end)
{
   static const enum glsl_sampler_dim dimensions[MYDRV_AMD_COPY_ENDS] = {
      GLSL_SAMPLER_DIM_BUF, GLSL_SAMPLER_DIM_2D, GLSL_SAMPLER_DIM_3D, GLSL_SAMPLER_DIM_MS};
   return dimensions[end];
}

static bool
has_layers(enum mydrv_amd_copy_end end)
{
   return end == MYDRV_AMD_LAYERS || end == MYDRV_AMD_SAMPLES;
}

static nir_def *
image(nir_builder *b, enum mydrv_amd_copy_end end, enum side side)
{
   nir_variable *variable =
      nir_variable_create(b->shader, nir_var_image,
                          glsl_image_type(dimension(end), has_layers(end), GLSL_TYPE_UINT), NULL);
   variable->data.binding = side;
   return &nir_build_deref_var(b, variable)->def;
}

static nir_def *
coordinates(nir_builder *b, enum mydrv_amd_copy_end end, enum side side, nir_def *place)
{
   if (end != MYDRV_AMD_STAGED)
      return nir_pad_vec4(
         b, nir_iadd(b, place, side == FROM ? UNIFORM(3, origins[FROM]) : UNIFORM(3, origins[TO])));

   nir_def *row = nir_iadd(b, nir_channel(b, place, 1),
                           nir_imul(b, nir_channel(b, place, 2), UNIFORM(1, height)));
   return nir_pad_vec4(b,
                       nir_iadd(b, nir_channel(b, place, 0), nir_imul(b, row, UNIFORM(1, width))));
}

/* The grid's third axis counts the samples of each layer. */
static struct mydrv_amd_shader *
create_shader(struct pipe_context *context, enum mydrv_amd_copy_end from,
              enum mydrv_amd_copy_end to)
{
   nir_builder builder = nir_builder_init_simple_shader(
      MESA_SHADER_COMPUTE, &mydrv_amd_gpu(context->screen)->compiler.for_mesa, "copy texels");
   nir_builder *b = &builder;
   shader_info *info = &b->shader->info;
   info->workgroup_size[0] = info->workgroup_size[1] = BLOCK_SIDE;
   info->workgroup_size[2] = 1;
   info->num_ubos = 1;
   info->num_images = 2;

   nir_def *id = nir_load_global_invocation_id(b, 32), *zero = nir_imm_int(b, 0);
   nir_def *layer = nir_ushr(b, nir_channel(b, id, 2), UNIFORM(1, log_samples));
   nir_def *sample =
      nir_isub(b, nir_channel(b, id, 2), nir_ishl(b, layer, UNIFORM(1, log_samples)));
   nir_def *place = nir_vector_insert_imm(b, id, layer, 2);

   nir_push_if(b, nir_ball(b, nir_ult(b, nir_trim_vector(b, id, 2), UNIFORM(2, width))));
   nir_def *texel = nir_image_deref_load(
      b, 4, 32, image(b, from, FROM), coordinates(b, from, FROM, place), sample, zero,
      .image_dim = dimension(from), .image_array = has_layers(from), .dest_type = nir_type_uint32);
   texel = nir_vector_insert_imm(
      b, texel, nir_iand(b, nir_channel(b, texel, 0), UNIFORM(1, first_channel_mask)), 0);
   nir_image_deref_store(b, image(b, to, TO), coordinates(b, to, TO, place), sample, texel, zero,
                         .image_dim = dimension(to), .image_array = has_layers(to),
                         .src_type = nir_type_uint32);
   nir_pop_if(b, NULL);

   return context->create_compute_state(
      context, &(struct pipe_compute_state){.ir_type = PIPE_SHADER_IR_NIR, .prog = b->shader});
}

static enum mydrv_amd_copy_end
kind_of(const struct pipe_resource *texture)
{
   if (!texture)
      return MYDRV_AMD_STAGED;
   if (texture->nr_samples > 1)
      return MYDRV_AMD_SAMPLES;
   return texture->target == PIPE_TEXTURE_3D ? MYDRV_AMD_VOLUME : MYDRV_AMD_LAYERS;
}

/* In staging memory the stencil follows the depth within each texel, as Gallium has it. */
static void
describe_staging(uint32_t descriptor[8], const struct mydrv_amd_memory *staging,
                 struct pipe_resource *texture, bool stencil)
{
   const struct util_format_description *format = util_format_description(texture->format);
   const unsigned stride = format->block.bits / 8;
   const unsigned bytes = stencil ? 1 : mydrv_amd_resource(texture)->layout->bpe;
   mydrv_amd_describe_texels(&mydrv_amd_device_of(texture->screen)->chip, descriptor,
                             staging->address + (stencil ? format->channel[0].size / 8 : 0),
                             mydrv_amd_bits_format(bytes), stride, staging->size / stride);
}

void
mydrv_amd_copy_texels(struct mydrv_amd_copier *copier, struct mydrv_amd_texels from,
                      struct mydrv_amd_texels to, const struct pipe_box *box)
{
   struct mydrv_amd_batch *batch = &copier->state.batch;
   struct pipe_resource *first = from.texture ? from.texture : to.texture;
   const struct mydrv_amd_texels *ends[2] = {&from, &to};
   struct mydrv_amd_shader **shader =
      &copier->texel_shaders[kind_of(from.texture)][kind_of(to.texture)];
   if (!*shader)
      *shader = create_shader(&copier->state.base, kind_of(from.texture), kind_of(to.texture));

   const bool has_24_bits = util_format_get_depth_only(first->format) == PIPE_FORMAT_Z24X8_UNORM;
   struct uniforms uniforms = {
      .width = util_format_get_nblocksx(first->format, box->width),
      .height = util_format_get_nblocksy(first->format, box->height),
      .log_samples = util_logbase2(MAX2(first->nr_samples, 1)),
      .first_channel_mask = has_24_bits ? BITFIELD_MASK(24) : UINT32_MAX,
   };
   uint32_t table[2][8];
   const struct mydrv_amd_own_dispatch dispatch = {
      .shader = *shader,
      .table = table[0],
      .uniforms = &uniforms,
      .uniform_bytes = sizeof(uniforms),
      .block = {BLOCK_SIDE, BLOCK_SIDE, 1},
      .grid = {DIV_ROUND_UP(uniforms.width, BLOCK_SIDE), DIV_ROUND_UP(uniforms.height, BLOCK_SIDE),
               (unsigned)box->depth << uniforms.log_samples},
   };

   for (unsigned stencil = 0; stencil <= mydrv_amd_resource(first)->layout->has_stencil;
        stencil++) {
      mydrv_amd_begin(batch);
      for (unsigned side = FROM; side <= TO; side++) {
         const struct mydrv_amd_texels *end = ends[side];
         struct mydrv_amd_resource *texture = mydrv_amd_resource(end->texture);
         mydrv_amd_use(batch, texture ? texture->memory : end->staging,
                       side == FROM ? MYDRV_AMD_READ : MYDRV_AMD_OWN_STORE);
         if (!texture) {
            describe_staging(table[side], end->staging, first, stencil);
            continue;
         }
         mydrv_amd_describe_bits(table[side], end->texture, end->level, stencil);
         uniforms.origins[side][0] = end->x / texture->layout->blk_w;
         uniforms.origins[side][1] = end->y / texture->layout->blk_h;
         uniforms.origins[side][2] = end->z;
      }
      mydrv_amd_dispatch_own(&copier->state, &dispatch);
   }
   mydrv_amd_copy_edge_blocks(batch, &from, &to,
                              (unsigned[]){uniforms.width, uniforms.height, box->depth});
}
