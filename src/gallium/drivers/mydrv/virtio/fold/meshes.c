/* SPDX-License-Identifier: MIT */

/* Copies the vertices and indices of small draws into one BO, so that draws from different buffers
 * differ only in their records and can share a packet.
 *
 * A copy from static buffers is cached until they change. The smallest meshes are streamed: copied
 * again at each draw.
 */
#include "mydrv/bits.h"
#include "util/set.h"
#include "util/u_memory.h"
#include "virtio/fold/private.h"

/* A larger mesh costs more to stream than a draw packet does, or too much memory to cache. */
#define MAX_STREAMED_BYTES (1 << 10)
#define MAX_CACHED_BYTES   (64 << 10)

#define STREAMED_POOL_BYTES (1 << 20)
#define CACHED_POOL_BYTES   (16 << 20)
#define MAX_MESHES          (1 << 16)

/* A full cache is emptied only after this many overflows for each mesh that it holds. */
#define OVERFLOWS_PER_MESH 16

#define LONGEST_KEY (3 + 2 * (1 + PIPE_MAX_ATTRIBS))

/* Where a copy is: the same two fields as in a record. */
struct place {
   uint32_t first;
   int32_t base_vertex;
};

struct mesh {
   enum { SEEN_ONCE, COPIED, UNFIT } state;
   struct place place;
   uint32_t key_length;
   struct mesh *next;         /* the one that last came after it */
   uint64_t key[LONGEST_KEY]; /* only so much of it is allocated */
};

/* What a draw reads. */
struct source {
   const uint8_t *indices;
   uint32_t lowest, vertex_count; /* before the base vertex is added */
   uint32_t vertex_bytes, bytes;
   const uint8_t *elements[PIPE_MAX_ATTRIBS];
};

const uint8_t *
mydrv_element_data(const struct mydrv_context *ctx, unsigned element, uint32_t first, uint32_t last)
{
   const struct mydrv_vertex_layout *layout = ctx->vertex_layout;
   const struct pipe_vertex_buffer *binding = mydrv_binding_of(ctx, element);
   const uint64_t stride = layout->elements[element].src_stride,
                  start = (uint64_t)binding->buffer_offset + layout->elements[element].src_offset;
   if (!binding->buffer.resource || start + last * stride + mydrv_mesh_layout(ctx)->sizes[element] >
                                       binding->buffer.resource->width0)
      return NULL;

   const uint8_t *contents = mydrv_buffer_contents(binding->buffer.resource);
   return contents ? contents + start + first * stride : NULL;
}

static bool
scan_indices(const struct mydrv_draw_shape *shape, struct pipe_resource *indices,
             const struct util_elements_record *record, struct source *source)
{
   const uint8_t *contents = mydrv_buffer_contents(indices);
   if (!contents || ((uint64_t)record->first + record->count) * shape->index_size > indices->width0)
      return false;

   uint32_t lowest = UINT32_MAX, highest = 0;
   source->indices = contents + (size_t)record->first * shape->index_size;
   for (uint32_t i = 0; i < record->count; i++) {
      const uint32_t index = mydrv_read_index(source->indices, shape->index_size, i);
      if (!shape->restart || index != shape->restart_index) {
         lowest = MIN2(lowest, index);
         highest = MAX2(highest, index);
      }
   }
   source->lowest = lowest;
   source->vertex_count = highest - lowest + 1;

   /* The copy's indices start at 0, and none may turn into the restart index. */
   return lowest <= highest && highest < INT32_MAX &&
          !(shape->restart && shape->restart_index < source->vertex_count);
}

