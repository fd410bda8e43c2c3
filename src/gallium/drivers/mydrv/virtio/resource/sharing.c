/* SPDX-License-Identifier: MIT */

/* Images that other processes use too: compositors, X servers and the display. */
#include <stdint.h>

#include "frontend/winsys_handle.h"
#include "virtio/resource/texture.h"

#define MAX_PLANES 3

/* The host reads all planes of an untyped import from the first BO. Whether that is wrong. */
static bool
has_planes_out_of_reach(struct mydrv_resource *image)
{
   const struct mydrv_host_resource *first = &image->bo->host;
   for (struct pipe_resource *plane = image->base.next; plane; plane = plane->next) {
      const struct mydrv_host_resource *later = &mydrv_resource(plane)->bo->host;
      if (later->id != first->id && (first->untyped || later->untyped))
         return true;
   }
   return false;
}

/* The capability bit covers only imports through EGL, so newer hosts may lack it and still can. */
static bool
host_takes_descriptions(const struct mydrv_host *host)
{
   return mydrv_host_since(host, MYDRV_HOST_TYPES_IMPORTS) ||
          mydrv_host_has_v2(host, VIRGL_CAP_V2_UNTYPED_RESOURCE);
}

/* Memory from another API reaches the host without a format. The first plane supplies it. */
static void
describe_to_host(struct mydrv_screen *screen, struct mydrv_resource *image, unsigned usage)
{
   assert(image->bo->host.untyped && !image->plane);
   const struct mydrv_resource_desc *desc = &image->bo->desc;
   uint32_t planes[MAX_PLANES][2];
   unsigned count = 0;
   for (struct pipe_resource *plane = &image->base; plane && count < MAX_PLANES;
        plane = plane->next, count++) {
      planes[count][0] = mydrv_resource(plane)->stride;
      planes[count][1] = mydrv_resource(plane)->offset;
   }

   struct mydrv_batch *aux = mydrv_aux_lock(&screen->aux, MYDRV_ANY_SUB_CONTEXT);
   mydrv_aux_make_room(&screen->aux);
   mydrv_emit(aux, pipe_resource_set_type, .resource = mydrv_batch_use(aux, image->bo),
              .format = desc->format, .bind = desc->bind, .width = desc->width,
              .height = desc->height, .usage = usage,
              .modifier = {image->modifier, image->modifier >> 32}, .payload_words = 2 * count);
   mydrv_emit_bytes(aux, planes, count * sizeof(planes[0]));
   mydrv_aux_unlock(&screen->aux);
}

static struct pipe_resource *
resource_from_handle(struct pipe_screen *pscreen, const struct pipe_resource *template,
                     struct winsys_handle *handle, unsigned usage)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);
   if (!template || template->target == PIPE_BUFFER || handle->plane >= MAX_PLANES ||
       !pscreen->can_create_resource(pscreen, template))
      return NULL;

   struct mydrv_bo *bo = mydrv_bo_import(&screen->device, handle);
   struct mydrv_resource *image = bo ? mydrv_resource_allocate(pscreen, template) : NULL;
   if (!image) {
      mydrv_bo_unref(bo);
      return NULL;
   }

   bo->desc = mydrv_texture_desc(screen, template);
   image->bo = bo;
   image->valid_levels = ~0u;
   image->plane = handle->plane;
   image->stride = handle->stride;
   image->offset = handle->offset;
   if (!image->plane && has_planes_out_of_reach(image)) {
      mydrv_error("cannot import an image whose planes are in several blob resources: allocate "
                  "them together");
      pscreen->resource_destroy(pscreen, &image->base);
      return NULL;
   }

   if (bo->host.untyped) {
      image->modifier = handle->modifier;
      if (!image->plane && host_takes_descriptions(&screen->device.host))
         describe_to_host(screen, image, usage);
   }
   return &image->base;
}

static void
start_sharing(struct mydrv_screen *screen, struct mydrv_resource *image, uint32_t sub_context)
{
   /* It is zeroed now, since doing that later could wipe what the other process drew. */
   image->bo->shared = true;
   mydrv_texture_zero_levels(image, BITFIELD_MASK(image->base.last_level + 1), sub_context);

   /* Only shared BOs are listed to the kernel. This gives it a fence over the earlier uses. */
   struct mydrv_batch *aux = mydrv_aux_lock(&screen->aux, sub_context);
   mydrv_aux_make_room(&screen->aux);
   mydrv_batch_use(aux, image->bo);
   mydrv_batch_submit(aux, MYDRV_FLUSH_SETUP);
   mydrv_aux_unlock(&screen->aux);
}

static bool
resource_get_handle(struct pipe_screen *pscreen, struct pipe_context *pctx,
                    struct pipe_resource *resource, struct winsys_handle *handle, unsigned usage)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);
   struct mydrv_winsys *ws = screen->device.ws;
   struct mydrv_resource *image = mydrv_resource(resource);

   /* A buffer's shadow would not follow another process's writes. */
   if (resource->target == PIPE_BUFFER || !ws->export || !image->bo->generation)
      return false;

   if (!image->bo->shared) {
      start_sharing(screen, image,
                    pctx ? mydrv_encoder(pctx)->batch.sub_context : MYDRV_ANY_SUB_CONTEXT);
   }

   handle->stride = image->stride;
   handle->offset = image->offset;
   handle->modifier = image->modifier;
   return !ws->export(ws, &image->bo->host, handle);
}

/* The layout is the host's business, and the guest never sees it. */
static bool
is_dmabuf_modifier_supported(struct pipe_screen *pscreen, uint64_t modifier,
                             enum pipe_format format, bool *external_only)
{
   if (external_only)
      *external_only = util_format_is_yuv(format);
   return true;
}

static unsigned
get_dmabuf_modifier_planes(struct pipe_screen *pscreen, uint64_t modifier, enum pipe_format format)
{
   return util_format_get_num_planes(format);
}

void
mydrv_init_sharing(struct mydrv_screen *screen)
{
   screen->pipe.resource_from_handle = resource_from_handle;
   screen->pipe.resource_get_handle = resource_get_handle;
   screen->pipe.is_dmabuf_modifier_supported = is_dmabuf_modifier_supported;
   screen->pipe.get_dmabuf_modifier_planes = get_dmabuf_modifier_planes;
}
