/* SPDX-License-Identifier: MIT */
#include "virtio/screen.h"

#include "common/disk_cache.h"
#include "common/options.h"
#include "common/out_of_memory.h"
#include "util/u_memory.h"

static const char *
get_name(struct pipe_screen *pscreen)
{
   return mydrv_screen(pscreen)->name;
}

static const char *
get_vendor(struct pipe_screen *pscreen)
{
   return "Mesa";
}

static const char *
get_device_vendor(struct pipe_screen *pscreen)
{
   return "virtio";
}

static int
get_screen_fd(struct pipe_screen *pscreen)
{
   return mydrv_screen(pscreen)->device.ws->fd;
}

static bool
is_format_supported(struct pipe_screen *pscreen, enum pipe_format format,
                    enum pipe_texture_target target, unsigned samples, unsigned storage_samples,
                    unsigned bind)
{
   return MAX2(samples, 1) == MAX2(storage_samples, 1) &&
          mydrv_format_is_supported(&mydrv_screen(pscreen)->device.host, format, target, samples,
                                    bind);
}

static const void *
get_compiler_options(struct pipe_screen *pscreen, enum pipe_shader_ir ir,
                     enum pipe_shader_type stage)
{
   return &mydrv_screen(pscreen)->compiler.options;
}

static struct disk_cache *
get_disk_shader_cache(struct pipe_screen *pscreen)
{
   return mydrv_screen(pscreen)->disk_cache;
}

static void
destroy(struct pipe_screen *pscreen)
{
   struct mydrv_screen *screen = mydrv_screen(pscreen);

   mydrv_display_finish(screen->display);
   if (screen->aux.batch.device)
      mydrv_aux_finish(&screen->aux);
   mydrv_device_finish(&screen->device);
   disk_cache_destroy(screen->disk_cache);
   slab_destroy_parent(&screen->map_pool);
   FREE(screen);
}

struct pipe_screen *
mydrv_screen_create(struct mydrv_winsys *ws, struct sw_winsys *display)
{
   struct mydrv_screen *screen = CALLOC_STRUCT(mydrv_screen);
   if (!screen) {
      ws->destroy(ws);
      return NULL;
   }

   struct mydrv_device *device = &screen->device;
   slab_create_parent(&screen->map_pool, sizeof(struct mydrv_map), 16);
   if (!mydrv_device_init(device, ws) || !mydrv_aux_init(&screen->aux, device) ||
       !mydrv_display_init(screen, display)) {
      destroy(&screen->pipe);
      return NULL;
   }

   snprintf(screen->name, sizeof(screen->name), "mydrv (%s, %s)", ws->name,
            device->host.caps.renderer[0] ? device->host.caps.renderer : "unnamed host");
   screen->disk_cache = mydrv_create_disk_cache(&device->host, sizeof(device->host));

   screen->pipe.destroy = destroy;
   screen->pipe.get_name = get_name;
   screen->pipe.get_vendor = get_vendor;
   screen->pipe.get_device_vendor = get_device_vendor;
   screen->pipe.get_screen_fd = get_screen_fd;
   screen->pipe.is_format_supported = is_format_supported;
   screen->pipe.get_disk_shader_cache = get_disk_shader_cache;
   screen->pipe.get_compiler_options = get_compiler_options;
   screen->pipe.context_create = mydrv_context_create;
   mydrv_init_resources(screen);
   mydrv_init_sharing(screen);
   mydrv_init_screen_fences(screen);
   mydrv_init_counters(&screen->pipe);
   mydrv_init_out_of_memory(&screen->pipe);
   mydrv_init_screen_host_info(screen);
   mydrv_init_caps(screen);
   mydrv_compiler_init(&screen->compiler, &screen->pipe, &device->host);
   screen->compiler.filters_anisotropically = mydrv_read_options().anisotropic_filtering;
   return &screen->pipe;
}
