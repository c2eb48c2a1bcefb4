# A beam in bending with three shapes of fuzzy number.
name: dutta-2
store: ../results/dutta_2.zarr

report: {title: A beam with three shapes of fuzzy number}
description: >-
  How credible is a failure in bending, if the capacity is a triangle, the load a Cauchy number and
  the width a Gaussian one? This is example 2 of Dutta & Gohain (2020).

variables:
  Mo: {fuzzy: [200000, 205000, 210000], unit: kN mm, description: moment capacity}
  w: {fuzzy: {cauchy: [400, 1.5]}, unit: kN, description: point load}
  b: {fuzzy: {gaussian: [40, 15]}, unit: mm, description: width of the section}
  L: {value: 1300, unit: mm, description: span}
  h: {value: 8, unit: mm, description: depth of the section}
  f: {value: 7.85e-4, unit: kN/mm³, description: unit weight}

limit_states:
  g: Mo - (w * L / 4 + f * b * h * L^2 / 8)

alpha: [0.01, 0.25, 0.5, 0.75, 1]  # Gaussian and Cauchy numbers have no cut at 0.

analyses:
  credibility: {kind: credibility, samples: 1000000}
  # One uniform number for all variables, which is what the paper's table shows.
  shared: {kind: credibility, samples: 1000000, coupling: shared}
