# How long will a corroding steel girder stay safe?
name: corroding-girder
seed: 1
store: ../results/corroding_girder.zarr

report: {title: Remaining life of a corroding girder, reference_period: 1 year}
description: >-
  At what age does the girder's yearly β in bending fall to 3.8? Its flange was measured at 30
  years, and it then carried a proof load. The figures are made up.

variables:
  t: {value: 30, unit: years, description: age}
  # The site's climate is known only roughly.
  rate: {distribution: lognormal, mean: [0.05, 0.08, 0.12], cov: 0.4, unit: mm/year,
         description: loss of the flange's thickness in a year}
  fy: {distribution: lognormal, mean: [285, 300, 310], cov: 0.08, unit: MPa,
       description: yield strength}
  G: {distribution: normal, mean: 450, cov: 0.05, unit: kN m,
      description: permanent moment}
  Q: {distribution: gumbel, mean: [360, 380, 400], cov: 0.15, unit: kN m,
      description: greatest traffic moment of a year}

derived:
  flange: 25 - rate * t  # The thickness that is left, in mm.
  resistance: fy * (300 * flange * 600 + 900000) / 1e6

limit_states:
  bending: resistance - G - Q

alpha: [0, 0.5, 1]

analyses:
  as_built:
    description: From the drawings alone.
    kind: reliability
    over: {t: [30, 50, 70, 90, 120]}
    target_beta: 3.8
  inspected:
    description: With the flange's measured thickness and the proof load, both at 30 years.
    kind: reliability
    over: {t: [30, 50, 70, 90, 120]}
    target_beta: 3.8
    given:
      - {measured: flange, value: 23.1, std: 0.3, with: {t: 30}}
      - {survived: bending, with: {t: 30, Q: 900}}
