/* SPDX-License-Identifier: MIT */

/* glCopyImageSubData between every two formats that it allows. */
#include <string.h>

#include "probe.h"

enum { BLOCKS = 2, MOST_BYTES = BLOCKS * BLOCKS * 16 };

struct format {
   GLenum internal, format, type; /* no format if it is compressed */
   int bytes;
   int family; /* two compressed formats must have the same */
};

#define PLAIN(name, layout, type, bytes)                                                           \
   {                                                                                               \
      GL_##name, GL_##layout, GL_##type, bytes                                                     \
   }
#define INTEGERS(name, layout, type, bytes)                                                        \
   PLAIN(name##UI, layout##_INTEGER, UNSIGNED_##type, bytes),                                      \
      PLAIN(name##I, layout##_INTEGER, type, bytes)
#define NORMALIZED(name, layout, type, bytes)                                                      \
   PLAIN(name, layout, UNSIGNED_##type, bytes), PLAIN(name##_SNORM, layout, type, bytes)
#define CHANNELS(name, layout, count)                                                              \
   INTEGERS(name##8, layout, BYTE, count), NORMALIZED(name##8, layout, BYTE, count),               \
      INTEGERS(name##16, layout, SHORT, 2 * (count)),                                              \
      NORMALIZED(name##16, layout, SHORT, 2 * (count)),                                            \
      PLAIN(name##16F, layout, HALF_FLOAT, 2 * (count)),                                           \
      INTEGERS(name##32, layout, INT, 4 * (count)), PLAIN(name##32F, layout, FLOAT, 4 * (count))
#define COMPRESSED(name, bytes, family)                                                            \
   {                                                                                               \
      GL_COMPRESSED_##name, 0, 0, bytes, family                                                    \
   }

static const struct format formats[] = {
   CHANNELS(R, RED, 1),
   CHANNELS(RG, RG, 2),
   CHANNELS(RGB, RGB, 3),
   CHANNELS(RGBA, RGBA, 4),
   PLAIN(SRGB8, RGB, UNSIGNED_BYTE, 3),
   PLAIN(SRGB8_ALPHA8, RGBA, UNSIGNED_BYTE, 4),
   PLAIN(RGB10_A2, RGBA, UNSIGNED_INT_2_10_10_10_REV, 4),
   PLAIN(RGB10_A2UI, RGBA_INTEGER, UNSIGNED_INT_2_10_10_10_REV, 4),
   PLAIN(R11F_G11F_B10F, RGB, UNSIGNED_INT_10F_11F_11F_REV, 4),
   PLAIN(RGB9_E5, RGB, UNSIGNED_INT_5_9_9_9_REV, 4),
   COMPRESSED(RGB_S3TC_DXT1_EXT, 8, 1),
   COMPRESSED(SRGB_S3TC_DXT1_EXT, 8, 1),
   COMPRESSED(RGBA_S3TC_DXT5_EXT, 16, 2),
   COMPRESSED(SRGB_ALPHA_S3TC_DXT5_EXT, 16, 2),
   COMPRESSED(RED_RGTC1, 8, 3),
   COMPRESSED(SIGNED_RED_RGTC1, 8, 3),
   COMPRESSED(RG_RGTC2, 16, 4),
   COMPRESSED(SIGNED_RG_RGTC2, 16, 4),
   COMPRESSED(RGBA_BPTC_UNORM, 16, 5),
   COMPRESSED(SRGB_ALPHA_BPTC_UNORM, 16, 5),
};

static GLsizei
block_side(const struct format *format)
{
   return format->family ? 4 : 1;
}

/* A compressed one ends in part of a block if `cut`. */
static GLuint
filled(const struct format *format, const uint8_t *bytes, bool cut)
{
   const GLsizei side = BLOCKS * block_side(format) - (cut && format->family ? 2 : 0);
   GLuint texture;
   glCreateTextures(GL_TEXTURE_2D, 1, &texture);
   glTextureStorage2D(texture, 1, format->internal, side, side);
   if (format->family)
      glCompressedTextureSubImage2D(texture, 0, 0, 0, side, side, format->internal,
                                    BLOCKS * BLOCKS * format->bytes, bytes);
   else
      glTextureSubImage2D(texture, 0, 0, 0, side, side, format->format, format->type, bytes);
   return texture;
}

/* Copies the last block over the first. */
static bool
copy_is_exact(const struct format *from, const struct format *to, bool cut)
{
   uint8_t source[MOST_BYTES], wanted[MOST_BYTES], got[MOST_BYTES] = {0};

   /* No format reads these as NaN, and each is in the one form that a packed float is stored in. */
   for (int i = 0; i < MOST_BYTES; i++) {
      source[i] = i % 4 == 3 ? 0x3c + i / 4 % 4 : 0x11 + i;
      wanted[i] = i % 4 == 3 ? 0x34 : 0x21;
   }
   const GLuint textures[] = {filled(from, source, cut), filled(to, wanted, cut)};
   const GLint side = block_side(from), size = cut && from->family ? 2 : side;
   glCopyImageSubData(textures[0], GL_TEXTURE_2D, 0, side, side, 0, textures[1], GL_TEXTURE_2D, 0,
                      0, 0, 0, size, size, 1);
   assert_gl_error(GL_NO_ERROR);

   memcpy(wanted, source + (BLOCKS * BLOCKS - 1) * from->bytes, from->bytes);
   if (to->family)
      glGetCompressedTextureImage(textures[1], 0, sizeof(got), got);
   else
      glGetTextureImage(textures[1], 0, to->format, to->type, sizeof(got), got);
   glDeleteTextures(2, textures);
   return !memcmp(got, wanted, BLOCKS * BLOCKS * to->bytes);
}

static void
bytes_are_copied_between_any_formats(void **state)
{
   unsigned wrong = 0;
   glutil_open_context(GLUTIL_CORE);
   glPixelStorei(GL_PACK_ALIGNMENT, 1);
   glPixelStorei(GL_UNPACK_ALIGNMENT, 1);

   for (const struct format *from = formats; from < formats + COUNT_OF(formats); from++) {
      for (const struct format *to = formats; to < formats + COUNT_OF(formats); to++) {
         if (from->bytes != to->bytes || (from->family && to->family && from->family != to->family))
            continue;
         if (!copy_is_exact(from, to, false) ||
             (!from->family != !to->family && !copy_is_exact(from, to, true))) {
            print_error("wrong from %#x to %#x\n", from->internal, to->internal);
            wrong++;
         }
      }
   }
   assert_int_equal(wrong, 0);
   glutil_close_context();
}

/* Halving 192 blocks seven times leaves one, and the level's 6 texels need two. */
static void
small_compressed_levels_keep_their_last_blocks(void **state)
{
   enum { SIDE = 768, LEVEL = 7, LEVEL_SIDE = SIDE >> LEVEL, LAYERS = 2 };
   const GLenum format = GL_COMPRESSED_RG_RGTC2;
   GLubyte sent[LAYERS * MOST_BYTES], got[sizeof(sent)];
   GLuint textures[2];
   for (size_t i = 0; i < sizeof(sent); i++)
      sent[i] = i + 1;

   glutil_open_context(GLUTIL_CORE);
   glCreateTextures(GL_TEXTURE_2D_ARRAY, 2, textures);
   for (int i = 0; i < 2; i++)
      glTextureStorage3D(textures[i], 10, format, SIDE, SIDE, LAYERS);
   glCompressedTextureSubImage3D(textures[0], LEVEL, 0, 0, 0, LEVEL_SIDE, LEVEL_SIDE, LAYERS,
                                 format, sizeof(sent), sent);
   glCopyImageSubData(textures[0], GL_TEXTURE_2D_ARRAY, LEVEL, 0, 0, 0, textures[1],
                      GL_TEXTURE_2D_ARRAY, LEVEL, 0, 0, 0, LEVEL_SIDE, LEVEL_SIDE, LAYERS);
   glGetCompressedTextureImage(textures[1], LEVEL, sizeof(got), got);
   assert_memory_equal(got, sent, sizeof(sent));

   /* A block's first red is its first byte, and the last block has only that one. */
   memset(sent + sizeof(sent) - 14, 0, 6);
   glCompressedTextureSubImage3D(textures[0], LEVEL, 0, 0, 0, LEVEL_SIDE, LEVEL_SIDE, LAYERS,
                                 format, sizeof(sent), sent);
   glBindTextureUnit(0, textures[0]);
   glutil_vertex_array();
   glutil_framebuffer(GL_RGBA8, 1, 1);
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex = POINT,
      .fragment = "uniform sampler2DArray s; out vec4 c;"
                  "void main() { c = vec4(texelFetch(s, ivec3(5, 5, 1), 7).r, 0, 0, 0); }",
   });
   assert_int_equal(drawn_pixel(), sent[sizeof(sent) - 16]);
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(bytes_are_copied_between_any_formats);
   ADD_TEST(small_compressed_levels_keep_their_last_blocks);
   return run_added_tests(argc, argv);
}
