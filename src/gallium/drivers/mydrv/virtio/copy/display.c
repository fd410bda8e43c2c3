/* SPDX-License-Identifier: MIT */

/* Shows frames on a display that cannot share the device's images, such as an
 * X server without DRI3: each frame is read back and handed over as pixels.
 */
#include "util/u_memory.h"
#include "virtio/copy/copy.h"
#include "frontend/sw_winsys.h"

#define ROW_ALIGNMENT 4

struct mydrv_display {
   struct sw_winsys *winsys;
   simple_mtx_t lock;
   struct sw_displaytarget *target;
   enum pipe_format format;
   unsigned width, height, stride;
};

static void
drop_target(struct mydrv_display *display)
{
   struct sw_winsys *winsys = display->winsys;
   if (display->target)
      winsys->displaytarget_destroy(winsys, display->target);
   display->target = NULL;
}

static struct sw_displaytarget *
target_for(struct mydrv_display *display, const struct pipe_resource *frame)
{
   struct sw_winsys *winsys = display->winsys;

   if (!display->target || display->format != frame->format || display->width != frame->width0 ||
       display->height != frame->height0) {
      drop_target(display);
      display->format = frame->format;
      display->width = frame->width0;
      display->height = frame->height0;
      display->target =
         winsys->displaytarget_create(winsys, frame->bind, frame->format, frame->width0,
                                      frame->height0, ROW_ALIGNMENT, NULL, &display->stride);
   }
   return display->target;
}

static void
flush_frontbuffer(struct pipe_screen *pscreen, struct pipe_context *pctx,
                  struct pipe_resource *frame, unsigned level, unsigned layer, void *drawable,
                  unsigned box_count, struct pipe_box *boxes)
{
   struct mydrv_display *display = mydrv_screen(pscreen)->display;
   if (!display || !pctx)
      return;

   struct sw_winsys *winsys = display->winsys;
   simple_mtx_lock(&display->lock);
   struct sw_displaytarget *target = target_for(display, frame);
   void *pixels = target ? winsys->displaytarget_map(winsys, target, PIPE_MAP_WRITE) : NULL;
   if (pixels) {
      struct pipe_box whole;
      u_box_2d_zslice(0, 0, layer, frame->width0, frame->height0, &whole);
      const bool read =
         mydrv_texture_read(mydrv_encoder(pctx), mydrv_resource(frame), level, &whole, pixels,
                            (struct mydrv_pitch){.row = display->stride});
      winsys->displaytarget_unmap(winsys, target);
      if (read)
         winsys->displaytarget_display(winsys, target, drawable, box_count, boxes);
   }
   simple_mtx_unlock(&display->lock);
}

bool
mydrv_display_init(struct mydrv_screen *screen, struct sw_winsys *winsys)
{
   screen->pipe.flush_frontbuffer = flush_frontbuffer;
   screen->display = winsys ? CALLOC_STRUCT(mydrv_display) : NULL;
   if (screen->display)
      *screen->display = (struct mydrv_display){winsys, SIMPLE_MTX_INITIALIZER};
   return screen->display || !winsys;
}

void
mydrv_display_finish(struct mydrv_display *display)
{
   if (display)
      drop_target(display);
   FREE(display);
}
