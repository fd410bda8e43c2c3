/* SPDX-License-Identifier: MIT */

/* Encodes draw records as direct or indirect draw packets. Their state must have been sent. */
#pragma once

#include "util/u_draw_records.h"
#include "virtio/submit/submit.h"

/* The part of pipe_draw_info that all draws of one packet share. */
struct mydrv_draw_shape {
   struct mydrv_bo *indices; /* NULL if not indexed */
   uint32_t restart_index;
   uint8_t mode, index_size, patch_vertices;
   bool restart;

   /* The shader reads the host's own gl_DrawID, which counts up from this through a packet. */
   uint32_t first_id;
   uint32_t uses_draw_id;
};

/* With memcmp() or &&, the compiler stores a new shape in bytes and stalls loading it in words. */
static ALWAYS_INLINE bool
mydrv_same_shape(const struct mydrv_draw_shape *a, const struct mydrv_draw_shape *b)
{
   return a->indices == b->indices &&
          !((a->restart_index ^ b->restart_index) | (a->mode ^ b->mode) |
            (a->index_size ^ b->index_size) | (a->patch_vertices ^ b->patch_vertices) |
            (a->restart ^ b->restart) | (a->first_id ^ b->first_id) |
            (a->uses_draw_id ^ b->uses_draw_id));
}

/* Records in a buffer on the host. */
struct mydrv_indirect {
   struct mydrv_slice records;
   uint32_t stride;
   uint32_t count;
   struct mydrv_slice count_word; /* optional */
};

struct mydrv_draw_encoder {
   struct mydrv_batch *batch;
   struct mydrv_draw_shape shape; /* of the next packets */
   bool indirect_only;            /* even for a single draw */
   uint32_t max_draws;            /* in one packet; 1 if the host has no multi-draw */

   /* What the host has bound. It caches these by GL names, which it could reuse once freed. */
   struct mydrv_pkt_set_index_buffer host_indices;
   struct mydrv_bo *host_records, *host_count_word;
};

/* A few records become direct draws. More are uploaded, and become one indirect draw. */
void mydrv_send_records(struct mydrv_draw_encoder *draws,
                        const struct util_elements_record *records, uint32_t count);
void mydrv_send_indirect(struct mydrv_draw_encoder *draws, const struct mydrv_indirect *indirect);
