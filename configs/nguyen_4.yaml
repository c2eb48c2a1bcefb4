# A quadratic limit state.
# The paper's Table 4 swaps the two marginal values.
name: nguyen-4
store: ../results/nguyen_4.zarr

report: {title: A quadratic limit state}
description: >-
  What is the reliability of a made-up limit state of two normal variables and two fuzzy ones, by
  four methods? This is example 4 of Nguyen & Le (2019).

variables:
  x1: {distribution: normal, mean: 10, std: 2}
  x2: {distribution: normal, mean: 10, std: 2}
  x3: {fuzzy: [5, 10, 15]}
  x4: {fuzzy: [5, 10, 15]}

limit_states:
  g: x1^2 + 5 * x1 + 2 * x2^2 + 7 * x2 + x3^2 - 8 * x3 + x4^2 - 10 * x4 - 200

analyses:
  form: {kind: equivalent_normal, method: form}
  breitung: {kind: equivalent_normal, method: sorm}
  zhao_ono: {kind: equivalent_normal, method: sorm, approximation: zhao_ono}
  mcs: {kind: equivalent_normal, method: mcs, samples: 1000000}
