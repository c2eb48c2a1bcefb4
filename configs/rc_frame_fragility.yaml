# Fragility curves of the four-storey frame at 1, 2 and 4% drift, and its demands storey by storey.
# All 22 records count at every α-level. Their capacities and demands are learnt as functions of
# the structure.
name: rc-frame-fragility
seed: 1
budget: 1000
store: ../results/rc_frame_fragility.zarr

report: {title: Fragility of a four-storey RC frame}
description: >-
  How likely is the frame to pass 1, 2 and 4% drift at each intensity of shaking, and what does each
  storey then go through? Its sizes are assumed, and the 22 records are synthetic.

model:
  python: ../models/rc_frame.py:respond
  outputs:
    midr: {unit: "%", description: maximum interstorey drift ratio}
    drift: {unit: "%", description: peak drift ratio of each storey}
    residual_drift: {unit: "%", description: drift ratio that remains in each storey}
    pfa: {unit: g, description: peak acceleration of the ground and each floor}
  timeout: 120

variables:
  sa: {value: 0.5, unit: g, description: spectral acceleration at the first period}
  record: {records: [../models/records/suite/*.at2], scale_to: {sa: 0.78}, intensity: sa,
           description: ground motion}
  fy_beam: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa,
            description: yield strength of the beams' bars}
  fy_column: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa,
              description: yield strength of the columns' bars}
  fc_beam: {distribution: normal, mean: [44, 46.8, 49], std: [7.3, 7.5, 7.9], unit: MPa,
            description: strength of the beams' concrete}
  fc_column: {distribution: normal, mean: [44, 46.8, 49], std: [7.3, 7.5, 7.9], unit: MPa,
              description: strength of the columns' concrete}
  mass: {distribution: normal, mean: [81.1, 85.4, 89.7], std: 8.5, unit: t,
         description: mean floor mass}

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
