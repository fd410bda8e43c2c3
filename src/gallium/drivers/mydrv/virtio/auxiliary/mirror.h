/* SPDX-License-Identifier: MIT */

/* Persistent mappings, for a host whose memory the guest cannot map.
 *
 * The application's pointer is into the buffer's shadow. A second copy, the snapshot,
 * holds what the host was last known to have. Where the shadow differs from
 * the snapshot, the CPU wrote; where the host does, the GPU wrote.
 *
 * The CPU's bytes are sent just ahead of each submission that uses the buffer.
 * That is when a real GPU would read them too, and it costs a draw nothing. The
 * application keeps off the bytes that the GPU still reads, so they are unsynchronized.
 * The GPU's bytes are fetched when a fence is found signalled.
 *
 * All of this runs in the auxiliary batch, under its lock.
 */
#pragma once

#include "virtio/auxiliary/auxiliary.h"

/* `is_zeroed` says that the shadow is all zeros. `automatic` is false for a FLUSH_EXPLICIT map. */
bool mydrv_mirror_map(struct mydrv_aux *aux, uint32_t sub_context, struct mydrv_bo *bo,
                      bool is_zeroed, bool automatic);
void mydrv_mirror_unmap(struct mydrv_aux *aux, uint32_t sub_context, struct mydrv_bo *bo,
                        bool automatic);

/* Whether the buffer has a persistent map whose writes reach the host without an explicit flush. */
bool mydrv_mirror_is_automatic(struct mydrv_aux *aux, struct mydrv_bo *bo);

/* Uploads a range that was flushed, ahead of every context's batch. False if there is no mirror. */
bool mydrv_mirror_send(struct mydrv_aux *aux, uint32_t sub_context, struct mydrv_bo *bo,
                       struct mydrv_range range, enum mydrv_order order);

/* With the auxiliary batch locked: uploads the CPU's writes to the buffers that `user`
 * uses, and notes the GPU's. It is submitted next.
 */
void mydrv_mirrors_prepare(const struct mydrv_batch *user);

/* With the auxiliary batch locked: merges the GPU's writes into the shadow. */
bool mydrv_mirror_fetch(struct mydrv_mirror *mirror, struct mydrv_range range);

/* Fetches the GPU's writes once submission `serial` is known to be finished: after a fence, or
 * after a query result or read-back, which applications use in place of one. A buffer that a later
 * submission also writes is skipped, unless `waits_for_later_writes` is set, as for a fence.
 */
void mydrv_fetch_mirrors(struct mydrv_aux *aux, uint64_t serial, bool waits_for_later_writes);
