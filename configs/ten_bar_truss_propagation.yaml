# The fuzzy distribution of the ten-bar truss's deflection. Javidan & Kim 2022, section 4.2.
name: ten-bar-truss-propagation
store: ../results/ten_bar_truss_propagation.zarr

model:
  python: ../models/ten_bar_truss.py:solve
  outputs: {deflection: {unit: mm}}

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  E: {distribution: normal, mean: [64600, 68000, 71400], std: [2720, 3400, 4080], unit: MPa}
  A1: {distribution: normal, mean: [19944, 22160, 24376], std: [886.4, 1108, 1329.6], unit: mm²}
  A2: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²}
  A3: {distribution: normal, mean: [17235, 19150, 21065], std: [766, 957.5, 1149], unit: mm²}
  A4: {distribution: normal, mean: [15255, 16950, 18645], std: [678, 847.5, 1017], unit: mm²}
  A5: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²}
  A6: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²}
  A7: {distribution: normal, mean: [1935, 2150, 2365], std: [86, 107.5, 129], unit: mm²}
  A8: {distribution: normal, mean: [16461, 18290, 20119], std: [731.6, 914.5, 1097.4], unit: mm²}
  A9: {distribution: normal, mean: [15174, 16860, 18546], std: [674.4, 843, 1011.6], unit: mm²}
  A10: {distribution: normal, mean: [54, 60, 66], std: [2.4, 3, 3.6], unit: mm²}
  P3: {distribution: normal, mean: [422560, 444800, 467040], std: [17792, 22240, 26688], unit: N}
  P5: {distribution: normal, mean: [422560, 444800, 467040], std: [17792, 22240, 26688], unit: N}

analyses:
  # Naming the search keeps it on the model itself, where by default it would learn the model.
  propagation: {kind: propagation, search: auto}
  # As in the paper's Figure 13. Its 100 combinations fall well short of the bounds above.
  paper: {kind: propagation, search: halton, combinations: 100, alpha: [0, 1]}
