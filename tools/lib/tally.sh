# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Runs the steps of a test run, keeps their logs, and adds up their results.
# A test is counted once, however many hosts, builds and parameters it runs with.

start_tally() {
   logs=$1
   rm -rf "$logs"
   mkdir -p "$logs"
}

# Prints "PASSED FAILED SKIPPED" from the summaries of cmocka, or of pytest and our own runners.
# A log with no summary is one run. It is a failure to pass nothing, or to end before the summary.
counts_in() {
   awk -v status="$2" '
      /^\[=+\] .*Running [0-9]+ test/ { begun++; summed = 1 }
      /^\[  PASSED  \] [0-9]+ test/ { n["passed"] += $4; ended++; summed = 1; if (!$4) empty++ }
      /^\[  (FAILED |SKIPPED) \] (.*: )?[0-9]+ test/ {
         match($0, /[0-9]+ test/)
         n[tolower($2)] += substr($0, RSTART)
      }
      /^[0-9]+ (passed|failed|skipped|deselected)|^no tests ran/ {
         summed = 1
         gsub(",", "")
         for (i = 1; i < NF; i += 2) n[$(i + 1)] += $i
      }
      END {
         if (!summed && !status) n["passed"] = 1
         if (!n["failed"] && (status || !n["passed"] || empty || begun > ended)) n["failed"] = 1
         print n["passed"] + 0, n["failed"] + 0, n["skipped"] + 0
      }' "$1"
}

# Prints the tests that a log says have passed, without their parameters: cmocka's, pytest's, our runners'.
passed_tests_in() {
   sed -En 's|^\[       OK \] ([^/]*).*|\1|p; s|^PASSED ([^[]*).*|\1|p; s|^passed: ||p' "$1"
}

# step NAME COMMAND...: a step that names none of its tests is one test.
step() {
   local log=$logs/${1//[^A-Za-z0-9_]/-} name=$1 started=$SECONDS status passed failed skipped
   shift
   # The step has failed until it says otherwise, and never takes the place of another's result.
   until (set -o noclobber && echo "0 1 0" >"$log.counts") 2>/dev/null; do
      [[ -e $log.counts ]] || return
      log+=-again
   done
   "$@" </dev/null 2>&1 | tee "$log.log" | { grep --line-buffered -aE '^(piglit|mydrv: building): ' >&2 || true; }
   status=${PIPESTATUS[0]}

   read -r passed failed skipped < <(counts_in "$log.log" "$status")
   echo "$passed $failed $skipped" >"$log.counts"
   passed_tests_in "$log.log" >"$log.tests"
   [[ -s $log.tests ]] || ((failed)) || echo "$name" >"$log.tests"

   printf '%-4s %-48s %5d passed %3d failed %5d skipped %4d s\n' "$( ((failed)) && echo FAIL || echo ok)" \
      "$name" "$passed" "$failed" "$skipped" $((SECONDS - started))
   ((failed == 0)) || grep -avE '^(\[ +(RUN|OK)|PASSED|passed:) ' "$log.log" | tail -n 60 | sed 's/^/     /'
}

# The same beside other steps, one for each core.
side_step() {
   while (($(jobs -rp | wc -l) >= $(nproc))); do
      wait -n || true
   done
   step "$@" &
}

# skip_step NAME REASON
skip_step() {
   echo "0 0 1" >"$logs/${1//[^A-Za-z0-9_]/-}.counts"
   printf 'skip %-48s %s\n' "$1" "$2"
}

# The last line has the tests that passed, and every run that failed.
finish_tally() {
   local tests
   wait
   tests=$(find "$logs" -name '*.tests' -exec cat {} + | sort -u | wc -l)
   find "$logs" -name '*.counts' -exec cat {} + | awk -v tests="$tests" '
      { passed += $1; failed += $2; skipped += $3 }
      END {
         print "runs on all hosts and builds: " passed + 0 " passed, " failed + 0 " failed, " skipped + 0 " skipped"
         print tests " passed, " failed + 0 " failed"
         exit failed || !passed
      }'
}
