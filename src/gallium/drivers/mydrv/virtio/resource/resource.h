/* SPDX-License-Identifier: MIT */

/* Buffers, textures and surfaces, with their maps and their sharing.
 *
 * A resource keeps one host resource for life, so a binding never has to be found
 * and replaced. The GPU never reads a byte that nobody has written. Nothing here
 * knows what is bound, or draws.
 */
#pragma once

#include "pipe/p_screen.h"
#include "util/u_inlines.h"
#include "virtio/encode/encode.h"

#define MYDRV_LARGEST_RESOURCE      ((uint32_t)INT32_MAX)
#define MYDRV_LARGEST_SHADER_BUFFER (1 << 27)

/* The start of every screen: where its resources live. */
struct mydrv_storage {
   struct pipe_screen pipe;
   struct mydrv_device device;
   struct mydrv_service service;
   uint64_t last_serial; /* atomic */
   bool shows_pixels;    /* the display cannot share the device's images */
};

static inline struct mydrv_storage *
mydrv_storage(struct pipe_screen *screen)
{
   return (struct mydrv_storage *)screen;
}

/* One context fills this buffer from front to back, so nobody writes the gaps. */
#define MYDRV_RESOURCE_OF_UPLOADER PIPE_RESOURCE_FLAG_DRV_PRIV

struct mydrv_resource {
   struct pipe_resource base;
   struct mydrv_bo *bo;

   /* Buffers, under the lock of `bo`. */
   struct mydrv_range written; /* by anyone; no packet has a claim on the rest */
   bool needs_order;           /* an ordered write may be in flight, so all later ones must be */

   bool prepared;            /* atomic; `bo` is defined, and a draw need not fetch it to see that */
   uint32_t view_parameters; /* atomic; 0 until it is sampled. See state/views.c. */
   uint32_t sampled_format;  /* atomic; of a buffer. See copy/stand_ins.c. */
   uint32_t changes;         /* atomic; counts writes, for those who keep copies */
   uint64_t serial; /* atomic; names a static buffer whose writes are all counted, or is 0 */

   /* Instead of `bo`: the records of one multi-draw, where the program has them. */
   const uint8_t *user_records;

   /* Textures. */
   uint32_t defined_levels;                  /* atomic */
   uint8_t *copies[PIPE_MAX_TEXTURE_LEVELS]; /* for MYDRV_READ_NEVER */
   uint32_t plane, stride, offset;           /* as other processes know it */
   uint64_t modifier;
};

struct mydrv_map {
   struct pipe_transfer base;
   void *memory;   /* a texture's box, tightly packed */
   bool automatic; /* a buffer's writes need no announcing */
};

static inline struct mydrv_resource *
mydrv_resource(struct pipe_resource *resource)
{
   return (struct mydrv_resource *)resource;
}

static inline void
mydrv_resource_changed(struct pipe_resource *resource)
{
   uint32_t *changes = &mydrv_resource(resource)->changes;
   __atomic_store_n(changes, p_atomic_read_relaxed(changes) + 1, __ATOMIC_RELAXED);
}

/* A resource with no storage yet. */
struct mydrv_resource *mydrv_resource_allocate(struct pipe_screen *screen,
                                               const struct pipe_resource *template);

struct mydrv_resource_desc mydrv_texture_desc(const struct mydrv_storage *storage,
                                              const struct pipe_resource *template);

struct mydrv_map *mydrv_map_create(struct pipe_context *context, struct pipe_resource *resource,
                                   unsigned level, unsigned usage, const struct pipe_box *box);
void mydrv_map_destroy(struct pipe_context *context, struct mydrv_map *transfer);

void mydrv_init_resources(struct mydrv_storage *storage);
void mydrv_init_sharing(struct mydrv_storage *storage);
