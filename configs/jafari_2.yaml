# A round cantilever in bending and torsion.
name: jafari-2
store: ../results/jafari_2.zarr

report: {title: A round beam in bending and torsion}
description: >-
  How likely is the beam to yield, and how does that change with each variable's mean and standard
  deviation? This is example 2 of Jafari & Jahani (2016).

# Each mean and std is a triangle: [lowest, most plausible, highest].
variables:
  r: {distribution: normal, mean: [800, 820, 840], std: [31, 32, 33], unit: MPa,
      description: strength of the material}
  T: {distribution: normal, mean: [14200, 14300, 14400], std: [1200, 1300, 1400], unit: N mm,
      description: torque}
  M: {distribution: normal, mean: [113400, 113500, 113600], std: [9150, 9200, 9250], unit: N mm,
      description: bending moment}
  d: {distribution: normal, mean: [11, 12, 13], std: [0.059, 0.06, 0.061], unit: mm,
      description: diameter}

limit_states:
  yielding: r - 16/(pi*d**3)*sqrt(4*M**2 + 3*T**2)

alpha: [0, 0.25, 0.5, 0.75, 1]

analyses:
  form: {kind: reliability, method: form, sensitivities: true}
  # The paper's way: the tangent plane at the core stands in for the limit state.
  frozen: {kind: reliability, method: form, sensitivities: true, linearization: core}
