/* SPDX-License-Identifier: MIT */
#include "virtio/protocol/protocol.h"

static const uint16_t host_formats[PIPE_FORMAT_COUNT] = {
#define FORMAT(name) [PIPE_FORMAT_##name] = VIRGL_FORMAT_##name,
#include "mydrv_shared_formats.h"
#undef FORMAT
};

static const uint16_t gallium_formats[VIRGL_FORMAT_MAX] = {
#define FORMAT(name) [VIRGL_FORMAT_##name] = PIPE_FORMAT_##name,
#include "mydrv_shared_formats.h"
#undef FORMAT
};

enum virgl_formats
mydrv_format_to_host(enum pipe_format format)
{
   /* X8Z24 is stored as S8Z24, because the host's transfers keep only 16 bits of Z24X8. */
   return host_formats[format == PIPE_FORMAT_X8Z24_UNORM ? PIPE_FORMAT_S8_UINT_Z24_UNORM : format];
}

enum pipe_format
mydrv_format_from_host(uint32_t format)
{
   return format < VIRGL_FORMAT_MAX ? gallium_formats[format] : PIPE_FORMAT_NONE;
}
