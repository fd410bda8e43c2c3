/* SPDX-License-Identifier: MIT */
#include "fixed_state.h"

#include <string.h>

#define ONE_OF(type, ...) ((const type[]){__VA_ARGS__}[value])
#define ENUM(...)         ONE_OF(GLenum, __VA_ARGS__)
#define NUMBER(...)       ONE_OF(float, __VA_ARGS__)

enum { CORNERS = 8 };
enum { TRIANGLES, QUADS, LINES, POINTS };
enum { FIXED, BOTH_SHADERS, VERTEX_SHADER, FRAGMENT_SHADER, PROGRAMS };

static GLuint framebuffers[TARGETS], programs[PROGRAMS], textures[2], samplers[3];
static unsigned mode;

bool
is_llvmpipe(void)
{
   return !strncmp((const char *)glGetString(GL_RENDERER), "llvmpipe", strlen("llvmpipe"));
}

static void
enable(GLenum capability, bool on)
{
   (on ? glEnable : glDisable)(capability);
}

static void
set_mode(unsigned value)
{
   mode = value;
}

static void
set_program(unsigned value)
{
   glUseProgram(programs[value]);
}

static void
set_target(unsigned value)
{
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffers[value]);
}

static void
set_projection(unsigned value)
{
   glMatrixMode(GL_PROJECTION);
   glLoadIdentity();
   glScalef(1, NUMBER(1, -1, 1), NUMBER(1, 1, 3));
}

static void
set_viewport(unsigned value)
{
   glViewport(0, (GLint)value, 2 * HALF_SIDE, HALF_SIDE);
}

static void
set_scissor(unsigned value)
{
   enable(GL_SCISSOR_TEST, value);
   glScissor(0, 3, 2 * HALF_SIDE, (GLsizei)(1 + 4 * value));
}

static void
set_clip_planes(unsigned value)
{
   enable(GL_CLIP_PLANE0, value & 1);
   enable(GL_CLIP_PLANE3, value & 2);
}

static void
set_clip_equation(unsigned value)
{
   glClipPlane(GL_CLIP_PLANE0, (double[]){0, -1, 0, NUMBER(0.25f, 0.5f, -0.375f)});
}

static void
set_depth_clamp(unsigned value)
{
   enable(GL_DEPTH_CLAMP, value);
}

static void
set_shade_model(unsigned value)
{
   glShadeModel(ENUM(GL_SMOOTH, GL_FLAT));
}

static void
set_provoking(unsigned value)
{
   glProvokingVertex(ENUM(GL_LAST_VERTEX_CONVENTION, GL_FIRST_VERTEX_CONVENTION));
}

static void
set_lighting(unsigned value)
{
   enable(GL_LIGHTING, value);
}

static void
set_light_two_sided(unsigned value)
{
   glLightModeli(GL_LIGHT_MODEL_TWO_SIDE, (GLint)value);
}

static void
set_program_two_sided(unsigned value)
{
   enable(GL_VERTEX_PROGRAM_TWO_SIDE, value);
}

static void
set_color_sum(unsigned value)
{
   enable(GL_COLOR_SUM, value);
}

static void
set_vertex_clamp(unsigned value)
{
   glClampColor(GL_CLAMP_VERTEX_COLOR, ENUM(GL_TRUE, GL_FALSE, GL_FIXED_ONLY));
}

static void
set_fragment_clamp(unsigned value)
{
   glClampColor(GL_CLAMP_FRAGMENT_COLOR, ENUM(GL_FIXED_ONLY, GL_TRUE, GL_FALSE));
}

static void
set_fog(unsigned value)
{
   enable(GL_FOG, value);
   glFogi(GL_FOG_MODE, (GLint)ENUM(GL_EXP, GL_EXP, GL_LINEAR));
}

static void
set_texturing(unsigned value)
{
   enable(GL_TEXTURE_2D, value);
   glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE,
             (GLint)ENUM(GL_MODULATE, GL_MODULATE, GL_REPLACE, GL_ADD));
}

static void
set_texture(unsigned value)
{
   glBindTexture(GL_TEXTURE_2D, textures[value]);
}

