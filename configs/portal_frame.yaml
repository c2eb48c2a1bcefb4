# How likely is the portal frame to collapse? The model returns one load factor, which is the least
# of three mechanisms. alphacut learns all three from the runs.
name: portal-frame
seed: 1
store: ../results/portal_frame.zarr

model:
  python: ../models/portal_frame.py:solve

# Each mean is a triangle: [lowest, most plausible, highest].
variables:
  M1: &moment {distribution: lognormal, mean: [128, 135, 142], cov: 0.1, unit: kNm}
  M2: *moment
  M3: *moment
  M4: *moment
  M5: *moment
  H: {distribution: gumbel, mean: [32, 35, 38], cov: 0.3, unit: kN}
  V: {distribution: gumbel, mean: [37, 40, 43], cov: 0.25, unit: kN}

limit_states:
  collapse: load_factor - 1

alpha: [0, 0.5, 1]

analyses:
  safety: {kind: reliability}
