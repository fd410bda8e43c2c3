/* SPDX-License-Identifier: MIT */

/* Culls a landscape in a compute shader, draws what is left with one call, and
 * writes the picture to a PNG file.
 *
 *   mydrv-demo [FILE]
 *
 * With OpenGL 4.6 it uses a count buffer, gl_DrawID and a persistent mapping.
 * Else it needs 3.3 and some extensions, leaves culled records empty, and finds
 * each mesh by an attribute.
 */
#include <inttypes.h>
#include <png.h>
#include <stdio.h>
#include <stdlib.h>

#include "landscape.h"

enum { WIDTH = 1280, HEIGHT = 720, OVERSAMPLING = 2, GROUP_SIZE = 64 };
enum binding { CAMERA, COLUMNS, RECORDS, VISIBLE };

struct camera {
   float eye[3], pitch;
   float focal_length[2], unused[2];
};

#define EXTENSIONS                                                                                 \
   "#extension GL_ARB_compute_shader : require\n"                                                  \
   "#extension GL_ARB_shader_storage_buffer_object : require\n"                                    \
   "#extension GL_ARB_shading_language_420pack : require\n"

#define DECLARATIONS                                                                               \
   "layout(std140, binding = 0) uniform Camera { vec3 eye; float pitch; vec2 focal_length; };\n"   \
   "struct Column { vec3 foot; float height; vec3 color; float radius;\n"                          \
   "                uint index_count, first_index, base_vertex, unused; };\n"                      \
   "vec3 to_view(vec3 p) {\n"                                                                      \
   "   p -= eye;\n"                                                                                \
   "   return vec3(p.x, p.y * cos(pitch) + p.z * sin(pitch), p.z * cos(pitch) - p.y * "            \
   "sin(pitch));\n"                                                                                \
   "}\n"                                                                                           \
   "#define COLUMNS layout(std430, binding = 1) readonly buffer C { Column columns[]; };\n"        \
   "#define VISIBLE layout(std430, binding = 3) buffer V { uint visible_count, visible[]; };\n"    \
   "const vec3 haze = vec3(0.86, 0.74, 0.66);\n"

static const char cull_shader[] =
   "COLUMNS VISIBLE\n"
   "layout(local_size_x = 64) in;\n"
   "struct Record { uint count, instances, first, base_vertex, base_instance; };\n"
   "layout(std430, binding = 2) writeonly buffer R { Record records[]; };\n"
   "void main() {\n"
   "   uint i = gl_GlobalInvocationID.x;\n"
   "   Column c = columns[i];\n"
   "   vec3 p = to_view(c.foot + vec3(0, c.height / 2, 0));\n"
   "   vec2 outside = (abs(p.xy) * focal_length - p.z) * inversesqrt(focal_length * focal_length + "
   "1);\n"
   "   bool seen = max(outside.x, outside.y) < c.height / 2 + c.radius;\n"
   "   uint place = seen ? atomicAdd(visible_count, 1u) : 0u;\n"
   "   if (!MODERN)\n"
   "      records[i] = Record(c.index_count, uint(seen), c.first_index, c.base_vertex, i);\n"
   "   else if (seen) {\n"
   "      records[place] = Record(c.index_count, 1u, c.first_index, c.base_vertex, 0u);\n"
   "      visible[place] = i;\n"
   "   }\n"
   "}\n";

