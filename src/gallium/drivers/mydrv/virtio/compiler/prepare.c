/* SPDX-License-Identifier: MIT */

/* Finds out what a new shader needs, and gives it its hidden slots. */
#include "tgsi/tgsi_scan.h"
#include "util/u_prim.h"
#include "virtio/compiler/passes.h"

/* The renderer takes an image without a format for one that OpenGL ES lacks. */
static enum pipe_format
widest_format(const nir_variable *image)
{
   const enum glsl_base_type type = glsl_get_sampler_result_type(glsl_without_array(image->type));
   return type == GLSL_TYPE_INT    ? PIPE_FORMAT_R32G32B32A32_SINT
          : type == GLSL_TYPE_UINT ? PIPE_FORMAT_R32G32B32A32_UINT
                                   : PIPE_FORMAT_R32G32B32A32_FLOAT;
}

/* Reserves the extra slots that workarounds need. Returns why it cannot, or NULL. */
static const char *
take_hidden_slots(const struct mydrv_host *host, struct mydrv_shader_info *shader, nir_shader *nir)
{
   if (mydrv_host_has_fault(host, PACKED_BUFFER_IMAGES))
      shader->raw_images = mydrv_pack_buffer_images(nir);
   nir_foreach_image_variable(image, nir) {
      if (!image->data.image.format && mydrv_host_has_fault(host, REQUIRES_IMAGE_FORMATS))
         image->data.image.format = widest_format(image);
      if (!mydrv_format_may_be_image(host, image->data.image.format))
         return "this host has only the image formats of OpenGL ES: use r32f, rgba8 or the like";
   }
   if (mydrv_host_has_fault(host, ONE_WAY_IMAGES) && !mydrv_add_image_aliases(host, shader, nir))
      return "on this host an image that is both read and written counts twice, and the shader "
             "then has too many: use r32f, r32i or r32ui images";
   if (shader->stage == PIPE_SHADER_TESS_CTRL &&
       mydrv_host_has_fault(host, UNREAD_BUILT_IN_OUTPUTS) && !mydrv_copy_built_in_outputs(nir))
      return "on this host a control shader needs a free varying to read gl_out: use one fewer";

   if (shader->reads_instance_id && host->wa.lower_instance_id &&
       nir->num_inputs >= host->caps.max_vertex_attribs)
      return "on this host gl_InstanceID takes an attribute, and the shader has none left: use one "
             "fewer";

   const bool uniforms_fit = mydrv_move_large_uniforms(host, shader, nir);
   shader->params_are_sysvals = shader->params_read && mydrv_params_are_sysvals(host);
   if (shader->params_read && !shader->params_are_sysvals &&
       !mydrv_host_has_v2(host, VIRGL_CAP_V2_DRAW_PARAMETERS)) {
      /* Slot 0 is the plain uniforms', whether or not there are any. */
      shader->params_slot = MAX2(nir->info.num_ubos + !nir->info.first_ubo_is_default_ubo, 1);
      shader->can_pull = mydrv_inputs_can_be_pulled(nir);
   }
   if (!uniforms_fit || !mydrv_reserve_last_blocks(host, shader, nir))
      return shader->ubos_as_textures
                ? "on this host uniform blocks take some of a stage's samplers, and the shader has "
                  "too few left: use fewer blocks or textures"
                : "on this host draw parameters and very many uniforms take some of the shader's "
                  "uniform or storage blocks, and it has too few left: use fewer blocks";
   return NULL;
}

/* The host numbers the next stage's images from the last that this one declares. */
static unsigned
count_images(nir_shader *nir)
{
   unsigned count = 0;
   nir_foreach_image_variable(image, nir)
      count = MAX2(count, image->data.binding + glsl_type_get_image_count(image->type));
   return count;
}

/* Mesa's linker leaves the conventional attributes out of its count. */
static bool
has_too_many_attributes(const struct mydrv_host *host, const nir_shader *nir)
{
   return nir->info.stage == MESA_SHADER_VERTEX &&
          util_bitcount64(nir->info.inputs_read & ~(uint64_t)VERT_BIT_EDGEFLAG) >
             host->caps.max_vertex_attribs;
}

static uint64_t
slots_of(const nir_shader *nir, const nir_variable *varying)
{
   const struct glsl_type *type = nir_is_arrayed_io(varying, nir->info.stage)
                                     ? glsl_get_array_element(varying->type)
                                     : varying->type;
   const unsigned first = varying->data.location, count = glsl_count_attribute_slots(type, false);
   return first + count <= VARYING_SLOT_MAX ? BITFIELD64_RANGE(first, count) : 0;
}

