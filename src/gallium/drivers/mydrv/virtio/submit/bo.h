/* SPDX-License-Identifier: MIT */

/* A BO is one resource on the host. A batch holds a reference to each BO that it uses, so a BO is
 * freed only after the last packet that names it was submitted.
 */
#pragma once

#include "mydrv/winsys.h"
#include "pipe/p_state.h"
#include "util/list.h"
#include "util/simple_mtx.h"
#include "common/range.h"

struct mydrv_device;
struct mydrv_mirror;

enum mydrv_bo_kind {
   MYDRV_BO_TEXTURE,
   MYDRV_BO_BUFFER,
   MYDRV_BO_VISIBLE, /* a GPU buffer that the guest maps: a blob resource */
   MYDRV_BO_SCRATCH, /* a GPU buffer for the driver's own records */
   MYDRV_BO_LOG,     /* a GPU buffer for common/write_log.h */
   MYDRV_BO_STAGING, /* guest memory that transfers go through */
   MYDRV_BO_REPLY,   /* guest memory that the host writes a result to */
};

/* What a batch does with a resource. */
enum mydrv_access {
   MYDRV_ACCESS_FILL,    /* an unsynchronized upload, which is over once the host has decoded it */
   MYDRV_ACCESS_USE,     /* anything that the GPU takes part in */
   MYDRV_ACCESS_ORDERED, /* a write that waits behind the GPU's earlier work */
   MYDRV_ACCESS_COUNT,
};

/* All atomic. Each batch has a unique stamp, so one comparison tells whether it lists the BO. */
struct mydrv_bo_access {
   uint64_t stamp;
   uint64_t serial;  /* of the last submission that had it */
   uint32_t pending; /* its entries in unsubmitted batches */
};

struct mydrv_bo {
   struct pipe_reference reference;
   struct mydrv_device *device;
   enum mydrv_bo_kind kind;
   struct mydrv_resource_desc desc;
   struct mydrv_host_resource host;
   uint32_t generation; /* of the host that has it; 0 if it was made while the device was lost */
   bool shared;
   bool lost_contents; /* atomic; its host was lost, so it is not cached */
   bool reused;
   bool has_spare_byte;   /* on the host, after `desc.width`; see upload.c */
   bool spare_is_written; /* atomic */

   uint64_t birth_stamp; /* the device's last_stamp when it was made or reused */
   struct mydrv_bo_access accesses[MYDRV_ACCESS_COUNT];

   /* Atomic. The same for the GPU's writes to a buffer, and for copies from it. */
   uint64_t write_stamp, copy_stamp;
   uint64_t last_write;
   uint32_t pending_writers;

   /* A buffer's contents; see resource/buffer.h. They stay with it in the cache. */
   uint8_t *shadow;
   bool defined;          /* the host's copy has been zeroed or written throughout */
   bool has_unsent_bytes; /* atomic; a FLUSH_EXPLICIT map may have left writes unflushed */
   uint32_t stages;       /* atomic: those that have had it as a storage buffer, image or texture */
   struct mydrv_mirror *mirror;

   simple_mtx_t lock;         /* for all below */
   struct mydrv_range stale;  /* where the host's copy is newer than the shadow */
   struct mydrv_range unsent; /* where the shadow is newer, until the GPU first uses the buffer */
   unsigned write_index;      /* its last entry in the batch of `write_stamp` */

   /* The bytes with an ordered write that the GPU may not have done. New writes are added to
    * `recent`, so that `older` can expire even while they keep coming.
    */
   struct {
      struct mydrv_range recent, older;
      uint64_t older_serial;
   } ordered;

   /* Under the cache's lock. */
   struct list_head cache_age_link, cache_bucket_link;
   int64_t cached_ns;
};

/* These return NULL only when memory runs out. They work on a lost device too. */
struct mydrv_bo *mydrv_bo_create(struct mydrv_device *device, enum mydrv_bo_kind kind,
                                 const struct mydrv_resource_desc *desc);
struct mydrv_bo *mydrv_bo_create_buffer(struct mydrv_device *device, enum mydrv_bo_kind kind,
                                        uint32_t size);

/* Zeroed, and mapped at `host.backing`. NULL if the device has no such memory to spare. */
struct mydrv_bo *mydrv_bo_create_visible(struct mydrv_device *device, uint32_t size);

struct mydrv_bo *mydrv_bo_import(struct mydrv_device *device, const struct winsys_handle *handle);

/* Creates a BO of a lost host again, without contents, on the host of `generation`. */
void mydrv_bo_revive(struct mydrv_bo *bo, uint32_t generation);

/* Zeroed memory. From this size on it is whole pages that belong to nothing else. */
#define MYDRV_OWN_PAGES_SIZE (128 * 1024)
void *mydrv_alloc_zeroed(size_t size);
void mydrv_free_zeroed(void *memory, size_t size);

static inline uint64_t
mydrv_bo_last_use(const struct mydrv_bo *bo)
{
   return p_atomic_read(&bo->accesses[MYDRV_ACCESS_USE].serial);
}

/* Whether the GPU may yet use it, for a submitted batch or any other. Never blocks. */
bool mydrv_bo_is_busy(struct mydrv_bo *bo);

/* Whether an unsynchronized write to `range` could land before an earlier, ordered one. */
bool mydrv_bo_has_ordered_writes(struct mydrv_bo *bo, struct mydrv_range range);

static inline void
mydrv_bo_note_stage(struct mydrv_bo *bo, enum pipe_shader_type stage)
{
   if (!(p_atomic_read_relaxed(&bo->stages) & BITFIELD_BIT(stage)))
      __atomic_fetch_or(&bo->stages, BITFIELD_BIT(stage), __ATOMIC_RELAXED);
}

struct mydrv_range mydrv_bo_stale(struct mydrv_bo *bo);

/* Takes `range` out of `stale`, unless the GPU has written since submission `last_write`. */
void mydrv_bo_note_current(struct mydrv_bo *bo, struct mydrv_range range, uint64_t last_write);

void mydrv_bo_destroy(struct mydrv_bo *bo);
void mydrv_bo_unref(struct mydrv_bo *bo);

static inline struct mydrv_bo *
mydrv_bo_ref(struct mydrv_bo *bo)
{
   assert(!bo || p_atomic_read(&bo->reference.count) > 0);
   if (bo)
      p_atomic_inc(&bo->reference.count);
   return bo;
}

static inline void
mydrv_bo_assign(struct mydrv_bo **slot, struct mydrv_bo *bo)
{
   if (*slot != bo) {
      mydrv_bo_unref(*slot);
      *slot = mydrv_bo_ref(bo);
   }
}
