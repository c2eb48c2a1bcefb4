model:
  command: ./solver.sh
  templates: [beam.in]
  outputs:
    shape: {column: sag, take: all, unit: mm}
    tip: {column: 2, after: node, take: last, scale: 0.1}
  failed: {regex: ERROR}
  collapsed: {exit_code: 7}
variables:
  load: {distribution: normal, mean: [9, 10, 11], std: 1}
  span: {fuzzy: [4, 5, 6]}
alpha: [0, 0.5, 1]
analyses:
  tda: {kind: sensitivity, method: tda, search: vertices}
