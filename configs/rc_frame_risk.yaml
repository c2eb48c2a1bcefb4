# How often a year does the four-storey frame collapse, and what does it lose a year?
# Every record is scaled up until it passes each limit state. The frame's capacity under each is
# learnt as a function of the five fuzzy random inputs, and integrated over the site's hazard.
name: rc-frame-risk
seed: 1
budget: 1000
store: ../results/rc_frame_risk.zarr

report: {title: Seismic risk of a four-storey RC frame, reference_period: 50 years}
description: >-
  What are the frame's yearly rates of slight damage, severe damage and collapse, and what share of
  the cost of rebuilding is lost in a year? The records are synthetic and the site is made up.

model:
  python: ../models/rc_frame.py:respond
  options: {time_step: 0.02}   # enough for drift and collapse, though not for accelerations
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
  mass: {distribution: normal, mean: [81.1, 85.4, 89.7], std: 8.5, unit: t,
         description: mean floor mass}
  damping: {distribution: lognormal, median: [0.03, 0.035, 0.04], dispersion: 0.3,
            description: damping ratio in the first and third modes}
  rotation_capacity: {distribution: lognormal, median: [0.8, 1, 1.2], dispersion: [0.3, 0.35, 0.4],
                      description: factor on the hinges' plastic rotation up to the greatest moment}
  post_cap_capacity: {distribution: lognormal, median: [0.7, 0.85, 1], dispersion: 0.4,
                      description: factor on the hinges' rotation beyond the greatest moment}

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
