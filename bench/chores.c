/* SPDX-License-Identifier: MIT */
#include "chores.h"

#include <string.h>
#include <unistd.h>

enum { DRAWS = 200, STRIDE = 256, LEVEL_VERTICES = 1 << 18 };
enum { WIDTH = 1920, HEIGHT = 1080, ATLAS = 2048, PICTURE = 1024, PICTURE_LEVELS = 11 };
enum { RING_FRAMES = 3, QUERIES = 100 };

double chore_sum;

static uint8_t texels[WIDTH * HEIGHT * 4];
static float floats[LEVEL_VERTICES * 4];
static GLuint texture, buffer;

#define AT_FIRST_PIXEL "gl_Position = vec4(vec2(0.5 / 256.0 - 1.0), 0, 1);"
#define ADD_VALUE      "flat in float value; void main() { gl_FragColor = vec4(value); }"

static void
use_program(const char *vertex, const char *fragment)
{
   glutil_program(&(struct glutil_sources){
      .head = "#version 430 compatibility\n", .vertex = vertex, .fragment = fragment});
}

static void
add_the_attribute(void)
{
   use_program("layout(location=0) in float given; flat out float value;"
               "void main() { value = given;" AT_FIRST_PIXEL "}",
               ADD_VALUE);
   glEnableVertexAttribArray(0);
}

static void
add_the_first_texel(void)
{
   use_program("void main() {" AT_FIRST_PIXEL "}",
               "uniform sampler2D image;"
               "void main() { gl_FragColor = round(255 * texelFetch(image, ivec2(0), 0)); }");
}

/* Differs between neighbouring draws and frames, so that stale data changes the sum. */
static uint8_t
value_of(int number)
{
   return number % 7;
}

static void
draw_point(int vertex, float adds)
{
   glDrawArrays(GL_POINTS, vertex, 1);
   chore_sum += adds;
}

static void
draw_over_all(void)
{
   glDrawArrays(GL_TRIANGLES, 0, 3);
   chore_sum += 1;
}

/* Streams of vertices and constants */

static void
prepare_stream(void)
{
   add_the_attribute();
   glutil_buffer(GL_ARRAY_BUFFER, 1 << 20, NULL);
   glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, STRIDE, NULL);
}

/* Direct3D's dynamic buffer: discard it, then append without overwriting. */
static void
discard_and_append(int frame)
{
   for (int i = 0; i < DRAWS; i++) {
      const GLbitfield how = i ? GL_MAP_UNSYNCHRONIZED_BIT : GL_MAP_INVALIDATE_BUFFER_BIT;
      float *place =
         glMapBufferRange(GL_ARRAY_BUFFER, (GLintptr)i * STRIDE, STRIDE, GL_MAP_WRITE_BIT | how);
      *place = value_of(frame + i);
      glUnmapBuffer(GL_ARRAY_BUFFER);
      draw_point(i, value_of(frame + i));
   }
}

/* A sprite batcher orphans its buffer before each batch. */
static void
orphan_each_draw(int frame)
{
   for (int i = 0; i < DRAWS; i++) {
      floats[0] = value_of(frame + i);
      glBufferData(GL_ARRAY_BUFFER, 4096, NULL, GL_STREAM_DRAW);
      glBufferSubData(GL_ARRAY_BUFFER, 0, 1024, floats);
      draw_point(0, floats[0]);
   }
}

static float (*ring)[STRIDE / sizeof(float)];

static void
prepare_ring(void)
{
   const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
   const GLsizeiptr size = sizeof(*ring) * RING_FRAMES * DRAWS;
   add_the_attribute();
   glGenBuffers(1, &buffer);
   glBindBuffer(GL_ARRAY_BUFFER, buffer);
   glBufferStorage(GL_ARRAY_BUFFER, size, NULL, access);
   ring = glMapBufferRange(GL_ARRAY_BUFFER, 0, size, access);
   glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, STRIDE, NULL);
}

/* Each frame writes its third of a mapping, once the fence of its last use has passed. */
static void
persistent_ring(int frame)
{
   static GLsync fences[RING_FRAMES];
   const int part = frame % RING_FRAMES;
   if (fences[part]) {
      glClientWaitSync(fences[part], GL_SYNC_FLUSH_COMMANDS_BIT, UINT64_MAX);
      glDeleteSync(fences[part]);
   }
   for (int i = 0; i < DRAWS; i++) {
      ring[part * DRAWS + i][0] = value_of(frame + i);
      draw_point(part * DRAWS + i, value_of(frame + i));
   }
   fences[part] = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
}

