/* SPDX-License-Identifier: MIT */

/* Draw throughput of whichever OpenGL driver EGL loads, with the picture checked.
 *
 *   drawbench [WORKLOAD|all] [DRAWS] [FRAMES] [LENGTH]
 *
 * Every draw is one small triangle that adds 1 to a pixel of its own, so a dropped,
 * repeated or misplaced draw shows. A row gives nanoseconds per draw: wall time up to
 * glFinish, and CPU time of this process (all its threads, not the renderer's process).
 * `all` leaves out the workloads that need gl_DrawID, and those that change state after
 * every LENGTH draws.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "glutil.h"

enum { SIDE = 1024, CHUNK = 100 };

static int draws = 10000, frames = 40, run_length = 8;
static struct util_elements_record *elements_cmds;
static struct util_arrays_record *arrays_cmds;
static GLsizei *counts;
static GLint *firsts;
static const void **offsets;
static GLuint elements_buffer, arrays_buffer, stream_buffer;
static GLint tint;

static void
multi_elements_indirect(void)
{
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, elements_buffer);
   glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, draws, 0);
}

static void
multi_arrays_indirect(void)
{
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, arrays_buffer);
   glMultiDrawArraysIndirect(GL_TRIANGLES, NULL, draws, 0);
}

static void
multi_base_vertex(void)
{
   glMultiDrawElementsBaseVertex(GL_TRIANGLES, counts, GL_UNSIGNED_SHORT, offsets, draws, firsts);
}

static void
client_indirect(void)
{
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, 0);
   glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, elements_cmds, draws, 0);
}

static void
loop_indirect(void)
{
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, arrays_buffer);
   for (int i = 0; i < draws; i++)
      glDrawArraysIndirect(GL_TRIANGLES, (void *)(i * sizeof(struct util_arrays_record)));
}

static void
loop_direct(void)
{
   for (int i = 0; i < draws; i++)
      glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, firsts[i]);
}

/* One small command buffer, rewritten before each batch. */
static void
stream_indirect(void)
{
   glBindBuffer(GL_DRAW_INDIRECT_BUFFER, stream_buffer);
   for (int i = 0; i < draws; i += CHUNK) {
      int n = draws - i < CHUNK ? draws - i : CHUNK;
      glBufferSubData(GL_DRAW_INDIRECT_BUFFER, 0, n * sizeof(*elements_cmds), elements_cmds + i);
      glMultiDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, NULL, n, 0);
   }
}

/* A uniform changes before every draw. */
static void
loop_uniform(void)
{
   for (int i = 0; i < draws; i++) {
      glUniform1f(tint, (float)(i & 1));
      glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, firsts[i]);
   }
}

/* For finding where folding starts to pay: the blend colour ends each run, and is not used. */
static void
draw_runs(bool change_uniform)
{
   for (int i = 0, left = 0, ended = 0; i < draws; i++) {
      if (!left--) {
         left = run_length - 1;
         glBlendColor((float)(ended++ & 1), 0, 0, 0);
      }
      if (change_uniform)
         glUniform1f(tint, (float)(i & 1));
      glDrawElementsBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, firsts[i]);
   }
}

static void
runs(void)
{
   draw_runs(false);
}

static void
uniform_runs(void)
{
   draw_runs(true);
}

#define PLAIN_SHADER "#version 330\n#define TINT tint\n"
#define ID_SHADER                                                                                  \
   "#version 330\n#extension GL_ARB_shader_draw_parameters : require\n"                            \
   "#define TINT float(gl_DrawIDARB & 1)"
#define ID_AND_ATTRIBUTE_SHADER ID_SHADER " + 0.001 * extra.x\n"

static const struct workload {
   const char *name;
   void (*frame)(void);
   const char *own_shader; /* such a workload runs only by name */
} workloads[] = {
   {"multi-elements-indirect", multi_elements_indirect},
   {"multi-arrays-indirect", multi_arrays_indirect},
   {"multi-base-vertex", multi_base_vertex},
   {"client-indirect", client_indirect},
   {"loop-indirect", loop_indirect},
   {"loop-direct", loop_direct},
   {"stream-indirect", stream_indirect},
   {"loop-uniform", loop_uniform},
   {"runs", runs, PLAIN_SHADER},
   {"uniform-runs", uniform_runs, PLAIN_SHADER},
   {"draw-id", multi_elements_indirect, ID_SHADER "\n"},
   {"draw-id-instanced", multi_elements_indirect, ID_AND_ATTRIBUTE_SHADER},
};

static void
use_program(const struct workload *w)
{
   const GLuint program = glutil_program(&(struct glutil_sources){
      .head = w->own_shader ? w->own_shader : PLAIN_SHADER,
      .vertex = "layout(location=0) in vec2 p; layout(location=1) in vec2 extra;"
                "uniform float tint; out float t;"
                "void main() { t = TINT; gl_Position = vec4(p, 0, 1); }",
      .fragment = "in float t; out vec4 c; void main() { c = vec4(1.0 / 255.0, t, 0, 0); }",
   });
   tint = glGetUniformLocation(program, "tint");
}

