# The deflection of a cantilever.
# The paper's text swaps the stds of b and h; these are the ones that give its Table 3.
name: nguyen-3
store: ../results/nguyen_3.zarr

report: {title: Deflection of a cantilever under a fuzzy load}
description: >-
  How reliably does the tip stay within 0.15 in, if the sizes are random and the load is fuzzy? This
  is example 3 of Nguyen & Le (2019).

variables:
  L: {distribution: lognormal, mean: 30, std: 3, unit: in, description: length}
  b: {distribution: normal, mean: 0.8359, std: 0.08, unit: in, description: width of the section}
  h: {distribution: lognormal, mean: 2.5093, std: 0.25, unit: in, description: depth of the section}
  P: {fuzzy: [60, 80, 100], unit: lb, description: load at the tip}

limit_states:
  g: 0.15 - 4 * P * L^3 / (1e7 * b * h^3)

analyses:
  form: {kind: equivalent_normal, method: form}
  breitung: {kind: equivalent_normal, method: sorm}
  zhao_ono: {kind: equivalent_normal, method: sorm, approximation: zhao_ono}
  mcs: {kind: equivalent_normal, method: mcs, samples: 1000000}
