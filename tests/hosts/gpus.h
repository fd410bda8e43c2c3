/* SPDX-License-Identifier: MIT */
#pragma once

#include <GL/glcorearb.h>

struct limit {
   GLenum name;
   GLint value;
};

/* A GPU that llvmpipe can pass for. Each list ends with a zeroed entry. */
struct gpu {
   const char *kind; /* for `tools/run --host` */
   const char *vendor;
   const char *renderer;

   /* Mesa's variables for its version, as NAME=VALUE. */
   const char *const *settings;

   /* Shell patterns. The first that matches decides, and one after a "!" hides. */
   const char *const *extensions;

   /* What may follow `#version`, or NULL if llvmpipe's own versions may. */
   const char *const *glsl_versions;

   /* These only tighten llvmpipe's own. */
   const struct limit *maxima;
   const struct limit *alignments;

   GLuint largest_divisor; /* a larger one acts as this; 0 if any is honoured */
   GLfloat widest_line;    /* 0 if it is llvmpipe's */
   GLint most_samplers;    /* in one stage; 0 if it is llvmpipe's */
};

extern const struct gpu gpus[];
