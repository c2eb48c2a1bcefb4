# How likely is the portal frame to collapse? The model returns one load factor, which is the least
# of three mechanisms. alphacut learns all three from the runs.
name: portal-frame
seed: 1
store: ../results/portal_frame.zarr

report: {title: Plastic collapse of a steel portal frame}
description: >-
  How likely is the frame to collapse by sway, as a beam or by both at once, if the means of its
  plastic moments and loads are known only roughly?

model:
  python: ../models/portal_frame.py:solve
  outputs:
    load_factor: {description: factor on both loads at which the frame collapses}

# Each mean is a triangle: [lowest, most plausible, highest].
variables:
  M1: &moment {distribution: lognormal, mean: [128, 135, 142], cov: 0.1, unit: kNm,
               description: plastic moment at the left foot}
  M2: {<<: *moment, description: plastic moment at the left corner}
  M3: {<<: *moment, description: plastic moment at midspan}
  M4: {<<: *moment, description: plastic moment at the right corner}
  M5: {<<: *moment, description: plastic moment at the right foot}
  H: {distribution: gumbel, mean: [32, 35, 38], cov: 0.3, unit: kN,
      description: horizontal load at the eaves}
  V: {distribution: gumbel, mean: [37, 40, 43], cov: 0.25, unit: kN,
      description: vertical load at midspan}

limit_states:
  collapse: load_factor - 1

alpha: [0, 0.5, 1]

analyses:
  safety: {kind: reliability}
