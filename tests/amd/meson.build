# SPDX-License-Identifier: MIT
# These need the model for a GPU: tools/test runs them.
foreach name : ['choices', 'kernel', 'ordering', 'resources', 'targets']
  executable('test_amd_' + name, 'test_' + name + '.c',
             include_directories : ['../gl', mesa.get_variable('inc_include')],
             dependencies : [dep_harness, dependency('libdrm'), dependency('dl'), dependency('threads')],
             export_dynamic : true)
endforeach
executable('pass-images', 'pass_images.c',
           include_directories : [mesa.get_variable('inc_gbm'), mesa.get_variable('inc_include')],
           dependencies : [dep_glutil, dependency('dl')])
