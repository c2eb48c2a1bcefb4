# A template for a Slurm cluster. Copy it, and fill in your site's values: see docs/clusters.md.
# The tests run it on a real Slurm 22.05 of four hosts.
#
#   alphacut run STUDY --cluster slurm.yaml      the driver stays in your terminal
#   alphacut submit STUDY --cluster slurm.yaml   the driver is a batch job too
system: slurm

jobs: 4                # worker jobs at a time; one that ends is replaced
cores: 4               # of each job; divided by the model's `threads`, its runs at a time
memory: 8 GB           # of each job; leave it out for the site's default
walltime: "04:00:00"   # of each job; it should hold many runs, and must hold two

# queue: compute       # the partition
# account: my-project
# directives:          # further options of sbatch
#   - --qos=normal
#   - --constraint=skylake

# Shell lines that every job runs first, as typed, in this file's folder.
# prologue: |
#   module load python/3.12
#   source ~/venvs/alphacut/bin/activate

# python: python       # by default the Python that runs alphacut now
# scratch: $TMPDIR     # where models work; by default beside the store. A node's own disk is faster
# interface: ib0       # where the driver listens; by default on all, and workers find one
# max_wait: 2 days     # the study stops when it has had no worker for so long

# The job of `alphacut submit`. Give it the longest walltime that you can.
# driver:
#   walltime: 2 days
#   memory: 4 GB
#   queue: long