/* A draw that reads outside its buffers is left to the host. */
static bool
find_source(const struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
            struct pipe_resource *indices, const struct util_elements_record *record,
            uint32_t most_bytes, struct source *source)
{
   const struct mydrv_mesh_layout *layout = mydrv_mesh_layout(ctx);
   source->indices = NULL;
   source->lowest = record->first;
   source->vertex_count = record->count;
   if (!record->count || (uint64_t)record->count * MAX2(shape->index_size, 1) > most_bytes ||
       (indices && !scan_indices(shape, indices, record, source)))
      return false;

   const uint64_t vertex_bytes = (uint64_t)source->vertex_count * layout->stride,
                  bytes = vertex_bytes + (uint64_t)record->count * shape->index_size;
   const int64_t first = (int64_t)source->lowest + record->base_vertex;
   if (bytes > most_bytes || first < 0 || first > INT32_MAX)
      return false;

   source->vertex_bytes = vertex_bytes;
   source->bytes = bytes;
   mydrv_foreach_bit(i, layout->per_vertex) {
      source->elements[i] = mydrv_element_data(ctx, i, first, first + source->vertex_count - 1);
      if (!source->elements[i])
         return false;
   }
   return true;
}

static ALWAYS_INLINE void
copy_strided(uint8_t *to, size_t to_stride, const uint8_t *from, size_t from_stride, uint32_t count,
             size_t size)
{
   for (uint32_t i = 0; i < count; i++)
      memcpy(to + i * to_stride, from + i * from_stride, size);
}

static void
copy_vertices(const struct mydrv_context *ctx, const struct source *source, uint8_t *out)
{
   const struct mydrv_mesh_layout *layout = mydrv_mesh_layout(ctx);
   mydrv_foreach_bit(i, layout->per_vertex) {
#define COPY(size)                                                                                 \
   copy_strided(out + layout->offsets[i], layout->stride, source->elements[i],                     \
                layout->base.elements[i].src_stride, source->vertex_count, size)
      /* A constant size needs no call. */
      if (layout->sizes[i] == 4)
         COPY(4);
      else if (layout->sizes[i] == 8)
         COPY(8);
      else if (layout->sizes[i] == 12)
         COPY(12);
      else
         COPY(layout->sizes[i]);
#undef COPY
   }
}

static void
copy_indices(const struct mydrv_draw_shape *shape, const struct source *source, uint32_t count,
             uint8_t *out)
{
   for (uint32_t i = 0; i < count; i++) {
      uint32_t index = mydrv_read_index(source->indices, shape->index_size, i);
      if (!shape->restart || index != shape->restart_index)
         index -= source->lowest;
      if (shape->index_size == 1)
         out[i] = index;
      else if (shape->index_size == 2)
         ((uint16_t *)out)[i] = index;
      else
         ((uint32_t *)out)[i] = index;
   }
}

/* Returns false if the pool is full. */
static bool
copy_mesh(struct mydrv_context *ctx, struct mydrv_pool *pool, const struct mydrv_draw_shape *shape,
          const struct source *source, uint32_t count, struct place *place)
{
   const uint32_t stride = mydrv_mesh_layout(ctx)->stride;
   uint32_t vertex;
   uint8_t *out = mydrv_pool_take(&ctx->encoder.batch, pool, source->bytes, stride, &vertex);
   if (!out)
      return false;

   assert(source->vertex_bytes == source->vertex_count * stride);
   copy_vertices(ctx, source, out);
   if (source->indices) {
      copy_indices(shape, source, count, out + source->vertex_bytes);
      *place = (struct place){(vertex * stride + source->vertex_bytes) / shape->index_size,
                              (int32_t)vertex};
   } else {
      *place = (struct place){vertex};
   }
   return true;
}

static bool
add_to_key(struct mesh *mesh, struct pipe_resource *buffer, uint32_t offset)
{
   const uint64_t static_id =
      buffer ? p_atomic_read_relaxed(&mydrv_resource(buffer)->static_id) : 0;
   if (static_id) {
      mesh->key[mesh->key_length++] = static_id;
      mesh->key[mesh->key_length++] =
         (uint64_t)p_atomic_read_relaxed(&mydrv_resource(buffer)->changes) << 32 | offset;
   }
   return static_id;
}

