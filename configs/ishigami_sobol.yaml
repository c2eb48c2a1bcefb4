# Sobol indices of the function of Ishigami & Homma (1990), with one coefficient made fuzzy.
name: ishigami-sobol
seed: 1
store: ../results/ishigami_sobol.zarr

report: {title: Sobol indices of Ishigami's function}
description: >-
  What share of the variance of y does each input cause, alone and together with the others? x3 does
  nothing alone, but much together with x1: compare its first-order and total indices.

model:
  expressions:
    y: sin(x1) + a * sin(x2)^2 + b * x3^4 * sin(x1)

variables:
  x1: {distribution: uniform, lower: -3.141592653589793, upper: 3.141592653589793}
  x2: {distribution: uniform, lower: -3.141592653589793, upper: 3.141592653589793}
  x3: {distribution: uniform, lower: -3.141592653589793, upper: 3.141592653589793}
  a: {value: 7, description: weight of the term in x2}
  b: {fuzzy: [0.02, 0.1, 0.2], description: weight of the interaction of x1 and x3}

analyses:
  sobol: {kind: sobol}
