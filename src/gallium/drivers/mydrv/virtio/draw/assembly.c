/* SPDX-License-Identifier: MIT */

/* Lists of indices that the CPU makes, for modes and conventions that the host lacks.
 *
 * A list is found again by a hash of all that it was made from. So a display
 * list of quads is assembled once, and no write to a buffer has to tell us.
 */
#include "common/out_of_memory.h"
#include "util/u_memory.h"
#include "util/u_prim.h"
#include "util/u_upload_mgr.h"
#include "virtio/draw/draw.h"
#include "virtio/resource/buffer.h"

#define XXH_INLINE_ALL
#include "util/xxhash.h"

#define CACHED_LISTS     2048
#define MAX_CACHED_BYTES (32 << 20)
#define BUFFER_BYTES     (256 << 10)
#define EDGE_INDICES     6

struct list {
   uint64_t hash;
   struct pipe_resource *buffer;
   uint32_t start, count;
};

struct mydrv_index_lists {
   struct u_upload_mgr *uploader;
   uint64_t bytes;
   struct list lists[CACHED_LISTS];
};

/* All that a list depends on, beside the application's indices. */
struct list_key {
   uint32_t start, count, restart_index;
   uint8_t mode, index_size;
   bool restarts, edges, first_provokes, first_provokes_on_host;
   uint16_t unused;
};

/* Where a mode's primitive number i has its corners, counted from i * step. */
static const struct pattern {
   uint8_t step, corner_count;
   uint8_t corners[2][4];  /* by i % 2 */
   uint8_t first[2], last; /* the provoking corner, by convention */
} patterns[MESA_PRIM_COUNT] = {
   [MESA_PRIM_LINES] = {2, 2, {{0, 1}, {0, 1}}, {0, 0}, 1},
   [MESA_PRIM_LINE_LOOP] = {1, 2, {{0, 1}, {0, 1}}, {0, 0}, 1},
   [MESA_PRIM_LINE_STRIP] = {1, 2, {{0, 1}, {0, 1}}, {0, 0}, 1},
   [MESA_PRIM_TRIANGLES] = {3, 3, {{0, 1, 2}, {0, 1, 2}}, {0, 0}, 2},
   [MESA_PRIM_TRIANGLE_STRIP] = {1, 3, {{0, 1, 2}, {1, 0, 2}}, {0, 1}, 2},
   [MESA_PRIM_TRIANGLE_FAN] = {1, 3, {{0, 1, 2}, {0, 1, 2}}, {1, 1}, 2},
   [MESA_PRIM_QUADS] = {4, 4, {{0, 1, 2, 3}, {0, 1, 2, 3}}, {0, 0}, 3},
   [MESA_PRIM_QUAD_STRIP] = {2, 4, {{0, 1, 3, 2}, {0, 1, 3, 2}}, {0, 0}, 2},
   [MESA_PRIM_LINES_ADJACENCY] = {4, 2, {{1, 2}, {1, 2}}, {0, 0}, 1},
   [MESA_PRIM_LINE_STRIP_ADJACENCY] = {1, 2, {{1, 2}, {1, 2}}, {0, 0}, 1},
   [MESA_PRIM_TRIANGLES_ADJACENCY] = {6, 3, {{0, 2, 4}, {0, 2, 4}}, {0, 0}, 2},
   [MESA_PRIM_TRIANGLE_STRIP_ADJACENCY] = {2, 3, {{0, 2, 4}, {2, 0, 4}}, {0, 1}, 2},
};

/* Walks the vertices between two restarts. With no `out`, it only counts. */
struct walk {
   const struct list_key *key;
   const void *indices;
   uint32_t first, length;
   uint32_t primitive, corner_count;
   uint32_t *out;
   uint64_t written;
};

static uint32_t
index_at(const struct walk *walk, uint32_t i)
{
   const unsigned size = walk->key->index_size;
   return size ? mydrv_read_index(walk->indices, size, i) : walk->key->start + i;
}

/* Writes the index of one corner of the current primitive. `corner` wraps around once. */
static void
write_corner(struct walk *walk, uint32_t corner)
{
   const enum mesa_prim mode = walk->key->mode;
   const struct pattern *pattern = &patterns[mode];
   uint32_t vertex = corner -= corner >= walk->corner_count ? walk->corner_count : 0;

   if (mode != MESA_PRIM_POLYGON && (mode != MESA_PRIM_TRIANGLE_FAN || corner))
      vertex = walk->primitive * pattern->step + pattern->corners[walk->primitive % 2][corner];
   assert(corner < walk->corner_count);
   walk->out[walk->written++] = index_at(walk, walk->first + (vertex < walk->length ? vertex : 0));
}

/* For each edge: its two ends, and four corners from which the geometry shader finds the facing. */
static void
write_edges(struct walk *walk, uint32_t provoking)
{
   for (uint32_t edge = 0; edge < walk->corner_count; edge++) {
      write_corner(walk, edge);
      write_corner(walk, edge + 1);
      for (uint64_t quarter = 0; quarter < 4; quarter++)
         write_corner(walk, provoking + quarter * walk->corner_count / 4);
   }
}

/* A line, or a fan of triangles, each with the provoking corner where the host looks for it. */
static void
write_pieces(struct walk *walk, uint32_t provoking)
{
   const bool leads = walk->key->first_provokes_on_host;
   for (uint32_t i = 1; i < MAX2(walk->corner_count - 1, 2); i++) {
      if (leads)
         write_corner(walk, provoking);
      write_corner(walk, provoking + i);
      if (walk->corner_count > 2)
         write_corner(walk, provoking + i + 1);
      if (!leads)
         write_corner(walk, provoking);
   }
}