static void
prepare_skinning(void)
{
   use_program("uniform samplerBuffer bones; flat out float value;"
               "void main() { value = texelFetch(bones, 0).x;" AT_FIRST_PIXEL "}",
               ADD_VALUE);
   glTexBuffer(GL_TEXTURE_BUFFER, GL_RGBA32F, glutil_buffer(GL_TEXTURE_BUFFER, 4096, NULL));
}

/* Each character's bones go to a buffer texture just before it is drawn. */
static void
skinning(int frame)
{
   for (int i = 0; i < DRAWS; i++) {
      floats[0] = value_of(frame + i);
      glBufferSubData(GL_TEXTURE_BUFFER, 0, 4096, floats);
      draw_point(0, floats[0]);
   }
}

static void
prepare_block(void)
{
   use_program("void main() {" AT_FIRST_PIXEL "}",
               "layout(std140, binding=0) uniform Scene { vec4 rows[64]; };"
               "void main() { gl_FragColor = rows[0] + rows[8]; }");
   floats[0] = 1;
   glBindBufferBase(GL_UNIFORM_BUFFER, 0, glutil_buffer(GL_UNIFORM_BUFFER, 1024, floats));
}

/* One member of a uniform block changes between draws, and the rest stays. */
static void
patch_a_block(int frame)
{
   for (int i = 0; i < DRAWS; i++) {
      const float row[4] = {value_of(frame + i)};
      glBufferSubData(GL_UNIFORM_BUFFER, 8 * sizeof(row), sizeof(row), row);
      draw_point(0, 1 + row[0]);
   }
}

static void
load_mesh(int frame)
{
   glDeleteBuffers(1, &buffer);
   floats[0] = value_of(frame);
   buffer = glutil_buffer(GL_ARRAY_BUFFER, sizeof(floats), floats);
   glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, 0, NULL);
   draw_point(0, floats[0]);
}

/* Client arrays: a level's vertices are one array, and each draw takes a few. */

static void
prepare_level(void)
{
   add_the_attribute();
   for (int i = 0; i < LEVEL_VERTICES * 4; i++)
      floats[i] = value_of(i / 4);
   glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, sizeof(float[4]), floats);
}

static int
first_vertex_of(int draw)
{
   return LEVEL_VERTICES - 1 - draw * 997;
}

static void
large_client_arrays(int frame)
{
   for (int i = 0; i < DRAWS; i++)
      draw_point(first_vertex_of(i), value_of(first_vertex_of(i)));
}

static void
indexed_client_arrays(int frame)
{
   for (int i = 0; i < DRAWS; i++) {
      GLuint indices[6];
      for (int k = 0; k < (int)COUNT_OF(indices); k++) {
         const int vertex = first_vertex_of(i) - (frame + 5 * k) % 32;
         indices[k] = vertex;
         chore_sum += value_of(vertex);
      }
      glDrawElements(GL_POINTS, COUNT_OF(indices), GL_UNSIGNED_INT, indices);
   }
}

/* Queries and fences */

static GLuint queries[2][QUERIES];
static bool a_query_was_wrong;

static void
prepare_slow_draw(void)
{
   use_program("void main() {"
               "   gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 4 - 1, 0, 1); }",
               "void main() { float x = gl_FragCoord.x;"
               "   for (int i = 0; i < 100; i++) x = sin(x); gl_FragColor = vec4(x < 2); }");
   glGenQueries(1, queries[0]);
}

/* Asks for the result of a slow draw's query between other work, and goes on without it. */
static void
poll_a_query(int frame)
{
   glBeginQuery(GL_SAMPLES_PASSED, queries[0][0]);
   draw_over_all();
   glEndQuery(GL_SAMPLES_PASSED);
   for (GLuint i = 0, ready = 0; i < DRAWS && !ready; i++) {
      glGetQueryObjectuiv(queries[0][0], GL_QUERY_RESULT_AVAILABLE, &ready);
      usleep(100);
   }
}