static void
set_sampler(unsigned value)
{
   glBindSampler(0, samplers[value]);
}

/* Only the first texture's parameters change. */
static void
set_parameter(GLenum name, GLenum value)
{
   GLint bound;
   glGetIntegerv(GL_TEXTURE_BINDING_2D, &bound);
   glBindTexture(GL_TEXTURE_2D, textures[0]);
   glTexParameteri(GL_TEXTURE_2D, name, (GLint)value);
   glBindTexture(GL_TEXTURE_2D, bound);
}

static void
set_wrap(unsigned value)
{
   set_parameter(GL_TEXTURE_WRAP_S,
                 ENUM(GL_REPEAT, GL_CLAMP, GL_CLAMP_TO_EDGE, GL_CLAMP_TO_BORDER));
}

static void
set_filter(unsigned value)
{
   set_parameter(GL_TEXTURE_MAG_FILTER, ENUM(GL_LINEAR, GL_NEAREST));
   set_parameter(GL_TEXTURE_MIN_FILTER, ENUM(GL_LINEAR_MIPMAP_NEAREST, GL_NEAREST_MIPMAP_NEAREST));
}

static void
set_bias(unsigned value)
{
   glTexEnvf(GL_TEXTURE_FILTER_CONTROL, GL_TEXTURE_LOD_BIAS, NUMBER(0, 8, -8));
}

static void
set_cull(unsigned value)
{
   enable(GL_CULL_FACE, value);
   glCullFace(ENUM(GL_BACK, GL_BACK, GL_FRONT));
}

static void
set_front_face(unsigned value)
{
   glFrontFace(ENUM(GL_CCW, GL_CW));
}

static void
set_polygon_mode(unsigned value)
{
   glPolygonMode(GL_FRONT, ENUM(GL_FILL, GL_LINE, GL_POINT, GL_LINE));
   glPolygonMode(GL_BACK, ENUM(GL_FILL, GL_LINE, GL_POINT, GL_FILL));
}

static void
set_edge_flags(unsigned value)
{
   (value ? glEnableClientState : glDisableClientState)(GL_EDGE_FLAG_ARRAY);
}

static void
set_offset(unsigned value)
{
   enable(GL_POLYGON_OFFSET_FILL, value);
   enable(GL_POLYGON_OFFSET_LINE, value);
   enable(GL_POLYGON_OFFSET_POINT, value);
   glPolygonOffset(0, NUMBER(0, 0.6f, -0.6f) * (1 << 24));
}

static void
set_polygon_stipple(unsigned value)
{
   GLubyte rows[128];
   for (size_t i = 0; i < sizeof(rows); i++)
      rows[i] = i / 4 % (1 + value) ? 0x1f : 0xc6;
   enable(GL_POLYGON_STIPPLE, value);
   if (value)
      glPolygonStipple(rows);
}

static void
set_line_stipple(unsigned value)
{
   enable(GL_LINE_STIPPLE, value);
   glLineStipple(ONE_OF(GLint, 1, 1, 1, 2), ONE_OF(GLushort, 0xffff, 0x0f0f, 0x3333, 0x3333));
}

static void
set_line_width(unsigned value)
{
   glLineWidth(NUMBER(1, 3));
}

static void
set_point_size(unsigned value)
{
   glPointSize(NUMBER(1, 3, 2));
}

static void
set_program_size(unsigned value)
{
   enable(GL_VERTEX_PROGRAM_POINT_SIZE, value);
}

static void
set_sprite(unsigned value)
{
   enable(GL_POINT_SPRITE, value);
   glPointParameteri(GL_POINT_SPRITE_COORD_ORIGIN,
                     (GLint)ENUM(GL_UPPER_LEFT, GL_UPPER_LEFT, GL_LOWER_LEFT));
}

/* The first reference rounds to an alpha of the scene. */
static void
set_alpha_test(unsigned value)
{
   enable(GL_ALPHA_TEST, value);
   glAlphaFunc(value ? GL_NEVER + (value - 1) % 8 : GL_ALWAYS, value < 9 ? 102.3f / 255 : 0.7f);
}

