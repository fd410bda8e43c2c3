/* SPDX-License-Identifier: MIT */

/* Draws to a surface of each config that is offered, and reads it in each way. It prints a line
 * for each fault, and then how many surfaces it tried. It needs an X server.
 *
 *   each_config egl|glx window|pbuffer
 */
#include <epoxy/glx.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "glutil.h"

enum { SIDE = 16, HALF = SIDE / 2 };

static const float green[4] = {0, 1, 0, 1}, blue[4] = {0, 0, 1, 1};
static Display *server;
static char config_name[96];
static unsigned surfaces, multisampled, faults;

static void
report(const char *step, const char *fault)
{
   printf("%s: %s: %s\n", config_name, step, fault);
   faults++;
}

static void
expect(const char *step, const float *got, const float *wanted, int count)
{
   bool right = true;
   for (int i = 0; i < count; i++)
      right &= fabsf(got[i] - wanted[i]) < 0.01f;
   if (glGetError())
      report(step, "an OpenGL error");
   else if (!right)
      report(step, "a wrong value");
}

static void
expect_pixel(const char *step, int x, int y, GLenum format, const float *wanted)
{
   float got[4] = {-1};
   glReadPixels(x, y, 1, 1, format, GL_FLOAT, got);
   expect(step, got, wanted, format == GL_RGBA ? 3 : 1);
}

static void
expect_copy(const char *step, GLenum format, GLenum base, const float *inside, const float *outside)
{
   float got[SIDE * SIDE * 4] = {-1};
   const size_t channels = base == GL_RGB ? 3 : 1;
   glCopyTexImage2D(GL_TEXTURE_2D, 0, format, 0, 0, SIDE, SIDE, 0);
   glGetTexImage(GL_TEXTURE_2D, 0, base, GL_FLOAT, got);
   expect(step, got, inside, (int)channels);
   expect(step, got + channels * SIDE * (SIDE - 1), outside, (int)channels);
}

static GLint
integer(GLenum name)
{
   GLint value = 0;
   glGetIntegerv(name, &value);
   return value;
}

/* The lower left quarter is green, near, and has a stencil of 9. */
static void
draw(void)
{
   glViewport(0, 0, SIDE, SIDE);
   glClearColor(blue[0], blue[1], blue[2], blue[3]);
   glClearDepth(0.75);
   glClearStencil(7);
   glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);

   glEnable(GL_DEPTH_TEST);
   glEnable(GL_STENCIL_TEST);
   glStencilFunc(GL_ALWAYS, 9, ~0u);
   glStencilOp(GL_KEEP, GL_KEEP, GL_REPLACE);
   glColor4fv(green);
   glRectf(-1, -1, 0, 0);
   glDisable(GL_DEPTH_TEST);
   glDisable(GL_STENCIL_TEST);
}

static void
check_surface(GLenum buffer, int samples, int depth_bits, int stencil_bits)
{
   const float near = 0.5f, far = 0.75f;
   surfaces++;
   multisampled += samples > 1;
   glDrawBuffer(buffer);
   glReadBuffer(buffer);
   draw();
   if (integer(GL_SAMPLES) != samples)
      report("GL_SAMPLES", "not the config's");

   expect_pixel("reading colour", 1, 1, GL_RGBA, green);
   expect_pixel("reading colour", 1, HALF, GL_RGBA, blue);
   expect_copy("copying colour", GL_RGB8, GL_RGB, green, blue);
   if (depth_bits) {
      expect_pixel("reading depth", 1, 1, GL_DEPTH_COMPONENT, &near);
      expect_pixel("reading depth", 1, HALF, GL_DEPTH_COMPONENT, &far);
      expect_copy("copying depth", GL_DEPTH_COMPONENT16, GL_DEPTH_COMPONENT, &near, &far);
      expect_copy("copying depth", GL_DEPTH_COMPONENT24, GL_DEPTH_COMPONENT, &near, &far);
   }
   if (stencil_bits) {
      expect_pixel("reading stencil", 1, 1, GL_STENCIL_INDEX, &(float){9});
      expect_pixel("reading stencil", 1, HALF, GL_STENCIL_INDEX, &(float){7});
   }

   glWindowPos2i(HALF, HALF);
   glCopyPixels(0, HALF - 2, 4, 4, GL_COLOR);
   expect_pixel("glCopyPixels", HALF, HALF, GL_RGBA, green);
   expect_pixel("glCopyPixels", HALF, HALF + 3, GL_RGBA, blue);
}

