/* SPDX-License-Identifier: MIT */

/* How Mesa's loaders create a screen. The functions return NULL after
 * printing the cause and the cure.
 */
#pragma once

#include <stdbool.h>
#include <string.h>

#include "mydrv/loader.h"

struct pipe_screen;
struct pipe_screen_config;
struct sw_winsys;

/* Whether that value of GALLIUM_DRIVER leaves the choice to mydrv. Alone in its Mesa, mydrv takes
 * any: the name is then meant for the distribution's Mesa, in a process of another architecture.
 */
static inline bool
mydrv_answers_to(const char *driver)
{
#if defined(GALLIUM_VIRGL) || defined(GALLIUM_SOFTPIPE) || defined(GALLIUM_LLVMPIPE)
   return !driver[0] || !strcmp(driver, "mydrv") || !strcmp(driver, "mydrv-amd");
#else
   return true;
#endif
}

/* For a display that hands over a virtio_gpu device. */
struct pipe_screen *mydrv_drm_screen_create(int fd, const struct pipe_screen_config *config);

/* For an amdgpu device. Declines in silence, unless the user has asked for the AMD back end. */
struct pipe_screen *mydrv_amdgpu_screen_create(int fd, const struct pipe_screen_config *config);
extern bool mydrv_amdgpu_was_tried;

/* For a display that only takes pixels. Rendering happens on the socket or on
 * any virtio_gpu device, and finished frames are copied to `display`.
 */
struct pipe_screen *mydrv_software_screen_create(struct sw_winsys *display);