/* Returns false unless all of the draw's buffers are static. */
static bool
make_key(const struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
         struct pipe_resource *indices, const struct util_elements_record *record,
         struct mesh *mesh)
{
   mesh->key[0] = (uint64_t)ctx->vertex_layout->id << 32 | shape->restart << 8 | shape->index_size;
   mesh->key[1] = (uint64_t)record->first << 32 | record->count;
   mesh->key[2] = (uint64_t)shape->restart_index << 32 | (uint32_t)record->base_vertex;
   mesh->key_length = 3;

   mydrv_foreach_bit(i, mydrv_mesh_layout(ctx)->per_vertex) {
      const struct pipe_vertex_buffer *binding = mydrv_binding_of(ctx, i);
      if (!add_to_key(mesh, binding->buffer.resource, binding->buffer_offset))
         return false;
   }
   return !indices || add_to_key(mesh, indices, 0);
}

static uint32_t
hash_mesh(const void *data)
{
   const struct mesh *mesh = data;
   uint64_t hash = 0;
   for (uint32_t i = 0; i < mesh->key_length; i++)
      hash = ((hash << 23 | hash >> 41) ^ mesh->key[i]) * 0x9e3779b97f4a7c15;
   return hash >> 32;
}

static bool
same_mesh(const void *left, const void *right)
{
   const struct mesh *a = left, *b = right;
   bool same = a->key_length == b->key_length;
   for (uint32_t i = 0; same && i < a->key_length; i++)
      same = a->key[i] == b->key[i];
   return same;
}

static bool
start_afresh(struct mydrv_context *ctx, struct mydrv_mesh_cache *meshes)
{
   struct mydrv_pool *pool = &ctx->encoder.fold->pools[MYDRV_POOL_CACHED_MESHES];
   _mesa_set_destroy(meshes->set, NULL);
   *meshes = (struct mydrv_mesh_cache){0};
   if (!mydrv_pool_renew(&ctx->encoder.batch, pool, CACHED_POOL_BYTES))
      return false;

   meshes->set = _mesa_set_create(NULL, hash_mesh, same_mesh);
   meshes->memory = meshes->set ? linear_context(meshes->set) : NULL;
   return meshes->memory;
}

static void
remember(struct mydrv_mesh_cache *meshes, struct mesh *probe, uint32_t hash)
{
   const size_t size = offsetof(struct mesh, key) + probe->key_length * sizeof(*probe->key);
   void *mesh = meshes->set->entries < MAX_MESHES ? linear_alloc_child(meshes->memory, size) : NULL;
   probe->state = SEEN_ONCE;
   probe->next = NULL;
   if (mesh)
      _mesa_set_add_pre_hashed(meshes->set, hash, memcpy(mesh, probe, size));
   else
      meshes->overflows++;
}

/* Looks `probe` up, or adds it and returns NULL. Frames draw their meshes in the same order, so the
 * one that followed last time is tried before the hash table.
 */
static struct mesh *
recognize(struct mydrv_mesh_cache *meshes, struct mesh *probe)
{
   struct mesh *last = meshes->last;
   if (last && last->next && same_mesh(last->next, probe)) {
      const struct mesh *ahead = last->next->next;
      if (ahead) {
         __builtin_prefetch(ahead);
         __builtin_prefetch(&ahead->key[probe->key_length - 1]);
      }
      return meshes->last = last->next;
   }

   const uint32_t hash = hash_mesh(probe);
   const struct set_entry *entry = _mesa_set_search_pre_hashed(meshes->set, hash, probe);
   if (!entry) {
      remember(meshes, probe, hash);
      return NULL;
   }

   meshes->last = (struct mesh *)entry->key;
   if (last)
      last->next = meshes->last;
   return meshes->last;
}

/* A mesh is cached only at its second draw, since some static buffers do change every time. */
static bool
find_cached(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
            struct pipe_resource *indices, const struct util_elements_record *record,
            struct place *place)
{
   struct mydrv_mesh_cache *meshes = &ctx->encoder.fold->meshes;
   struct mesh probe;
   if (!make_key(ctx, shape, indices, record, &probe) ||
       ((!meshes->memory || meshes->overflows > OVERFLOWS_PER_MESH * meshes->set->entries) &&
        !start_afresh(ctx, meshes)))
      return false;

