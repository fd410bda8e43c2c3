# SPDX-License-Identifier: MIT
winsys_sources = files(
  'mydrv_drm.c',
  'mydrv_screens.c',
  'mydrv_socket.c',
  'mydrv_vtest.c',
  'mydrv_vtest_replies.c',
)
if get_option('amd')
  winsys_sources += files('mydrv_amdgpu.c')
endif