static void
poll_a_fence(int frame)
{
   draw_over_all();
   GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
   for (int i = 0; i < DRAWS; i++) {
      if (glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 0) != GL_TIMEOUT_EXPIRED)
         break;
      usleep(100);
   }
   glDeleteSync(fence);
}

static void
prepare_queries(void)
{
   use_program("void main() {" AT_FIRST_PIXEL "}", "void main() { gl_FragColor = vec4(1); }");
   glGenQueries(QUERIES, queries[0]);
   glGenQueries(QUERIES, queries[1]);
}

/* Occlusion culling: each object has a query, whose result decides in the next frame. */
static void
queries_a_frame_late(int frame)
{
   for (int i = 0; i < QUERIES; i++) {
      glBeginQuery(GL_SAMPLES_PASSED, queries[frame % 2][i]);
      glDrawArrays(GL_POINTS, 0, 1 + value_of(frame + i));
      glEndQuery(GL_SAMPLES_PASSED);
      chore_sum += 1 + value_of(frame + i);
   }
   for (int i = 0; frame && i < QUERIES; i++) {
      GLuint samples = 0;
      glGetQueryObjectuiv(queries[(frame - 1) % 2][i], GL_QUERY_RESULT, &samples);
      a_query_was_wrong |= samples != 1u + value_of(frame - 1 + i);
   }
}

static bool
queries_were_right(void)
{
   return !a_query_was_wrong;
}

/* Textures */

static void
replace_texture(void)
{
   glDeleteTextures(1, &texture);
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
}

static void
new_texture(int width, int height)
{
   replace_texture();
   glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, width, height);
}

static void
upload(int y, int width, int height, const void *from)
{
   glTexSubImage2D(GL_TEXTURE_2D, 0, 0, y, width, height, GL_RGBA, GL_UNSIGNED_BYTE, from);
}

static void
define_level(int level, int side)
{
   glTexImage2D(GL_TEXTURE_2D, level, GL_RGBA8, side, side, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
}

/* A toolkit makes an atlas, and puts one glyph in it. */
static void
new_atlas(int frame)
{
   new_texture(ATLAS, ATLAS);
   texels[0] = value_of(frame);
   upload(0, 32, 32, texels);
   draw_point(0, texels[0]);
}

/* A decoder hands over a picture in strips. */
static void
load_in_strips(int frame)
{
   new_texture(PICTURE, PICTURE);
   texels[0] = value_of(frame);
   for (int y = 0; y < PICTURE; y += 64)
      upload(y, PICTURE, 64, texels);
   draw_point(0, texels[0]);
}

static void
add_the_last_level(void)
{
   use_program("void main() {" AT_FIRST_PIXEL "}",
               "uniform sampler2D image;"
               "void main() { gl_FragColor = round(255 * textureLod(image, vec2(0.5), 1000)); }");
}

/* A texture file that holds all its levels. */
static void
load_mipmaps(int frame)
{
   replace_texture();
   for (int level = 0; level < PICTURE_LEVELS; level++) {
      texels[0] = value_of(frame + level);
      define_level(level, PICTURE >> level);
   }
   draw_point(0, texels[0]);
}

static void
generate_mipmaps(int frame)
{
   replace_texture();
   memset(texels, value_of(frame), (size_t)PICTURE * PICTURE * 4);
   define_level(0, PICTURE);
   glGenerateMipmap(GL_TEXTURE_2D);
   draw_point(0, texels[0]);
}

/* A window that is being resized needs new targets, which it clears first. */
static void
new_render_target(int frame)
{
   GLint window;
   GLuint framebuffer, depth;
   glGetIntegerv(GL_FRAMEBUFFER_BINDING, &window);

   new_texture(WIDTH, HEIGHT);
   glGenRenderbuffers(1, &depth);
   glBindRenderbuffer(GL_RENDERBUFFER, depth);
   glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH24_STENCIL8, WIDTH, HEIGHT);
   glGenFramebuffers(1, &framebuffer);
   glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_STENCIL_ATTACHMENT, GL_RENDERBUFFER, depth);
   glClearColor((float)value_of(frame) / 255, 0, 0, 0);
   glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);

   glBindFramebuffer(GL_FRAMEBUFFER, window);
   draw_point(0, value_of(frame));
   glDeleteFramebuffers(1, &framebuffer);
   glDeleteRenderbuffers(1, &depth);
}