static void
set_stencil(unsigned value)
{
   enable(GL_STENCIL_TEST, value);
   glStencilFunc(GL_EQUAL, value == 2, ~0u);
}

static void
set_depth_test(unsigned value)
{
   enable(GL_DEPTH_TEST, value);
   glDepthFunc(ENUM(GL_LESS, GL_LESS, GL_GREATER));
}

static void
set_depth_range(unsigned value)
{
   glDepthRange(NUMBER(0, 1, 0.6f), NUMBER(1, 0, 1));
}

static void
set_blend(unsigned value)
{
   enable(GL_BLEND, value);
   glBlendFunc(ENUM(GL_ONE, GL_SRC_ALPHA, GL_CONSTANT_COLOR), ENUM(GL_ZERO, GL_SRC_ALPHA, GL_ZERO));
}

static void
set_logic_op(unsigned value)
{
   enable(GL_COLOR_LOGIC_OP, value);
   glLogicOp(ENUM(GL_COPY, GL_XOR, GL_COPY_INVERTED));
}

static void
set_color_mask(unsigned value)
{
   glColorMask(true, value != 1, value != 2, value != 2);
}

/* The name, the number of values, and two other pieces' values without which it would not show. */
#define PIECES(X)                                                                                  \
   X(mode, 4, mode, 0, mode, 0)                                                                    \
   X(program, PROGRAMS, program, 0, program, 0)                                                    \
   X(target, TARGETS, vertex_clamp, 2, target, 0)                                                  \
   X(projection, 3, program, FIXED, clip_planes, 1)                                                \
   X(viewport, 2, viewport, 0, viewport, 0)                                                        \
   X(scissor, 3, scissor, 0, scissor, 0)                                                           \
   X(clip_planes, 4, clip_planes, 0, clip_planes, 0)                                               \
   X(clip_equation, 3, clip_planes, 1, clip_planes, 1)                                             \
   X(depth_clamp, 2, projection, 2, program, FIXED)                                                \
   X(shade_model, 2, lighting, 0, lighting, 0)                                                     \
   X(provoking, 2, shade_model, 1, lighting, 0)                                                    \
   X(lighting, 2, program, FIXED, program, FIXED)                                                  \
   X(light_two_sided, 2, program, FIXED, lighting, 1)                                              \
   X(program_two_sided, 2, program, BOTH_SHADERS, mode, TRIANGLES)                                 \
   X(color_sum, 2, program, FIXED, lighting, 0)                                                    \
   X(vertex_clamp, 3, target, 1, lighting, 0)                                                      \
   X(fragment_clamp, 3, target, 1, vertex_clamp, 1)                                                \
   X(fog, 3, program, FIXED, program, FIXED)                                                       \
   X(texturing, 4, program, FIXED, program, FIXED)                                                 \
   X(texture, 2, texturing, 2, sampler, 0)                                                         \
   X(sampler, 3, texturing, 2, texturing, 2)                                                       \
   X(wrap, 4, texturing, 2, texture, 0)                                                            \
   X(filter, 2, texturing, 2, texture, 0)                                                          \
   X(bias, 3, texturing, 2, mode, QUADS)                                                           \
   X(cull, 3, mode, TRIANGLES, mode, TRIANGLES)                                                    \
   X(front_face, 2, mode, QUADS, cull, 1)                                                          \
   X(polygon_mode, 4, mode, QUADS, mode, QUADS)                                                    \
   X(edge_flags, 2, polygon_mode, 1, mode, QUADS)                                                  \
   X(offset, 3, depth_test, 1, mode, TRIANGLES)                                                    \
   X(polygon_stipple, 3, mode, QUADS, polygon_mode, 0)                                             \
   X(line_stipple, 4, mode, LINES, mode, LINES)                                                    \
   X(line_width, 2, mode, LINES, mode, LINES)                                                      \
   X(point_size, 3, mode, POINTS, mode, POINTS)                                                    \
   X(program_size, 2, mode, POINTS, program, BOTH_SHADERS)                                         \
   X(sprite, 3, mode, POINTS, texturing, 2)                                                        \
   X(alpha_test, 17, alpha_test, 0, alpha_test, 0)                                                 \
   X(stencil, 3, stencil, 0, stencil, 0)                                                           \
   X(depth_test, 3, depth_test, 0, depth_test, 0)                                                  \
   X(depth_range, 3, depth_test, 1, depth_test, 1)                                                 \
   X(blend, 3, logic_op, 0, logic_op, 0)                                                           \
   X(logic_op, 3, target, 0, target, 0)                                                            \
   X(color_mask, 3, color_mask, 0, color_mask, 0)

