# How light may the ten-bar truss be, if its tip is to stay within 50.8 mm with β = 3?
name: ten-bar-truss-sizing
seed: 1
store: ../results/ten_bar_truss_sizing.zarr
budget: 600

model:
  python: ../models/ten_bar_truss.py:solve
  outputs: {deflection: {unit: mm}}

variables:
  E: {distribution: normal, mean: [64600, 68000, 71400], std: [2720, 3400, 4080], unit: MPa}
  P3: {distribution: normal, mean: [422560, 444800, 467040], std: 22240, unit: N}
  P5: {distribution: normal, mean: [422560, 444800, 467040], std: 22240, unit: N}
  # The areas, in mm². These values are only where the study starts.
  A1: 15000
  A2: 15000
  A3: 15000
  A4: 15000
  A5: 15000
  A6: 15000
  A7: 15000
  A8: 15000
  A9: 15000
  A10: 15000

limit_states:
  too_flexible: 50.8 - deflection

alpha: [0, 0.5, 1]

analyses:
  lightest:
    kind: design
    vary:
      A1: [500, 35000]
      A2: [500, 35000]
      A3: [500, 35000]
      A4: [500, 35000]
      A5: [500, 35000]
      A6: [500, 35000]
      A7: [500, 35000]
      A8: [500, 35000]
      A9: [500, 35000]
      A10: [500, 35000]
    # In kg: bays of 9144 mm, and 2.77e-6 kg in each mm³.
    minimize: 2.77e-6 * 9144 * (A1 + A2 + A3 + A4 + A5 + A6 + sqrt(2) * (A7 + A8 + A9 + A10))
    target_beta: 3
