# The deflection of a three-span steel beam.
name: bagheri-1
store: ../results/bagheri_1.zarr

report: {title: Deflection of a three-span steel beam}
description: >-
  How reliably does the beam stay within 1/360 of its span, if the means and the scatter of its load
  and stiffness are known only roughly? This is example 6.1 of Bagheri et al. (2015).

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  L: {value: 5, unit: m, description: length of a span}
  w: {distribution: normal, mean: [8.5, 10, 11], std: [0.36, 0.4, 0.46], unit: kN/m,
      description: uniform load}
  E: {distribution: normal, mean: [1.7e7, 2e7, 2.2e7], std: [4.5e6, 5e6, 5.75e6], unit: kN/m²,
      description: Young's modulus}
  I: {distribution: normal, mean: [6.8e-4, 8e-4, 8.8e-4], std: [1.35e-4, 1.5e-4, 1.735e-4], unit: m⁴,
      description: second moment of area}

limit_states:
  too_flexible: L/360 - 0.0069*w*L**4/(E*I)

alpha: [0, 0.25, 0.5, 0.75, 1]

analyses:
  form: {kind: reliability, method: form}
  # The paper's way to search each cut.
  genetic: {kind: reliability, method: form, search: genetic}