static Window
open_window(const XVisualInfo *visual)
{
   const Window root = DefaultRootWindow(server);
   XSetWindowAttributes attributes = {.colormap =
                                         XCreateColormap(server, root, visual->visual, AllocNone)};
   const Window window =
      XCreateWindow(server, root, 0, 0, SIDE, SIDE, 0, visual->depth, InputOutput, visual->visual,
                    CWColormap | CWBorderPixel, &attributes);
   XMapWindow(server, window);
   XSync(server, False);
   return window;
}

/* The server's rows run downwards. */
static void
check_shown(Window window, const XVisualInfo *visual)
{
   const unsigned long colors = visual->red_mask | visual->green_mask | visual->blue_mask;
   XImage *image = XGetImage(server, window, 0, 0, SIDE, SIDE, AllPlanes, ZPixmap);
   if ((XGetPixel(image, 1, SIDE - 2) & colors) != visual->green_mask ||
       (XGetPixel(image, 1, 1) & colors) != visual->blue_mask)
      report("showing", "a wrong picture");
   XDestroyImage(image);
}

static EGLint
egl_value(EGLDisplay display, EGLConfig config, EGLint name)
{
   EGLint value = 0;
   eglGetConfigAttrib(display, config, name, &value);
   return value;
}

static void
check_egl_config(EGLDisplay display, EGLContext context, EGLConfig config, bool as_window)
{
#define VALUE(name) egl_value(display, config, EGL_##name)
   if (!(VALUE(SURFACE_TYPE) & (as_window ? EGL_WINDOW_BIT : EGL_PBUFFER_BIT)))
      return;
   snprintf(config_name, sizeof(config_name), "config %d, colour %d/%d/%d, depth %d/%d, samples %d",
            VALUE(CONFIG_ID), VALUE(RED_SIZE), VALUE(GREEN_SIZE), VALUE(ALPHA_SIZE),
            VALUE(DEPTH_SIZE), VALUE(STENCIL_SIZE), VALUE(SAMPLES));

   XVisualInfo wanted = {.visualid = VALUE(NATIVE_VISUAL_ID)};
   XVisualInfo *visual =
      as_window ? XGetVisualInfo(server, VisualIDMask, &wanted, &(int){0}) : NULL;
   const Window window = visual ? open_window(visual) : None;
   const EGLint size[] = {EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_NONE};
   EGLSurface surface = as_window ? eglCreateWindowSurface(display, config, window, NULL)
                                  : eglCreatePbufferSurface(display, config, size);
   if (!surface || !eglMakeCurrent(display, surface, surface, context)) {
      report("making a surface", "an EGL error");
      return;
   }

   check_surface(integer(GL_DOUBLEBUFFER) ? GL_BACK : GL_FRONT, VALUE(SAMPLES), VALUE(DEPTH_SIZE),
                 VALUE(STENCIL_SIZE));
   if (visual) {
      eglSwapBuffers(display, surface);
      glFinish();
      check_shown(window, visual);
   }
   eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context);
   eglDestroySurface(display, surface);
   if (visual) {
      XDestroyWindow(server, window);
      XFree(visual);
   }
#undef VALUE
}

