# The fuzzy distribution of the ten-bar truss's deflection.
name: ten-bar-truss-propagation
store: ../results/ten_bar_truss_propagation.zarr

report: {title: Distribution of the ten-bar truss's deflection}
description: >-
  How far will the tip deflect, with the modulus, the ten areas and the two loads all uncertain at
  once? This is section 4.2 of Javidan & Kim (2022).

model:
  python: ../models/ten_bar_truss.py:solve
  outputs:
    deflection: {unit: mm, description: downward deflection of the tip}

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  E: {distribution: normal, mean: [64600, 68000, 71400], std: [2720, 3400, 4080], unit: MPa,
      description: Young's modulus}
  A1: {distribution: normal, mean: [19944, 22160, 24376], std: [886.4, 1108, 1329.6], unit: mm²,
       description: area of the inner top chord}
  A2: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²,
       description: area of the outer top chord}
  A3: {distribution: normal, mean: [17235, 19150, 21065], std: [766, 957.5, 1149], unit: mm²,
       description: area of the inner bottom chord}
  A4: {distribution: normal, mean: [15255, 16950, 18645], std: [678, 847.5, 1017], unit: mm²,
       description: area of the outer bottom chord}
  A5: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²,
       description: area of the middle post}
  A6: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²,
       description: area of the end post}
  A7: {distribution: normal, mean: [1935, 2150, 2365], std: [86, 107.5, 129], unit: mm²,
       description: area of the inner falling diagonal}
  A8: {distribution: normal, mean: [16461, 18290, 20119], std: [731.6, 914.5, 1097.4], unit: mm²,
       description: area of the inner rising diagonal}
  A9: {distribution: normal, mean: [15174, 16860, 18546], std: [674.4, 843, 1011.6], unit: mm²,
       description: area of the outer falling diagonal}
  A10: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²,
        description: area of the outer rising diagonal}
  P3: {distribution: normal, mean: [422560, 444800, 467040], std: [17792, 22240, 26688], unit: N,
       description: load at mid-length}
  P5: {distribution: normal, mean: [422560, 444800, 467040], std: [17792, 22240, 26688], unit: N,
       description: load at the tip}

analyses:
  # Naming the search keeps it on the model itself, where by default it would learn the model.
  propagation: {kind: propagation, search: auto}
  # As in the paper's Figure 13. Its 100 combinations fall well short of the bounds above.
  paper: {kind: propagation, search: halton, combinations: 100, alpha: [0, 1]}
