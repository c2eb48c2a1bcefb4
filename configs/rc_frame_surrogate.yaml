# How likely is the four-storey frame to pass 2% drift? Sampling it at every bound would take tens
# of thousands of runs, so the model is learnt, within a budget.
name: rc-frame-surrogate
seed: 1
budget: 400
store: ../results/rc_frame_surrogate.zarr

report: {title: Reliability of a four-storey RC frame in an earthquake}
description: >-
  How likely is any storey to pass 2% drift, with the materials, the mass and the ground motion
  known only roughly? The frame's sizes are assumed, and the records are synthetic.

model:
  python: ../models/rc_frame.py:solve
  files: [../models/records/*.at2]
  outputs:
    midr: {unit: "%", description: maximum interstorey drift ratio}
    drift: {unit: "%", description: peak drift ratio of each storey}
    period: {unit: s, description: first period of vibration}
  timeout: 120

variables:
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
  pga: {distribution: lognormal, mean: [0.167, 0.176, 0.185], std: [0.095, 0.099, 0.102], unit: g,
        description: peak ground acceleration}
  bidirectional: {fuzzy: [1.35, 1.5, 1.57],
                  description: factor on pga for shaking in two directions}
  # Each label is the path of a record from the model's folder, and `files` must list it too.
  # The model scales every record to a peak of pga x bidirectional. These seven are synthetic.
  record:
    description: ground motion
    choices:
      records/synthetic_1.at2: 1
      records/synthetic_2.at2: 0
      records/synthetic_3.at2: 0
      records/synthetic_4.at2: 0
      records/synthetic_5.at2: 0
      records/synthetic_6.at2: 0
      records/synthetic_7.at2: 0

limit_states:
  drift_2: 2 - midr

alpha: [0, 0.5, 1]

analyses:
  pf:
    kind: reliability
    target_error: 0.15   # looser than the default of 0.1, since drift is a rough response
