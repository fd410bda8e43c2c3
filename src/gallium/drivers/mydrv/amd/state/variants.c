/* SPDX-License-Identifier: MIT */

/* The programs that have been compiled from a shader, each for a key and for the shaders before. */
#include "amd/state/groups.h"

#include "ac_binary.h"
#include "util/u_inlines.h"

static void
release_shader(struct mydrv_amd_shader *shader)
{
   if (pipe_reference(&shader->reference, NULL)) {
      assert(shader->is_deleted && !shader->variants);
      blob_finish(&shader->source.nir);
      simple_mtx_destroy(&shader->lock);
      FREE(shader);
   }
}

static bool
has_deleted_shader(const struct mydrv_amd_variant *variant)
{
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++) {
      if (variant->shaders[stage] && p_atomic_read(&variant->shaders[stage]->is_deleted))
         return true;
   }
   return false;
}

static void
drop_dead_variants(struct mydrv_amd_gpu *gpu, struct mydrv_amd_shader *owner)
{
   for (struct mydrv_amd_variant **place = &owner->variants, *variant; (variant = *place);) {
      if (!has_deleted_shader(variant)) {
         place = &variant->next;
         continue;
      }

      *place = variant->next;
      util_queue_drop_job(&gpu->compile_queue, &variant->compiled);
      for (unsigned stage = 0; stage < owner->source.stage; stage++) {
         if (variant->shaders[stage])
            release_shader(variant->shaders[stage]);
      }
      util_queue_fence_destroy(&variant->compiled);
      mydrv_amd_release(variant->code);
      FREE(variant);
   }
}

/* Variants that later shaders own go when those next compile one, or are deleted. */
void
mydrv_amd_delete_shader(struct mydrv_amd_gpu *gpu, struct mydrv_amd_shader *shader)
{
   p_atomic_set(&shader->is_deleted, true);
   drop_dead_variants(gpu, shader);
   release_shader(shader);
}

static void
compile(void *job, void *screen, int thread)
{
   struct mydrv_amd_variant *variant = job;
   struct mydrv_amd_gpu *gpu = screen;
   const struct mydrv_amd_source *sources[MYDRV_AMD_STAGES];
   struct util_dynarray code = {0};
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++)
      sources[stage] = variant->shaders[stage] ? &variant->shaders[stage]->source : NULL;

   /* The chip fetches instructions past the last, and faults if no memory is there. */
   if (mydrv_amd_compile(&gpu->compiler, sources, &variant->key, &variant->program, &code))
      variant->code = mydrv_amd_allocate_mapped(
         &gpu->device.allocator, ac_align_shader_binary_for_prefetch(&gpu->device.chip, code.size),
         MYDRV_AMD_HEAP_NEAR);
   if (variant->code)
      memcpy(variant->code->map, code.data, code.size);
   util_dynarray_fini(&code);
}

static struct mydrv_amd_variant *
add_variant(struct mydrv_amd_gpu *gpu, struct mydrv_amd_shader *owner,
            struct mydrv_amd_shader *const shaders[MYDRV_AMD_STAGES],
            const union mydrv_amd_key *key)
{
   simple_mtx_assert_locked(&owner->lock);
   struct mydrv_amd_variant *variant = CALLOC_STRUCT(mydrv_amd_variant);
   if (!variant)
      return NULL;

   drop_dead_variants(gpu, owner);
   variant->key = *key;
   memcpy(variant->shaders, shaders, sizeof(variant->shaders));
   for (unsigned stage = 0; stage < owner->source.stage; stage++) {
      if (shaders[stage])
         pipe_reference(NULL, &shaders[stage]->reference);
   }
   util_queue_fence_init(&variant->compiled);
   variant->next = owner->variants;
   owner->variants = variant;
   return variant;
}

const struct mydrv_amd_variant *
mydrv_amd_find_variant(struct mydrv_amd_gpu *gpu,
                       struct mydrv_amd_shader *const shaders[MYDRV_AMD_STAGES],
                       const union mydrv_amd_key *key, bool wait)
{
   struct mydrv_amd_shader *owner = NULL;
   for (unsigned stage = 0; stage < MYDRV_AMD_STAGES; stage++)
      owner = shaders[stage] ? shaders[stage] : owner;
   if (!owner)
      return NULL;

   simple_mtx_lock(&owner->lock);
   struct mydrv_amd_variant *variant = owner->variants;
   while (variant && (!mydrv_amd_keys_equal(&variant->key, key) ||
                      memcmp(variant->shaders, shaders, sizeof(variant->shaders)) != 0))
      variant = variant->next;

   if (!variant && (variant = add_variant(gpu, owner, shaders, key)) && !wait)
      util_queue_add_job(&gpu->compile_queue, variant, &variant->compiled, compile, NULL, 0);

   /* A draw does not queue behind other programs. A failure may have been a lack of memory. */
   if (variant && wait) {
      util_queue_drop_job(&gpu->compile_queue, &variant->compiled);
      if (!variant->code) {
         memset(&variant->program, 0, sizeof(variant->program));
         compile(variant, gpu, 0);
      }
   }
   const bool is_ready = variant && wait && variant->code;
   simple_mtx_unlock(&owner->lock);
   return is_ready ? variant : NULL;
}
