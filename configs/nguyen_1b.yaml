# A random strength against a fuzzy stress.
name: nguyen-1b
store: ../results/nguyen_1b.zarr

report:
  title: A random strength against a fuzzy stress, case 2
description: >-
  How reliably does a normal strength exceed a stress that is known only as a triangle? This is
  example 1 of Nguyen & Le (2019), row 2 of its Table 1.

variables:
  R: {distribution: normal, mean: 179.17, std: 17.179, description: strength}
  S: {fuzzy: [74.52, 111.72, 148.92], description: stress}

limit_states:
  g: R - S

analyses:
  form: {kind: equivalent_normal, method: form}
  fosm: {kind: equivalent_normal, method: fosm}
