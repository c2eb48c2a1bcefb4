# The frame study with the full plan of Javidan & Kim (2022), section 4.3: one model run for each
# of 278 samples in each of 20 combinations. It is meant for a cluster; rc_frame.yaml answers the
# same question on a laptop.
name: rc-frame-paper
seed: 1
store: ../results/rc_frame_paper.zarr

report:
  title: What drives the drift of a four-storey RC frame, by the paper's full plan
description: >-
  Which matters most to the frame's drift in an earthquake: its materials, its mass or the ground
  motion? The study follows Javidan & Kim (2022), section 4.3, with assumed sizes and synthetic
  records.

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
    nominal: {median: midr}

alpha: [0, 1]

analyses:
  tda: {kind: sensitivity, method: tda, range: {sigmas: 1.5}, search: halton, combinations: 20}
  fosm:
    kind: sensitivity
    method: fosm
    output_distribution: lognormal
    range: {percentiles: [10, 90]}
    search: halton
    combinations: 20
  mcs:
    kind: sensitivity
    method: mcs
    evaluation: direct
    samples: 278
    search: halton
    combinations: 20
