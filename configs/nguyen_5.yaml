# The deflection of a roof truss.
# The paper's Table 6 is wrong; the Monte Carlo value in the text below it is right.
name: nguyen-5
store: ../results/nguyen_5.zarr

report: {title: Deflection of a roof truss under a fuzzy load}
description: >-
  How reliably does the ridge stay within 30 mm, if the truss is random and its load is fuzzy? This
  is example 5 of Nguyen & Le (2019).

variables:
  q: {fuzzy: [19000, 20000, 21000], unit: N/m, description: uniform load on the roof}
  l: {distribution: normal, mean: 12, std: 0.12, unit: m,
      description: length of the truss}
  As: {distribution: normal, mean: 9.82e-4, std: 5.892e-5, unit: m²,
       description: area of the steel bars}
  Ac: {distribution: normal, mean: 0.04, std: 0.0048, unit: m²,
       description: area of the concrete bars}
  Es: {distribution: normal, mean: 1e11, std: 6e9, unit: N/m²,
       description: Young's modulus of the steel}
  Ec: {distribution: normal, mean: 2e10, std: 1.2e9, unit: N/m²,
       description: Young's modulus of the concrete}

limit_states:
  g: 0.03 - q * l^2 / 2 * (3.81 / (Ac * Ec) + 1.13 / (As * Es))

analyses:
  form: {kind: equivalent_normal, method: form}
  breitung: {kind: equivalent_normal, method: sorm}
  zhao_ono: {kind: equivalent_normal, method: sorm, approximation: zhao_ono}
  mcs: {kind: equivalent_normal, method: mcs, samples: 1000000}
