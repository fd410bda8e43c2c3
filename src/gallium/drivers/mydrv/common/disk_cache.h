/* SPDX-License-Identifier: MIT */
#pragma once

#include "util/disk_cache.h"
#include "util/hex.h"

/* A cache for this build and for `target`: all else that the compiled shaders depend on.
 * NULL if there can be none.
 */
static inline struct disk_cache *
mydrv_create_disk_cache(const void *target, size_t size)
{
   struct mesa_sha1 hash;
   uint8_t digest[SHA1_DIGEST_LENGTH];
   char key[2 * SHA1_DIGEST_LENGTH + 1];

   _mesa_sha1_init(&hash);
   if (!disk_cache_get_function_identifier((void *)mydrv_create_disk_cache, &hash))
      return NULL;
   _mesa_sha1_update(&hash, target, size);
   _mesa_sha1_final(&hash, digest);
   return disk_cache_create("mydrv", mesa_bytes_to_hex(key, digest, sizeof(digest)), 0);
}
