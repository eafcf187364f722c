#!/bin/sh
# Runs a sweep in shards under GNU parallel, and merges them into sweep.csv and sweep.svg.
#
#     sh parallel.sh 16 region.txt --rule exact,bgp --sample 1000
#
# The first argument is the number of shards, and the rest go to "dtia sim sweep". To use several hosts that have dtia
# and share this folder, set PARALLEL='--sshlogin host1,host2 --workdir . --jobs 1'.
# After an interruption, run it again: each shard goes on from its journal.
set -eu
shards=$1
shift

# Each shard takes one core, unless PARALLEL says how many jobs to run.
[ -n "${PARALLEL:-}" ] || export GOMAXPROCS=1
seq "$shards" | parallel --quote --halt soon,fail=1 dtia sim sweep "$@" --shard "{}/$shards" >/dev/null
dtia sim merge sweep-*-of-"$shards".journal --csv sweep.csv --svg sweep.svg
