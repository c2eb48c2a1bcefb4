# How light may the ten-bar truss be, if its tip is to stay within 50.8 mm with β = 3?
name: ten-bar-truss-sizing
seed: 1
store: ../results/ten_bar_truss_sizing.zarr
budget: 600

report: {title: The lightest ten-bar truss}
description: >-
  Which ten areas give the least weight, in kg, while the tip's deflection keeps β = 3, if the
  modulus and the loads are known only roughly?

model:
  python: ../models/ten_bar_truss.py:solve
  outputs:
    deflection: {unit: mm, description: downward deflection of the tip}

variables:
  E: {distribution: normal, mean: [64600, 68000, 71400], std: [2720, 3400, 4080], unit: MPa,
      description: Young's modulus}
  P3: {distribution: normal, mean: [422560, 444800, 467040], std: 22240, unit: N,
       description: load at mid-length}
  P5: {distribution: normal, mean: [422560, 444800, 467040], std: 22240, unit: N,
       description: load at the tip}
  # These areas are only where the study starts.
  A1: {value: 15000, unit: mm², description: area of the inner top chord}
  A2: {value: 15000, unit: mm², description: area of the outer top chord}
  A3: {value: 15000, unit: mm², description: area of the inner bottom chord}
  A4: {value: 15000, unit: mm², description: area of the outer bottom chord}
  A5: {value: 15000, unit: mm², description: area of the middle post}
  A6: {value: 15000, unit: mm², description: area of the end post}
  A7: {value: 15000, unit: mm², description: area of the inner falling diagonal}
  A8: {value: 15000, unit: mm², description: area of the inner rising diagonal}
  A9: {value: 15000, unit: mm², description: area of the outer falling diagonal}
  A10: {value: 15000, unit: mm², description: area of the outer rising diagonal}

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
