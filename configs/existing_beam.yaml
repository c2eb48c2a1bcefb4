# Is an existing concrete beam safe enough in bending, judged from six cores and four bar tests?
# Units: N, mm and kNm.
name: existing-beam
store: ../results/existing_beam.zarr

report: {title: Assessment of an existing concrete beam}
description: >-
  Does the simply supported beam reach β = 3.3 in bending, given how few tests there are of its
  concrete and its bars? The beam and all of its data are made up.

model:
  expressions:
    block: As * fy / (0.85 * fc * b)
    resistance: theta * As * fy * (d - block / 2) / 1e6
    moment: (g + q) * (span / 1000)^2 / 8
  outputs:
    block: {unit: mm, description: depth of the rectangular stress block}
    resistance: {unit: kNm, description: moment of resistance}
    moment: {unit: kNm, description: moment at midspan}

variables:
  fc:
    description: strength of the concrete
    distribution: lognormal
    data: {file: existing_beam_cores.csv, column: Strength}
    unit: MPa
    source: six cores (made up)
  fy:
    description: yield strength of the bars
    distribution: lognormal
    data: [452, 471, 438, 463]
    unit: MPa
    source: four bar tests (made up)
  d: {distribution: normal, mean: 500, std: 10, unit: mm, source: cover survey (made up),
      description: effective depth}
  theta: {distribution: lognormal, mean: 1, cov: 0.05, source: assumed,
          description: model uncertainty of the resistance}
  g: {distribution: normal, mean: 23.5, cov: 0.07, unit: kN/m, source: made up,
      description: permanent load}
  q: {distribution: gumbel, mean: 12, cov: 0.25, unit: kN/m, source: made up,
      description: largest imposed load}
  As: {value: 1257, unit: mm², source: four bars of 20 mm, description: area of the bars}
  b: {value: 300, unit: mm, description: width of the section}
  span: {value: 6000, unit: mm}

limit_states:
  bending: resistance - moment

alpha: 11

analyses:
  verdict: {kind: reliability, target_beta: 3.3}
