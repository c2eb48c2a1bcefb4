# A template for an LSF 10 cluster. Copy it, and fill in your site's values: see docs/clusters.md.
# It was NOT run on a real LSF, only against stand-ins for its commands.
#
#   alphacut run STUDY --cluster lsf.yaml      the driver stays in your terminal
#   alphacut submit STUDY --cluster lsf.yaml   the driver is a batch job too
system: lsf

jobs: 4                # worker jobs at a time; one that ends is replaced
cores: 4               # of each job; divided by the model's `threads`, its runs at a time
memory: 8 GB           # of each job; leave it out for the site's default
walltime: "04:00:00"   # of each job; it should hold many runs, and must hold two

# queue: normal
# account: my-project
# directives:          # further options of bsub; a rusage[] replaces the one made from memory
#   - -R select[type==X86_64]
#   - -G my-group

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
