# The buckling of a frame, with a crisp length.
name: nguyen-7a
store: ../results/nguyen_7a.zarr

report: {title: Buckling of a frame of known length}
description: >-
  How reliably does the load stay below the critical one, if the modulus and the load are fuzzy?
  This is example 7, case 1, of Nguyen & Le (2019).

variables:
  E: {fuzzy: [18500, 21000, 23500], unit: kN/cm², description: Young's modulus}
  P: {fuzzy: [350, 410, 470], unit: kN, description: load}

limit_states:
  g: 28.3269 * E * 215 / 500^2 - P

analyses:
  form: {kind: equivalent_normal, method: form}
  breitung: {kind: equivalent_normal, method: sorm}
  zhao_ono: {kind: equivalent_normal, method: sorm, approximation: zhao_ono}
  mcs: {kind: equivalent_normal, method: mcs, samples: 1000000}
