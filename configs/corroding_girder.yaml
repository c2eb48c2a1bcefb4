# How long will a corroding steel girder stay safe? Its flange was measured at 30 years, and it
# then carried a proof load. The figures are made up.
name: corroding-girder
seed: 1
store: ../results/corroding_girder.zarr

variables:
  t: {value: 30, unit: years}
  # The loss of the flange's thickness in a year. The site's climate is known only roughly.
  rate: {distribution: lognormal, mean: [0.05, 0.08, 0.12], cov: 0.4, unit: mm/year}
  fy: {distribution: lognormal, mean: [285, 300, 310], cov: 0.08, unit: MPa}
  G: {distribution: normal, mean: 450, cov: 0.05, unit: kN m}
  # The greatest traffic moment of one year, so each β is that of a year.
  Q: {distribution: gumbel, mean: [360, 380, 400], cov: 0.15, unit: kN m}

derived:
  flange: 25 - rate * t
  resistance: fy * (300 * flange * 600 + 900000) / 1e6

limit_states:
  bending: resistance - G - Q

alpha: [0, 0.5, 1]

analyses:
  as_built:
    kind: reliability
    over: {t: [30, 50, 70, 90, 120]}
    target_beta: 3.8
  inspected:
    kind: reliability
    over: {t: [30, 50, 70, 90, 120]}
    target_beta: 3.8
    given:
      - {measured: flange, value: 23.1, std: 0.3, with: {t: 30}}
      - {survived: bending, with: {t: 30, Q: 900}}
