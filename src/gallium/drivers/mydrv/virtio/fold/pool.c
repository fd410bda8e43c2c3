/* SPDX-License-Identifier: MIT */

/* Linear allocators for the table's rows and for copies of meshes. */
#include "virtio/fold/private.h"

void
mydrv_pool_send(struct mydrv_batch *batch, struct mydrv_pool *pool)
{
   if (pool->sent != pool->used)
      mydrv_upload_small(batch, pool->bo, (struct mydrv_range){pool->sent, pool->used},
                         pool->window, MYDRV_EARLY);
   pool->sent = pool->used;
}

bool
mydrv_pool_renew(struct mydrv_batch *batch, struct mydrv_pool *pool, uint32_t size)
{
   if (!pool->window)
      pool->window = calloc(1, MYDRV_POOL_WINDOW);
   struct mydrv_bo *bo =
      pool->window ? mydrv_bo_create_buffer(batch->device, MYDRV_BO_SCRATCH, size) : NULL;
   if (!bo)
      return false;

   mydrv_pool_send(batch, pool);
   mydrv_bo_unref(pool->bo);
   *pool = (struct mydrv_pool){.bo = bo, .size = size, .window = pool->window};
   return true;
}
