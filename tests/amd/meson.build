# SPDX-License-Identifier: MIT
# These need the model for a GPU: tools/test runs them.
foreach name : ['kernel', 'ordering']
  executable('test_amd_' + name, 'test_' + name + '.c',
             include_directories : '../gl',
             dependencies : [dep_harness, dependency('libdrm'), dependency('dl'), dependency('threads')],
             export_dynamic : true)
endforeach
