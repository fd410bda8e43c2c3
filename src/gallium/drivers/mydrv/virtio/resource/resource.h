/* SPDX-License-Identifier: MIT */

/* Buffers, textures and surfaces, with their maps and their sharing.
 *
 * The GPU never reads memory that this process has not written. Nothing here knows
 * what is bound, or draws.
 */
#pragma once

#include "pipe/p_screen.h"
#include "util/u_inlines.h"
#include "virtio/compiler/compiler.h"
#include "virtio/encode/encode.h"

#define MYDRV_MAX_RESOURCE_BYTES ((uint32_t)INT32_MAX)
#define MYDRV_MAX_SSBO_BYTES     (1 << 27)

/* What all contexts of one display share. */
struct mydrv_screen {
   struct pipe_screen pipe;
   struct mydrv_device device;
   struct mydrv_aux aux;
   struct mydrv_compiler compiler;
   struct mydrv_display *display; /* NULL if the display can share the device's images */
   struct disk_cache *disk_cache;
   struct slab_parent_pool map_pool;
   uint64_t last_static_id;   /* atomic */
   uint32_t last_sub_context; /* atomic */
   char name[96];
};

static inline struct mydrv_screen *
mydrv_screen(struct pipe_screen *pscreen)
{
   return (struct mydrv_screen *)pscreen;
}

/* A u_upload_mgr's buffer: one context fills it from front to back, and nobody writes the gaps. */
#define MYDRV_RESOURCE_OF_UPLOADER PIPE_RESOURCE_FLAG_DRV_PRIV

struct mydrv_resource {
   struct pipe_resource base;
   struct mydrv_bo *bo; /* a buffer may get another; see rename.c */

   /* A context that pins a buffer or becomes its user holds this, and so does one that renames it.
    */
   simple_mtx_t rename_lock;
   uint32_t pins; /* atomic; the maps, writes and feedback targets that point into `bo` */
   uint32_t user; /* the one sub-context that has used it; 0; or MYDRV_ANY_SUB_CONTEXT */

   /* Buffers, under the lock of `bo`. */
   struct mydrv_range written; /* by the CPU or the GPU; the rest is undefined */
   bool resident;              /* `bo` has been sent its contents, and gets each write at once */

   uint32_t prepared_for; /* atomic; the sub-context that last prepared it */
   uint32_t renames;      /* atomic */
   uint64_t groups;       /* atomic; the groups of state in which it has been sent */

   uint32_t view_parameters; /* atomic; 0 until it is sampled. See state/views.c. */
   uint32_t sampled_format;  /* atomic; of a buffer. See copy/view_copies.c. */
   uint32_t changes;         /* atomic; counts writes, to invalidate copies */
   uint64_t static_id;       /* atomic; unique if `changes` counts all writes, else 0 */

   /* Instead of `bo`: the records of one multi-draw, in the application's memory. */
   const uint8_t *user_records;

   /* Textures. */
   uint32_t valid_levels;                         /* atomic */
   uint32_t filled_rows[PIPE_MAX_TEXTURE_LEVELS]; /* of the other levels; see texture.c */
   uint8_t *copies[PIPE_MAX_TEXTURE_LEVELS];      /* for MYDRV_READ_NEVER */
   uint32_t plane, stride, offset;                /* as other processes know it */
   uint64_t modifier;
};

struct mydrv_map {
   struct pipe_transfer base;
   void *memory;   /* a texture's box, tightly packed */
   bool automatic; /* a persistent map that needs no explicit flush */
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

/* A resource with no BO yet. */
struct mydrv_resource *mydrv_resource_allocate(struct pipe_screen *screen,
                                               const struct pipe_resource *template);

/* A part of a resource: levels and layers, or bytes. */
struct mydrv_part {
   struct pipe_resource *whole;
   enum pipe_texture_target target;
   unsigned first_level, levels;
   unsigned first, count;
   enum pipe_format format; /* of a copy, if that is to differ from the whole's */
};

/* A new resource that can hold a copy of `part`. NULL after reporting a lack of memory. */
struct pipe_resource *mydrv_create_copy(struct mydrv_part part);

/* A buffer on the host, and its shadow. NULL if memory ran out. */
struct mydrv_bo *mydrv_create_shadowed_bo(struct mydrv_device *device, uint32_t size);

struct mydrv_resource_desc mydrv_texture_desc(const struct mydrv_screen *screen,
                                              const struct pipe_resource *template);

struct mydrv_map *mydrv_map_create(struct pipe_context *pctx, struct pipe_resource *resource,
                                   unsigned level, unsigned usage, const struct pipe_box *box);
void mydrv_map_destroy(struct pipe_context *pctx, struct mydrv_map *transfer);

void mydrv_init_resources(struct mydrv_screen *screen);
void mydrv_init_sharing(struct mydrv_screen *screen);
