variables:
  R: {fuzzy: [30, 45, 60]}
  S: {fuzzy: [20, 35, 50]}
limit_states:
  g: R - S
alpha: [0, 1]
analyses:
  expert: {kind: credibility, samples: 1000, at: 5}
  normal: {kind: equivalent_normal}
