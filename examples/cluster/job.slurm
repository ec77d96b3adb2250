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

# --max-time stops in good order five minutes before Slurm would end the job.
# --resume starts afresh the first time, and goes on whenever the job is submitted again.
mpirun -np "$SLURM_NTASKS" hopspy-mpi params.txt --resume --max-time 3300 --json result.json
