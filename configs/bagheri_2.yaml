# A reinforced concrete beam in bending.
name: bagheri-2
store: ../results/bagheri_2.zarr

report: {title: Bending of a reinforced concrete beam}
description: >-
  How reliably does the section carry its moment, if the means and the scatter of its materials and
  load are known only roughly? This is example 6.2 of Bagheri et al. (2015).

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  b: {value: 12, unit: in, description: width of the section}
  d: {value: 19, unit: in, description: depth of the section}
  As: {distribution: normal, mean: [3.468, 4.08, 4.488], std: [0.072, 0.08, 0.092], unit: in²,
       description: area of the bars}
  Fy: {distribution: normal, mean: [37.4, 44, 48.4], std: [4.158, 4.62, 5.313], unit: ksi,
       description: yield strength of the bars}
  Fc: {distribution: normal, mean: [2.652, 3.12, 3.432], std: [0.396, 0.44, 0.506], unit: ksi,
       description: strength of the concrete}
  Q: {distribution: normal, mean: [1744.2, 2052, 2257.2], std: [221.4, 246, 282.9], unit: kip in,
      description: total moment}

limit_states:
  bending: As*Fy*d - 0.59*(As*Fy)**2/(Fc*b) - Q

alpha: [0, 0.25, 0.5, 0.75, 1]

analyses:
  form: {kind: reliability, method: form}
  # The paper's way to search each cut.
  genetic: {kind: reliability, method: form, search: genetic}
