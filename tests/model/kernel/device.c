/* SPDX-License-Identifier: MIT */

/* What drm-shim asks of a driver: the device's files, and its ioctls. */
#include <sys/resource.h>

#include "base/chip.h"
#include "drm-shim/drm_shim.h"
#include "kernel/kernel.h"

pthread_mutex_t kernel_lock = PTHREAD_MUTEX_INITIALIZER;
bool drm_shim_driver_prefers_first_render_node = true;

/* The shim's own table, whose sync objects and capabilities are stubs. */
extern ioctl_fn_t core_ioctls[];

#define CORE(name)   [_IOC_NR(DRM_IOCTL_##name)]
#define DRIVER(name) [DRM_COMMAND_BASE + DRM_AMDGPU_##name]

static int (*const handlers[256])(struct shim_fd *, void *) = {
   CORE(GET_CAP) = get_capability,
   CORE(GEM_CLOSE) = gem_close,
   CORE(PRIME_HANDLE_TO_FD) = prime_export,
   CORE(PRIME_FD_TO_HANDLE) = prime_import,
   CORE(SYNCOBJ_CREATE) = syncobj_create,
   CORE(SYNCOBJ_DESTROY) = syncobj_destroy,
   CORE(SYNCOBJ_WAIT) = syncobj_wait,
   CORE(SYNCOBJ_RESET) = syncobj_reset,
   CORE(SYNCOBJ_SIGNAL) = syncobj_signal,
   CORE(SYNCOBJ_HANDLE_TO_FD) = syncobj_export,
   CORE(SYNCOBJ_FD_TO_HANDLE) = syncobj_import,
   DRIVER(INFO) = info_ioctl,
   DRIVER(GEM_CREATE) = gem_create,
   DRIVER(GEM_USERPTR) = gem_userptr,
   DRIVER(GEM_MMAP) = gem_mmap,
   DRIVER(GEM_WAIT_IDLE) = gem_wait_idle,
   DRIVER(GEM_METADATA) = gem_metadata,
   DRIVER(GEM_OP) = gem_op,
   DRIVER(GEM_VA) = gem_va,
   DRIVER(CTX) = context_ioctl,
   DRIVER(CS) = submit,
   DRIVER(WAIT_CS) = wait_submission,
};

static int
handle_ioctl(int fd, unsigned long request, void *argument)
{
   pthread_mutex_lock(&kernel_lock);
   if (!handlers[_IOC_NR(request)])
      stop(RULE_UNKNOWN, "the ioctl %#lx is not modelled", request);
   const int error = handlers[_IOC_NR(request)](drm_shim_fd_lookup(fd), argument);
   pthread_mutex_unlock(&kernel_lock);

   if (error)
      errno = error;
   return error ? -1 : 0;
}

static void
take_ioctls(void)
{
   static ioctl_fn_t driver_ioctls[DRM_COMMAND_END - DRM_COMMAND_BASE];
   for (unsigned i = 0; i < ARRAY_SIZE(driver_ioctls); i++)
      driver_ioctls[i] = handle_ioctl;
   shim_device.driver_ioctls = driver_ioctls;
   shim_device.driver_ioctl_count = ARRAY_SIZE(driver_ioctls);

   for (unsigned i = 0; i <= _IOC_NR(DRM_IOCTL_SYNCOBJ_TIMELINE_SIGNAL); i++) {
      if (handlers[i] || i >= _IOC_NR(DRM_IOCTL_SYNCOBJ_CREATE))
         core_ioctls[i] = handle_ioctl;
   }
}

static void
describe_in_sysfs(const char *name, const char *format, unsigned value)
{
   char text[100];
   snprintf(text, sizeof(text), format, value);
   drm_shim_override_file(text, "/sys/dev/char/%d:%d/device/%s", DRM_MAJOR, render_node_minor,
                          name);
}

void
drm_shim_driver_init(void)
{
   enum { VENDOR = 0x1002 };
   shim_device.bus_type = DRM_BUS_PCI;
   shim_device.driver_name = "amdgpu";
   shim_device.version_major = 3;
   shim_device.version_minor = 49; /* Linux 6.1 */
   take_ioctls();
   drm_shim_init_iomem_region(BITFIELD64_BIT(MMAP_SHIFT), BITFIELD64_BIT(62), buffer_mmap);

   describe_in_sysfs("uevent", "DRIVER=amdgpu\nPCI_ID=1002:%04X\nPCI_SLOT_NAME=0000:04:00.0\n",
                     chip()->dev.device_id);
   describe_in_sysfs("vendor", "%#x\n", VENDOR);
   describe_in_sysfs("device", "%#x\n", chip()->dev.device_id);
   describe_in_sysfs("revision", "%#x\n", chip()->dev.pci_rev);
   describe_in_sysfs("subsystem_vendor", "%#x\n", VENDOR);
   describe_in_sysfs("subsystem_device", "%#x\n", chip()->dev.device_id);

   /* Each buffer holds a file open. */
   struct rlimit files;
   if (!getrlimit(RLIMIT_NOFILE, &files) && files.rlim_cur < 16384) {
      files.rlim_cur = MIN2(files.rlim_max, 16384);
      setrlimit(RLIMIT_NOFILE, &files);
   }
}

/* libdrm would list a folder in /sys for these. Window systems tell their clients the answer. */
PUBLIC char *
drmGetRenderDeviceNameFromFd(int fd)
{
   char *name;
   return asprintf(&name, "/dev/dri/renderD%d", render_node_minor) < 0 ? NULL : name;
}

PUBLIC char *
drmGetDeviceNameFromFd2(int fd)
{
   return drmGetRenderDeviceNameFromFd(fd);
}
