# A random strength against a fuzzy stress.
name: nguyen-1c
store: ../results/nguyen_1c.zarr

report:
  title: A random strength against a fuzzy stress, case 3
description: >-
  How reliably does a normal strength exceed a stress that is known only as a triangle? This is
  example 1 of Nguyen & Le (2019), row 3 of its Table 1.

variables:
  R: {distribution: normal, mean: 179.17, std: 17.179, description: strength}
  S: {fuzzy: [75.43, 121.35, 167.27], description: stress}

limit_states:
  g: R - S

analyses:
  form: {kind: equivalent_normal, method: form}
  fosm: {kind: equivalent_normal, method: fosm}
