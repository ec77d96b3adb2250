#!/bin/bash
#SBATCH --job-name=hopspy
#SBATCH --ntasks=7
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# One task mediates and six evaluate. Submit this from the example's folder, which every node
# must see. Load your site's MPI and the environment that holds hopspy first, for example:
#   module load openmpi
#   source ~/venvs/hopspy/bin/activate

# hopspy stops in good order a minute before the job's time limit. --resume starts afresh the
# first time, and goes on whenever the job is requeued or submitted again. With exec, a signal
# for this script reaches mpirun.
exec mpirun -np "$SLURM_NTASKS" hopspy-mpi params.txt --resume --json result.json
