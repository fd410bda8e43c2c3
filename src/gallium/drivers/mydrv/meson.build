# SPDX-License-Identifier: MIT
inc_driver = include_directories('.')
driver_sources = files('common/counters.c', 'common/debug.c', 'common/warning.c')
driver_sources += files('common/alpha_test.c', 'common/options.c', 'common/out_of_memory.c')

subdir('virtio')
if get_option('amd')
  subdir('amd')
endif
