/* SPDX-License-Identifier: MIT */

/* One of two processes that pass images over a socket, on whichever driver each was given.
 *
 *   pass-images modifiers                     prints those that the driver offers
 *   pass-images video                         prints two pixels of a frame in NV12
 *   pass-images draw|check SOCKET FENCES MODIFIER...
 *
 * SOCKET is a descriptor's number. If FENCES is "explicit", each image comes with one.
 * The drawing side never waits for its GPU, so only a fence or the kernel makes the picture right.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "drm-uapi/drm_fourcc.h"
#include "gbm.h"
#include "glutil.h"

/* Several tiles each way, and a whole number of none. */
enum { WIDTH = 301, HEIGHT = 170, MOST_MODIFIERS = 32 };

#define GBM(name) ((__typeof__(&gbm_##name))dlsym(dlopen("libgbm.so.1", RTLD_NOW), "gbm_" #name))

#define COVER                                                                                      \
   "void main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }"

struct image {
   uint64_t modifier;
   EGLint stride, offset;
   int files[2]; /* the dma-buf, and the fence or the dma-buf again */
};

static void
transfer(int socket, struct image *image, bool sends)
{
   _Alignas(struct cmsghdr) char room[CMSG_SPACE(sizeof(image->files))] = {0};
   struct msghdr message = {.msg_iov = &(struct iovec){image, sizeof(*image)},
                            .msg_iovlen = 1,
                            .msg_control = room,
                            .msg_controllen = sizeof(room)};
   struct cmsghdr *rights = (struct cmsghdr *)room;
   *rights = (struct cmsghdr){CMSG_LEN(sizeof(image->files)), SOL_SOCKET, SCM_RIGHTS};
   memcpy(CMSG_DATA(rights), image->files, sizeof(image->files));

   if ((sends ? sendmsg(socket, &message, 0) : recvmsg(socket, &message, 0)) != sizeof(*image))
      glutil_die("the other process has gone");
   memcpy(image->files, CMSG_DATA(rights), sizeof(image->files));
}

static GLuint
bind_as_texture(const struct image *image)
{
   const EGLint attributes[][2] = {
      {EGL_WIDTH, WIDTH},
      {EGL_HEIGHT, HEIGHT},
      {EGL_LINUX_DRM_FOURCC_EXT, DRM_FORMAT_ABGR8888},
      {EGL_DMA_BUF_PLANE0_FD_EXT, image->files[0]},
      {EGL_DMA_BUF_PLANE0_OFFSET_EXT, image->offset},
      {EGL_DMA_BUF_PLANE0_PITCH_EXT, image->stride},
      {image->modifier == DRM_FORMAT_MOD_INVALID ? EGL_NONE : EGL_DMA_BUF_PLANE0_MODIFIER_LO_EXT,
       (EGLint)image->modifier},
      {EGL_DMA_BUF_PLANE0_MODIFIER_HI_EXT, (EGLint)(image->modifier >> 32)},
      {EGL_NONE},
   };
   EGLImage imported = eglCreateImageKHR(eglGetCurrentDisplay(), EGL_NO_CONTEXT,
                                         EGL_LINUX_DMA_BUF_EXT, NULL, (const EGLint *)attributes);
   if (!imported)
      glutil_die("cannot import the modifier %#" PRIx64, image->modifier);

   GLuint texture;
   glGenTextures(1, &texture);
   glBindTexture(GL_TEXTURE_2D, texture);
   glEGLImageTargetTexture2DOES(GL_TEXTURE_2D, imported);
   glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
   return texture;
}

static void
cover(const char *fragment)
{
   glutil_program(
      &(struct glutil_sources){.head = "#version 330\n", .vertex = COVER, .fragment = fragment});
   glDrawArrays(GL_TRIANGLES, 0, 3);
}

static struct gbm_device *
gbm_device(void)
{
   static struct gbm_device *device;
   if (!device)
      device = GBM(create_device)(open("/dev/dri/renderD128", O_RDWR));
   return device;
}

static void
draw(int socket, bool fences, uint64_t modifier)
{
   struct gbm_device *device = gbm_device();
   struct gbm_bo *buffer =
      modifier == DRM_FORMAT_MOD_INVALID
         ? GBM(bo_create)(device, WIDTH, HEIGHT, DRM_FORMAT_ABGR8888, GBM_BO_USE_RENDERING)
         : GBM(bo_create_with_modifiers)(device, WIDTH, HEIGHT, DRM_FORMAT_ABGR8888, &modifier, 1);
   if (!buffer)
      glutil_die("cannot make an image with the modifier %#" PRIx64, modifier);

   const int file = GBM(bo_get_fd)(buffer);
   struct image image = {modifier,
                         (EGLint)GBM(bo_get_stride)(buffer),
                         (EGLint)GBM(bo_get_offset)(buffer, 0),
                         {file, file}};
   glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, bind_as_texture(&image), 0);
   cover("out vec4 c; void main() { ivec2 p = ivec2(gl_FragCoord); "
         "c = vec4(p.x & 255, p.x >> 8, p.y, 255) / 255; }");

   EGLDisplay display = eglGetCurrentDisplay();
   EGLSync fence = fences ? eglCreateSyncKHR(display, EGL_SYNC_NATIVE_FENCE_ANDROID, NULL) : NULL;
   glFlush();
   if (fences)
      image.files[1] = eglDupNativeFenceFDANDROID(display, fence);
   transfer(socket, &image, true);
   transfer(socket, &image, false);
}

