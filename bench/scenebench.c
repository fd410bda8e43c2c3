/* SPDX-License-Identifier: MIT */

/* Loops in which some state changes before every draw, as it does in real programs.
 *
 *   scenebench [WORKLOAD|all] [OBJECTS] [FRAMES]
 *
 * Each object owns one pixel, to which it adds 1 in red and its own number in green. A row
 * gives nanoseconds of wall and CPU time for each object, and the draw packets in a frame on mydrv.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "glutil.h"

enum { WIDTH = 256, SHARING_A_TEXTURE = 8, WARM_FRAMES = 3 };
enum { PLACE_LOCATION, INK_LOCATION = 4 };

/* As a uniform block has it, at an offset that every driver can bind. */
struct constants {
   _Alignas(256) float place[16];
   float ink[4];
};

#define BLOCK_BYTES sizeof(float[16 + 4])

static const float triangle[] = {0.125f, 0.125f, 0.875f, 0.125f, 0.5f, 0.875f};
static int objects = 2048, frames = 20, height;
static struct constants *constants;
static GLuint *arrays, *textures, all_blocks;

static void
draw_mesh(void)
{
   glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL);
}

static void
draw_with_uniforms(int object)
{
   glUniformMatrix4fv(PLACE_LOCATION, 1, GL_FALSE, constants[object].place);
   glUniform4fv(INK_LOCATION, 1, constants[object].ink);
   draw_mesh();
}

static void
draw_own_mesh(int object)
{
   glBindVertexArray(arrays[object]);
   draw_with_uniforms(object);
}

static void
draw_with_block_range(int object)
{
   glBindBufferRange(GL_UNIFORM_BUFFER, 0, all_blocks, (GLintptr)(object * sizeof(*constants)),
                     BLOCK_BYTES);
   draw_mesh();
}

static void
draw_with_rewritten_block(int object)
{
   glBufferSubData(GL_UNIFORM_BUFFER, 0, BLOCK_BYTES, &constants[object]);
   draw_mesh();
}

static void
draw_with_material(int object)
{
   if (object % SHARING_A_TEXTURE == 0)
      glBindTexture(GL_TEXTURE_2D, textures[object / SHARING_A_TEXTURE]);
   draw_with_uniforms(object);
}

static void
draw_client_array(int object)
{
   glLoadMatrixf(constants[object].place);
   glColor4fv(constants[object].ink);
   glDrawArrays(GL_TRIANGLES, 0, 3);
}

#define PLAIN_PLACE "layout(location=0) uniform mat4 place;"
#define PLAIN_INK   "layout(location=4) uniform vec4 ink;"
#define BLOCK       "layout(std140, binding=0) uniform Object { mat4 place; vec4 ink; };"
#define VERTEX(ink)                                                                                \
   "layout(location=0) in vec4 corner; flat out vec4 shade;"                                       \
   "void main() { gl_Position = place * corner; shade = " ink "; }"
#define FRAGMENT(factor)                                                                           \
   "flat in vec4 shade; out vec4 added; void main() { added = shade * " factor "; }"

static const struct workload {
   const char *name;
   void (*draw)(int object);
   const char *vertex, *fragment; /* NULL for fixed function */
} workloads[] = {
   {"own-meshes", draw_own_mesh, PLAIN_PLACE PLAIN_INK VERTEX("ink"), FRAGMENT("1")},
   {"block-ranges", draw_with_block_range, BLOCK VERTEX("ink"), FRAGMENT("1")},
   {"rewritten-block", draw_with_rewritten_block, BLOCK VERTEX("ink"), FRAGMENT("1")},
   {"materials", draw_with_material, PLAIN_PLACE VERTEX("vec4(1)"),
    PLAIN_INK "uniform sampler2D white;" FRAGMENT("ink * texture(white, vec2(0))")},
   {"client-arrays", draw_client_array},
};

static void
make_static_buffer(GLenum target, GLsizeiptr size, const void *data)
{
   GLuint name;
   glGenBuffers(1, &name);
   glBindBuffer(target, name);
   glBufferData(target, size, data, GL_STATIC_DRAW);
}

