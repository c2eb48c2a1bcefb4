# Does a strip footing settle too much, on soil whose stiffness varies from place to place? The
# site's mean stiffness and its correlation length are known only roughly.
name: beam-on-soil
seed: 1
store: ../results/beam_on_soil.zarr

model:
  python: ../models/beam_on_soil.py:solve
  outputs: {settlement: {unit: mm}}

variables:
  subgrade:
    distribution: lognormal
    mean: [13000, 15000, 18000]
    cov: 0.35
    unit: kN/m³
    field:
      at: {file: beam_on_soil_places.csv}
      correlation: exponential
      length: [4, 8, 16]
  # The greatest of 50 yearly loads on the middle column.
  load: {distribution: gumbel, mean: 1000, cov: 0.1, maximum_of: 50, unit: kN}

derived:
  worst: max(settlement)

limit_states:
  settles: 25 - worst

alpha: [0, 0.5, 1]

analyses:
  # A quarter of pf is 0.05 to 0.08 in β. The default, a tenth, takes about three times the runs.
  safety: {kind: reliability, target_beta: 2.9, target_error: 0.25}
