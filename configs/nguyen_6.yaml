# The sway of a two-storey frame.
name: nguyen-6
store: ../results/nguyen_6.zarr

report: {title: Sway of a two-storey frame}
description: >-
  How reliably does the top stay within 1/500 of the frame's height, if the columns are random and
  the loads are fuzzy? This is example 6 of Nguyen & Le (2019).

variables:
  E: {distribution: normal, mean: 2e7, std: 120000, unit: kN/m², description: Young's modulus}
  H: {distribution: normal, mean: 3, std: 0.1, unit: m, description: height of a storey}
  b: {distribution: normal, mean: 0.2, std: 0.02, unit: m, description: width of the columns}
  h: {distribution: normal, mean: 0.3, std: 0.03, unit: m, description: depth of the columns}
  P1: {fuzzy: [9, 10, 11], unit: kN, description: lateral load on the first floor}
  P2: {fuzzy: [13, 15, 17], unit: kN, description: lateral load at the top}

limit_states:
  g: H / 250 - (2 * P2 + P1) * H^3 / (24 * E * (b * h^3 / 12))

analyses:
  form: {kind: equivalent_normal, method: form}
  breitung: {kind: equivalent_normal, method: sorm}
  zhao_ono: {kind: equivalent_normal, method: sorm, approximation: zhao_ono}
  mcs: {kind: equivalent_normal, method: mcs, samples: 1000000}
