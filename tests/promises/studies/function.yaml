seed: 3
model:
  python: column.py:solve
  files: [height.txt]
  options: {storeys: 2}
  outputs: {drift: {unit: mm}, roof: {unit: mm}}
variables:
  load: {distribution: normal, mean: [9, 10, 11], std: 1.5, unit: kN}
  strength: {distribution: lognormal, mean: 20, cov: 0.1, source: made up}
  pga: 0.2
  soil: {choices: {rock: 1, clay: 0}}
limit_states:
  sway: 2.6 - drift[0]
alpha: [0, 1]
analyses:
  tda: {kind: sensitivity, method: tda, search: vertices}
  spread: {kind: propagation, samples: 16, search: vertices}
  form: {kind: reliability, method: form, target_beta: 1}
  shares: {kind: sobol, samples: 16, search: vertices}
  curve: {kind: fragility, intensity: pga, levels: [0.4, 0.8, 1.4], samples: 8}