#define AS_NUMBER(name, ...) PIECE_##name,
enum { PIECES(AS_NUMBER) PIECE_COUNT };
_Static_assert((int)PIECE_COUNT <= (int)MOST_PIECES, "struct change is too small");

#define AS_ROW(name, count, first, first_value, second, second_value)                              \
   {#name, set_##name, count, {{PIECE_##first, first_value}, {PIECE_##second, second_value}}},

static const struct {
   const char *name;
   void (*set)(unsigned value);
   unsigned count;
   struct {
      uint8_t piece, value;
   } needs[2];
} pieces[] = {PIECES(AS_ROW)};

const unsigned piece_count = PIECE_COUNT;

const char *
piece_name(unsigned piece)
{
   return pieces[piece].name;
}

static struct change
applied(const struct change *change)
{
   struct change after = *change;
   after.values[change->piece] = change->new_value;
   return after;
}

#define HAS(name) values[PIECE_##name]

static bool
is_comparable_with(const uint8_t *values)
{
   const bool polygons = HAS(mode) <= QUADS, outlines = polygons && HAS(polygon_mode);
   const bool open[] = {
      /* Whether quads follow the convention, and the end pixels of a line that is turned for it. */
      (HAS(mode) == QUADS || HAS(mode) == LINES) && HAS(provoking),
      /* Where an outline's pixels fall, once it is cut, wide or stippled. */
      outlines && (HAS(clip_planes) || HAS(line_width) || HAS(line_stipple)),
      /* llvmpipe stipples the outlines of one face if the other is filled. */
      polygons && HAS(polygon_mode) == 3 && HAS(polygon_stipple),
      /* With sprites on, Mesa's fixed function gives other primitives no texture coordinates. */
      HAS(sprite) && HAS(mode) != POINTS,
      /* Whether an offset may leave the depth range. */
      HAS(offset) && HAS(depth_range) == 2,
      /* A logic operation on floats. */
      HAS(logic_op) && HAS(target),
   };
   return !memchr(open, true, sizeof(open));
}

/* zink misses a logic operation that follows another, and that of Mesa 22.3 a sprite's origin. */
static bool
host_gets_wrong(const struct change *change)
{
   const uint8_t *values = change->values;
   return strstr((const char *)glGetString(GL_RENDERER), "zink") &&
          ((change->piece == PIECE_logic_op && HAS(logic_op) && change->new_value) ||
           HAS(sprite) == 2 || (change->piece == PIECE_sprite && change->new_value == 2));
}

bool
is_comparable(const struct change *change)
{
   return is_comparable_with(change->values) && is_comparable_with(applied(change).values) &&
          !host_gets_wrong(change);
}

struct change
random_change(uint64_t *random, unsigned piece)
{
   const unsigned count = pieces[piece].count;
   struct change change = {.piece = piece};
   do {
      for (unsigned i = 0; i < PIECE_COUNT; i++) {
         const bool stays = i > PIECE_program && glutil_random(random, 4);
         change.values[i] = stays ? 0 : glutil_random(random, pieces[i].count);
      }
      for (size_t i = 0; i < COUNT_OF(pieces[piece].needs); i++)
         change.values[pieces[piece].needs[i].piece] = pieces[piece].needs[i].value;
      change.values[piece] = glutil_random(random, count);
      change.new_value = (change.values[piece] + 1 + glutil_random(random, count - 1)) % count;
   } while (!is_comparable(&change));
   return change;
}

struct vertex {
   float place[3], color[4], secondary[3], normal[3], texel[2];
   GLboolean edge;
};

/* A near square that faces the front, and above it a far one that faces the back. */
static struct vertex
vertex_at(unsigned half, unsigned corner)
{
   static const float places[CORNERS][2] = {{2, 2}, {6, 2},  {6, 6},   {2, 6},
                                            {9, 9}, {9, 13}, {13, 13}, {13, 9}};
   const float x = places[corner][0], y = places[corner][1], far = corner < 4 ? 0 : 1;
   return (struct vertex){
      .place = {((float)half * HALF_SIDE + x + 0.375f) / HALF_SIDE - 1,
                2 * (y + 0.5625f) / HALF_SIDE - 1, far * 0.75f - 0.25f},
      .color = {(float)corner / CORNERS, 1.5f - far, y / HALF_SIDE, (102 + 102 * far) / 255},
      .secondary = {0.25f, 0, 0.125f},
      .normal = {0, 0.6f, 0.8f},
      .texel = {x / 8 - 0.45f, y / 16},
      .edge = corner % 3 != 1,
   };
}

static void
make_arrays(void)
{
   struct vertex vertices[2 * CORNERS];
   for (unsigned i = 0; i < COUNT_OF(vertices); i++)
      vertices[i] = vertex_at(i / CORNERS, i % CORNERS);
   glutil_buffer(GL_ARRAY_BUFFER, sizeof(vertices), vertices);

#define FIELD(name) sizeof(struct vertex), (const void *)offsetof(struct vertex, name)
   glVertexPointer(3, GL_FLOAT, FIELD(place));
   glColorPointer(4, GL_FLOAT, FIELD(color));
   glSecondaryColorPointer(3, GL_FLOAT, FIELD(secondary));
   glNormalPointer(GL_FLOAT, FIELD(normal));
   glTexCoordPointer(2, GL_FLOAT, FIELD(texel));
   glEdgeFlagPointer(FIELD(edge));

   static const GLenum arrays[] = {GL_VERTEX_ARRAY, GL_COLOR_ARRAY, GL_SECONDARY_COLOR_ARRAY,
                                   GL_NORMAL_ARRAY, GL_TEXTURE_COORD_ARRAY};
   for (size_t i = 0; i < COUNT_OF(arrays); i++)
      glEnableClientState(arrays[i]);
}

/* All texels and the border are opaque, so that the alphas stay those of the vertices. */
static void
make_textures(void)
{
   static const GLuint texels[] = {0xff4080c0, 0xffc04080, 0xff80c040, 0xffa0a0a0, 0xff206020};
   static const float border[] = {0, 0.25f, 1, 1};

   glGenTextures(COUNT_OF(textures), textures);
   for (size_t i = 0; i < COUNT_OF(textures); i++) {
      glBindTexture(GL_TEXTURE_2D, textures[i]);
      glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels + i);
      glTexImage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels + 4);
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
      glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_WRAP_S, GL_CLAMP);
      glTexParameterfv(GL_TEXTURE_2D, GL_TEXTURE_BORDER_COLOR, border);
   }
   glGenSamplers(COUNT_OF(samplers) - 1, samplers + 1);
   for (size_t i = 1; i < COUNT_OF(samplers); i++) {
      glSamplerParameteri(samplers[i], GL_TEXTURE_MIN_FILTER, GL_LINEAR);
      glSamplerParameteri(samplers[i], GL_TEXTURE_WRAP_S, i == 1 ? GL_CLAMP : GL_REPEAT);
      glSamplerParameterfv(samplers[i], GL_TEXTURE_BORDER_COLOR, border);
   }
}