static const char column_vertex_shader[] =
   "layout(location = 0) in vec3 position; layout(location = 1) in vec3 normal;\n"
   "#if __VERSION__ >= 460\n"
   "COLUMNS VISIBLE\n"
   "#else\n"
   "layout(location = 2) in vec4 foot; layout(location = 3) in vec4 paint;\n"
   "#endif\n"
   "out vec3 color;\n"
   "void main() {\n"
   "#if __VERSION__ >= 460\n"
   "   Column c = columns[visible[gl_DrawID]];\n"
   "   vec4 foot = vec4(c.foot, c.height), paint = vec4(c.color, c.radius);\n"
   "#endif\n"
   "   vec3 p = to_view(foot.xyz + position), n = normalize(normal);\n"
   "   vec3 sun = vec3(1.25, 1.0, 0.75) * max(dot(n, normalize(vec3(-0.7, 0.6, -0.25))), 0);\n"
   "   vec3 sky = vec3(0.22, 0.28, 0.4) * (0.7 + 0.3 * n.y);\n"
   "   float depth = exp(0.55 * (position.y - foot.w));\n"
   "   color = mix(haze, paint.rgb * (sun + sky) * depth, exp(-pow(p.z / 260, 2.4)));\n"
   "   gl_Position = vec4(p.xy * focal_length, p.z - 2, p.z);\n"
   "}\n";

static const char sky_vertex_shader[] =
   "out vec3 color;\n"
   "void main() {\n"
   "   vec2 p = vec2(gl_VertexID & 1, uint(gl_VertexID) >> 1);\n"
   "   color = mix(haze, vec3(0.16, 0.34, 0.72), 3.6 * p.y - 2.7);\n"
   "   gl_Position = vec4(2 * p - 1, 1, 1);\n"
   "}\n";

static const char fragment_shader[] =
   "in vec3 color; out vec4 pixel;\n"
   "void main() { pixel = vec4(pow(clamp(color, 0, 1), vec3(1 / 2.2)), 1); }\n";

static void
upload(const struct landscape *land, bool modern)
{
   const struct camera camera = {{4, 30, -12}, 0.27f, {1.25f, 1.25f * WIDTH / HEIGHT}, {0}};
   GLuint name;
   if (modern)
      *(struct camera *)glutil_coherent_buffer(GL_UNIFORM_BUFFER, sizeof(camera), &name) = camera;
   else
      name = glutil_buffer(GL_UNIFORM_BUFFER, sizeof(camera), &camera);
   glBindBufferBase(GL_UNIFORM_BUFFER, CAMERA, name);

   glutil_vertex_array();
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, land->index_count * sizeof(uint16_t), land->indices);
   glutil_buffer(GL_ARRAY_BUFFER, land->vertex_count * sizeof(struct vertex), land->vertices);
   for (size_t i = 0; i < 2; i++) {
      glVertexAttribPointer(i, 3, GL_FLOAT, GL_FALSE, sizeof(struct vertex), (void *)(12 * i));
      glEnableVertexAttribArray(i);
   }

   name = glutil_buffer(GL_ARRAY_BUFFER, land->column_count * sizeof(struct column), land->columns);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, COLUMNS, name);
   for (size_t i = 0; i < 2 && !modern; i++) {
      glVertexAttribPointer(2 + i, 4, GL_FLOAT, GL_FALSE, sizeof(struct column), (void *)(16 * i));
      glVertexAttribDivisor(2 + i, 1);
      glEnableVertexAttribArray(2 + i);
   }

   name = glutil_buffer(GL_DRAW_INDIRECT_BUFFER,
                        land->column_count * sizeof(struct util_elements_record), NULL);
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, RECORDS, name);
   name = glutil_buffer(GL_SHADER_STORAGE_BUFFER, (1 + land->column_count) * sizeof(GLuint), NULL);
   glBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(GLuint), &(GLuint){0});
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, VISIBLE, name);
   if (modern)
      glBindBuffer(GL_PARAMETER_BUFFER, name);
}

static void
add_depth_buffer(GLsizei width, GLsizei height)
{
   GLuint depth;
   glGenRenderbuffers(1, &depth);
   glBindRenderbuffer(GL_RENDERBUFFER, depth);
   glRenderbufferStorage(GL_RENDERBUFFER, GL_DEPTH_COMPONENT32F, width, height);
   glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_DEPTH_ATTACHMENT, GL_RENDERBUFFER, depth);
   glClear(GL_DEPTH_BUFFER_BIT);
   glEnable(GL_DEPTH_TEST);
}

