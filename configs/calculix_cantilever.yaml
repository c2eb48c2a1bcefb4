# An external solver as the model: a steel cantilever in CalculiX, whose ccx must be installed.
# On Debian and Ubuntu, ccx is in the package calculix-ccx.
name: calculix-cantilever
store: ../results/calculix_cantilever.zarr

report: {title: Deflection of a steel cantilever}
description: >-
  How likely is the tip to deflect by more than 1/150 of the length, and which inputs drive that?
  The numbers are made up.

model:
  command: ccx -i cantilever
  folder: ../models
  templates: [cantilever.inp]
  outputs:
    # Under its heading, the table has a row for each fifth of the length: node, ux, uy and uz.
    deflection: {file: cantilever.dat, after: displacements, column: 3, take: last, scale: -1, unit: mm,
                 description: deflection of the tip}
    shape: {file: cantilever.dat, after: displacements, column: 3, take: all, scale: -1, unit: mm,
            description: deflection at each fifth of the length}
  failed: {regex: '\*ERROR'}
  timeout: 60

variables:
  L: {value: 2000, unit: mm, description: length}
  b: {distribution: normal, mean: 60, std: 0.6, unit: mm,
      description: width of the section}
  h: {distribution: normal, mean: [119, 120, 121], std: [1, 1.5, 2], unit: mm,
      description: depth of the section}
  E: {distribution: lognormal, mean: [200000, 205000, 210000], cov: 0.03, unit: MPa,
      description: Young's modulus}
  P: {distribution: gumbel, mean: [4500, 5000, 5500], cov: [0.1, 0.15, 0.2], unit: N,
      description: load at the tip}

limit_states:
  too_flexible: L / 150 - deflection

alpha: [0, 0.5, 1]

analyses:
  tda: {kind: sensitivity, method: tda}
  form: {kind: reliability, method: form}
