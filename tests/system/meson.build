# SPDX-License-Identifier: MIT
shared_module(
  'mock_device', 'mock_device.c',
  c_args : program_c_args,
  include_directories : inc_mydrv,
  dependencies : dep_probe,
)
executable('ask_loader', 'ask_loader.c', dependencies : [dep_glutil, dep_probe, dependency('dl')])
executable('each_config', 'each_config.c', dependencies : [dep_glutil, dependency('x11')])
