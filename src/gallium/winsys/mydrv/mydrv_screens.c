/* SPDX-License-Identifier: MIT */

/* Chooses the transport for each of Mesa's loaders. */
#include "mydrv/screens.h"

#include "mydrv/log.h"
#include "mydrv/virtio_gpu_probe.h"
#include "mydrv/winsys.h"
#include "util/u_debug.h"
#include "util/u_screen.h"

static struct pipe_screen *
create_on_device(int fd, const struct pipe_screen_config *config, struct renderonly *unused)
{
   struct mydrv_winsys *ws = mydrv_drm_winsys_create(fd);
   return ws ? mydrv_screen_create(ws, NULL) : NULL;
}

struct pipe_screen *
mydrv_drm_screen_create(int fd, const struct pipe_screen_config *config)
{
   /* The kernel has one host context and one set of handles for each open
    * file, so all users of that file must share a screen.
    */
   return u_pipe_screen_lookup_or_create(fd, config, NULL, create_on_device);
}

struct pipe_screen *
mydrv_software_screen_create(struct sw_winsys *display)
{
   /* A set-uid program must not talk to a socket of its caller's choice. */
   const char *socket_path = __normal_user() ? debug_get_option("VTEST_SOCKET_NAME", "") : "";
   struct mydrv_winsys *ws = NULL;

   if (socket_path[0]) {
      ws = mydrv_vtest_winsys_create(socket_path);
   } else {
      bool other_gpus;
      const int fd = mydrv_open_virtio_gpu(&other_gpus);
      if (fd < 0) {
         mydrv_error("found no virtio-gpu device with 3D: turn on 3D in the virtual machine, "
                     "or start the program with mydrv-run");
         return NULL;
      }
      ws = mydrv_drm_winsys_create(fd);
      close(fd);
   }
   return ws ? mydrv_screen_create(ws, display) : NULL;
}
