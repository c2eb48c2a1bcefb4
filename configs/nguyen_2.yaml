# A limit state with four local design points.
name: nguyen-2
store: ../results/nguyen_2.zarr

report: {title: A limit state with four design points}
description: >-
  What is the reliability of a made-up limit state of two standard normal variables and a fuzzy one,
  by four methods? This is example 2 of Nguyen & Le (2019).

variables:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
  x3: {fuzzy: [-1, 0, 1]}

limit_states:
  g: 8 - 0.32 * (x1 - 1)^2 * x2^2 - x2 + x3^3 - 0.2 * sin(x1 * x3)

analyses:
  form: {kind: equivalent_normal, method: form}
  breitung: {kind: equivalent_normal, method: sorm}
  zhao_ono: {kind: equivalent_normal, method: sorm, approximation: zhao_ono}
  mcs: {kind: equivalent_normal, method: mcs, samples: 1000000}
