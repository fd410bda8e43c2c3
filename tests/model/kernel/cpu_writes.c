/* SPDX-License-Identifier: MIT */

/* Finds the bytes that the CPU changes while a buffer has pending jobs, by comparing with a copy.
 *
 * A change cannot be told from the GPU's own while a job runs on the buffer, or where another
 * process may be running one, so it goes unseen.
 */
#include <string.h>
#include <unistd.h>

#include "kernel/kernel.h"

static bool
is_watched(const struct buffer *buffer)
{
   return buffer->cpu_can_write && !buffer->is_in_use && !buffer->is_shared &&
          queue_is_pending(buffer->last_job) && gpu_is_late();
}

/* Moves to the next range that has pages. Most of a driver's memory has never been touched. */
static bool
next_range(const struct buffer *buffer, off_t *start, off_t *end)
{
   const bool is_file = buffer->memory >= 0;
   *start = is_file ? lseek(buffer->memory, *end, SEEK_DATA) : *end;
   if (*start < 0 || *start >= (off_t)buffer->size)
      return false;
   *end = is_file ? lseek(buffer->memory, *start, SEEK_HOLE) : (off_t)buffer->size;
   return true;
}

void
cpu_writes_start(struct buffer *buffer)
{
   for (off_t start, end = 0; is_watched(buffer) && next_range(buffer, &start, &end);)
      memcpy(buffer->copy + start, buffer->data + start, end - start);
}

static void
note_in_page(struct buffer *buffer, off_t page, uint32_t newest_job)
{
   for (off_t at = page; at < page + PAGE; at++) {
      const uint8_t byte = buffer->data[at];
      if (byte != buffer->copy[at]) {
         buffer->copy[at] = byte;
         buffer->cpu_writes[at] = buffer->summary.newest_cpu_write = newest_job;
      }
   }
}

void
cpu_writes_note(struct buffer *buffer, uint32_t newest_job)
{
   for (off_t page, end = 0; is_watched(buffer) && next_range(buffer, &page, &end);) {
      for (; page < end; page += PAGE) {
         if (memcmp(buffer->copy + page, buffer->data + page, PAGE) != 0)
            note_in_page(buffer, page, newest_job);
      }
   }
}

void
cpu_writes_allow(struct buffer *buffer)
{
   if (!buffer->cpu_can_write) {
      buffer->cpu_can_write = true;
      cpu_writes_start(buffer);
   }
}
