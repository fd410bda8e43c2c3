/* SPDX-License-Identifier: MIT */

/* Folding: sending separate draw calls as one indirect draw packet.
 *
 * What may be folded:
 *  - Consecutive draws that differ only in their draw records. They are queued as a "run".
 *  - Draws between which a few uniforms or uniform blocks of the vertex or fragment shader change.
 *    The values go into the per-draw table, which a shader variant reads as attributes.
 *  - Draws of small meshes from different buffers, which are copied into one buffer.
 *
 * What must stay true:
 *  - The host executes the same draws, in the same order, with the same values.
 *  - A run's state is sent before its first draw is queued. Every later packet of the main stream
 *    is preceded by mydrv_end_run(), which sends the run.
 *  - State that the table replaces stays dirty, so it is sent when the table is no longer used.
 *  - Folding is optional: with the no-ops below, each draw call is sent at once.
 *
 * The rest of the driver includes only this header, which is a layer of its own below encode/.
 */
#pragma once

#include "virtio/encode/draw_packets.h"

struct mydrv_direct_draws;
struct mydrv_encoder;
struct mydrv_resource;

/* Declares a hook. Without folding, it is an inline function that returns the second argument. */
#if MYDRV_FOLDING
#define MYDRV_HOOK(prototype, without_folding) prototype
#else
#define MYDRV_HOOK(prototype, without_folding)                                                     \
   static inline prototype                                                                         \
   {                                                                                               \
      return without_folding;                                                                      \
   }                                                                                               \
   prototype
#endif

/* Wraps the context's draw_vbo. Returns false if memory ran out; the second is due even then. */
MYDRV_HOOK(bool mydrv_fold_init(struct mydrv_encoder *encoder), true);
MYDRV_HOOK(void mydrv_fold_finish(struct mydrv_encoder *encoder), );

/* Offers a draw call before its state is sent; `direct` is NULL for an indirect one. Returns true
 * if it was queued with a row of the table. Otherwise the table is unbound, and the caller draws.
 */
MYDRV_HOOK(bool mydrv_fold_draw(struct mydrv_encoder *encoder, struct mydrv_draw_shape *shape,
                                const struct mydrv_direct_draws *direct),
           false);

/* These offer draws after their state is sent. The first returns where to write `count` records
 * of a packet that may have `limit`. After NULL or false, the caller sends the draws itself.
 */
MYDRV_HOOK(struct util_elements_record *mydrv_fold_records(struct mydrv_encoder *encoder,
                                                           uint32_t count, uint32_t limit),
           NULL);
MYDRV_HOOK(bool mydrv_fold_indirect(struct mydrv_encoder *encoder,
                                    const struct mydrv_indirect *indirect),
           false);

/* The first sends a run that is not empty. The second uploads the table before a submission. */
MYDRV_HOOK(void mydrv_fold_send_run(struct mydrv_encoder *encoder), );
MYDRV_HOOK(void mydrv_fold_flush(struct mydrv_encoder *encoder, enum mydrv_flush_reason reason), );

/* A run that reads a uniform buffer only through the table need not end when the application writes
 * that buffer. The first then returns true, and uploads `range` after the run. While the second
 * returns true, the buffer must keep its BO. The third reports that a buffer has got a new BO.
 */
MYDRV_HOOK(bool mydrv_fold_defer_upload(struct mydrv_encoder *encoder,
                                        struct mydrv_resource *buffer, struct mydrv_range range),
           false);
MYDRV_HOOK(bool mydrv_fold_holds_bo(const struct mydrv_encoder *encoder, const struct mydrv_bo *bo),
           false);
MYDRV_HOOK(void mydrv_fold_note_new_bo(struct mydrv_encoder *encoder,
                                       struct mydrv_resource *buffer), );

/* Packs the vertex buffer binding of an element while meshes are drawn from their copies. */
MYDRV_HOOK(uint32_t *mydrv_fold_pack_binding(struct mydrv_encoder *encoder, unsigned element,
                                             uint32_t *out),
           out);
