/* SPDX-License-Identifier: MIT */

/* Preloaded into a program, takes out its driver's wait for the GPU: the renderer's fences and
 * the kernel's sync objects are then signalled as soon as the work is handed in.
 */
#include <dlfcn.h>
#include <drm.h>
#include <stdarg.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#define NEXT(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

/* The renderer sends a file for a resource, and an eventfd for a fence. */
ssize_t
recvmsg(int socket, struct msghdr *message, int flags)
{
   const ssize_t size = NEXT(recvmsg)(socket, message, flags);
   const struct cmsghdr *control = size > 0 ? CMSG_FIRSTHDR(message) : NULL;
   if (control && control->cmsg_type == SCM_RIGHTS) {
      int fd;
      struct stat file;
      memcpy(&fd, CMSG_DATA(control), sizeof(fd));
      if (!fstat(fd, &file) && !file.st_size)
         eventfd_write(fd, 1);
   }
   return size;
}

int
ioctl(int fd, unsigned long request, ...)
{
   va_list arguments;
   va_start(arguments, request);
   void *data = va_arg(arguments, void *);
   va_end(arguments);

   /* The size of its argument depends on libdrm's version. */
   if (_IOC_TYPE(request) == DRM_IOCTL_BASE && _IOC_NR(request) == _IOC_NR(DRM_IOCTL_SYNCOBJ_WAIT))
      return 0;
   return NEXT(ioctl)(fd, request, data);
}
