# SPDX-License-Identifier: MIT
executable('test_fixes', 'test_fixes.c', include_directories : '../gl', dependencies : [dep_harness, dependency('x11')])
