/* SPDX-License-Identifier: MIT */
#include "virtio/resource/surface.h"

#include "util/u_memory.h"
#include "util/u_surface.h"
#include "virtio/resource/texture.h"

#define CUBE_FACES 6

struct surface {
   struct pipe_surface base;
   uint32_t handle;
   struct pipe_resource *temp;
   bool is_filled_early;           /* by mydrv_fill_surfaces() */
   struct list_head unsynced_link; /* linked while `temp` is newer than the texture */
   uint32_t layer_handles[];       /* made on use */
};

/* Whether the host would attach the wrong layers, so that drawing needs a temporary texture. */
static bool
host_view_fails(const struct mydrv_encoder *encoder, const struct pipe_surface *surface)
{
   const enum pipe_texture_target target = surface->texture->target;
   const unsigned layers = mydrv_surface_layers(surface);
   const bool cube = target == PIPE_TEXTURE_CUBE || target == PIPE_TEXTURE_CUBE_ARRAY;

   if (!mydrv_host_has(encoder->host, VIRGL_CAP_TEXTURE_VIEW) ||
       !encoder->host->wa.draw_to_temp_surfaces)
      return false;
   if (cube && layers > 1 && layers % CUBE_FACES)
      return true;
   if (surface->format == surface->texture->format || target == PIPE_TEXTURE_CUBE)
      return false;
   return cube || surface->u.tex.first_layer || (target == PIPE_TEXTURE_3D && layers > 1);
}

static uint32_t
create_on_host(struct mydrv_encoder *encoder, const struct surface *surface, unsigned skipped,
               unsigned layers)
{
   const struct pipe_surface *base = &surface->base;
   struct pipe_resource *texture = surface->temp ? surface->temp : base->texture;
   const unsigned level = surface->temp ? 0 : base->u.tex.level;
   const unsigned first_layer = skipped + (surface->temp ? 0 : base->u.tex.first_layer);
   const uint32_t handle = mydrv_new_handle(encoder);
   struct mydrv_batch *batch = &encoder->batch;

   mydrv_end_run(encoder);
#define SURFACE_FIELDS                                                                             \
   .handle = handle, .resource = mydrv_batch_use(batch, mydrv_resource(texture)->bo),              \
   .format = mydrv_format_to_host(base->format), .level = level, .first_layer = first_layer,       \
   .last_layer = first_layer + layers - 1
   if (base->nr_samples > MAX2(texture->nr_samples, 1))
      mydrv_emit(batch, create_msaa_surface, SURFACE_FIELDS, .samples = base->nr_samples);
   else
      mydrv_emit(batch, create_surface, SURFACE_FIELDS);
#undef SURFACE_FIELDS
   return handle;
}

/* Mesa may release a surface through another context, whose handles mean other things. */
static void
surface_destroy(struct pipe_context *pctx, struct pipe_surface *base)
{
   struct surface *surface = (struct surface *)base;
   if (base->context == pctx) {
      mydrv_destroy_object(mydrv_encoder(pctx), surface->handle);
      for (unsigned i = 0; i < mydrv_surface_layers(base); i++)
         mydrv_destroy_object(mydrv_encoder(pctx), surface->layer_handles[i]);
   }
   if (list_is_linked(&surface->unsynced_link))
      list_del(&surface->unsynced_link);
   pipe_resource_reference(&surface->temp, NULL);
   pipe_resource_reference(&base->texture, NULL);
   FREE(surface);
}

static struct pipe_surface *
create_surface(struct pipe_context *pctx, struct pipe_resource *texture,
               const struct pipe_surface *template)
{
   struct mydrv_encoder *encoder = mydrv_encoder(pctx);
   struct surface *surface =
      texture->target == PIPE_BUFFER
         ? NULL
         : CALLOC(1, sizeof(*surface) + mydrv_surface_layers(template) * sizeof(uint32_t));
   if (!surface)
      return NULL;

   assert(template->u.tex.level <= texture->last_level &&
          template->u.tex.first_layer <= template->u.tex.last_layer);
   pipe_surface_init(pctx, &surface->base, texture, template->u.tex.level,
                     template->u.tex.first_layer);
   surface->base.format = template->format;
   surface->base.nr_samples = template->nr_samples;
   surface->base.u = template->u;

   const bool recodes = mydrv_changes_encoding(encoder->host, texture, template->format);
   surface->is_filled_early = recodes || !mydrv_can_attach(encoder->host, texture);
   if (surface->is_filled_early || host_view_fails(encoder, &surface->base)) {
      const enum pipe_texture_target target =
         texture->target == PIPE_TEXTURE_1D_ARRAY ? texture->target : PIPE_TEXTURE_2D_ARRAY;
      surface->temp = mydrv_create_copy((struct mydrv_part){
         texture, target, template->u.tex.level, 1, 0, mydrv_surface_layers(template),
         recodes ? template->format : PIPE_FORMAT_NONE});
      if (!surface->temp) {
         surface_destroy(pctx, &surface->base);
         return NULL;
      }
   }
   mydrv_begin(encoder);
   surface->handle = create_on_host(encoder, surface, 0, mydrv_surface_layers(&surface->base));
   return &surface->base;
}

