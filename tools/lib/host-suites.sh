# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The suites that take the tests to other hosts, to guests, and to new machines.
# shellcheck disable=SC2154 # suites.sh sets the lists of tests.

# Each gets the OpenGL tests and Piglit's draw tests. forky moves, so only --full has it.
usual_hosts=({bookworm,trixie}/{gl,gles,zink} trixie/model)
long_hosts=(forky/gl forky/gles bookworm/nvidia trixie/nvidia)

# The same as another but for their limits.
small_hosts=({bookworm,trixie}/{mac,phone,nvidia})

# Imitations on which much is emulated, and the tests of that. --full gives them all the draw tests.
emulating_hosts=(bookworm/{mac,phone} trixie/{mac,angle,android})
long_emulating_hosts=(bookworm/{angle,android} trixie/phone)
emulation_tests=(lines guest_stages small_hosts)

# What the model, which interprets each shader, has time for without --full.
model_tests=(copies draw_calls folding mappings queries streaming threads transfers)

# What an emulated guest has time for without --full.
guest_tests=(draw_calls draw_fallbacks copies images sampling shader_slots transfers)

# piglit_on RELEASE/KIND ARGUMENT...: tests/hosts/KIND.txt lists what fails only on that kind of host.
piglit_on() {
   local listing=tests/hosts/${1#*/}.txt options=(--jobs 1)
   [[ ! -f $listing ]] || options+=(--expect "$listing")
   on_build release "$1" "${piglit[@]}" "${options[@]}" "${@:2}"
}

test_host() {
   local name names=("${draw_tests[@]}") cases
   cases=$(sized 1000 20000)
   is_gles "${1#*/}" || names+=("${counting_tests[@]}" loss)
   if [[ $1 == */model ]]; then
      # The model's one line about a stop is in the renderer's log.
      local -x GPU_MODEL_LATE=1 MYDRV_RENDERER_LOG=/dev/stderr
      cases=$(sized 100 1000)
      $full || names=("${model_tests[@]}")
   fi
   side_step "$1: piglit draw suites" piglit_on "$1" "${draw_suites[@]}"
   for name in "${names[@]}"; do
      if grep -qx "$1 $name" tests/hosts/uncured.txt; then
         skip_step "$1: $name" "see tests/hosts/uncured.txt"
         continue
      fi
      side_step "$1: $name" on_build release "$1" "CASES=$cases" "test_$name"
   done
}

test_small_host() {
   side_step "$1: piglit pictures" piglit_on "$1" --names tests/hosts/pictures.txt
   side_step "$1: piglit draw suites" piglit_on "$1" "${draw_suites[@]}" --may-skip
}

test_emulating_hosts() {
   local host name hosts=("${emulating_hosts[@]}") names=("${emulation_tests[@]}")
   ! $full || hosts+=("${long_emulating_hosts[@]}") names+=(draw_calls draw_errors random_draws)
   for host in "${hosts[@]}"; do
      for name in "${names[@]}"; do
         side_step "$host: $name" on_build release "$host" CASES=1000 "test_$name"
      done
   done
}

# Only renderers older than any here lack staging, so the oldest stands in for them.
test_hidden_features() {
   local name run
   for run in gl:nocount bookworm/gl:nomultidraw,nostaging; do
      for name in "${draw_tests[@]}"; do
         side_step "host with ${run#*:}: $name" on_build release "${run%:*}" "MYDRV_DEBUG=${run#*:}" CASES=1000 "test_$name"
      done
   done
   side_step "trixie with nomultidraw: draw_fallbacks" on_build release trixie/gl MYDRV_DEBUG=nomultidraw test_draw_fallbacks
   for name in random_draws draw_fallbacks; do
      side_step "host with nocompute: $name" on_build release gl MYDRV_DEBUG=nocompute CASES=1000 "test_$name"
   done
}

suite_hosts() {
   local host hosts=("${usual_hosts[@]}")
   ! $full || hosts+=("${long_hosts[@]}")
   ! $full || ! can_run_model bookworm || hosts+=(bookworm/model)
   [[ -z ${HOSTS:-} ]] || read -ra hosts <<<"$HOSTS"
   wait
   need_packages test
   need_piglit
   for host in "${hosts[@]}"; do
      test_host "$host"
   done
   [[ -z ${HOSTS:-} ]] || return 0
   test_hidden_features
   test_emulating_hosts

   for host in "${small_hosts[@]}"; do
      test_small_host "$host"
   done
   wait
   step "hosts: versions, the demo, tools/run" env "ASK_PEER=$(sized '' 1)" "${pytest[@]}" tests/hosts
   step "trixie/radeonsi: nothing is rejected" on_build release trixie/radeonsi \
      "$python" tests/piglit/rejections.py --sample "$(sized 60 3000)" --timeout 30
}

# test_guest NAME OPTION...: the options are those of tools/run.
test_guest() {
   local run=(timeout "$step_seconds" tools/run --vm "${@:2}") subset=(--match multi_draw_indirect) names=("${guest_tests[@]}")
   ! $full || subset=() names=("${draw_tests[@]}" "${counting_tests[@]}")
   side_step "$1: transport" "${run[@]}" tests/guest/drm-transport
   side_step "$1: OpenGL tests" "${run[@]}" env "CASES=$(sized 200 2000)" tests/guest/each-of "${names[@]/#/test_}"
   $full || [[ $1 == bookworm* ]] || return 0
   side_step "$1: piglit draw suites" "${run[@]}" "${piglit[@]}" "${draw_suites[@]}" "${subset[@]}" --timeout 300
   ! $full || side_step "$1: piglit sample" "${run[@]}" "${piglit[@]}" --sample 300 --timeout 300
}

suite_guest() {
   wait
   need_packages vm qemu
   need_piglit
   test_guest "bookworm guest" --release bookworm
   test_guest "trixie guest" --release trixie
   test_guest "trixie guest with blobs" --release trixie --blob
   ! $full || test_guest "forky guest with blobs" --release forky --blob
   wait
}

# The README's two commands, as a new user types them.
suite_pristine() {
   local release
   wait
   step "new trixie: the tarball's check" tests/package/check-tarball
   for release in bookworm trixie; do
      step "new $release: tools/run" tests/hosts/pristine "$release" sh -c 'tools/run && test -s mydrv-demo.png'
      step "new $release: tools/test" tests/hosts/pristine --again "$release" tools/test
   done
   step "new trixie: beside a newer Mesa" tests/hosts/pristine --again trixie \
      sh -c 'tests/hosts/install-newer-mesa && tools/test system package'
}
