# How often a year does the four-storey frame collapse, and what does it lose a year?
# Every record is scaled up until it passes each limit state. The frame's capacity under each is
# learnt as a function of the five fuzzy random inputs, and integrated over the site's hazard.
name: rc-frame-risk
seed: 1
budget: 1000
store: ../results/rc_frame_risk.zarr

model:
  python: ../models/rc_frame.py:respond
  options: {time_step: 0.02}   # enough for drift and collapse, though not for accelerations
  outputs: {midr: {unit: "%"}, drift: {unit: "%"}, residual_drift: {unit: "%"}, pfa: {unit: g}}
  timeout: 120

variables:
  sa: {value: 0.5, unit: g}
  record: {records: [../models/records/suite/*.at2], scale_to: {sa: 0.78}, intensity: sa}
  fy_beam: {distribution: normal, mean: [541, 570, 599], std: [21, 28, 35], unit: MPa}
  mass: {distribution: normal, mean: [81.1, 85.4, 89.7], std: 8.5, unit: t}
  damping: {distribution: lognormal, median: [0.03, 0.035, 0.04], dispersion: 0.3}
  # Factors on the hinges' rotations, up to the greatest moment and beyond it.
  rotation_capacity: {distribution: lognormal, median: [0.8, 1, 1.2], dispersion: [0.3, 0.35, 0.4]}
  post_cap_capacity: {distribution: lognormal, median: [0.7, 0.85, 1], dispersion: 0.4}

limit_states:
  slight: 1 - midr
  severe: 3 - midr
  collapse: 0.5 - collapsed

alpha: [0, 0.5, 1]

analyses:
  risk:
    kind: fragility
    method: ida
    intensity: sa
    added_dispersion: [0.2, 0.25, 0.35]   # for what the model leaves out
    hazard: {file: rc_frame_hazard.csv, rate_factor: [0.7, 1, 1.5]}
    years: 50
    margin: {limit_state: collapse, intensity: 1.05}
    losses: {slight: 0.05, severe: 0.4, collapse: 1}   # shares of the cost of rebuilding