static void
prepare_video(void)
{
   add_the_first_texel();
   new_texture(WIDTH, HEIGHT);
}

static void
video_frame(int frame)
{
   texels[0] = value_of(frame);
   upload(0, WIDTH, HEIGHT, texels);
   draw_point(0, texels[0]);
}

static void
prepare_video_by_buffer(void)
{
   prepare_video();
   glutil_buffer(GL_PIXEL_UNPACK_BUFFER, sizeof(texels), NULL);
}

static void
video_by_buffer(int frame)
{
   const GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT;
   texels[0] = value_of(frame);
   memcpy(glMapBufferRange(GL_PIXEL_UNPACK_BUFFER, 0, sizeof(texels), access), texels,
          sizeof(texels));
   glUnmapBuffer(GL_PIXEL_UNPACK_BUFFER);
   upload(0, WIDTH, HEIGHT, NULL);
   draw_point(0, texels[0]);
}

/* What is emulated in shaders */

static void
prepare_dashes(void)
{
   use_program("layout(location=0) uniform vec2 pixel; void main() {"
               "   gl_Position = vec4(vec2(gl_VertexID * 64, 0.5) * pixel - 1.0, 0, 1); }",
               "void main() { gl_FragColor = vec4(1); }");
   glLineStipple(1, 0x0f0f);
   glEnable(GL_LINE_STIPPLE);
}

/* A plot with a dashed line, while its window is dragged larger. */
static void
dashes_while_resizing(int frame)
{
   const int side = 100 + frame % 400;
   glViewport(0, 0, side, side);
   glUniform2f(0, 2.0f / (float)side, 2.0f / (float)side);
   glDrawArrays(GL_LINES, 0, 2);
   chore_sum += 1;
}

static bool
line_has_a_gap(void)
{
   float pixel[4] = {1};
   glReadPixels(6, 0, 1, 1, GL_RGBA, GL_FLOAT, pixel);
   return pixel[0] == 0;
}

static void
prepare_floor(void)
{
   use_program("out vec2 at; void main() { vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);"
               "   at = corner * vec2(2, 32); gl_Position = vec4(corner * 4 - 1, 0, 1); }",
               "uniform sampler2D image; in vec2 at;"
               "void main() { gl_FragColor = round(texture(image, at)); }");
   memset(texels, 255, sizeof(texels));
   define_level(0, 512);
   glGenerateMipmap(GL_TEXTURE_2D);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
   if (epoxy_has_gl_extension("GL_EXT_texture_filter_anisotropic"))
      glTexParameterf(GL_TEXTURE_2D, GL_TEXTURE_MAX_ANISOTROPY_EXT, 16);
}

/* A floor that runs to the horizon, with the filtering that games choose by default. */
static void
anisotropic_floor(int frame)
{
   draw_over_all();
}

const struct chore chores[] = {
   {"discard-and-append", prepare_stream, discard_and_append},
   {"orphan-each-draw", prepare_stream, orphan_each_draw},
   {"persistent-ring", prepare_ring, persistent_ring, .extension = "GL_ARB_buffer_storage"},
   {"skinning", prepare_skinning, skinning},
   {"patch-a-block", prepare_block, patch_a_block},
   {"load-mesh", add_the_attribute, load_mesh},
   {"large-client-arrays", prepare_level, large_client_arrays},
   {"indexed-client-arrays", prepare_level, indexed_client_arrays},
   {"poll-a-query", prepare_slow_draw, poll_a_query},
   {"poll-a-fence", prepare_slow_draw, poll_a_fence},
   {"queries-a-frame-late", prepare_queries, queries_a_frame_late, .is_right = queries_were_right},
   {"new-atlas", add_the_first_texel, new_atlas},
   {"load-in-strips", add_the_first_texel, load_in_strips},
   {"load-mipmaps", add_the_last_level, load_mipmaps},
   {"generate-mipmaps", add_the_last_level, generate_mipmaps},
   {"new-render-target", add_the_first_texel, new_render_target},
   {"video-frame", prepare_video, video_frame},
   {"video-by-buffer", prepare_video_by_buffer, video_by_buffer},
   {"dashes-while-resizing", prepare_dashes, dashes_while_resizing, .is_right = line_has_a_gap},
   {"anisotropic-floor", prepare_floor, anisotropic_floor},
   {NULL},
};
