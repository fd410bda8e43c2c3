# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The suites of tools/test. They run from the project's root, after the release build.

# shellcheck source=tools/lib/hosts.sh
. "$(dirname "${BASH_SOURCE[0]}")/hosts.sh"
# shellcheck source=tools/lib/tally.sh
. "$root/tools/lib/tally.sh"
# shellcheck source=tools/lib/host-suites.sh
. "$root/tools/lib/host-suites.sh"

full=false
python=/usr/bin/python3
piglit=("$python" tests/piglit/run.py)
draw_suites=(--profile quick_gl --names tests/piglit/draw-suites.txt)
pytest=("$python" -m pytest -q -rfEp -p no:cacheprovider)

# A renderer can hang without a word.
step_seconds=1500

# tests_in FOLDER: NAME for each test_NAME.c.
tests_in() { find "$root/$1" -name 'test_*.c' -printf '%f\n' | sed 's/^test_//; s/\.c$//' | sort; }
mapfile -t unit_tests < <(tests_in tests/unit)

# A program of tests/gl checks pictures and runs on every host, unless it is named here.
draw_tests=() counting_tests=() lifetime_tests=()
for name in $(tests_in tests/gl); do
   case $name in
   loss | soak | system_calls) lifetime_tests+=("$name") ;;
   folding* | packets | threads | uniforms | *_costs) counting_tests+=("$name") ;;
   *) draw_tests+=("$name") ;;
   esac
done

amd_tests=("${draw_tests[@]}" amd_choices amd_kernel amd_ordering amd_resources amd_targets)

# sized USUAL FULL
sized() { if $full; then echo "$2"; else echo "$1"; fi; }

