/* SPDX-License-Identifier: MIT */

/* The core of `mydrv-run --check`: opens the driver and says what it offers, versions first. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GL/gl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mydrv/virtio_gpu_probe.h"

/* The extensions of each version that depend on the host. */
static const struct {
   const char *version, *extension;
} requirements[] = {
   {"4.0", "GL_ARB_draw_buffers_blend"},
   {"4.0", "GL_ARB_gpu_shader5"},
   {"4.0", "GL_ARB_sample_shading"},
   {"4.0", "GL_ARB_tessellation_shader"},
   {"4.0", "GL_ARB_texture_cube_map_array"},
   {"4.0", "GL_ARB_texture_gather"},
   {"4.2", "GL_ARB_shader_atomic_counters"},
   {"4.2", "GL_ARB_shader_image_load_store"},
   {"4.2", "GL_ARB_texture_compression_bptc"},
   {"4.3", "GL_ARB_compute_shader"},
   {"4.3", "GL_ARB_copy_image"},
   {"4.3", "GL_ARB_framebuffer_no_attachments"},
   {"4.3", "GL_ARB_robust_buffer_access_behavior"},
   {"4.3", "GL_ARB_shader_storage_buffer_object"},
   {"4.3", "GL_ARB_stencil_texturing"},
   {"4.3", "GL_ARB_texture_buffer_range"},
   {"4.3", "GL_ARB_texture_view"},
   {"4.4", "GL_ARB_enhanced_layouts"},
   {"4.4", "GL_ARB_query_buffer_object"},
   {"4.4", "GL_ARB_texture_mirror_clamp_to_edge"},
   {"4.4", "GL_ARB_texture_stencil8"},
   {"4.5", "GL_ARB_clip_control"},
   {"4.5", "GL_ARB_cull_distance"},
   {"4.5", "GL_ARB_derivative_control"},
   {"4.5", "GL_ARB_shader_texture_image_samples"},
   {"4.5", "GL_ARB_texture_barrier"},
   {"4.6", "GL_ARB_pipeline_statistics_query"},
   {"4.6", "GL_ARB_polygon_offset_clamp"},
   {"4.6", "GL_ARB_texture_filter_anisotropic"},
   {"4.6", "GL_ARB_transform_feedback_overflow_query"},
};

static bool
has_extension(const char *name)
{
   const char *all = (const char *)glGetString(GL_EXTENSIONS);
   for (const char *at = all; at && (at = strstr(at, name)); at++) {
      if (at[strlen(name)] == ' ' || !at[strlen(name)])
         return true;
   }
   return false;
}

/* One line for each version that is out of reach. */
static void
list_what_is_lacking(void)
{
   const char *own = (const char *)glGetString(GL_VERSION), *listed = "";
   for (size_t i = 0; i < sizeof(requirements) / sizeof(*requirements); i++) {
      const char *version = requirements[i].version;
      if (strncmp(version, own, strlen(version)) <= 0 || has_extension(requirements[i].extension))
         continue;
      if (strcmp(version, listed) != 0)
         printf("%slacks:      for %s:", *listed ? "\n" : "", version);
      printf(" %s", requirements[i].extension + strlen("GL_"));
      listed = version;
   }
   if (*listed)
      putchar('\n');
   else if (strncmp(own, "4.6", strlen("4.6")) < 0)
      puts("lacks:      a later GLSL, or larger limits");
}

/* Makes a new context current, in place of the last. */
static bool
open_context(EGLDisplay display, EGLenum api, EGLint major, EGLint minor)
{
   const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, major, EGL_CONTEXT_MINOR_VERSION, minor,
                             EGL_NONE};
   eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
   eglBindAPI(api);
   EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
   const bool opened = context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context);
   eglDestroyContext(display, context);
   return opened;
}

static void
print_version(const char *label, bool opened)
{
   printf("%-11s %s\n", label, opened ? (const char *)glGetString(GL_VERSION) : "none");
}

static bool
describe(EGLDisplay display)
{
   print_version("core:", open_context(display, EGL_OPENGL_API, 3, 2));
   print_version("es:", open_context(display, EGL_OPENGL_ES_API, 2, 0));
   const bool works = open_context(display, EGL_OPENGL_API, 2, 1);
   print_version("compat:", works);
   if (works) {
      list_what_is_lacking();
      printf("renderer:   %s\n", (const char *)glGetString(GL_RENDERER));
   }
   eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
   return works;
}

static void
mention_native_context(void)
{
   bool other_gpus;
   const int fd = mydrv_open_virtio_gpu(&other_gpus);
   if (fd < 0)
      return;
   if (mydrv_offers_native_context(fd))
      puts("default:    the device offers a native context, so mydrv-default leaves it to the "
           "distribution's driver");
   close(fd);
}

static void
replay(FILE *remarks, bool with_cures)
{
   char *line = NULL;
   size_t size = 0;
   if (fseek(remarks, 0, SEEK_SET) != 0)
      return;
   while (getline(&line, &size, remarks) > 0) {
      if (with_cures || strncmp(line, "cured:", strlen("cured:")) != 0)
         fputs(line, stdout);
   }
   free(line);
}

int
main(int argc, char **argv)
{
   /* The driver describes the host as it starts, which is before the versions are known. */
   FILE *remarks = tmpfile();
   if (remarks)
      dup2(fileno(remarks), STDERR_FILENO);

   /* If this fails, the driver has said why. */
   EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
   const bool works = eglInitialize(display, NULL, NULL) && describe(display);
   eglTerminate(display);

   if (remarks) {
      replay(remarks, argc > 1 && !strcmp(argv[1], "--cures"));
      fclose(remarks);
   }
   mention_native_context();
   return !works;
}
