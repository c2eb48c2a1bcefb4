# A sum of three uniform variables of growing weight.
name: weighted-sum
store: ../results/weighted_sum.zarr

report: {title: What drives a sum of three variables}
description: >-
  Which of three uniform variables moves their sum most, if their means and widths are known only
  roughly? This is section 4.1 of Javidan & Kim (2022).

model:
  expressions: {Z: X1 + X2 + X3}
  outputs: {Z: {description: the sum of the three}}

# The paper's σ is the half-width of the uniform distribution, not its standard deviation.
variables:
  X1: {distribution: uniform, mean: [0.9, 1, 1.1], half_width: [0.45, 0.5, 0.55]}
  X2: {distribution: uniform, mean: [2.7, 3, 3.3], half_width: [1.35, 1.5, 1.65]}
  X3: {distribution: uniform, mean: [8.1, 9, 9.9], half_width: [4.05, 4.5, 4.95]}

analyses:
  tda: {kind: sensitivity, method: tda}
  fosm: {kind: sensitivity, method: fosm}
  mcs: {kind: sensitivity, method: mcs, samples: 500}
