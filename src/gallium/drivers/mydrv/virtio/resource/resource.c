/* SPDX-License-Identifier: MIT */
#include "virtio/resource/resource.h"

#include "common/out_of_memory.h"
#include "drm-uapi/drm_fourcc.h"
#include "util/u_memory.h"
#include "util/u_resource.h"

#define SHARING_BINDS (PIPE_BIND_SHARED | PIPE_BIND_SCANOUT | PIPE_BIND_CURSOR)

static uint32_t
host_bind(const struct mydrv_screen *screen, const struct pipe_resource *template)
{
   /* The host ignores these three flags, except that it takes a texture with none for a buffer. */
   uint32_t bind = VIRGL_BIND_SAMPLER_VIEW;
   if (template->bind & PIPE_BIND_RENDER_TARGET)
      bind |= VIRGL_BIND_RENDER_TARGET;
   if (template->bind & PIPE_BIND_DEPTH_STENCIL)
      bind |= VIRGL_BIND_DEPTH_STENCIL;
   if (screen->display)
      return bind;

   if (template->bind & PIPE_BIND_SHARED)
      bind |= VIRGL_BIND_SHARED;
   if (template->bind & PIPE_BIND_SCANOUT)
      bind |= VIRGL_BIND_SCANOUT;
   if (template->bind & PIPE_BIND_CURSOR)
      bind |= VIRGL_BIND_CURSOR;
   if (template->bind & PIPE_BIND_LINEAR)
      bind |= VIRGL_BIND_LINEAR;
   return bind;
}

struct mydrv_resource_desc
mydrv_texture_desc(const struct mydrv_screen *screen, const struct pipe_resource *template)
{
   const uint32_t stride = util_format_get_stride(template->format, template->width0);

   /* Other drivers expect a shared image to have guest memory, and so does an old host. */
   const bool has_backing =
      template->nr_samples <= 1 &&
      (((template->bind & SHARING_BINDS) && !screen->display) ||
       !mydrv_host_has_v2(&screen->device.host, VIRGL_CAP_V2_COPY_TRANSFER_BOTH_DIRECTIONS));

   return (struct mydrv_resource_desc){
      .target = template->target,
      .format = mydrv_format_to_host(template->format),
      .bind = host_bind(screen, template),
      .width = template->width0,
      .height = template->height0,
      .depth = template->depth0,
      .array_size = template->array_size,
      .last_level = template->last_level,
      .samples = template->nr_samples > 1 ? template->nr_samples : 0,
      .stride = stride,
      .backing_size =
         has_backing ? util_format_get_2d_size(template->format, stride, template->height0) : 0,
   };
}

static bool
has_valid_extent(const struct mydrv_host *host, const struct pipe_resource *template)
{
   const bool cube =
      template->target == PIPE_TEXTURE_CUBE || template->target == PIPE_TEXTURE_CUBE_ARRAY;
   const uint32_t limit = template->target == PIPE_TEXTURE_3D ? host->caps.max_texture_3d_size
                          : cube                              ? host->caps.max_texture_cube_size
                                                              : host->caps.max_texture_2d_size;
   const uint32_t longest = MAX3(template->width0, template->height0, template->depth0);

   return template->width0 && template->height0 && template->depth0 && template->array_size &&
          longest <= limit &&
          template->array_size <= MAX2(host->caps.v1.max_texture_array_layers, cube ? 6 : 1);
}

/* The host reports a resource that it cannot create only by ending the context. */
static bool
can_create_resource(struct pipe_screen *pscreen, const struct pipe_resource *template)
{
   const struct mydrv_host *host = &mydrv_screen(pscreen)->device.host;
   if (template->target == PIPE_BUFFER)
      return template->width0 <= MYDRV_MAX_RESOURCE_BYTES;
   if (!has_valid_extent(host, template) || !mydrv_format_to_host(template->format))
      return false;

   uint64_t size = 0;
   for (unsigned level = 0; level <= template->last_level; level++) {
      size +=
         (uint64_t)util_format_get_stride(template->format, u_minify(template->width0, level)) *
         util_format_get_nblocksy(template->format, u_minify(template->height0, level)) *
         util_num_layers(template, level) * MAX2(template->nr_samples, 1);
   }
   return size <= MYDRV_MAX_RESOURCE_BYTES;
}

struct mydrv_resource *
mydrv_resource_allocate(struct pipe_screen *pscreen, const struct pipe_resource *template)
{
   struct mydrv_resource *resource = CALLOC_STRUCT_CL(mydrv_resource);
   if (resource) {
      resource->base = *template;
      resource->base.screen = pscreen;
      resource->modifier = DRM_FORMAT_MOD_LINEAR;
      pipe_reference_init(&resource->base.reference, 1);
      simple_mtx_init(&resource->rename_lock, mtx_plain);
   }
   return resource;
}

static void
resource_destroy(struct pipe_screen *pscreen, struct pipe_resource *base)
{
   assert(!mydrv_resource(base)->pins);
   struct mydrv_resource *resource = mydrv_resource(base);
   for (unsigned level = 0; level <= base->last_level; level++)
      free(resource->copies[level]);
   mydrv_bo_unref(resource->bo);
   simple_mtx_destroy(&resource->rename_lock);
   FREE_CL(resource);
}

/* The shadow is the guest's copy of the contents, which maps point into. A BO from the cache still
 * has its own, with this process's old bytes in it.
 */
