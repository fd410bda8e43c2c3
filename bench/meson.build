# SPDX-License-Identifier: MIT
drawbench = executable('drawbench', 'drawbench.c', dependencies : dep_glutil)
executable('scenebench', 'scenebench.c', dependencies : dep_glutil)
executable('mapbench', 'mapbench.c', dependencies : dep_glutil)
executable('chorebench', 'chorebench.c', 'chores.c', dependencies : dep_glutil)
shared_module('hostcount', 'hostcount.c', c_args : '-D_GNU_SOURCE')
