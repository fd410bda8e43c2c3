/* SPDX-License-Identifier: MIT */
#include "memory/layout.h"

#include <stdlib.h>
#include <string.h>

#include "addrinterface.h"
#include "base/chip.h"
#include "base/stop.h"
#include "util/hash_table.h"
#include "util/u_math.h"

enum { MAX_LEVELS = 16, KEPT_LAYOUTS = 1024 };

struct key {
   struct shape shape;
   uint32_t level;
};

struct entry {
   struct key key;
   struct layout layout;
   uint64_t tables[];
};

DERIVE_HASH_TABLE(key);
static struct hash_table *entries;

static void *ADDR_API
addrlib_allocate(const ADDR_ALLOCSYSMEM_INPUT *input)
{
   return allocate(1, input->sizeInBytes);
}

static ADDR_E_RETURNCODE ADDR_API
addrlib_free(const ADDR_FREESYSMEM_INPUT *input)
{
   free(input->pVirtAddr);
   return ADDR_OK;
}

static ADDR_HANDLE
addrlib(void)
{
   enum { ENGINE_GFX9 = 0xd };
   static ADDR_CREATE_OUTPUT output = {.size = sizeof(output)};
   if (output.hLib)
      return output.hLib;

   const ADDR_CREATE_INPUT input = {
      .size = sizeof(input),
      .chipEngine = ENGINE_GFX9,
      .chipFamily = chip()->dev.family,
      .chipRevision = chip()->dev.external_rev,
      .callbacks = {.allocSysMem = addrlib_allocate, .freeSysMem = addrlib_free},
      .regValue.gbAddrConfig = chip_address_config(),
   };
   if (AddrCreate(&input, &output) != ADDR_OK)
      stop(RULE_UNKNOWN, "addrlib does not know the chip");
   return output.hLib;
}

static _Noreturn void
refuse(const struct shape *shape, const char *why)
{
   stop(RULE_UNKNOWN,
        "an image of %ux%ux%u, %u bytes an element, %u levels, %u samples, swizzle mode %u and "
        "epitch %u: %s",
        shape->width, shape->height, shape->slices, shape->element_bytes, shape->levels,
        shape->samples, shape->swizzle_mode, shape->epitch, why);
}

static ADDR2_COMPUTE_SURFACE_INFO_INPUT
describe(const struct shape *shape)
{
   return (ADDR2_COMPUTE_SURFACE_INFO_INPUT){
      .size = sizeof(ADDR2_COMPUTE_SURFACE_INFO_INPUT),
      .flags.texture = 1,
      .swizzleMode = shape->swizzle_mode,
      .resourceType = shape->is_3d ? ADDR_RSRC_TEX_3D : ADDR_RSRC_TEX_2D,
      .bpp = shape->element_bytes * 8,
      .width = shape->width,
      .height = shape->height,
      .numSlices = shape->slices,
      .numMipLevels = shape->levels,
      .numSamples = shape->samples,
      .numFrags = shape->samples,
      .pitchInElement = shape->levels == 1 && (shape->epitch || !IS_GFX10) ? shape->epitch + 1 : 0,
   };
}

static uint64_t
ask(const struct key *key, unsigned x, unsigned y, unsigned slice, unsigned sample)
{
   const ADDR2_COMPUTE_SURFACE_INFO_INPUT image = describe(&key->shape);
   const ADDR2_COMPUTE_SURFACE_ADDRFROMCOORD_INPUT input = {
      .size = sizeof(input),
      .x = x,
      .y = y,
      .slice = slice,
      .sample = sample,
      .mipId = key->level,
      .swizzleMode = image.swizzleMode,
      .flags = image.flags,
      .resourceType = image.resourceType,
      .bpp = image.bpp,
      .unalignedWidth = image.width,
      .unalignedHeight = image.height,
      .numSlices = image.numSlices,
      .numMipLevels = image.numMipLevels,
      .numSamples = image.numSamples,
      .numFrags = image.numFrags,
      .pitchInElement = image.pitchInElement,
   };
   ADDR2_COMPUTE_SURFACE_ADDRFROMCOORD_OUTPUT output = {.size = sizeof(output)};
   if (Addr2ComputeSurfaceAddrFromCoord(addrlib(), &input, &output) != ADDR_OK)
      refuse(&key->shape, "addrlib has no address in it");
   return output.addr;
}

static uint64_t
step_to(const struct layout *layout, uint64_t address)
{
   const uint64_t low = layout->tile_mask;
   return ((address & ~low) - (layout->origin & ~low)) | ((address ^ layout->origin) & low);
}