   struct mesh *mesh = recognize(meshes, &probe);
   if (!mesh)
      return false;

   struct mydrv_pool *pool = &ctx->encoder.fold->pools[MYDRV_POOL_CACHED_MESHES];
   if (mesh->state == SEEN_ONCE && pool->used + 2 * MAX_CACHED_BYTES > pool->size) {
      meshes->overflows++;
   } else if (mesh->state == SEEN_ONCE) {
      struct source source;
      mesh->state = find_source(ctx, shape, indices, record, MAX_CACHED_BYTES, &source) &&
                          copy_mesh(ctx, pool, shape, &source, record->count, &mesh->place)
                       ? COPIED
                       : UNFIT;
   }
   *place = mesh->place;
   return mesh->state == COPIED;
}

static bool
copy_streamed(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
              struct pipe_resource *indices, const struct util_elements_record *record,
              struct place *place)
{
   struct mydrv_pool *pool = &ctx->encoder.fold->pools[MYDRV_POOL_STREAMED_MESHES];
   struct source source;
   return find_source(ctx, shape, indices, record, MAX_STREAMED_BYTES, &source) &&
          (copy_mesh(ctx, pool, shape, &source, record->count, place) ||
           (mydrv_pool_renew(&ctx->encoder.batch, pool, STREAMED_POOL_BYTES) &&
            copy_mesh(ctx, pool, shape, &source, record->count, place)));
}

/* Returns the base of a struct mydrv_mesh_layout, or NULL if memory ran out. */
static ATTRIBUTE_NOINLINE struct mydrv_vertex_layout *
repack_layout(const struct mydrv_host *host, const struct mydrv_vertex_layout *given)
{
   struct mydrv_mesh_layout *layout = CALLOC_STRUCT(mydrv_mesh_layout);
   if (!layout)
      return NULL;

   bool fits = true;
   layout->base = *given;
   memset(layout->base.handles, 0, sizeof(layout->base.handles));
   for (unsigned i = 0; i < given->count; i++) {
      struct pipe_vertex_element *element = &layout->base.elements[i];
      element->src_offset = 0;
      element->instance_divisor = element->src_stride ? 0 : mydrv_table_divisor(host);
      layout->sizes[i] = util_format_get_blocksize(element->src_format);
      fits &= layout->sizes[i] <= MYDRV_VECTOR_BYTES &&
              element->src_stride <= host->caps.max_vertex_attrib_stride;
      if (element->src_stride) {
         layout->per_vertex |= BITFIELD_BIT(i);
         layout->offsets[i] = layout->stride;
         layout->stride += align(layout->sizes[i], sizeof(uint32_t));
      }
   }
   layout->constant_count = given->count - util_bitcount(layout->per_vertex);
   layout->stride = fits ? layout->stride : 0;
   return &layout->base;
}

FLATTEN struct mydrv_bo *
mydrv_gather_mesh(struct mydrv_context *ctx, const struct mydrv_draw_shape *shape,
                  struct pipe_resource *indices, struct util_elements_record *record)
{
   unsigned use;
   struct place place;
   if (unlikely(!ctx->vertex_layout->repacked))
      ctx->vertex_layout->repacked = repack_layout(ctx->host, ctx->vertex_layout);
   if (!mydrv_mesh_layout(ctx) || !mydrv_mesh_layout(ctx)->stride)
      return NULL;

   if (find_cached(ctx, shape, indices, record, &place))
      use = MYDRV_POOL_CACHED_MESHES;
   else if (copy_streamed(ctx, shape, indices, record, &place))
      use = MYDRV_POOL_STREAMED_MESHES;
   else
      return NULL;

   record->first = place.first;
   record->base_vertex = place.base_vertex;
   return ctx->encoder.fold->pools[use].bo;
}
