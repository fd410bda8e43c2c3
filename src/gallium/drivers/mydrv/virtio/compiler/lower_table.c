/* SPDX-License-Identifier: MIT */

/* Lets draws that differ only in uniforms go out as one packet. Those uniforms come from a table,
 * a vertex buffer with a row for each draw and a column for each vec4. The vertex shader reads all
 * columns as instanced attributes, and passes those of the fragment shader on as flat varyings.
 */
#include "virtio/compiler/passes.h"

/* Numbers the blocks as Gallium's slots are, and finds the constant addresses. */
static void
resolve_addresses(nir_shader *nir)
{
   if (!nir->info.first_ubo_is_default_ubo)
      NIR_PASS(_, nir, nir_lower_uniforms_to_ubo, false, false);
   NIR_PASS(_, nir, nir_opt_constant_folding);
}

static bool
can_be_redirected(const nir_intrinsic_instr *load)
{
   return nir_src_is_const(load->src[0]) && nir_src_is_const(load->src[1]) &&
          load->def.bit_size == 32;
}

static uint64_t
word_of(const nir_intrinsic_instr *load, unsigned component)
{
   return nir_src_as_uint(load->src[1]) / sizeof(uint32_t) + component;
}

/* Returns columns->count if it is not listed. */
static unsigned
find_column(const struct mydrv_columns *columns, uint64_t block, uint64_t vector)
{
   unsigned i = 0;
   while (i < columns->count && (columns->at[i].block != block || columns->at[i].vector != vector))
      i++;
   return i;
}

struct listing {
   struct mydrv_uniform_set wanted;
   struct mydrv_columns *columns;
   bool impossible;
};

static bool
is_wanted(struct mydrv_uniform_set wanted, uint64_t block, uint64_t vector)
{
   return block ? block < 32 && (wanted.blocks & BITFIELD_BIT(block))
                : vector < 32 && (wanted.vectors & BITFIELD_BIT(vector));
}

/* For a load whose address is not constant. A variable block index never selects the default block.
 */
static bool
may_read_wanted(const nir_intrinsic_instr *load, struct mydrv_uniform_set wanted)
{
   if (!nir_src_is_const(load->src[0]))
      return wanted.blocks;

   const uint64_t start = nir_intrinsic_range_base(load), end = start + nir_intrinsic_range(load);
   bool reads = is_wanted(wanted, nir_src_as_uint(load->src[0]), start / MYDRV_VECTOR_BYTES);
   for (uint64_t vector = start / MYDRV_VECTOR_BYTES;
        vector < 32 && vector * MYDRV_VECTOR_BYTES < end; vector++)
      reads |= is_wanted(wanted, nir_src_as_uint(load->src[0]), vector);
   return reads;
}

static bool
list_columns(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   struct listing *listing = data;
   struct mydrv_columns *columns = listing->columns;
   if (load->intrinsic != nir_intrinsic_load_ubo)
      return false;
   if (!can_be_redirected(load)) {
      listing->impossible |= may_read_wanted(load, listing->wanted);
      return false;
   }

   const uint64_t block = nir_src_as_uint(load->src[0]);
   for (unsigned i = 0; i < load->num_components; i++) {
      const uint64_t vector = word_of(load, i) / 4;
      if (!is_wanted(listing->wanted, block, vector) ||
          find_column(columns, block, vector) < columns->count)
         continue;
      if (columns->count == MYDRV_MAX_COLUMNS || vector > UINT8_MAX)
         listing->impossible = true;
      else
         columns->at[columns->count++] = (struct mydrv_column){block, vector};
   }
   return false;
}

static int
compare_columns(const void *left, const void *right)
{
   const struct mydrv_column *a = left, *b = right;
   return a->block != b->block ? a->block - b->block : a->vector - b->vector;
}

/* Finds the vec4s that the shader reads among `wanted`, the uniforms that were seen to change
 * between draws. Sorted, equal sets give equal shader keys. Returns false if a table cannot hold
 * them.
 */
bool
mydrv_list_columns(nir_shader *nir, struct mydrv_uniform_set wanted, struct mydrv_columns *columns)
{
   struct listing listing = {wanted, columns};
   *columns = (struct mydrv_columns){0};
   resolve_addresses(nir);
   nir_shader_intrinsics_pass(nir, list_columns, nir_metadata_all, &listing);
   qsort(columns->at, columns->count, sizeof(*columns->at), compare_columns);
   return !listing.impossible;
}

static nir_variable *
flat_varying(nir_shader *nir, nir_variable_mode mode, unsigned location)
{
   nir_variable *varying =
      nir_get_variable_with_location(nir, mode, (int)location, glsl_uvec4_type());
   varying->data.interpolation = INTERP_MODE_FLAT;
   return varying;
}

static nir_def *
load_column(nir_builder *b, const struct mydrv_table_key *key, unsigned column)
{
   if (b->shader->info.stage == MESA_SHADER_FRAGMENT)
      return nir_load_var(b,
                          flat_varying(b->shader, nir_var_shader_in, key->first_varying + column));
   return nir_load_input(b, 4, 32, nir_imm_int(b, 0), .base = key->first_element + column,
                         .dest_type = nir_type_uint32, .io_semantics.num_slots = 1);
}

static bool
redirect(nir_builder *b, nir_intrinsic_instr *load, void *data)
{
   const struct mydrv_table_key *key = data;
   if (load->intrinsic != nir_intrinsic_load_ubo || !can_be_redirected(load))
      return false;

   nir_def *words[NIR_MAX_VEC_COMPONENTS];
   b->cursor = nir_after_instr(&load->instr);
   for (unsigned i = 0; i < load->num_components; i++) {
      const uint64_t word = word_of(load, i);
      const unsigned column = find_column(&key->own, nir_src_as_uint(load->src[0]), word / 4);
      words[i] = column < key->own.count ? nir_channel(b, load_column(b, key, column), word % 4)
                                         : nir_channel(b, &load->def, i);
   }

   nir_def *value = nir_vec(b, words, load->num_components);
   if (value != &load->def)
      nir_def_rewrite_uses_after(&load->def, value, value->parent_instr);
   return true;
}

void
mydrv_lower_columns(nir_shader *nir, const struct mydrv_table_key *key)
{
   assert(key->own.count + key->handed_on <= MYDRV_MAX_COLUMNS);
   resolve_addresses(nir);
   NIR_PASS(_, nir, nir_shader_intrinsics_pass, redirect, nir_metadata_control_flow, (void *)key);

   nir_builder b = nir_builder_at(nir_before_impl(nir_shader_get_entrypoint(nir)));
   for (unsigned i = 0; i < key->handed_on; i++)
      nir_store_var(&b, flat_varying(nir, nir_var_shader_out, key->first_varying + i),
                    load_column(&b, key, key->own.count + i), BITFIELD_MASK(4));
   nir_metadata_preserve(b.impl, nir_metadata_control_flow);
}