static void
fill_tables(const struct key *key, struct layout *layout)
{
   layout->origin = ask(key, 0, 0, 0, 0);
   for (unsigned x = 0; x < layout->width; x++)
      layout->x[x] = step_to(layout, ask(key, x, 0, 0, 0));
   for (unsigned y = 0; y < layout->height; y++)
      layout->y[y] = step_to(layout, ask(key, 0, y, 0, 0));
   for (unsigned slice = 0; slice < layout->slices; slice++)
      layout->slice[slice] = step_to(layout, ask(key, 0, 0, slice, 0));
   for (unsigned sample = 0; sample < key->shape.samples; sample++)
      layout->sample[sample] = step_to(layout, ask(key, 0, 0, 0, sample));

   const unsigned x = layout->width - 1, y = layout->height - 1, slice = layout->slices - 1;
   const unsigned sample = key->shape.samples - 1;
   if (layout_address(layout, 0, x, y, slice, sample) != ask(key, x, y, slice, sample))
      refuse(&key->shape, "its addresses do not fit the model's tables");
}

/* The last levels of a compressed image are smaller than a block. Addrlib asserts that an image
 * has room for its levels, so such an image is described in texels.
 */
static ADDR2_COMPUTE_SURFACE_INFO_INPUT
describe_with_all_levels(const struct shape *shape)
{
   ADDR2_COMPUTE_SURFACE_INFO_INPUT input = describe(shape);
   const unsigned side = MAX3(shape->width, shape->height, shape->is_3d ? shape->slices : 1);
   if (shape->levels <= util_logbase2(side) + 1)
      return input;

   if (shape->element_bytes < 8)
      refuse(shape, "it has more levels than its size allows");
   input.format = shape->element_bytes == 8 ? ADDR_FMT_BC1 : ADDR_FMT_BC3;
   input.width *= 4;
   input.height *= 4;
   return input;
}

static struct entry *
create(const struct key *key)
{
   const struct shape *shape = &key->shape;
   const ADDR2_COMPUTE_SURFACE_INFO_INPUT input = describe_with_all_levels(shape);
   ADDR2_MIP_INFO levels[MAX_LEVELS];
   ADDR2_COMPUTE_SURFACE_INFO_OUTPUT info = {.size = sizeof(info), .pMipInfo = levels};
   if (key->level >= shape->levels)
      refuse(shape, "a level beyond its last is used");
   if (Addr2ComputeSurfaceInfo(addrlib(), &input, &info) != ADDR_OK)
      refuse(shape, "addrlib has no such layout");
   if (!IS_GFX10 &&
       shape->epitch + 1 != (info.epitchIsHeight ? info.mipChainHeight : info.mipChainPitch))
      refuse(shape, "addrlib gives another epitch");

   /* Rounded up, as the blocks of a compressed image's levels are. */
   const unsigned width = DIV_ROUND_UP(shape->width, 1u << key->level);
   const unsigned height = DIV_ROUND_UP(shape->height, 1u << key->level);
   const unsigned slices = shape->is_3d ? u_minify(shape->slices, key->level) : shape->slices;
   struct entry *entry = allocate(1, sizeof(*entry) + (width + height + slices) * sizeof(uint64_t));
   entry->key = *key;
   entry->layout = (struct layout){
      .width = width,
      .height = height,
      .slices = slices,
      .x = entry->tables,
      .y = entry->tables + width,
      .slice = entry->tables + width + height,
   };
   if (shape->swizzle_mode != ADDR_SW_LINEAR) {
      entry->layout.tile_mask = info.blockWidth * info.blockHeight * info.blockSlices *
                                   shape->element_bytes * shape->samples -
                                1;
   }
   fill_tables(key, &entry->layout);
   return entry;
}

const struct layout *
layout_of(const struct shape *shape, unsigned level)
{
   const struct key key = {*shape, level};
   if (!entries)
      entries = key_table_create(NULL);

   const struct hash_entry *found = _mesa_hash_table_search(entries, &key);
   struct entry *entry = found ? found->data : create(&key);
   if (!found)
      _mesa_hash_table_insert(entries, &entry->key, entry);
   return &entry->layout;
}

static void
free_entry(struct hash_entry *entry)
{
   free(entry->data);
}

void
layouts_trim(void)
{
   if (entries && entries->entries > KEPT_LAYOUTS)
      _mesa_hash_table_clear(entries, free_entry);
}
