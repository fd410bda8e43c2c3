# SPDX-License-Identifier: MIT
# These replay saved inputs. fuzz.py builds the same sources again with libFuzzer.
foreach name : ['capabilities', 'decoder', 'draw_calls', 'replies']
  executable(
    'fuzz_' + name, 'fuzz_' + name + '.c', 'replay.c',
    dependencies : dep_rig,
    link_language : 'cpp',
  )
endforeach