static void
make_object(int object)
{
   const int column = object % WIDTH, row = object / WIDTH;
   constants[object] = (struct constants){
      .place = {2.0f / WIDTH, 0, 0, 0, 0, 2.0f / (float)height, 0, 0, 0, 0, 1, 0,
                2.0f * (float)column / WIDTH - 1, 2.0f * (float)row / (float)height - 1, 0, 1},
      .ink = {1, (float)object},
   };

   arrays[object] = glutil_vertex_array();
   make_static_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof(GLushort[3]), (GLushort[]){0, 1, 2});
   make_static_buffer(GL_ARRAY_BUFFER, sizeof(triangle), triangle);
   glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   glEnableVertexAttribArray(0);

   if (object % SHARING_A_TEXTURE == 0) {
      glCreateTextures(GL_TEXTURE_2D, 1, &textures[object / SHARING_A_TEXTURE]);
      glBindTexture(GL_TEXTURE_2D, textures[object / SHARING_A_TEXTURE]);
      glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE,
                   (GLubyte[]){255, 255, 255, 255});
   }
}

static void
make_scene(void)
{
   height = (objects + WIDTH - 1) / WIDTH;
   constants = aligned_alloc(_Alignof(struct constants), objects * sizeof(*constants));
   arrays = calloc(objects, sizeof(*arrays));
   textures = calloc(objects, sizeof(*textures));
   if (!constants || !arrays || !textures)
      glutil_die("there is no memory for %d objects: ask for fewer", objects);

   glutil_open_context(GLUTIL_COMPAT);
   glutil_framebuffer(GL_RGBA32F, WIDTH, height);
   glClampColor(GL_CLAMP_VERTEX_COLOR, GL_FALSE);
   glEnable(GL_BLEND);
   glBlendFunc(GL_ONE, GL_ONE);
   glVertexPointer(2, GL_FLOAT, 0, triangle);
   glEnableClientState(GL_VERTEX_ARRAY);

   for (int object = 0; object < objects; object++)
      make_object(object);
   all_blocks = glutil_buffer(GL_UNIFORM_BUFFER, objects * sizeof(*constants), constants);
}

static void
draw_frames(const struct workload *workload, int count)
{
   glClear(GL_COLOR_BUFFER_BIT);
   for (int frame = 0; frame < count; frame++) {
      for (int object = 0; object < objects; object++)
         workload->draw(object);
      glFlush();
   }
   glFinish();
}

static bool
picture_is_right(void)
{
   float(*pixels)[4] = calloc((size_t)WIDTH * height, sizeof(*pixels));
   if (!pixels)
      return false;

   glReadPixels(0, 0, WIDTH, height, GL_RGBA, GL_FLOAT, pixels);
   bool right = glGetError() == GL_NO_ERROR;
   for (int object = 0; object < objects; object++)
      right &= pixels[object][0] == (float)frames && pixels[object][1] == (float)(frames * object);
   free(pixels);
   return right;
}

static bool
measure(const struct workload *workload)
{
   glBindVertexArray(workload->vertex ? arrays[0] : 0);
   glBindBufferBase(GL_UNIFORM_BUFFER, 0, glutil_buffer(GL_UNIFORM_BUFFER, BLOCK_BYTES, NULL));
   glUseProgram(0);
   if (workload->vertex)
      glutil_program(&(struct glutil_sources){
         .head = "#version 430\n", .vertex = workload->vertex, .fragment = workload->fragment});
   draw_frames(workload, WARM_FRAMES);

   const GLuint monitor = glutil_start_counting();
   const double start = glutil_seconds();
   const clock_t cpu_start = clock();
   draw_frames(workload, frames);
   const double nanoseconds = (glutil_seconds() - start) * 1e9 / frames / objects;
   const double cpu = (double)(clock() - cpu_start) * 1e9 / CLOCKS_PER_SEC / frames / objects;
   const uint64_t packets = monitor ? glutil_stop_counting(monitor).draw_packets : 0;

   const bool right = picture_is_right();
   glutil_check_context();
   printf("%-16s wall %9.2f  cpu %9.2f  packets %6u  %s\n", workload->name, nanoseconds, cpu,
          (unsigned)(packets / frames), right ? "ok" : "WRONG");
   return right;
}

int
main(int argc, char **argv)
{
   const char *wanted = argc > 1 ? argv[1] : "all";
   objects = argc > 2 ? (int)strtol(argv[2], NULL, 10) : objects;
   frames = argc > 3 ? (int)strtol(argv[3], NULL, 10) : frames;
   if (objects < 1 || frames < 1 || (int64_t)objects * frames > 1 << 24)
      glutil_die("OBJECTS times FRAMES must be from 1 to 16,777,216, or the sums are not exact");

   int measured = 0, right = 0;
   make_scene();
   for (size_t i = 0; i < COUNT_OF(workloads); i++) {
      if (!strcmp(wanted, "all") || !strcmp(wanted, workloads[i].name)) {
         measured++;
         right += measure(&workloads[i]);
      }
   }
   if (!measured)
      glutil_die("there is no workload '%s': 'all' runs each", wanted);
   return right < measured;
}