static void
check(int socket, bool fences, uint64_t modifier)
{
   static uint32_t pixels[HEIGHT][WIDTH];
   struct image image = {0};
   transfer(socket, &image, false);
   bind_as_texture(&image);

   EGLDisplay display = eglGetCurrentDisplay();
   const EGLint file[] = {EGL_SYNC_NATIVE_FENCE_FD_ANDROID, dup(image.files[1]), EGL_NONE};
   if (fences &&
       !eglWaitSyncKHR(display, eglCreateSyncKHR(display, EGL_SYNC_NATIVE_FENCE_ANDROID, file), 0))
      glutil_die("cannot wait for the fence");

   cover("uniform sampler2D t; out vec4 c;"
         "void main() { c = texelFetch(t, ivec2(gl_FragCoord), 0); }");
   glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   unsigned wrong = 0;
   for (uint32_t y = 0; y < HEIGHT; y++) {
      for (uint32_t x = 0; x < WIDTH; x++)
         wrong += pixels[y][x] != (0xff000000 | y << 16 | x);
   }
   printf("%#" PRIx64 " %s\n", modifier, wrong ? "WRONG" : "right");
   transfer(socket, &image, true);
}

/* Both planes lie in one buffer, as a decoder leaves them. The upper half is red, the lower blue.
 */
static struct gbm_bo *
make_frame(uint32_t side)
{
   struct gbm_bo *buffer =
      GBM(bo_create)(gbm_device(), side, side * 3 / 2, DRM_FORMAT_R8, GBM_BO_USE_LINEAR);
   uint32_t stride;
   void *mapping = NULL;
   uint8_t *rows = buffer ? GBM(bo_map)(buffer, 0, 0, side, side * 3 / 2, GBM_BO_TRANSFER_WRITE,
                                        &stride, &mapping)
                          : NULL;
   if (!rows)
      glutil_die("cannot fill a frame");

   static const uint8_t luma[] = {81, 41}, chroma[][2] = {{90, 240}, {240, 110}};
   for (size_t y = 0; y < side * 3 / 2; y++) {
      for (size_t x = 0; x < side; x++)
         rows[y * stride + x] =
            y < side ? luma[2 * y / side] : chroma[4 * (y - side) / side][x % 2];
   }
   GBM(bo_unmap)(buffer, mapping);
   return buffer;
}

static void
show_video(void)
{
   enum { SIDE = 64 };
   struct gbm_bo *frame = make_frame(SIDE);
   const EGLint file = GBM(bo_get_fd)(frame), stride = (EGLint)GBM(bo_get_stride)(frame);
   const EGLint attributes[][2] = {
      {EGL_WIDTH, SIDE},
      {EGL_HEIGHT, SIDE},
      {EGL_LINUX_DRM_FOURCC_EXT, DRM_FORMAT_NV12},
      {EGL_DMA_BUF_PLANE0_FD_EXT, file},
      {EGL_DMA_BUF_PLANE0_OFFSET_EXT, 0},
      {EGL_DMA_BUF_PLANE0_PITCH_EXT, stride},
      {EGL_DMA_BUF_PLANE1_FD_EXT, file},
      {EGL_DMA_BUF_PLANE1_OFFSET_EXT, SIDE * stride},
      {EGL_DMA_BUF_PLANE1_PITCH_EXT, stride},
      {EGL_NONE},
   };
   glutil_open_context(GLUTIL_ES);
   glutil_framebuffer(GL_RGBA8, 1, 2);
   EGLImage imported = eglCreateImageKHR(eglGetCurrentDisplay(), EGL_NO_CONTEXT,
                                         EGL_LINUX_DMA_BUF_EXT, NULL, (const EGLint *)attributes);
   if (!imported)
      glutil_die("cannot import NV12");

   glEGLImageTargetTexture2DOES(GL_TEXTURE_EXTERNAL_OES, imported);
   glutil_program(&(struct glutil_sources){
      .head = "#version 300 es\n#extension GL_OES_EGL_image_external_essl3 : require\n",
      .vertex = COVER,
      .fragment = "precision highp float; uniform samplerExternalOES t; out vec4 c;"
                  "void main() { c = texture(t, gl_FragCoord.xy / 2.0); }",
   });
   glDrawArrays(GL_TRIANGLES, 0, 3);
   uint8_t pixels[8];
   glReadPixels(0, 0, 1, 2, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
   for (size_t i = 0; i < sizeof(pixels); i++)
      printf("%d ", pixels[i]);
   glutil_close_context();
}

int
main(int count, char **arguments)
{
   if (count == 2 && !strcmp(arguments[1], "video")) {
      show_video();
      return 0;
   }

   glutil_open_context(GLUTIL_CORE);
   if (count == 2) {
      EGLuint64KHR modifiers[MOST_MODIFIERS];
      eglQueryDmaBufModifiersEXT(eglGetCurrentDisplay(), DRM_FORMAT_ABGR8888, MOST_MODIFIERS,
                                 modifiers, NULL, &count);
      for (int i = 0; i < count; i++)
         printf("%#" PRIx64 "\n", modifiers[i]);
      return 0;
   }

   glutil_vertex_array();
   glutil_framebuffer(GL_RGBA8, WIDTH, HEIGHT);
   for (int i = 4; i < count; i++) {
      (strcmp(arguments[1], "draw") ? check : draw)((int)strtol(arguments[2], NULL, 0),
                                                    !strcmp(arguments[3], "explicit"),
                                                    strtoull(arguments[i], NULL, 0));
   }
   glutil_close_context();
   return 0;
}
