/* SPDX-License-Identifier: MIT */
#include "virtio/auxiliary/page_tracker.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/u_math.h"

/* Linux 6.7's interface, which Debian 12's headers predate. */
#define FEATURE_WP_UNPOPULATED (1 << 13)
#define FEATURE_WP_ASYNC       (1 << 15)
#define USER_MODE_ONLY         1
#define SCAN_AND_PROTECT       (1 << 0)
#define SCAN_ONLY_IF_WATCHED   (1 << 1)
#define CATEGORY_WRITTEN       (1 << 1)

struct scan_region {
   uint64_t start, end, categories;
};

struct scan_request {
   uint64_t size, flags, start, end, walk_end, regions, region_count, max_pages;
   uint64_t inverted, required, any_of, returned;
};

#define SCAN_PAGEMAP _IOWR('f', 16, struct scan_request)

/* A seccomp filter may end the process for a call that it does not name, and
 * cannot be asked which those are. Every sandbox lets a program try to open a file.
 */
static bool
may_be_filtered(void)
{
   char status[4096];
   const int fd = open("/proc/thread-self/status", O_RDONLY | O_CLOEXEC);
   if (fd < 0)
      return true;

   const ssize_t size = read(fd, status, sizeof(status) - 1);
   close(fd);
   status[MAX2(size, 0)] = '\0';
   return !strstr(status, "\nSeccomp:\t0\n");
}

static void
open_kernel_interfaces(struct mydrv_page_tracker *tracker)
{
   struct uffdio_api api = {.api = UFFD_API, .features = FEATURE_WP_ASYNC | FEATURE_WP_UNPOPULATED};

   tracker->tried = true;
   tracker->faults = (int)syscall(SYS_userfaultfd, O_CLOEXEC | USER_MODE_ONLY);
   tracker->pagemap = -1;
   if (tracker->faults >= 0 && !ioctl(tracker->faults, UFFDIO_API, &api))
      tracker->pagemap = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
}

void
mydrv_page_tracker_finish(struct mydrv_page_tracker *tracker)
{
   if (tracker->tried && tracker->faults >= 0)
      close(tracker->faults);
   if (tracker->tried && tracker->pagemap >= 0)
      close(tracker->pagemap);
}

static struct uffdio_range
whole_pages(void *memory, uint32_t size)
{
   assert((uintptr_t)memory % sysconf(_SC_PAGESIZE) == 0);
   return (struct uffdio_range){(uintptr_t)memory, align64(size, sysconf(_SC_PAGESIZE))};
}

bool
mydrv_page_tracker_watch(struct mydrv_page_tracker *tracker, void *memory, uint32_t size)
{
   /* Asked each time, since a program may enter its sandbox at any point. */
   if ((tracker->tried && tracker->pagemap < 0) || may_be_filtered())
      return false;
   if (!tracker->tried)
      open_kernel_interfaces(tracker);

   const struct uffdio_range range = whole_pages(memory, size);
   struct uffdio_register watch = {.range = range, .mode = UFFDIO_REGISTER_MODE_WP};
   struct uffdio_writeprotect protect = {.range = range, .mode = UFFDIO_WRITEPROTECT_MODE_WP};
   return tracker->pagemap >= 0 && !ioctl(tracker->faults, UFFDIO_REGISTER, &watch) &&
          !ioctl(tracker->faults, UFFDIO_WRITEPROTECT, &protect);
}

void
mydrv_page_tracker_forget(struct mydrv_page_tracker *tracker, void *memory, uint32_t size)
{
   struct uffdio_range range = whole_pages(memory, size);
   ioctl(tracker->faults, UFFDIO_UNREGISTER, &range);
}

void
mydrv_page_tracker_scan(struct mydrv_page_tracker *tracker, void *memory, uint32_t size,
                        void (*visit)(void *data, struct mydrv_range range), void *data)
{
   const struct uffdio_range pages = whole_pages(memory, size);
   struct scan_region regions[128] = {0};
   struct scan_request request = {
      .size = sizeof(request),
      .flags = SCAN_AND_PROTECT | SCAN_ONLY_IF_WATCHED,
      .start = pages.start,
      .end = pages.start + pages.len,
      .regions = (uintptr_t)regions,
      .region_count = ARRAY_SIZE(regions),
      .required = CATEGORY_WRITTEN,
      .returned = CATEGORY_WRITTEN,
   };

   for (; request.start < request.end; request.start = request.walk_end) {
      const int count = ioctl(tracker->pagemap, SCAN_PAGEMAP, &request);
      if (count < 0) {
         visit(data, (struct mydrv_range){request.start - pages.start, size});
         return;
      }
      for (int i = 0; i < count; i++) {
         visit(data, (struct mydrv_range){regions[i].start - pages.start,
                                          MIN2(regions[i].end - pages.start, size)});
      }
   }
}
