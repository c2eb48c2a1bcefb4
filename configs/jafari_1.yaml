# The product of two resistances against a load.
name: jafari-1
store: ../results/jafari_1.zarr

report: {title: Sensitivities of a product against a load}
description: >-
  How likely is failure, and how does that change with each variable's mean and standard deviation,
  if these are known only roughly? This is example 1 of Jafari & Jahani (2016).

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  X1: {distribution: normal, mean: [36, 40, 44], std: [4.5, 5, 5.5],
       description: first factor of the resistance}
  X2: {distribution: normal, mean: [45, 50, 55], std: [2, 2.5, 3],
       description: second factor of the resistance}
  X3: {distribution: normal, mean: [900, 1000, 1100], std: [180, 200, 220],
       description: load}

limit_states:
  margin: X1*X2 - X3

alpha: [0, 0.25, 0.5, 0.75, 1]

analyses:
  form: {kind: reliability, method: form, sensitivities: true}
  # The paper's way: the tangent plane at the core stands in for the limit state.
  frozen: {kind: reliability, method: form, sensitivities: true, linearization: core}
