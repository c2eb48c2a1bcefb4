# Fragility curves of the four-storey frame at 1, 2 and 4% drift, and its demands storey by storey.
# The intensity is the spectral acceleration at the first period, and all 22 records count at every
# alpha-level. Their capacities and demands are learnt as functions of the structure.
name: rc-frame-fragility
seed: 1
budget: 1000
store: ../results/rc_frame_fragility.zarr

model:
  python: ../models/rc_frame.py:respond
  outputs: {midr: {unit: "%"}, drift: {unit: "%"}, residual_drift: {unit: "%"}, pfa: {unit: g}}
  timeout: 120

variables:
  sa: {value: 0.5, unit: g}
  record: {records: [../models/records/suite/*.at2], scale_to: {sa: 0.78}, intensity: sa}
  fy_beam: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa}
  fy_column: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa}
  fc_beam: {distribution: normal, mean: [44, 46.8, 49], std: [7.3, 7.5, 7.9], unit: MPa}
  fc_column: {distribution: normal, mean: [44, 46.8, 49], std: [7.3, 7.5, 7.9], unit: MPa}
  mass: {distribution: normal, mean: [81.1, 85.4, 89.7], std: 8.5, unit: t}

limit_states:
  drift_1: 1 - midr
  drift_2: 2 - midr
  drift_4: 4 - midr

alpha: [0, 0.5, 1]

analyses:
  fragility:
    kind: fragility
    intensity: sa
    levels: [0.3, 0.45, 0.7, 1.0, 1.5, 2.2]
    outputs: [drift, pfa]
