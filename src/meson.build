# SPDX-License-Identifier: MIT
subdir('gallium/drivers/mydrv')
subdir('gallium/winsys/mydrv')
subdir('mesa/main')
loader_sources = files('loader/mydrv_loader.c')