static void
walk_primitives(struct walk *walk)
{
   const struct list_key *key = walk->key;
   const struct pattern *pattern = &patterns[key->mode];
   const uint32_t count = u_decomposed_prims_for_vertices(key->mode, (int)walk->length);
   walk->corner_count = key->mode == MESA_PRIM_POLYGON ? walk->length : pattern->corner_count;

   if (!walk->out) {
      const uint64_t corners = walk->corner_count;
      walk->written += count * (key->edges    ? EDGE_INDICES * corners
                                : corners > 2 ? 3 * (corners - 2)
                                              : 2);
      return;
   }
   for (walk->primitive = 0; walk->primitive < count; walk->primitive++) {
      const uint32_t provoking =
         key->first_provokes ? pattern->first[walk->primitive % 2] : pattern->last;
      (key->edges ? write_edges : write_pieces)(walk, provoking);
   }
}

/* Returns the number of indices. */
static uint64_t
walk_draw(const struct list_key *key, const void *indices, uint32_t *out)
{
   struct walk walk = {.key = key, .indices = indices, .out = out};
   for (; walk.first < key->count; walk.first += walk.length + 1) {
      walk.length = key->restarts ? 0 : key->count;
      while (walk.first + walk.length < key->count &&
             index_at(&walk, walk.first + walk.length) != key->restart_index)
         walk.length++;
      walk_primitives(&walk);
   }
   return walk.written;
}

static void
forget_lists(struct mydrv_index_lists *index_lists)
{
   for (unsigned i = 0; i < CACHED_LISTS; i++)
      pipe_resource_reference(&index_lists->lists[i].buffer, NULL);
   index_lists->bytes = 0;
}

void
mydrv_free_index_lists(struct mydrv_index_lists *index_lists)
{
   if (index_lists) {
      forget_lists(index_lists);
      u_upload_destroy(index_lists->uploader);
   }
   FREE(index_lists);
}

static struct mydrv_index_lists *
create_index_lists(struct pipe_context *pctx)
{
   struct mydrv_index_lists *index_lists = CALLOC_STRUCT(mydrv_index_lists);
   if (index_lists) {
      index_lists->uploader = u_upload_create(pctx, BUFFER_BYTES, PIPE_BIND_INDEX_BUFFER,
                                              PIPE_USAGE_STREAM, MYDRV_RESOURCE_OF_UPLOADER);
   }
   if (!index_lists || !index_lists->uploader) {
      FREE(index_lists);
      return NULL;
   }
   u_upload_disable_persistent(index_lists->uploader);
   return index_lists;
}

/* NULL if memory ran out. */
static const struct list *
find_list(struct mydrv_index_lists *index_lists, const struct list_key *key, const void *indices)
{
   uint64_t hash = XXH64(key, sizeof(*key), 0);
   if (indices)
      hash = XXH64(indices, (size_t)key->count * key->index_size, hash);
   struct list *list = &index_lists->lists[hash % CACHED_LISTS];
   if (list->buffer && list->hash == hash)
      return list;

   const uint64_t count = walk_draw(key, indices, NULL), size = MAX2(count, 1) * sizeof(uint32_t);
   if (size > MYDRV_MAX_RESOURCE_BYTES)
      return NULL;
   if (index_lists->bytes > MAX_CACHED_BYTES)
      forget_lists(index_lists);

   void *memory;
   unsigned offset;
   u_upload_alloc(index_lists->uploader, 0, size, sizeof(uint32_t), &offset, &list->buffer,
                  &memory);
   if (!memory)
      return NULL;
   walk_draw(key, indices, memory);
   u_upload_unmap(index_lists->uploader);

   *list = (struct list){hash, list->buffer, offset / sizeof(uint32_t), count};
   index_lists->bytes += size;
   return list;
}

bool
mydrv_assemble(struct mydrv_context *ctx, struct pipe_draw_info *info,
               struct pipe_draw_start_count_bias *draw)
{
   const void *indices = info->index_size ? mydrv_map_indices(ctx, info, draw) : NULL;
   if (!draw->count || draw->count > INT32_MAX || !info->instance_count)
      return false;

   /* A stipple needs the line's direction, and its shader finds the provoking vertex. */
   const struct mydrv_pass *pass = &ctx->emulation.pass;
   const enum mesa_prim reduced = u_reduced_prim(info->mode);
   const bool restarts = indices && info->primitive_restart,
              first = ctx->rasterizer->state.flatshade_first;
   const struct list_key key = {
      .start = indices ? 0 : draw->start,
      .count = draw->count,
      .restart_index = restarts ? info->restart_index : 0,
      .mode = info->mode,
      .index_size = info->index_size,
      .restarts = restarts,
      .edges = pass->edges,
      .first_provokes = first,
      .first_provokes_on_host =
         reduced == MESA_PRIM_LINES && pass->faces ? first : mydrv_host_provokes_first(ctx),
   };
   if (!ctx->index_lists)
      ctx->index_lists = create_index_lists(&ctx->encoder.pipe);
   const struct list *list = ctx->index_lists && (indices || !info->index_size)
                                ? find_list(ctx->index_lists, &key, indices)
                                : NULL;
   if (!list) {
      mydrv_report_out_of_memory();
      return false;
   }

   *draw =
      (struct pipe_draw_start_count_bias){list->start, list->count, indices ? draw->index_bias : 0};
   info->mode = pass->edges ? MESA_PRIM_TRIANGLES_ADJACENCY : reduced;
   info->index_size = sizeof(uint32_t);
   info->index.resource = list->buffer;
   info->has_user_indices = info->primitive_restart = false;
   return draw->count;
}