static void
render(GLsizei meshes, bool modern)
{
   const char *head = modern ? "#version 460\n#define MODERN true\n" DECLARATIONS
                             : "#version 330\n#define MODERN false\n" EXTENSIONS DECLARATIONS;
   glutil_program(&(struct glutil_sources){head, sky_vertex_shader, .fragment = fragment_shader});
   glDrawArrays(GL_TRIANGLE_STRIP, 0, 4);
   add_depth_buffer(WIDTH * OVERSAMPLING, HEIGHT * OVERSAMPLING);

   const GLuint draw = glutil_program(
      &(struct glutil_sources){head, column_vertex_shader, .fragment = fragment_shader});
   glutil_program(&(struct glutil_sources){head, .compute = cull_shader});
   glFinish();

   const GLuint monitor = glutil_start_counting();
   glDispatchCompute(meshes / GROUP_SIZE, 1, 1);
   glMemoryBarrier(GL_COMMAND_BARRIER_BIT | GL_SHADER_STORAGE_BARRIER_BIT |
                   GL_BUFFER_UPDATE_BARRIER_BIT);
   glUseProgram(draw);
   if (modern)
      glMultiDrawElementsIndirectCount(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, 0, meshes, 0);
   else
      glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, meshes, 0);
   const struct glutil_counts counts =
      monitor ? glutil_stop_counting(monitor) : (struct glutil_counts){0};

   GLuint visible = 0;
   glGetBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(visible), &visible);
   printf("renderer: %s, OpenGL %s\n", glGetString(GL_RENDERER), glGetString(GL_VERSION));
   printf("draws:    %u of %d different meshes survived culling\n", visible, meshes);
   if (monitor) {
      printf("packets:  %" PRIu64 " for all the draws, %" PRIu64 " with culling and state\n",
             counts.draw_packets, counts.packets);
   }
}

static void
write_picture(GLuint large, const char *path)
{
   static GLubyte pixels[HEIGHT][WIDTH][3];

   /* Upside down, since PNG starts at the top. */
   const GLuint small = glutil_framebuffer(GL_RGBA8, WIDTH, HEIGHT);
   glBindFramebuffer(GL_READ_FRAMEBUFFER, large);
   glBlitFramebuffer(0, 0, WIDTH * OVERSAMPLING, HEIGHT * OVERSAMPLING, 0, HEIGHT, WIDTH, 0,
                     GL_COLOR_BUFFER_BIT, GL_LINEAR);
   glBindFramebuffer(GL_READ_FRAMEBUFFER, small);
   glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGB, GL_UNSIGNED_BYTE, pixels);
   glutil_check_context();

   const GLenum error = glGetError();
   if (error)
      glutil_die("OpenGL error %#x", error);

   png_image image = {
      .version = PNG_IMAGE_VERSION, .width = WIDTH, .height = HEIGHT, .format = PNG_FORMAT_RGB};
   if (!png_image_write_to_file(&image, path, false, pixels, 0, NULL))
      glutil_die("cannot write %s: %s", path, image.message);
   printf("picture:  %s\n", path);
}

int
main(int argc, char **argv)
{
   glutil_open_context(GLUTIL_CORE);
   static const char *const needed[] = {"GL_ARB_base_instance", "GL_ARB_compute_shader",
                                        "GL_ARB_multi_draw_indirect",
                                        "GL_ARB_shader_storage_buffer_object"};
   for (size_t i = 0; i < COUNT_OF(needed); i++) {
      if (!epoxy_has_gl_extension(needed[i]))
         glutil_die("the demo needs %s, which OpenGL %s lacks", needed[i], glGetString(GL_VERSION));
   }

   const bool modern = epoxy_gl_version() >= 46;
   struct landscape land = landscape_create();
   upload(&land, modern);
   landscape_free(&land);

   const GLuint large = glutil_framebuffer(GL_RGBA8, WIDTH * OVERSAMPLING, HEIGHT * OVERSAMPLING);
   render((GLsizei)land.column_count, modern);
   write_picture(large, argc > 1 ? argv[1] : "mydrv-demo.png");
   return 0;
}
