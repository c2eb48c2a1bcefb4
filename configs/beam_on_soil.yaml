# Does a strip footing settle too much, on soil whose stiffness varies from place to place?
name: beam-on-soil
seed: 1
store: ../results/beam_on_soil.zarr

report: {title: Settlement of a strip footing, reference_period: 50 years}
description: >-
  Will any of the footing's three columns settle by more than 25 mm? The soil's mean stiffness and
  its correlation length are known only roughly.

model:
  python: ../models/beam_on_soil.py:solve
  outputs:
    settlement: {unit: mm, description: settlement of each column}

variables:
  subgrade:
    description: modulus of subgrade reaction along the footing
    distribution: lognormal
    mean: [13000, 15000, 18000]
    cov: 0.35
    unit: kN/m³
    field:
      at: {file: beam_on_soil_places.csv}
      correlation: exponential
      length: [4, 8, 16]
  load: {distribution: gumbel, mean: 1000, cov: 0.1, maximum_of: 50, unit: kN,
         description: greatest of 50 yearly loads on the middle column}

derived:
  worst: max(settlement)

limit_states:
  settles: 25 - worst

alpha: [0, 0.5, 1]

analyses:
  # A quarter of pf is 0.05 to 0.08 in β. The default, a tenth, takes about three times the runs.
  safety: {kind: reliability, target_beta: 2.9, target_error: 0.25}
