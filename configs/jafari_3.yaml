# The deflection of a roof truss.
name: jafari-3
store: ../results/jafari_3.zarr

report: {title: Deflection of a roof truss}
description: >-
  How likely is the ridge to deflect by more than 28 mm, and how does that change with each
  variable's mean and standard deviation? This is example 3 of Jafari & Jahani (2016).

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  q: {distribution: normal, mean: [18000, 20000, 22000], std: [1260, 1400, 1540], unit: N/m,
      description: uniform load on the roof}
  L: {distribution: normal, mean: [10.8, 12, 13.2], std: [0.108, 0.12, 0.132], unit: m,
      description: length of the truss}
  As: {distribution: normal, mean: [8.84e-4, 9.82e-4, 0.0011], std: [5.3e-5, 5.892e-5, 6.48e-5], unit: m²,
       description: area of the steel bars}
  Ac: {distribution: normal, mean: [0.036, 0.04, 0.044], std: [0.0043, 0.0048, 0.0053], unit: m²,
       description: area of the concrete bars}
  Es: {distribution: normal, mean: [9e10, 1e11, 1.1e11], std: [5.4e9, 6e9, 6.6e9], unit: N/m²,
       description: Young's modulus of the steel}
  Ec: {distribution: normal, mean: [1.8e10, 2e10, 2.2e10], std: [1.08e9, 1.2e9, 1.32e9], unit: N/m²,
       description: Young's modulus of the concrete}

limit_states:
  too_flexible: 0.028 - q*L**2/2*(3.81/(Ac*Ec) + 1.13/(As*Es))

alpha: [0, 0.25, 0.5, 0.75, 1]

analyses:
  form: {kind: reliability, method: form, sensitivities: true}
  # The paper's way: the tangent plane at the core stands in for the limit state.
  frozen: {kind: reliability, method: form, sensitivities: true, linearization: core}
