/* SPDX-License-Identifier: MIT */

/* Uploads and read-backs: their place among the draws, and all of their bytes. */
#include <string.h>

#include "probe.h"

/* A buffer this full keeps its storage when a few bytes change, so the update is an ordered one. */
static const float large[16384] = {1};

static void
an_update_does_not_overtake_a_fragment_shader(void **state)
{
   open_with_shader("void main() { c = vec4(0); }");
   glutil_program(&(struct glutil_sources){
      .head = "#version 430\n",
      .vertex = POINT,
      .fragment = "layout(std430, binding = 0) readonly buffer B { float red; }; out vec4 c;"
                  "void main() { c = vec4(red, 0, 0, 0); }",
   });
   glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0,
                    glutil_buffer(GL_SHADER_STORAGE_BUFFER, sizeof(large), large));
   glDrawArrays(GL_POINTS, 0, 1);
   glBufferSubData(GL_SHADER_STORAGE_BUFFER, 0, sizeof(float), &(float){0});
   assert_int_equal(first_pixel(), 0xff);
   assert_int_equal(drawn_pixel(), 0);
   glutil_close_context();
}

/* Its state is the side of a layer. The larger is read in several pieces. */
static void
every_layer_is_read_back(void **state)
{
   enum { LAYERS = 5 };
   const GLsizei side = (GLsizei)(uintptr_t)*state;
   const size_t count = (size_t)side * side * LAYERS;
   GLuint *sent = malloc(count * sizeof(GLuint)), *got = calloc(count, sizeof(GLuint)), texture;
   for (size_t i = 0; i < count; i++)
      sent[i] = i + 1;

   glutil_open_context(GLUTIL_CORE);
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D_ARRAY, texture);
   glTexImage3D(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA8, side, side, LAYERS, 0, GL_RGBA, GL_UNSIGNED_BYTE,
                sent);
   glGetTexImage(GL_TEXTURE_2D_ARRAY, 0, GL_RGBA, GL_UNSIGNED_BYTE, got);
   const int difference = memcmp(got, sent, count * sizeof(GLuint));
   free(sent);
   free(got);
   assert_int_equal(difference, 0);
   glutil_close_context();
}

static void
updates_stay_between_draws(void **state)
{
   GLuint pixels[4];
   glutil_open_context(GLUTIL_CORE);
   glutil_vertex_array();
   glutil_framebuffer(GL_RGBA8, COUNT_OF(pixels), 1);
   glutil_program(&(struct glutil_sources){
      .head = "#version 330\n",
      .vertex = "layout(location = 0) in vec4 v; out vec4 w; void main() { w = v; gl_Position = "
                "vec4(v.a * 127.5 - 0.75, 0, 0, 1); }",
      .fragment = "in vec4 w; out vec4 c; void main() { c = w; }",
   });
   glutil_buffer(GL_ARRAY_BUFFER, sizeof(large), large);
   glutil_buffer(GL_COPY_READ_BUFFER, sizeof(large), large);
   glutil_buffer(GL_COPY_WRITE_BUFFER, 256, NULL);
   glVertexAttribPointer(0, 4, GL_UNSIGNED_BYTE, GL_TRUE, 0, NULL);
   glEnableVertexAttribArray(0);

   for (GLuint round = 1; round < 40; round++) {
      const bool by_copy = round > 20;
      for (GLuint x = 0; x < COUNT_OF(pixels); x++) {
         glBufferSubData(by_copy ? GL_COPY_READ_BUFFER : GL_ARRAY_BUFFER, 0, sizeof(GLuint),
                         &(GLuint){x << 24 | round});
         if (by_copy)
            glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_ARRAY_BUFFER, 0, 0, sizeof(GLuint));
         glDrawArrays(GL_POINTS, 0, 1);
         if (*state)
            glCopyBufferSubData(GL_ARRAY_BUFFER, GL_COPY_WRITE_BUFFER, 128, 4 * (GLintptr)x, 4);
      }
      glReadPixels(0, 0, COUNT_OF(pixels), 1, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
      for (GLuint x = 0; x < COUNT_OF(pixels); x++)
         assert_int_equal(pixels[x], x << 24 | round);
   }
   glutil_close_context();
}

int
main(int argc, char **argv)
{
   ADD_TEST(an_update_does_not_overtake_a_fragment_shader);
   add_test(every_layer_is_read_back, (void *)4, "every_layer_is_read_back/small");
   add_test(every_layer_is_read_back, (void *)1100, "every_layer_is_read_back/large");
   ADD_TEST(updates_stay_between_draws);
   add_test(updates_stay_between_draws, "", "updates_stay_between_draws_and_copies");
   return run_added_tests(argc, argv);
}
