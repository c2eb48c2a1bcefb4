# How likely is the four-storey frame to pass 2% drift? Sampling it at every bound would take tens
# of thousands of runs, so the model is learnt, within a budget.
name: rc-frame-surrogate
seed: 1
budget: 400
store: ../results/rc_frame_surrogate.zarr

model:
  python: ../models/rc_frame.py:solve
  files: [../models/records/*.at2]
  outputs: {midr: {unit: "%"}, drift: {unit: "%"}, period: {unit: s}}
  timeout: 120

variables:
  fy_beam: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa}
  fy_column: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa}
  fc_beam: {distribution: normal, mean: [44, 46.8, 49], std: [7.3, 7.5, 7.9], unit: MPa}
  fc_column: {distribution: normal, mean: [44, 46.8, 49], std: [7.3, 7.5, 7.9], unit: MPa}
  mass: {distribution: normal, mean: [81.1, 85.4, 89.7], std: 8.5, unit: t}
  pga: {distribution: lognormal, mean: [0.167, 0.176, 0.185], std: [0.095, 0.099, 0.102], unit: g}
  bidirectional: {fuzzy: [1.35, 1.5, 1.57]}
  # Each label is the path of a record from the model's folder, and `files` must list it too.
  # The model scales every record to a peak of pga x bidirectional. These seven are synthetic.
  record:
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
