# SPDX-License-Identifier: MIT
shared_module('imitate', 'imitate.c', 'gpus.c', c_args : '-D_GNU_SOURCE', dependencies : dependency('egl'))
shared_module('real_angle', 'real_angle.c', dependencies : dependency('egl'))
shared_module('no_waits', 'no_waits.c', c_args : '-D_GNU_SOURCE',
              dependencies : dependency('libdrm').partial_dependency(compile_args : true))