static double
now(clockid_t clock)
{
   struct timespec t;
   clock_gettime(clock, &t);
   return (double)t.tv_sec * 1e9 + (double)t.tv_nsec;
}

static void
build_scene(void)
{
   glutil_framebuffer(GL_RGBA8, SIDE, SIDE);
   glEnable(GL_BLEND);
   glBlendFunc(GL_ONE, GL_ONE);

   float *xy = malloc(draws * sizeof(float[6]));
   elements_cmds = malloc(draws * sizeof(*elements_cmds));
   arrays_cmds = malloc(draws * sizeof(*arrays_cmds));
   counts = malloc(draws * sizeof(*counts));
   firsts = malloc(draws * sizeof(*firsts));
   offsets = calloc(draws, sizeof(*offsets));
   if (!xy || !elements_cmds || !arrays_cmds || !counts || !firsts || !offsets)
      glutil_die("out of memory");
   for (int i = 0; i < draws; i++) {
      static const float corner[6] = {0.1f, 0.1f, 0.9f, 0.1f, 0.5f, 0.9f};
      /* A prime step: neighbouring draws do not use neighbouring vertices. */
      int first = (int)((long long)i * 1048583 % draws) * 3;
      for (int k = 0; k < 6; k++) {
         const int pixel = k & 1 ? i / SIDE : i % SIDE;
         xy[i * 6 + k] = ((float)pixel + corner[k]) * 2 / SIDE - 1;
      }
      elements_cmds[i] = (struct util_elements_record){3, 1, 0, first, 0};
      arrays_cmds[i] = (struct util_arrays_record){3, 1, first, 0};
      counts[i] = 3;
      firsts[i] = first;
   }

   glutil_vertex_array();
   glutil_buffer(GL_ARRAY_BUFFER, draws * sizeof(float[6]), xy);
   free(xy);
   glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   glEnableVertexAttribArray(0);
   glVertexAttribPointer(1, 2, GL_FLOAT, GL_FALSE, 0, NULL);
   glVertexAttribDivisor(1, 1);
   glEnableVertexAttribArray(1);
   glutil_buffer(GL_ELEMENT_ARRAY_BUFFER, 6, (GLushort[]){0, 1, 2});
   elements_buffer =
      glutil_buffer(GL_DRAW_INDIRECT_BUFFER, draws * sizeof(*elements_cmds), elements_cmds);
   arrays_buffer =
      glutil_buffer(GL_DRAW_INDIRECT_BUFFER, draws * sizeof(*arrays_cmds), arrays_cmds);
   stream_buffer = glutil_buffer(GL_DRAW_INDIRECT_BUFFER, CHUNK * sizeof(*elements_cmds), NULL);
}

static int
wrong_pixels(void)
{
   static GLubyte pixels[SIDE * SIDE][4];
   int wrong = 0;
   glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   glutil_check_context();
   for (int i = 0; i < SIDE * SIDE; i++)
      wrong += pixels[i][0] != (i < draws ? frames : 0);
   return wrong;
}

static int
run(const struct workload *w)
{
   use_program(w);
   w->frame(); /* Shaders compile here, off the clock. */
   glClear(GL_COLOR_BUFFER_BIT);
   glFinish();

   double wall = now(CLOCK_MONOTONIC), cpu = now(CLOCK_PROCESS_CPUTIME_ID);
   for (int i = 0; i < frames; i++) {
      w->frame();
      glFlush();
   }
   glFinish();
   wall = (now(CLOCK_MONOTONIC) - wall) / draws / frames;
   cpu = (now(CLOCK_PROCESS_CPUTIME_ID) - cpu) / draws / frames;

   int bad = wrong_pixels() || glGetError();
   printf("%-24s wall %9.2f  cpu %9.2f  %s\n", w->name, wall, cpu, bad ? "WRONG" : "ok");
   return bad;
}

int
main(int argc, char **argv)
{
   const char *only = argc > 1 ? argv[1] : "all";
   if (argc > 2)
      draws = atoi(argv[2]);
   if (argc > 3)
      frames = atoi(argv[3]);
   if (argc > 4)
      run_length = atoi(argv[4]);
   if (draws < 1 || draws > SIDE * SIDE || frames < 1 || frames > 255 || run_length < 1)
      glutil_die("DRAWS is 1 to 1048576, FRAMES is 1 to 255, LENGTH is 1 or more");

   glutil_open_context(GLUTIL_COMPAT);
   if (!epoxy_has_gl_extension("GL_ARB_multi_draw_indirect"))
      glutil_die("the compatibility profile lacks GL_ARB_multi_draw_indirect");
   build_scene();
   printf("# %s | %s\n", glGetString(GL_RENDERER), glGetString(GL_VERSION));

   int ran = 0, bad = 0;
   for (size_t i = 0; i < COUNT_OF(workloads); i++) {
      if ((!strcmp(only, "all") && !workloads[i].own_shader) || !strcmp(only, workloads[i].name)) {
         bad |= run(&workloads[i]);
         ran++;
      }
   }
   if (!ran)
      glutil_die("no such workload");
   return bad;
}
