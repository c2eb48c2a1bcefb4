# The fuzzy distribution of a sum of three uniform variables.
name: weighted-sum-propagation
store: ../results/weighted_sum_propagation.zarr

report: {title: Distribution of a sum of three variables}
description: >-
  What values will the sum of three uniform variables take, if their means and widths are known only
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
  propagation: {kind: propagation}
  # As in the paper's Figure 7: 500 combinations of 500 samples.
  extension: {kind: propagation, principle: extension, combinations: 500, alpha: [0, 1]}
