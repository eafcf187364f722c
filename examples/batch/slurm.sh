#!/bin/sh
# Submits a sweep as a Slurm job array, and a job that merges its shards into sweep.csv and sweep.svg.
#
#     sh slurm.sh 16 region.txt --rule exact,bgp --sample 1000
#
# The first argument is the number of shards, and the rest go to "dtia sim sweep". The nodes must have dtia and share
# this folder. Set SBATCH_PARTITION, SBATCH_ACCOUNT or SBATCH_TIMELIMIT as your cluster needs.
# If tasks run out of time, submit it again: each shard goes on from its journal.
set -eu
shards=$1
shift

array=$(sbatch --parsable --job-name dtia-sweep --array "1-$shards" --cpus-per-task 1 --output 'sweep-%a.log' \
	/dev/stdin "$@" <<'END'
#!/bin/sh
export GOMAXPROCS="$SLURM_CPUS_PER_TASK"
exec dtia sim sweep "$@" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
END
)
sbatch --job-name dtia-merge --dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes --output sweep.txt \
	--wrap "dtia sim merge sweep-*-of-$shards.journal --csv sweep.csv --svg sweep.svg"