/* One context serves them all, since the host compiles its shaders again for each. */
static void
check_egl_configs(EGLenum platform, void *native, bool as_window)
{
   static EGLConfig configs[4096];
   EGLint count = 0;
   EGLDisplay display = eglGetPlatformDisplayEXT(platform, native, NULL);
   if (!eglInitialize(display, NULL, NULL) || !eglBindAPI(EGL_OPENGL_API))
      glutil_die("no EGL display: see mydrv-run --check");

   EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, NULL);
   eglGetConfigs(display, configs, COUNT_OF(configs), &count);
   for (EGLint i = 0; i < count; i++)
      check_egl_config(display, context, configs[i], as_window);
   glutil_check_context();
}

static int
glx_value(GLXFBConfig config, int name)
{
   int value = 0;
   glXGetFBConfigAttrib(server, config, name, &value);
   return value;
}

static void
check_glx_config(GLXContext context, GLXFBConfig config, bool as_window)
{
#define VALUE(name) glx_value(config, GLX_##name)
   if (!(VALUE(DRAWABLE_TYPE) & (as_window ? GLX_WINDOW_BIT : GLX_PBUFFER_BIT)))
      return;
   snprintf(config_name, sizeof(config_name),
            "config %#x, colour %d/%d/%d, depth %d/%d, samples %d, buffers %d", VALUE(FBCONFIG_ID),
            VALUE(RED_SIZE), VALUE(GREEN_SIZE), VALUE(ALPHA_SIZE), VALUE(DEPTH_SIZE),
            VALUE(STENCIL_SIZE), VALUE(SAMPLES), 1 + VALUE(DOUBLEBUFFER));

   XVisualInfo *visual = as_window ? glXGetVisualFromFBConfig(server, config) : NULL;
   const Window window = visual ? open_window(visual) : None;
   const int size[] = {GLX_PBUFFER_WIDTH, SIDE, GLX_PBUFFER_HEIGHT, SIDE, None};
   const GLXDrawable drawable = as_window ? glXCreateWindow(server, config, window, NULL)
                                          : glXCreatePbuffer(server, config, size);
   if (!drawable || !glXMakeCurrent(server, drawable, context)) {
      report("making a surface", "a GLX error");
      return;
   }

   check_surface(VALUE(DOUBLEBUFFER) ? GL_BACK : GL_FRONT, VALUE(SAMPLES), VALUE(DEPTH_SIZE),
                 VALUE(STENCIL_SIZE));
   if (visual) {
      glXSwapBuffers(server, drawable);
      glFinish();
      check_shown(window, visual);
   }
   glXMakeCurrent(server, None, NULL);
   (as_window ? glXDestroyWindow : glXDestroyPbuffer)(server, drawable);
   if (visual) {
      XDestroyWindow(server, window);
      XFree(visual);
   }
#undef VALUE
}

static void
check_glx_configs(bool as_window)
{
   int count = 0;
   GLXFBConfig *configs = glXGetFBConfigs(server, DefaultScreen(server), &count);
   GLXContext context = glXCreateContextAttribsARB(
      server, NULL, NULL, True, (int[]){GLX_SCREEN, DefaultScreen(server), None});
   if (!context)
      glutil_die("no GLX context: see mydrv-run --check");
   for (int i = 0; i < count; i++)
      check_glx_config(context, configs[i], as_window);
}

int
main(int argc, char **argv)
{
   const bool known = argc == 3 && (!strcmp(argv[1], "egl") || !strcmp(argv[1], "glx")) &&
                      (!strcmp(argv[2], "window") || !strcmp(argv[2], "pbuffer"));
   if (!known)
      glutil_die("usage: each_config egl|glx window|pbuffer");
   server = XOpenDisplay(NULL);
   if (!server)
      glutil_die("no X server: run it under xvfb-run");

   const bool as_window = !strcmp(argv[2], "window");
   if (!strcmp(argv[1], "glx")) {
      check_glx_configs(as_window);
   } else {
      check_egl_configs(EGL_PLATFORM_X11_EXT, server, as_window);
      if (!as_window)
         check_egl_configs(EGL_PLATFORM_SURFACELESS_MESA, NULL, false);
   }
   printf("%u surfaces, %u multisampled, %u faults\n", surfaces, multisampled, faults);
   return faults != 0;
}