# on_build BUILD [RELEASE/]KIND COMMAND...: a name such as test_shaders is one of that build's programs.
on_build() (
   local host=$2
   [[ $host == */* ]] || host=$(machine_release)/$host
   use_host "${host%/*}" "${host#*/}"
   PATH=$root/build/$1/install/bin:$PATH:$root/build/$1/tests/gl
   mydrv-run --host gl timeout --kill-after=10 "$step_seconds" env "${@:3}"
)

suite_lint() {
   local linter
   tools/lint install
   for linter in clang-tidy clang-format shellcheck layers ruff mypy; do
      side_step "lint: $linter" tools/lint "$linter"
   done
   wait
}

suite_unit() {
   local name
   for name in "${unit_tests[@]}"; do
      side_step "unit: $name" "build/release/tests/unit/test_$name"
   done
}

suite_gl() {
   local name
   for name in "${draw_tests[@]}" "${counting_tests[@]}"; do
      side_step "gl: $name" on_build release gl "CASES=$(sized 6000 100000)" "test_$name"
      side_step "gl with glthread: $name" on_build release gl mesa_glthread=true SEED=2 "test_$name"
   done
   for name in "${lifetime_tests[@]}"; do
      side_step "gl: $name" on_build release gl "FRAMES=$(sized 6000 100000)" "CONTEXTS=$(sized 60 1000)" "test_$name"
   done
   side_step "gl without page tracking: mappings" on_build release gl MYDRV_DEBUG=notrack test_mappings
}

suite_faults() {
   local slow=(--without='--vm|forky|real-angle')
   ! $full || slow=()
   wait
   need_packages test
   step "faults: each cure is needed" "$python" tests/faults/check_cures.py "${slow[@]}"
}

suite_system() {
   wait
   need_packages test piglit
   step "system" env "KILLS=$(sized 16 200)" "${pytest[@]}" tests/system
}

# Named after the driver's build, so that only an unchanged driver resumes.
journal() {
   local sum
   sum=$(cat build/release/install/lib/libgallium-mydrv.so tests/piglit/*.py | sha256sum)
   echo "build/piglit-${sum:0:12}.jsonl"
}

suite_piglit() {
   wait
   need_piglit
   step "piglit: draw suites" on_build release gl "${piglit[@]}" "${draw_suites[@]}"
   if $full; then
      step "piglit: quick_gl and quick_shader" on_build release gl "${piglit[@]}" --journal "$(journal)"
      [[ ! -s $(journal) ]] || "$python" tests/piglit/report.py compare "$(journal)"
   else
      step "piglit: sample of quick_gl" on_build release gl "${piglit[@]}" --profile quick_gl --sample 250
      step "piglit: sample of quick_shader" on_build release gl "${piglit[@]}" --profile quick_shader --sample 100
   fi
}

suite_sanitizers() {
   local name
   wait
   need_piglit
   build_mydrv asan

   # Mesa's disk cache leaks a few bytes, and would skip our compiler.
   local -x MESA_SHADER_CACHE_DISABLE=true
   for name in "${unit_tests[@]}"; do
      side_step "asan: $name" "build/asan/tests/unit/test_$name"
   done
   for name in "${draw_tests[@]}" folding folding_objects uniforms loss system_calls threads; do
      side_step "asan: $name" on_build asan gl "test_$name"
   done
   wait

   # Piglit's programs free nothing before they exit.
   step "asan: piglit draw suites" on_build asan gl "LD_PRELOAD=$(cc -print-file-name=libasan.so)" \
      ASAN_OPTIONS=detect_leaks=0:abort_on_error=1 UBSAN_OPTIONS=abort_on_error=1 "${piglit[@]}" "${draw_suites[@]}"
}

# Our assertions, Mesa's and addrlib's, and the validation of NIR and ACO.
suite_debug() {
   local name on_model=(timeout --kill-after=10 "$step_seconds" tools/run --model --build debug)
   local -x MESA_SHADER_CACHE_DISABLE=true GPU_MODEL_LATE=1
   wait
   need_piglit
   step "debug: build" "${on_model[@]}" true
   for name in "${unit_tests[@]}"; do
      side_step "debug: $name" "build/debug/tests/unit/test_$name"
   done
   for name in "${draw_tests[@]}" "${counting_tests[@]}" "${lifetime_tests[@]}"; do
      side_step "debug: $name" on_build debug gl CASES=1000 FRAMES=1000 CONTEXTS=20 "test_$name"
   done
   for name in "${amd_tests[@]}"; do
      side_step "debug amd: $name" "${on_model[@]}" env CASES=50 "test_$name"
   done
   wait
   step "debug: piglit draw suites" on_build debug gl "${piglit[@]}" "${draw_suites[@]}"
   step "debug amd: piglit draw suites" "${on_model[@]}" "$python" tests/model/checks/run_piglit.py draws
   $full || return 0
   step "debug: piglit sample" on_build debug gl "${piglit[@]}" --sample 2000
   step "debug amd: piglit sample" "${on_model[@]}" "$python" tests/model/checks/run_piglit.py gl33 --quick --sample 500
}

suite_threads() {
   wait
   build_mydrv tsan
   step "tsan: threads" on_build tsan gl MESA_SHADER_CACHE_DISABLE=true \
      TSAN_OPTIONS=suppressions=tests/races.supp test_threads
}

suite_fuzz() {
   wait
   need_packages fuzz
   step "fuzz" "$python" tests/fuzz/fuzz.py build/release --seconds "$(sized 10 600)"
}

suite_model() {
   local on_model=(timeout --kill-after=10 "$step_seconds" tools/run --model --peer "$python" tests/model/checks/run_piglit.py)
   local vouched=$root/tests/model/vouched.txt
   [[ -z ${GPU_MODEL_USES:-} ]] || vouched=
   wait
   need_packages test model-checks
   need_piglit
   step "model: build" build_model
   side_step "model: rules, decoder and programs" "${pytest[@]}" tests/model/checks
   side_step "model: clang-tidy" tools/lint clang-tidy-model
   wait
   step "model: piglit draw suites" env GPU_MODEL_LATE=1 "GPU_MODEL_VOUCHED=$vouched" "${on_model[@]}" draws
   if $full; then
      build_mydrv amd
      step "model: what Piglit leaves out" tools/run --model --peer tests/model/checks/own-tests
      step "model: all of Piglit" "${on_model[@]}" all
   else
      step "model: sample of OpenGL 3.3" env GPU_MODEL_LATE=1 "${on_model[@]}" gl33 --quick --sample 200 --seed 1
      step "model: sample of OpenGL ES 3.1" "${on_model[@]}" es31 --quick --sample 60 --seed 1
   fi
}

suite_amd() {
   local on_model=(timeout --kill-after=10 "$step_seconds" tools/run --model) name
   local piglit=("${on_model[@]}" "$python" tests/model/checks/run_piglit.py)
   local -x GPU_MODEL_LATE=1
   wait
   need_packages test windows
   need_piglit
   step "amd: build" "${on_model[@]}" true
   side_step "amd: clang-tidy" tools/lint clang-tidy-amd
   for name in "${amd_tests[@]}"; do
      side_step "amd: $name" "${on_model[@]}" env "CASES=$(sized 150 1500)" "test_$name"
   done
   side_step "amd: programs" "${pytest[@]}" tests/amd/test_{programs,sharing,chores}.py
   side_step "amd: windows" "${pytest[@]}" tests/amd/test_windows.py -k 'reaches or gears'
   side_step "amd: registers beside radeonsi's" "$python" tests/amd/compare_registers.py
   wait
   step "amd: piglit draw suites" "${piglit[@]}" draws
   step "amd: immediate mode over several buffers" "${piglit[@]}" gl33 --match miplevel-selection-lod-bias
   step "amd: the last levels of compressed textures" "${piglit[@]}" gl33 --match generatemipmap-cubemap
   step "amd: dma-bufs" "${piglit[@]}" all --match ext_image_dma_buf_import
}

# The same model and back end, for the other generation.
suite_vangogh() {
   local -x GPU_MODEL_CHIP=vangogh GPU_MODEL_LATE=1
   local on_model=(timeout --kill-after=10 "$step_seconds" tools/run --model) name
   local piglit=("$python" tests/model/checks/run_piglit.py)
   wait
   need_packages test model-checks
   need_piglit
   step "vangogh: build" "${on_model[@]}" true
   side_step "vangogh: decoder and rules" "${pytest[@]}" tests/model/checks/test_{decoder,level_1_cache}.py
   side_step "vangogh: clang-tidy" tools/lint clang-tidy-vangogh
   side_step "vangogh: pictures of each stage" "${on_model[@]}" mydrv-run --amd --check
   side_step "vangogh: demo" "${pytest[@]}" tests/amd/test_programs.py -k demo
   for name in draw_calls amd_choices amd_ordering amd_resources amd_targets; do
      side_step "vangogh: $name" "${on_model[@]}" "test_$name"
   done
   side_step "vangogh: registers beside radeonsi's" "$python" tests/amd/compare_registers.py
   side_step "raphael: registers beside radeonsi's" "$python" tests/amd/compare_registers.py --idle raphael_mendocino
   wait
   step "vangogh: radeonsi's piglit draw suites" "${on_model[@]}" --peer "${piglit[@]}" draws
   step "vangogh: piglit draw suites" "${on_model[@]}" "${piglit[@]}" draws
   if $full; then
      step "vangogh: what Piglit leaves out" "${on_model[@]}" --peer tests/model/checks/own-tests
      step "vangogh: radeonsi on all of Piglit" tools/run --model --peer "${piglit[@]}" all
   fi
}

suite_patches() {
   wait
   need_packages test
   need_piglit
   step "patches" xvfb-run -a -s '-screen 0 1280x1024x24' "${pytest[@]}" -rA tests/patches
}

suite_package() {
   wait
   need_packages test package desktop vm qemu architectures
   step "package: build" tools/package
   step "package: build for i386" tools/package --arch i386
   step "package: build for arm64" tools/package --arch arm64
   step "package: contents and desktop" "${pytest[@]}" tests/package
}

suite_programs() {
   wait
   need_packages test programs applications
   step "programs" xvfb-run -a -s '-screen 0 1280x1024x24' "${pytest[@]}" -rA tests/programs
   need_packages windows
   step "programs on the AMD back end" xvfb-run -a -s '-screen 0 1280x1024x24' "${pytest[@]}" -rA tests/amd/test_{windows,replays}.py
}
