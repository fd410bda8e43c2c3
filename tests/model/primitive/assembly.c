/* SPDX-License-Identifier: MIT */
#include "primitive/assembly.h"

#include "base/registers.h"

#define TYPE(name) V_030908_DI_PT_##name

/* The first primitive takes `first` vertices, and each later one `step` more. */
static const struct {
   uint8_t first, step;
} lengths[64] = {
   [TYPE(POINTLIST)] = {1, 1},     [TYPE(LINELIST)] = {2, 2},    [TYPE(LINESTRIP)] = {2, 1},
   [TYPE(LINELOOP)] = {2, 1},      [TYPE(TRILIST)] = {3, 3},     [TYPE(TRIFAN)] = {3, 1},
   [TYPE(TRISTRIP)] = {3, 1},      [TYPE(RECTLIST)] = {3, 3},    [TYPE(POLYGON)] = {3, 1},
   [TYPE(QUADLIST)] = {4, 4},      [TYPE(QUADSTRIP)] = {4, 2},   [TYPE(LINELIST_ADJ)] = {4, 4},
   [TYPE(LINESTRIP_ADJ)] = {4, 1}, [TYPE(TRILIST_ADJ)] = {6, 6}, [TYPE(TRISTRIP_ADJ)] = {6, 2},
};

static bool
has_quads(unsigned topology)
{
   return topology == TYPE(QUADLIST) || topology == TYPE(QUADSTRIP);
}

unsigned
primitive_count(unsigned topology, unsigned length)
{
   if (!lengths[topology].step)
      stop(RULE_UNKNOWN, "VGT_PRIMITIVE_TYPE = %u is not modelled", topology);
   if (length < lengths[topology].first)
      return 0;

   const unsigned count = (length - lengths[topology].first) / lengths[topology].step + 1;
   return has_quads(topology) ? 2 * count : count + (topology == TYPE(LINELOOP));
}

bool
ends_primitive(unsigned topology, unsigned length, unsigned index)
{
   if (topology == TYPE(POLYGON))
      return index + 3 == length;
   return !has_quads(topology) || index % 2;
}

static struct assembled
triangle(uint32_t a, uint32_t b, uint32_t c, unsigned edges)
{
   return (struct assembled){3, {a, b, c}, edges};
}

/* Moves the first corner to the end, which keeps the winding. */
static struct assembled
rotate_if(bool rotates, struct assembled from)
{
   if (!rotates)
      return from;

   struct assembled to = from;
   for (unsigned i = 0; i < from.count; i++)
      to.vertices[i] = from.vertices[(i + from.count / 3) % from.count];
   to.edges = from.edges >> 1 | (from.edges & 1) << 2;
   return to;
}

/* The corners are in their order around the quad, from the provoking one. */
static struct assembled
half_of_quad(uint32_t a, uint32_t b, uint32_t c, uint32_t d, bool is_second, bool provokes_last)
{
   return rotate_if(provokes_last, is_second ? triangle(a, c, d, 6) : triangle(a, b, c, 3));
}

static struct assembled
in_strip_with_adjacency(unsigned length, unsigned index, bool provokes_last)
{
   const uint32_t at = 2 * index, before = index ? at - 2 : 1;
   const uint32_t after = at + 7 < length ? at + 6 : at + 5;
   if (index % 2 == 0)
      return (struct assembled){6, {at, before, at + 2, after, at + 4, at + 3}, 7, true};

   /* Real GFX9 boards show this for a geometry shader: see radeonsi-raven-fails.txt in Mesa. */
   return rotate_if(REG(VGT_SHADER_STAGES_EN, GS_EN) ? provokes_last && !IS_GFX10 : !provokes_last,
                    (struct assembled){6, {at + 2, before, at, at + 3, at + 4, after}, 7, true});
}

static struct assembled
choose_vertices(unsigned topology, unsigned length, unsigned index)
{
   const bool last = REG(PA_SU_SC_MODE_CNTL, PROVOKING_VTX_LAST);
   const uint32_t at = (has_quads(topology) ? index / 2 : index) * lengths[topology].step;

   switch (topology) {
   case TYPE(LINELOOP):
      return (struct assembled){2, {at, (at + 1) % length}};
   case TYPE(TRISTRIP):
      return index % 2 ? rotate_if(!last, triangle(at + 1, at, at + 2, 7))
                       : triangle(at, at + 1, at + 2, 7);
   case TYPE(TRIFAN):
      return rotate_if(!last, triangle(0, at + 1, at + 2, 7));
   case TYPE(POLYGON):
      return rotate_if(last, triangle(0, at + 1, at + 2, (at == 0) | 2 | (at + 3 == length) << 2));
   case TYPE(QUADLIST):
      return last ? half_of_quad(at + 3, at, at + 1, at + 2, index % 2, true)
                  : half_of_quad(at, at + 1, at + 2, at + 3, index % 2, false);
   case TYPE(QUADSTRIP):
      return last ? half_of_quad(at + 3, at + 2, at, at + 1, index % 2, true)
                  : half_of_quad(at, at + 1, at + 3, at + 2, index % 2, false);
   case TYPE(TRISTRIP_ADJ):
      return in_strip_with_adjacency(length, index, last);
   default:
      return (struct assembled){
         .count = lengths[topology].first,
         .vertices = {at, at + 1, at + 2, at + 3, at + 4, at + 5},
         .edges = 7,
         .has_adjacency = lengths[topology].first > 3,
         .is_rectangle = topology == TYPE(RECTLIST),
      };
   }
}

struct assembled
assemble(unsigned topology, unsigned length, unsigned index)
{
   struct assembled primitive = choose_vertices(topology, length, index);
   primitive.starts_run = index == 0;
   return primitive;
}

void
drop_adjacency(struct assembled *primitive)
{
   if (!primitive->has_adjacency)
      return;

   const bool is_line = primitive->count == 4;
   primitive->count /= 2;
   primitive->has_adjacency = false;
   for (unsigned i = 0; i < primitive->count; i++)
      primitive->vertices[i] = primitive->vertices[is_line ? i + 1 : 2 * i];
}
