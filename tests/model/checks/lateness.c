/* SPDX-License-Identifier: MIT */

/* lateness ACTION: submits a copy of one word between two mapped buffers, and then acts.
 *
 * Prints the copy's destination before and after the action, and how many waits that counted.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "glutil.h"

static volatile uint8_t *source;
static volatile uint32_t *destination;
static GLsync fence;
static struct pollfd sync_file = {.events = POLLIN};

enum { COPIED = 4, SIZE = 4096 }; /* the offset of the word in the source */

static void
wait_for_fence(void)
{
   glClientWaitSync(fence, 0, GL_TIMEOUT_IGNORED);
}

static void
wait_twice(void)
{
   wait_for_fence();
   poll(&sync_file, 1, -1);
}

static void
wait_for_sync_file(void)
{
   poll(&sync_file, 1, -1);
}

static void
wait_for_imported_sync_file(void)
{
   const EGLDisplay display = eglGetCurrentDisplay();
   const EGLint attributes[] = {EGL_SYNC_NATIVE_FENCE_FD_ANDROID, sync_file.fd, EGL_NONE};
   eglClientWaitSyncKHR(display,
                        eglCreateSyncKHR(display, EGL_SYNC_NATIVE_FENCE_ANDROID, attributes), 0,
                        EGL_FOREVER_KHR);
}

static void
poll_once(void)
{
   glClientWaitSync(fence, 0, 0);
   poll(&sync_file, 1, 0);
}

static void
poll_until_done(void)
{
   while (glClientWaitSync(fence, 0, 0) == GL_TIMEOUT_EXPIRED)
      poll(NULL, 0, 1);
}

static void
overwrite(void)
{
   source[COPIED + 3] = 9;
   wait_for_fence();
}

static void
overwrite_and_exit(void)
{
   source[COPIED] = 9;
}

static void
write_beside(void)
{
   source[COPIED - 1] = source[COPIED + 4] = 9;
   wait_for_fence();
}

static int
submit_copy(void)
{
   glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_COPY_WRITE_BUFFER, COPIED, 0, 4);
   fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);

   /* The driver has threads. Only a sync file shows that the kernel has the submission. */
   const EGLDisplay display = eglGetCurrentDisplay();
   return eglDupNativeFenceFDANDROID(
      display, eglCreateSyncKHR(display, EGL_SYNC_NATIVE_FENCE_ANDROID, NULL));
}

static void
overwrite_between_copies(void)
{
   source[COPIED] = 9;
   submit_copy();
   wait_for_fence();
}

static void
overwrite_after_wait(void)
{
   wait_for_fence();
   overwrite_between_copies();
}

static const struct {
   const char *name;
   void (*act)(void);
} actions[] = {
   {"wait-for-fence", wait_for_fence},
   {"wait-twice", wait_twice},
   {"wait-for-sync-file", wait_for_sync_file},
   {"wait-for-imported-sync-file", wait_for_imported_sync_file},
   {"poll-once", poll_once},
   {"poll-until-done", poll_until_done},
   {"overwrite", overwrite},
   {"overwrite-and-exit", overwrite_and_exit},
   {"write-beside", write_beside},
   {"overwrite-between-copies", overwrite_between_copies},
   {"overwrite-after-wait", overwrite_after_wait},
};

static long
waits(void)
{
   const char *path = getenv("GPU_MODEL_WAITS");
   struct stat file;
   return path && !stat(path, &file) ? file.st_size : 0;
}

int
main(int count, char **arguments)
{
   for (unsigned i = 0; count == 2 && i < COUNT_OF(actions); i++) {
      if (strcmp(arguments[1], actions[i].name) != 0)
         continue;

      GLuint name;
      glutil_open_context(GLUTIL_CORE);
      source = glutil_coherent_buffer(GL_COPY_READ_BUFFER, SIZE, &name);
      destination = glutil_coherent_buffer(GL_COPY_WRITE_BUFFER, SIZE, &name);
      source[COPIED] = 2;
      *destination = 1;
      glFinish();

      const long earlier_waits = waits();
      sync_file.fd = submit_copy();
      const uint32_t before = *destination;
      actions[i].act();
      printf("%u %u %ld\n", before, *destination, waits() - earlier_waits);
      return sync_file.fd < 0 || glGetError() != GL_NO_ERROR;
   }
   glutil_die("give the name of an action");
}
