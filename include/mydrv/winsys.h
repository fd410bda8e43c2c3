/* SPDX-License-Identifier: MIT */

/* The seam between the driver and a transport.
 *
 * A transport moves bytes and knows no GL state. Its functions may be called
 * from any thread, and the host carries them out in the order of the calls.
 * Those that return int give 0 or a negative errno, and retry interruptions
 * themselves.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "pipe/p_defines.h"
#include "virtio/virtio-gpu/virgl_hw.h"

struct pipe_box;
struct pipe_screen;
struct sw_winsys;
struct winsys_handle;

/* Targets, formats and bind flags are the protocol's. */
struct mydrv_resource_desc {
   uint32_t target, format, bind;
   uint32_t width, height, depth, array_size;
   uint32_t last_level, samples;
   uint32_t backing_size; /* of guest memory that the host can reach; often 0 */
   uint32_t stride;
   bool never_mapped; /* the backing is there only because the host wants one */
};

static inline struct mydrv_resource_desc
mydrv_buffer_desc(uint32_t bind, uint32_t size, uint32_t backing_size)
{
   return (struct mydrv_resource_desc){
      .target = PIPE_BUFFER,
      .format = VIRGL_FORMAT_R8_UNORM,
      .bind = bind,
      .width = size,
      .height = 1,
      .depth = 1,
      .array_size = 1,
      .backing_size = backing_size,
   };
}

struct mydrv_host_resource {
   uint32_t id; /* its name in packets */
   uint32_t kernel_handle;
   uint32_t backing_size;
   void *backing; /* valid after map() */
   bool untyped;  /* imported memory that the host has no format for yet */
};

struct mydrv_submission {
   const uint32_t *words;
   uint32_t word_count;
   uint64_t serial; /* one more than the last one's */

   /* The host flushes its OpenGL after it, and reports when the GPU has finished it and all earlier
    * ones. Only a transport with `has_unfenced_submissions` is given one that is not.
    */
   bool fenced;

   /* The resources that other processes may wait on. No others are listed. The transport may
    * change the list, and add one entry to it.
    */
   uint32_t *shared_kernel_handles;
   uint32_t shared_count;
   int *out_fence_fd; /* or NULL; gets -1 if the transport has no such fences */
};

enum mydrv_progress {
   MYDRV_DECODED,  /* the host has read the packets, and the guest memory that they name */
   MYDRV_FINISHED, /* its GPU has carried them out */
};

struct mydrv_winsys {
   const char *name;
   int fd; /* the DRM device, or -1 */
   bool has_fence_fds;
   bool has_unfenced_submissions;
   bool slow_to_see_decoding; /* wait() sees MYDRV_DECODED no sooner than MYDRV_FINISHED */

   void (*destroy)(struct mydrv_winsys *ws);

   /* Fills in as much of `caps` as the host has, and leaves the rest alone. */
   int (*get_caps)(struct mydrv_winsys *ws, void *caps, size_t size);

   /* Replaces a lost host with an empty one. NULL if that cannot be done. */
   int (*reconnect)(struct mydrv_winsys *ws);

   int (*create)(struct mydrv_winsys *ws, const struct mydrv_resource_desc *desc,
                 struct mydrv_host_resource *resource);

   /* Creates and maps the host's memory that `packet` asks for under the name
    * `blob_id`. NULL if the guest cannot map any. -ENOSPC means that there is
    * no room for it in the guest's addresses.
    */
   int (*create_visible)(struct mydrv_winsys *ws, const uint32_t *packet, uint32_t word_count,
                         uint32_t blob_id, uint32_t size, struct mydrv_host_resource *resource);

   int (*map)(struct mydrv_winsys *ws, struct mydrv_host_resource *resource);
   void (*release)(struct mydrv_winsys *ws, struct mydrv_host_resource *resource);

   /* Copies `box` to the start of the backing, with the row pitch of the whole level. */
   int (*read_back)(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource,
                    unsigned level, const struct pipe_box *box);

   int (*submit)(struct mydrv_winsys *ws, const struct mydrv_submission *submission);

   /* Puts later submissions behind a fence, and may block until that is signalled. */
   int (*follow_fence)(struct mydrv_winsys *ws, int fence_fd);

   /* Waits for one submission, and holds up no other thread. For MYDRV_FINISHED, it or a later one
    * must be fenced. Returns -EBUSY after the timeout; with a timeout of 0 it never blocks.
    */
   int (*wait)(struct mydrv_winsys *ws, enum mydrv_progress progress, uint64_t serial,
               uint64_t timeout_ns);

   /* NULL if the transport cannot share resources. */
   int (*import)(struct mydrv_winsys *ws, const struct winsys_handle *handle,
                 struct mydrv_host_resource *resource);
   int (*export)(struct mydrv_winsys *ws, const struct mydrv_host_resource *resource,
                 struct winsys_handle *handle);
};

/* Each returns NULL after printing the cause and the cure. */
struct mydrv_winsys *mydrv_drm_winsys_create(int fd);
struct mydrv_winsys *mydrv_vtest_winsys_create(const char *socket_path);

/* Whether `fd` is the open file that `ws` was created on. */
bool mydrv_drm_winsys_is_on(struct mydrv_winsys *ws, int fd);

/* Takes over `ws`, also when it fails. `display` may be NULL. */
struct pipe_screen *mydrv_screen_create(struct mydrv_winsys *ws, struct sw_winsys *display);