static void
scan_varyings(struct mydrv_shader_info *shader, nir_shader *nir)
{
   const shader_info *info = &nir->info;
   nir_foreach_shader_out_variable(output, nir)
      shader->outputs |= slots_of(nir, output);
   shader->clip_distance_count = info->clip_distance_array_size;
   shader->cull_distance_count = info->cull_distance_array_size;

   if (info->stage == MESA_SHADER_GEOMETRY) {
      shader->primitive = u_reduced_prim(info->gs.output_primitive);
   } else if (info->stage == MESA_SHADER_TESS_EVAL) {
      shader->primitive = info->tess.point_mode ? MESA_PRIM_POINTS
                          : info->tess._primitive_mode == TESS_PRIMITIVE_ISOLINES
                             ? MESA_PRIM_LINES
                             : MESA_PRIM_TRIANGLES;
   } else if (info->stage == MESA_SHADER_FRAGMENT) {
      nir_foreach_shader_in_variable(input, nir) {
         shader->inputs |= slots_of(nir, input);
         shader->flat_inputs |=
            input->data.interpolation == INTERP_MODE_FLAT ? slots_of(nir, input) : 0;
         shader->linear_inputs |= input->data.interpolation == INTERP_MODE_NOPERSPECTIVE &&
                                        input->data.location != VARYING_SLOT_POS
                                     ? slots_of(nir, input)
                                     : 0;
         shader->shaded_inputs |= input->data.interpolation == INTERP_MODE_NONE
                                     ? slots_of(nir, input) & (VARYING_BIT_COL0 | VARYING_BIT_COL1)
                                     : 0;
      }
      if (BITSET_TEST(info->system_values_read, SYSTEM_VALUE_PRIMITIVE_ID))
         shader->inputs |= VARYING_BIT_PRIMITIVE_ID;
   }
}

/* Mesa's interpreter has no tessellation, and the driver gives it no memory to write. */
static bool
can_run_in_guest(const shader_info *info)
{
   return (info->stage == MESA_SHADER_VERTEX || info->stage == MESA_SHADER_GEOMETRY) &&
          !info->num_ssbos && !info->num_abos && !info->num_images;
}

const char *
mydrv_prepare_nir(const struct mydrv_host *host, struct mydrv_shader_info *shader, nir_shader *nir)
{
   shader->attribute_count = nir->num_inputs;
   shader->shader_buffer_count = nir->info.num_ssbos;
   shader->image_count = count_images(nir);
   if (host->wa.guard_unbound_images)
      mydrv_find_nullable_images(&shader->nullable, nir);
   shader->sampler_count = BITSET_LAST_BIT(nir->info.textures_used);
   shader->can_run_in_guest = can_run_in_guest(&nir->info);
   shader->reads_instance_id = BITSET_TEST(nir->info.system_values_read, SYSTEM_VALUE_INSTANCE_ID);
   if (shader->stage == PIPE_SHADER_VERTEX)
      shader->params_read = mydrv_params_read(nir);

   if (has_too_many_attributes(host, nir))
      return "the vertex shader reads more than GL_MAX_VERTEX_ATTRIBS attributes, counting the "
             "conventional ones";
   const char *error = take_hidden_slots(host, shader, nir);
   if (error)
      return error;

   shader->uniform_vectors = nir->num_uniforms;
   mydrv_scan_sampling(host, shader, nir);
   shader->reads_primitive_id =
      (nir->info.inputs_read & VARYING_BIT_PRIMITIVE_ID && shader->stage != PIPE_SHADER_VERTEX) ||
      BITSET_TEST(nir->info.system_values_read, SYSTEM_VALUE_PRIMITIVE_ID);
   shader->reads_vertex_id =
      BITSET_TEST(nir->info.system_values_read, SYSTEM_VALUE_VERTEX_ID) ||
      BITSET_TEST(nir->info.system_values_read, SYSTEM_VALUE_VERTEX_ID_ZERO_BASE);
   shader->spare_sampler =
      shader->samples_buffers && !shader->ubos_as_textures ? mydrv_add_spare_sampler(host, nir) : 0;
   scan_varyings(shader, nir);
   return NULL;
}

void
mydrv_prepare_tgsi(const struct mydrv_host *host, struct mydrv_shader_info *shader,
                   const struct tgsi_token *tokens)
{
   struct tgsi_shader_info info;
   tgsi_scan_shader(tokens, &info);
   shader->shader_buffer_count = util_last_bit(info.shader_buffers_declared);
   shader->image_count = util_last_bit(info.images_declared);
   shader->samples = info.samplers_declared;
   shader->sampler_count = util_last_bit(info.samplers_declared);
   shader->can_run_in_guest =
      shader->stage == PIPE_SHADER_VERTEX || shader->stage == PIPE_SHADER_GEOMETRY;
}
