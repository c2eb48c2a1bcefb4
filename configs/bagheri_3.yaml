# Lognormal resistances against a Gumbel load.
name: bagheri-3
store: ../results/bagheri_3.zarr

report: {title: A limit state of non-normal variables}
description: >-
  What is β for the product of two lognormal variables against a Gumbel one, if their means and
  scatter are known only roughly? This is example 6.3 of Bagheri et al. (2015), which stands for no
  particular structure.

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  X1: {distribution: lognormal, mean: [1.7e7, 2e7, 2.2e7], std: [4.5e6, 5e6, 5.75e6],
       description: first factor of the resistance}
  X2: {distribution: lognormal, mean: [8.5e-5, 1e-4, 1.1e-4], std: [1.8e-5, 2e-5, 2.3e-5],
       description: second factor of the resistance}
  X3: {distribution: gumbel, mean: [3.4, 4, 4.4], std: [0.9, 1, 1.15],
       description: load}

limit_states:
  margin: X1*X2 - 78.12*X3

alpha: [0, 0.25, 0.5, 0.75, 1]

analyses:
  form: {kind: reliability, method: form}
  # The paper's way to search each cut.
  genetic: {kind: reliability, method: form, search: genetic}
