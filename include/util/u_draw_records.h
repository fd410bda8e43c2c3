/* SPDX-License-Identifier: MIT */

/* The records of an indirect draw, as OpenGL and the device lay them out. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct util_arrays_record {
   uint32_t count;
   uint32_t instance_count;
   uint32_t first;
   uint32_t base_instance;
};

struct util_elements_record {
   uint32_t count;
   uint32_t instance_count;
   uint32_t first;
   int32_t base_vertex;
   uint32_t base_instance;
};

static inline uint32_t
util_record_size(bool indexed)
{
   return indexed ? sizeof(struct util_elements_record) : sizeof(struct util_arrays_record);
}

/* The bytes from the start of the first of `count` records to the end of the last. */
static inline uint64_t
util_records_span(uint32_t count, uint32_t stride, bool indexed)
{
   return count ? (uint64_t)(count - 1) * stride + util_record_size(indexed) : 0;
}

/* Reads either kind of record into the wider one. */
static inline struct util_elements_record
util_read_record(const void *from, bool indexed)
{
   struct util_elements_record record;
   if (indexed) {
      memcpy(&record, from, sizeof(record));
      return record;
   }

   struct util_arrays_record arrays;
   memcpy(&arrays, from, sizeof(arrays));
   return (struct util_elements_record){arrays.count, arrays.instance_count, arrays.first, 0,
                                        arrays.base_instance};
}

/* Both kinds fit one array: an arrays record is padded to the wider stride. */
static inline struct util_elements_record
util_record_for_device(struct util_elements_record record, bool indexed)
{
   if (!indexed)
      record.base_vertex = (int32_t)record.base_instance;
   return record;
}
