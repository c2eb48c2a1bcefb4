# A random strength against a fuzzy stress.
name: nguyen-1d
store: ../results/nguyen_1d.zarr

report:
  title: A random strength against a fuzzy stress, case 4
description: >-
  How reliably does a normal strength exceed a stress that is known only as a triangle? This is
  example 1 of Nguyen & Le (2019), row 4 of its Table 1.

variables:
  R: {distribution: normal, mean: 179.17, std: 17.179, description: strength}
  S: {fuzzy: [85.85, 129.61, 173.37], description: stress}

limit_states:
  g: R - S

analyses:
  form: {kind: equivalent_normal, method: form}
  fosm: {kind: equivalent_normal, method: fosm}