static void
make_programs(void)
{
   /* It has no uniform, so any that Mesa adds is its first. */
   static const char vertex[] =
      "void main() { gl_Position = gl_ClipVertex = gl_Vertex; gl_PointSize = 3.0;"
      "   gl_FrontColor = gl_Color; gl_BackColor = gl_Color.bgra; gl_FogFragCoord = 0.5;"
      "   gl_FrontSecondaryColor = gl_BackSecondaryColor = gl_SecondaryColor;"
      "   gl_TexCoord[0] = gl_MultiTexCoord0; }";
   static const char fragment[] =
      "uniform sampler2D s; void main() {"
      "   gl_FragColor = gl_Color * (0.5 + 0.5 * texture2D(s, gl_TexCoord[0].xy)); }";
   for (unsigned i = BOTH_SHADERS; i < PROGRAMS; i++) {
      programs[i] = glutil_program(&(struct glutil_sources){
         .head = "#version 120\n",
         .vertex = i == FRAGMENT_SHADER ? NULL : vertex,
         .fragment = i == VERTEX_SHADER ? NULL : fragment,
      });
   }
}

void
open_fixed_scene(void)
{
   glutil_open_context(GLUTIL_COMPAT);
   for (unsigned i = 0; i < TARGETS; i++) {
      GLuint depth;
      framebuffers[i] = glutil_framebuffer(i ? GL_RGBA16F : GL_RGBA8, 2 * HALF_SIDE, HALF_SIDE);
      glGenRenderbuffers(1, &depth);
      glBindRenderbuffer(GL_RENDERBUFFER, depth);
      glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH24_STENCIL8, 2 * HALF_SIDE, HALF_SIDE);
      glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER,
                                depth);
   }
   make_arrays();
   make_textures();
   make_programs();

   glDisable(GL_DITHER);
   glEnable(GL_LIGHT0);
   glMaterialfv(GL_BACK, GL_EMISSION, (float[]){0.5f, 0, 0.25f, 1});
   glFogfv(GL_FOG_COLOR, (float[]){0, 0.5f, 1, 1});
   glClipPlane(GL_CLIP_PLANE3, (double[]){0, 1, 0, 0.5});
   glTexEnvi(GL_POINT_SPRITE, GL_COORD_REPLACE, GL_TRUE);
   glBlendColor(0.25f, 0.5f, 0.75f, 1);
   glClearColor(1, 0, 1, 0);
   glClearDepth(0.5);
}

