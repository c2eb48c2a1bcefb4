# Every key of a cluster profile.
system: slurm
jobs: 2
cores: 4
memory: 8 GB
walltime: "04:00:00"
queue: compute
account: bridges
directives: [--qos=normal]
prologue: module load python
python: python3
scratch: $TMPDIR
interface: lo
max_wait: 2 days
driver: {cores: 1, memory: 4 GB, walltime: 2 days, queue: long, account: bridges, directives: [--qos=long]}
