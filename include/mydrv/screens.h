/* SPDX-License-Identifier: MIT */

/* How Mesa's loaders create a screen. Both functions return NULL after
 * printing the cause and the cure.
 */
#pragma once

struct pipe_screen;
struct pipe_screen_config;
struct sw_winsys;

/* For a display that hands over a virtio_gpu device. */
struct pipe_screen *mydrv_drm_screen_create(int fd, const struct pipe_screen_config *config);

/* For a display that only takes pixels. Rendering happens on the socket or on
 * any virtio_gpu device, and finished frames are copied to `display`.
 */
struct pipe_screen *mydrv_software_screen_create(struct sw_winsys *display);