struct mydrv_bo *
mydrv_create_shadowed_bo(struct mydrv_device *device, uint32_t size)
{
   struct mydrv_bo *bo = mydrv_bo_create_buffer(device, MYDRV_BO_BUFFER, MAX2(size, 1));
   if (bo && !bo->shadow) {
      bo->shadow = mydrv_alloc_zeroed(bo->desc.width);
      if (!bo->shadow) {
         mydrv_bo_destroy(bo); /* an unref would keep its memory in the cache */
         return NULL;
      }
   }
   return bo;
}

static struct mydrv_bo *
create_buffer_storage(struct mydrv_screen *screen, const struct pipe_resource *template)
{
   struct mydrv_bo *bo = template->flags & PIPE_RESOURCE_FLAG_MAP_PERSISTENT
                            ? mydrv_bo_create_visible(&screen->device, template->width0)
                            : NULL;

   /* A uniform block that is read as a buffer texture needs its last texel whole. */
   const unsigned unit =
      screen->device.host.caps.v1.max_uniform_blocks == 1 ? MYDRV_VECTOR_BYTES : 1;
   return bo ? bo : mydrv_create_shadowed_bo(&screen->device, align(template->width0, unit));
}

/* The host leaves a 3D texture's depth out when it counts the levels that it may have. */
static bool
has_valid_levels(const struct pipe_resource *template)
{
   const unsigned flat = util_logbase2(MAX3(template->width0, template->height0, 1));
   return template->last_level <= MIN2(flat + 1, MAX2(flat, util_logbase2(template->depth0 | 1)));
}

static struct pipe_resource *
resource_create(struct pipe_screen *pscreen, const struct pipe_resource *template)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);
   struct mydrv_resource *resource =
      can_create_resource(pscreen, template) && has_valid_levels(template)
         ? mydrv_resource_allocate(pscreen, template)
         : NULL;
   if (!resource)
      return NULL;

   if (template->target == PIPE_BUFFER) {
      resource->bo = create_buffer_storage(screen, template);
      if (template->usage <= PIPE_USAGE_IMMUTABLE &&
          !(template->flags & PIPE_RESOURCE_FLAG_MAP_PERSISTENT))
         resource->static_id = p_atomic_inc_return(&screen->last_static_id);
   } else {
      const struct mydrv_resource_desc desc = mydrv_texture_desc(screen, template);
      resource->bo = mydrv_bo_create(&screen->device, MYDRV_BO_TEXTURE, &desc);
      resource->stride = desc.stride;
   }
   if (!resource->bo) {
      resource_destroy(pscreen, &resource->base);
      return NULL;
   }
   return &resource->base;
}

/* The host cannot address a program's memory, but a draw can copy its records from there. */
static struct pipe_resource *
resource_from_draw_records(struct pipe_screen *pscreen, const void *records, unsigned size)
{
   const struct pipe_resource template = {
      .target = PIPE_BUFFER,
      .bind = PIPE_BIND_COMMAND_ARGS_BUFFER,
      .width0 = size,
   };
   struct mydrv_resource *resource = mydrv_resource_allocate(pscreen, &template);
   if (!resource)
      return NULL;

   resource->user_records = records;
   return &resource->base;
}

/* A thread-safe map is made and ended outside the context's thread, so it cannot use its pool. */
struct mydrv_map *
mydrv_map_create(struct pipe_context *pctx, struct pipe_resource *resource, unsigned level,
                 unsigned usage, const struct pipe_box *box)
{
   assert(level <= resource->last_level);
   struct mydrv_map *transfer = usage & PIPE_MAP_THREAD_SAFE
                                   ? MALLOC_STRUCT(mydrv_map)
                                   : slab_alloc(&mydrv_encoder(pctx)->map_pool);
   if (transfer) {
      *transfer = (struct mydrv_map){.base = {.level = level, .usage = usage, .box = *box}};
      pipe_resource_reference(&transfer->base.resource, resource);
   }
   return transfer;
}

void
mydrv_map_destroy(struct pipe_context *pctx, struct mydrv_map *transfer)
{
   pipe_resource_reference(&transfer->base.resource, NULL);
   free(transfer->memory);
   if (transfer->base.usage & PIPE_MAP_THREAD_SAFE)
      FREE(transfer);
   else
      slab_free(&mydrv_encoder(pctx)->map_pool, transfer);
}

void
mydrv_init_resources(struct mydrv_screen *screen)
{
   screen->pipe.can_create_resource = can_create_resource;
   screen->pipe.resource_create = resource_create;
   screen->pipe.resource_from_draw_records = resource_from_draw_records;
   screen->pipe.resource_destroy = resource_destroy;
}

struct pipe_resource *
mydrv_create_copy(struct mydrv_part part)
{
   const struct pipe_resource *whole = part.whole;
   const bool of_buffer = part.target == PIPE_BUFFER;
   const struct pipe_resource template = {
      .target = part.target,
      .format = part.format ? part.format : whole->format,
      .bind = whole->bind & (PIPE_BIND_RENDER_TARGET | PIPE_BIND_DEPTH_STENCIL),
      .width0 = of_buffer ? part.count : u_minify(whole->width0, part.first_level),
      .height0 = u_minify(whole->height0, part.first_level),
      .depth0 = part.target == PIPE_TEXTURE_3D ? u_minify(whole->depth0, part.first_level) : 1,
      .array_size = of_buffer ? 1 : part.count,
      .last_level = part.levels - 1,
      .nr_samples = whole->nr_samples,
      .nr_storage_samples = whole->nr_storage_samples,
   };
   struct pipe_resource *copy = whole->screen->resource_create(whole->screen, &template);
   if (!copy)
      mydrv_report_out_of_memory();
   return copy;
}
