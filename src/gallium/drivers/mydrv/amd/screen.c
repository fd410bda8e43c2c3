/* SPDX-License-Identifier: MIT */
#include "amd/amd.h"

#include "amd/copy/copy.h"
#include "amd/query/query.h"
#include "common/out_of_memory.h"
#include "util/u_cpu_detect.h"
#include "util/u_transfer_helper.h"

#define COMPILE_JOBS 64

static const char *
get_name(struct pipe_screen *screen)
{
   return ((struct mydrv_amd_screen *)screen)->name;
}

static const char *
get_vendor(struct pipe_screen *screen)
{
   return "Mesa";
}

static const char *
get_device_vendor(struct pipe_screen *screen)
{
   return "AMD";
}

static int
get_screen_fd(struct pipe_screen *screen)
{
   return mydrv_amd_winsys_fd(mydrv_amd_device_of(screen)->ws);
}

static uint64_t
get_timestamp(struct pipe_screen *screen)
{
   const struct mydrv_amd_device *device = mydrv_amd_device_of(screen);
   return mydrv_amd_nanoseconds(device, mydrv_amd_winsys_read_clock(device->ws));
}

static const void *
get_compiler_options(struct pipe_screen *screen, enum pipe_shader_ir ir,
                     enum pipe_shader_type stage)
{
   return &mydrv_amd_gpu(screen)->compiler.for_mesa;
}

static struct disk_cache *
get_disk_shader_cache(struct pipe_screen *screen)
{
   return mydrv_amd_gpu(screen)->compiler.disk_cache;
}

static void
query_memory_info(struct pipe_screen *screen, struct pipe_memory_info *info)
{
   const struct mydrv_amd_device *device = mydrv_amd_device_of(screen);
   const uint64_t carve_out = device->chip.vram_size_kb, system = device->chip.gart_size_kb;
   *info = (struct pipe_memory_info){
      .total_device_memory = carve_out,
      .avail_device_memory =
         carve_out - MIN2(mydrv_amd_winsys_used_bytes(device->ws, true) / 1024, carve_out),
      .total_staging_memory = system,
      .avail_staging_memory =
         system - MIN2(mydrv_amd_winsys_used_bytes(device->ws, false) / 1024, system),
   };
}

static bool
is_format_supported(struct pipe_screen *screen, enum pipe_format format,
                    enum pipe_texture_target target, unsigned samples, unsigned stored_samples,
                    unsigned bind)
{
   return (MAX2(samples, 1) == MAX2(stored_samples, 1) || format == PIPE_FORMAT_NONE) &&
          mydrv_amd_format_is_supported(&mydrv_amd_device_of(screen)->chip, format, target, samples,
                                        bind);
}

static void
destroy(struct pipe_screen *screen)
{
   if (util_queue_is_initialized(&mydrv_amd_gpu(screen)->compile_queue))
      util_queue_destroy(&mydrv_amd_gpu(screen)->compile_queue);
   mydrv_amd_compiler_finish(&mydrv_amd_gpu(screen)->compiler);
   u_transfer_helper_destroy(screen->transfer_helper);
   mydrv_amd_device_finish(mydrv_amd_device_of(screen));
   glsl_type_singleton_decref();
   FREE(screen);
}

struct pipe_screen *
mydrv_amd_screen_create(struct mydrv_amd_winsys *ws, const struct radeon_info *info)
{
   const struct mydrv_amd_generation *generation = mydrv_amd_generation_of(info);
   struct mydrv_amd_screen *screen = generation ? CALLOC_STRUCT(mydrv_amd_screen) : NULL;
   if (!screen) {
      mydrv_amd_winsys_destroy(ws);
      return NULL;
   }
   if (!mydrv_amd_device_init(&screen->gpu.device, ws, info, generation)) {
      FREE(screen);
      return NULL;
   }

   struct pipe_screen *base = &screen->gpu.base;
   struct radeon_info *chip = &screen->gpu.device.chip;
   glsl_type_singleton_init_or_ref();
   snprintf(screen->name, sizeof(screen->name), "mydrv (amdgpu, %s)", chip->lowercase_name);
   mydrv_amd_compiler_init(&screen->gpu.compiler, chip, generation);

   /* One core is left to the thread that draws. */
   if (!util_queue_init(&screen->gpu.compile_queue, "mydrv_compile", COMPILE_JOBS,
                        MAX2(util_get_cpu_caps()->nr_cpus - 1, 1),
                        UTIL_QUEUE_INIT_RESIZE_IF_FULL | UTIL_QUEUE_INIT_SET_FULL_THREAD_AFFINITY,
                        &screen->gpu)) {
      mydrv_error("cannot start a thread for the shader compiler: raise the limit on processes");
      destroy(base);
      return NULL;
   }

   base->destroy = destroy;
   base->get_name = get_name;
   base->get_vendor = get_vendor;
   base->get_device_vendor = get_device_vendor;
   base->get_screen_fd = get_screen_fd;
   base->get_timestamp = get_timestamp;
   base->get_compiler_options = get_compiler_options;
   base->get_disk_shader_cache = get_disk_shader_cache;
   base->query_memory_info = query_memory_info;
   base->is_format_supported = is_format_supported;
   base->context_create = mydrv_amd_context_create;
   base->transfer_helper = mydrv_amd_create_transfer_helper();
   mydrv_amd_init_resources(base);
   mydrv_amd_init_sharing(base);
   mydrv_amd_init_fences(base);
   mydrv_init_counters(base);
   mydrv_init_out_of_memory(base);
   mydrv_amd_init_caps(screen);
   return base;
}
