# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Runs the steps of a test run, keeps their logs, and adds up their results.

start_tally() {
   logs=$1
   rm -rf "$logs"
   mkdir -p "$logs"
}

# Prints "PASSED FAILED SKIPPED" from the summary of cmocka, or of pytest and our own runners.
counts_in() {
   awk '
      /^\[  PASSED  \] [0-9]+ test/ { n["passed"] += $4 }
      /^\[  FAILED  \] [0-9]+ test/ { n["failed"] += $4 }
      /^\[  SKIPPED \] [0-9]+ test/ { n["skipped"] += $4 }
      /^\[=+\] 0 test/ { n["failed"]++ }
      /^[0-9]+ (passed|failed|skipped)/ { gsub(",", ""); for (i = 1; i < NF; i += 2) n[$(i + 1)] += $i }
      END { print n["passed"] + 0, n["failed"] + 0, n["skipped"] + 0 }' "$1"
}

# step NAME COMMAND...: a command that prints no summary counts as one test.
step() {
   local log=$logs/${1//[^a-z0-9_]/-}.log name=$1 started=$SECONDS status=0 passed failed skipped
   shift
   "$@" </dev/null 2>&1 | tee "$log" | { grep --line-buffered -aE '^(piglit|mydrv: building): ' >&2 || true; }
   status=${PIPESTATUS[0]}

   read -r passed failed skipped < <(counts_in "$log")
   ((status == 0 || failed > 0)) || failed=1
   ((passed + failed + skipped > 0)) || passed=1
   echo "$passed $failed $skipped" >"$log.counts"

   printf '%-4s %-48s %5d passed %3d failed %5d skipped %4d s\n' "$( ((failed)) && echo FAIL || echo ok)" \
      "$name" "$passed" "$failed" "$skipped" $((SECONDS - started))
   ((failed == 0)) || grep -avE '^\[ +(RUN|OK) ' "$log" | tail -n 60 | sed 's/^/     /'
}

# The same beside other steps, one for each core.
side_step() {
   while (($(jobs -rp | wc -l) >= $(nproc))); do
      wait -n || true
   done
   step "$@" &
}

finish_tally() {
   wait
   cat "$logs"/*.counts | awk '
      { passed += $1; failed += $2; skipped += $3 }
      END { print skipped " skipped"; print passed " passed, " failed " failed"; exit failed > 0 }'
}
