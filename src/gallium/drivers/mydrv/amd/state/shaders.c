/* SPDX-License-Identifier: MIT */

/* Creates, binds and deletes shaders. */
#include "amd/state/groups.h"

#include "nir/tgsi_to_nir.h"
#include "util/u_inlines.h"

static void *
create_from_nir(nir_shader *nir)
{
   struct mydrv_amd_shader *shader = CALLOC_STRUCT(mydrv_amd_shader);
   if (!shader) {
      ralloc_free(nir);
      return NULL;
   }
   if (!mydrv_amd_source_init(&shader->source, nir)) {
      blob_finish(&shader->source.nir);
      FREE(shader);
      return NULL;
   }
   pipe_reference_init(&shader->reference, 1);
   simple_mtx_init(&shader->lock, mtx_plain);
   return shader;
}

static bool
has_too_many_attributes(const nir_shader *nir)
{
   return nir->info.stage == MESA_SHADER_VERTEX &&
          util_bitcount64(nir->info.inputs_read & ~(uint64_t)VERT_BIT_EDGEFLAG) >
             MYDRV_AMD_MAX_ATTRIBUTES;
}

/* Mesa's own helpers still write some of their shaders in TGSI. */
static void *
create_shader(struct pipe_context *context, const struct pipe_shader_state *shader)
{
   if (shader->report_compile_error && has_too_many_attributes(shader->ir.nir)) {
      ((struct pipe_shader_state *)shader)->error_message =
         strdup("the vertex shader reads more than GL_MAX_VERTEX_ATTRIBS attributes, counting "
                "the conventional ones");
      ralloc_free(shader->ir.nir);
      return NULL;
   }
   return create_from_nir(shader->type == PIPE_SHADER_IR_NIR
                             ? shader->ir.nir
                             : tgsi_to_nir(shader->tokens, context->screen, true));
}

static void *
create_compute_shader(struct pipe_context *context, const struct pipe_compute_state *shader)
{
   return create_from_nir(shader->ir_type == PIPE_SHADER_IR_NIR
                             ? (nir_shader *)shader->prog
                             : tgsi_to_nir(shader->prog, context->screen, true));
}

static void
bind_shader(struct pipe_context *context, enum pipe_shader_type stage, void *shader)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   state->stages[stage].shader = shader;
   if (stage != PIPE_SHADER_COMPUTE) {
      *(stage == PIPE_SHADER_FRAGMENT ? &state->fragment : &state->geometry) = NULL;
      state->changed |= MYDRV_AMD_NEW_SHADERS;
   }
}

#define SHADER_BINDER(name, stage)                                                                 \
   static void bind_##name##_shader(struct pipe_context *context, void *shader)                    \
   {                                                                                               \
      bind_shader(context, stage, shader);                                                         \
   }

SHADER_BINDER(vertex, PIPE_SHADER_VERTEX)
SHADER_BINDER(control, PIPE_SHADER_TESS_CTRL)
SHADER_BINDER(evaluation, PIPE_SHADER_TESS_EVAL)
SHADER_BINDER(geometry, PIPE_SHADER_GEOMETRY)
SHADER_BINDER(fragment, PIPE_SHADER_FRAGMENT)
SHADER_BINDER(compute, PIPE_SHADER_COMPUTE)

static void
delete_shader(struct pipe_context *context, void *object)
{
   struct mydrv_amd_shader *shader = object;
   if (mydrv_amd_state(context)->stages[shader->source.stage].shader == shader)
      bind_shader(context, shader->source.stage, NULL);
   mydrv_amd_delete_shader(mydrv_amd_gpu(context->screen), shader);
}

static void
set_patch_vertices(struct pipe_context *context, uint8_t count)
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   state->changed |= state->patch_vertices != count ? MYDRV_AMD_NEW_SHADERS : 0;
   state->patch_vertices = count;
}

static void
set_tess_state(struct pipe_context *context, const float outer[4], const float inner[2])
{
   struct mydrv_amd_state *state = mydrv_amd_state(context);
   memcpy(state->default_levels[0], outer, sizeof(float[4]));
   memcpy(state->default_levels[1], inner, sizeof(float[2]));
   state->changed |= MYDRV_AMD_NEW_EXTRAS;
}

void
mydrv_amd_init_shaders(struct pipe_context *context)
{
   context->create_vs_state = context->create_tcs_state = context->create_tes_state =
      context->create_gs_state = context->create_fs_state = create_shader;
   context->create_compute_state = create_compute_shader;
   context->link_shader = mydrv_amd_link_shaders;
   context->bind_vs_state = bind_vertex_shader;
   context->bind_tcs_state = bind_control_shader;
   context->bind_tes_state = bind_evaluation_shader;
   context->bind_gs_state = bind_geometry_shader;
   context->bind_fs_state = bind_fragment_shader;
   context->bind_compute_state = bind_compute_shader;
   context->delete_vs_state = context->delete_tcs_state = context->delete_tes_state =
      context->delete_gs_state = context->delete_fs_state = context->delete_compute_state =
         delete_shader;
   context->set_patch_vertices = set_patch_vertices;
   context->set_tess_state = set_tess_state;
}
