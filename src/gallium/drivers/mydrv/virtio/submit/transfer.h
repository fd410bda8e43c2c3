/* SPDX-License-Identifier: MIT */

/* Moves bytes between guest memory and host resources, as packets in a batch.
 *
 * A transfer goes piece by piece, and each piece is one operation of the batch.
 * All functions return false if memory ran out.
 */
#pragma once

#include "virtio/submit/batch.h"

enum mydrv_order {
   MYDRV_IN_ORDER, /* the host's driver waits for its GPU, or copies on it */
   MYDRV_EARLY,    /* unsynchronized: no work of the GPU cares about the old bytes */
};

struct mydrv_region {
   struct mydrv_bo *bo;
   enum pipe_format format;
   unsigned level;
   struct pipe_box box;
};

struct mydrv_pitch {
   size_t row, layer;
};

struct mydrv_pitch mydrv_tight_pitch(enum pipe_format format, const struct pipe_box *box);

/* A region, guest memory that matches it, and how much has been moved. */
struct mydrv_transfer {
   struct mydrv_region region;
   uint8_t *data; /* NULL uploads zeros */
   struct mydrv_pitch pitch;
   enum mydrv_order order; /* of an upload to a buffer */
   bool whole_layers;      /* keeps a download from being cut into bands of rows */
   int x, y, z;

   /* If set, a download of a buffer goes to this instead of to `data`. */
   void (*receive)(struct mydrv_bo *bo, struct mydrv_range range, const uint8_t *bytes);
};

struct mydrv_transfer mydrv_buffer_transfer(struct mydrv_bo *bo, struct mydrv_range range,
                                            const void *data, enum mydrv_order order);

static inline bool
mydrv_transfer_is_done(const struct mydrv_transfer *transfer)
{
   const struct pipe_box *box = &transfer->region.box;
   return transfer->x >= box->width || transfer->y >= box->height || transfer->z >= box->depth;
}

/* Steps over a piece of about `bytes`, and returns it as a transfer of its own. */
struct mydrv_transfer mydrv_next_piece(struct mydrv_transfer *transfer, uint32_t bytes,
                                       unsigned most_layers);

/* Copies the next piece at once, and never waits for the GPU. */
bool mydrv_upload_piece(struct mydrv_batch *batch, struct mydrv_transfer *transfer);

/* Uploads a range of a buffer that fits one piece, and reports a lack of memory itself. */
void mydrv_upload_small(struct mydrv_batch *batch, struct mydrv_bo *bo, struct mydrv_range range,
                        const void *data, enum mydrv_order order);

/* For a host with staging. Writes the packet, and returns the memory that it uploads, or NULL. */
uint8_t *mydrv_map_upload(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset,
                          uint32_t size, enum mydrv_order order);

#define MYDRV_DOWNLOAD_PIECES 64

/* Pieces, of any transfers, that share one wait for the host. Zeroed, it has none. */
struct mydrv_download {
   unsigned count;
   uint64_t bytes;
   struct mydrv_slice spare; /* the rest of the last piece's staging, if that was a buffer's */
   struct mydrv_requested_piece {
      struct mydrv_transfer transfer;
      struct mydrv_slice staging;
   } pieces[MYDRV_DOWNLOAD_PIECES];
};

bool mydrv_download_is_full(const struct mydrv_download *download);

/* Submit the batch between these two. The second waits for the host and empties `download`. It must
 * be called even if the first failed.
 */
bool mydrv_request_piece(struct mydrv_batch *batch, struct mydrv_transfer *transfer,
                         struct mydrv_download *download);
bool mydrv_collect_pieces(struct mydrv_batch *batch, struct mydrv_download *download);

/* Scratch memory is on the GPU, and is the batch's until it is submitted. */
bool mydrv_scratch_alloc(struct mydrv_batch *batch, uint32_t size, uint32_t alignment,
                         struct mydrv_slice *slice);
bool mydrv_scratch_upload(struct mydrv_batch *batch, const void *data, uint32_t size,
                          uint32_t alignment, struct mydrv_slice *slice);

/* Uploads to scratch memory, and has the GPU copy from there to `bo`. */
bool mydrv_upload_by_copy(struct mydrv_batch *batch, struct mydrv_bo *bo, uint32_t offset,
                          const void *data, uint32_t size);

/* The size of a staging buffer. It is small and reused, since a page fault costs more than a copy.
 */
#define MYDRV_STAGING_BYTES (256 << 10)

/* The most that one operation may pass to mydrv_scratch_upload(). */
uint32_t mydrv_scratch_limit(const struct mydrv_batch *batch);
