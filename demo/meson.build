# SPDX-License-Identifier: MIT
executable('mydrv-demo', 'demo.c', 'landscape.c', dependencies : [dep_glutil, dependency('libpng')])
