# A random strength against a fuzzy stress.
name: nguyen-1e
store: ../results/nguyen_1e.zarr

report:
  title: A random strength against a fuzzy stress, case 5
description: >-
  How reliably does a normal strength exceed a stress that is known only as a triangle? This is
  example 1 of Nguyen & Le (2019), row 5 of its Table 1.

variables:
  R: {distribution: normal, mean: 179.17, std: 17.179, description: strength}
  S: {fuzzy: [97.11, 138.27, 179.43], description: stress}

limit_states:
  g: R - S

analyses:
  form: {kind: equivalent_normal, method: form}
  fosm: {kind: equivalent_normal, method: fosm}