static void
draw_half(unsigned half)
{
   static const GLenum modes[] = {GL_TRIANGLES, GL_QUADS, GL_LINES, GL_POINTS};
   static const char *const corners[] = {"012456", "01234567", "013247", "0246"};
   GLubyte indices[CORNERS];
   const size_t count = strlen(corners[mode]);
   for (size_t i = 0; i < count; i++)
      indices[i] = half * CORNERS + corners[mode][i] - '0';

   /* Mesa 22.3 forgets the array of edge flags when a polygon mode comes to need it. */
   if (is_llvmpipe() && glIsEnabled(GL_EDGE_FLAG_ARRAY)) {
      set_edge_flags(false);
      set_edge_flags(true);
   }
   glDrawElements(modes[mode], (GLsizei)count, GL_UNSIGNED_BYTE, indices);
}

/* Which edge has the pixel at a corner, if any, is up to the GPU. */
static void
blank_corners_of_outlines(const uint8_t *values, unsigned half, struct picture *picture)
{
   static const unsigned places[] = {2, 6, 9, 13};
   if (HAS(mode) > QUADS || HAS(polygon_mode) % 2 == 0)
      return;
   for (unsigned i = 0; i < 16; i++)
      memset(picture->pixels[HAS(target)][places[i / 4] + HAS(viewport)]
                            [half * HALF_SIDE + places[i % 4]],
             0, sizeof(float[4]));
}

void
draw_change(const struct change *change, struct picture *picture)
{
   set_scissor(0);
   set_color_mask(0);
   for (unsigned i = 0; i < TARGETS; i++) {
      set_target(i);
      glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
   }

   for (unsigned i = 0; i < PIECE_COUNT; i++)
      pieces[i].set(change->values[i]);
   draw_half(0);
   pieces[change->piece].set(change->new_value);
   draw_half(1);

   for (unsigned i = 0; i < TARGETS; i++) {
      set_target(i);
      glReadPixels(0, 0, 2 * HALF_SIDE, HALF_SIDE, GL_RGBA, GL_FLOAT, picture->pixels[i]);
   }
   blank_corners_of_outlines(change->values, 0, picture);
   blank_corners_of_outlines(applied(change).values, 1, picture);
   if (glGetError())
      glutil_die("a change of %s gave an error", piece_name(change->piece));
}