/* Copies the surface's layers from its texture to its temporary one, or back. */
static void
copy_layers(struct mydrv_encoder *encoder, struct surface *surface, bool to_temp)
{
   assert(surface->temp && to_temp != list_is_linked(&surface->unsynced_link));
   const struct pipe_surface *base = &surface->base;
   const struct pipe_resource *size = surface->temp;
   const struct place {
      uint32_t resource, level, layer;
   } temp = {mydrv_batch_use(&encoder->batch, mydrv_resource(surface->temp)->bo)},
     texture = {mydrv_texture_use(&encoder->batch, base->texture, BITFIELD_BIT(base->u.tex.level)),
                base->u.tex.level, base->u.tex.first_layer};
   const struct place from = to_temp ? texture : temp;
   const struct place to = to_temp ? temp : texture;

   mydrv_emit(
      mydrv_end_run(encoder), resource_copy_region, .src = from.resource, .src_level = from.level,
      .box = {0, 0, (int32_t)from.layer, (int32_t)size->width0, size->height0, size->array_size},
      .dst = to.resource, .dst_level = to.level, .dst_z = to.layer);
   mydrv_textures_clobbered(encoder);
   if (to_temp)
      list_addtail(&surface->unsynced_link, &encoder->unsynced_surfaces);
   else
      list_del(&surface->unsynced_link);
}

uint32_t
mydrv_surface_use(struct mydrv_encoder *encoder, struct pipe_surface *base, int layer)
{
   struct surface *surface = (struct surface *)base;
   if (!surface)
      return 0;

   mydrv_texture_use(&encoder->batch, base->texture, BITFIELD_BIT(base->u.tex.level));
   mydrv_resource_changed(base->texture);
   if (surface->temp) {
      mydrv_batch_use(&encoder->batch, mydrv_resource(surface->temp)->bo);
      if (!list_is_linked(&surface->unsynced_link) && !surface->is_filled_early)
         copy_layers(encoder, surface, true);
   }

   if (layer == MYDRV_ALL_LAYERS || mydrv_surface_layers(base) == 1)
      return surface->handle;

   const unsigned index = MIN2((unsigned)layer, mydrv_surface_layers(base) - 1);
   if (!surface->layer_handles[index])
      surface->layer_handles[index] = create_on_host(encoder, surface, index, 1);
   return surface->layer_handles[index];
}

void
mydrv_fill_surfaces(struct mydrv_encoder *encoder, const struct pipe_framebuffer_state *state)
{
   struct surface *surfaces[PIPE_MAX_COLOR_BUFS];
   unsigned count = 0;
   bool filled = true;
   for (unsigned i = 0; i < state->nr_cbufs; i++) {
      struct surface *surface = (struct surface *)state->cbufs[i];
      if (surface && surface->is_filled_early) {
         surfaces[count++] = surface;
         filled &= list_is_linked(&surface->unsynced_link);
      }
   }
   if (filled)
      return;

   /* Each copy begins by copying back the surfaces that are linked, so they are linked last. */
   for (unsigned i = 0; i < count; i++) {
      const struct pipe_surface *base = &surfaces[i]->base;
      struct pipe_box box = mydrv_whole_level(surfaces[i]->temp, 0);
      box.z = (int16_t)base->u.tex.first_layer;
      encoder->pipe.resource_copy_region(&encoder->pipe, surfaces[i]->temp, 0, 0, 0, 0,
                                         base->texture, base->u.tex.level, &box);
   }
   for (unsigned i = 0; i < count; i++) {
      if (!list_is_linked(&surfaces[i]->unsynced_link))
         list_addtail(&surfaces[i]->unsynced_link, &encoder->unsynced_surfaces);
   }
}

void
mydrv_copy_back_surfaces(struct mydrv_encoder *encoder)
{
   while (!list_is_empty(&encoder->unsynced_surfaces)) {
      struct surface *surface =
         list_first_entry(&encoder->unsynced_surfaces, struct surface, unsynced_link);
      const struct pipe_surface *base = &surface->base;
      const struct pipe_box box = mydrv_whole_level(surface->temp, 0);

      mydrv_begin(encoder);
      if (!surface->is_filled_early) {
         copy_layers(encoder, surface, false);
         continue;
      }
      list_del(&surface->unsynced_link);
      encoder->pipe.resource_copy_region(&encoder->pipe, base->texture, base->u.tex.level, 0, 0,
                                         base->u.tex.first_layer, surface->temp, 0, &box);
   }
   encoder->dirty |= MYDRV_DIRTY(FRAMEBUFFER);
}

void
mydrv_init_surfaces(struct mydrv_encoder *encoder)
{
   encoder->pipe.create_surface = create_surface;
   encoder->pipe.surface_destroy = surface_destroy;
}
