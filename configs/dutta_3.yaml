# The beam of dutta_2.yaml with a random moment capacity.
# The paper prints f without the minus sign of its exponent.
name: dutta-3
store: ../results/dutta_3.zarr

report: {title: A beam of random capacity under a fuzzy load}
description: >-
  How likely is a failure in bending, if the capacity is random while the load and the width are
  fuzzy? This is example 3 of Dutta & Gohain (2020).

variables:
  Mo: {distribution: normal, mean: 205000, std: 2050, unit: kN mm, description: moment capacity}
  w: {fuzzy: {cauchy: [400, 1.5]}, unit: kN, description: point load}
  b: {fuzzy: {gaussian: [40, 15]}, unit: mm, description: width of the section}
  L: {value: 1300, unit: mm, description: span}
  h: {value: 8, unit: mm, description: depth of the section}
  f: {value: 7.85e-4, unit: kN/mm³, description: unit weight}

limit_states:
  g: Mo - (w * L / 4 + f * b * h * L^2 / 8)

analyses:
  credibility: {kind: credibility, samples: 1000000}
  # One uniform number for all variables, which is what the paper's table shows.
  shared: {kind: credibility, samples: 1000000, coupling: shared}
