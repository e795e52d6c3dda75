#!/bin/sh
# usage: run.sh BUILD SECONDS [TARGET...]
# Runs the targets side by side, all of them if none is named, each for SECONDS of CPU time. Each
# keeps its corpus, log and findings in BUILD/TARGET.
set -eu
seeds=$(dirname "$0")/seeds
build=$1
seconds=$2
shift 2
# shellcheck disable=SC2046
[ $# -gt 0 ] || set -- $(ls "$seeds")

run() {
  folder=$build/$1
  mkdir -p "$folder/corpus"
  verdict=clean
  case $1 in
    hdf5) program=fuzz_arrays length=32768 ;;
    mat | numpy | spice) program=fuzz_arrays length=4096 ;;
    *) program=fuzz length=4096 ;;
  esac
  LOOPWRIGHT_FUZZ=$1 LOOPWRIGHT_FUZZ_SECONDS=$seconds "$build/$program" -max_len=$length -timeout=60 \
    -print_final_stats=1 -artifact_prefix="$folder/" "$folder/corpus" "$seeds/$1" \
    >"$folder/log" 2>&1 || verdict="FAILED, see $folder/log"
  runs=$(sed -n 's/^stat::number_of_executed_units: *//p' "$folder/log")
  times >"$folder/times"
  echo "$1: $runs runs, CPU user and system $(tail -n 1 "$folder/times"), $verdict"
  [ "$verdict" = clean ]
}

jobs=""
for target in "$@"; do
  run "$target" &
  jobs="$jobs $!"
done
status=0
for job in $jobs; do wait "$job" || status=1; done
exit $status
