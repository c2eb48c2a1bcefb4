# A fuzzy resistance against a fuzzy load.
name: dutta-1
store: ../results/dutta_1.zarr

report: {title: A bar of fuzzy capacity under a fuzzy load}
description: >-
  How credible is it that the load exceeds the capacity, if an expert gives each as a triangle? This
  is example 1 of Dutta & Gohain (2020).

variables:
  R: {fuzzy: [30, 45, 55], description: capacity of the bar}
  S: {fuzzy: [25, 35, 65], description: load}

limit_states:
  g: R - S

analyses:
  credibility: {kind: credibility, samples: 1000000}
  # One uniform number for all variables, which is what the paper's table shows.
  shared: {kind: credibility, samples: 1000000, coupling: shared}
