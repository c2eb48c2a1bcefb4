# The peak temperature of a slab that generates heat.
# Nothing fails with the printed Q = 0.8. This Q is a guess, and does not give the paper's table.
name: dutta-4
store: ../results/dutta_4.zarr

report: {title: Melting of a slab that generates heat}
description: >-
  How credible is it that the slab, insulated on one face and cooled on the other, reaches its
  melting point? This is example 4 of Dutta & Gohain (2020), with a guessed Q.

variables:
  Tm: {fuzzy: [500, 800, 1200], unit: degC, description: melting temperature}
  k: {fuzzy: [5, 20, 40], unit: W/(m K), description: thermal conductivity}
  h: {fuzzy: [1500, 4000, 7500], unit: W/(m² K), description: heat transfer coefficient}
  Q: {value: 8e7, unit: W/m³, description: heat generated}
  L: {value: 0.01, unit: m, description: thickness}
  Tinf: {value: 100, unit: degC, description: temperature of the cooling fluid}

limit_states:
  g: Tm - (Q * L^2 / (2 * k) + Q * L / h + Tinf)

analyses:
  credibility: {kind: credibility, samples: 1000000}
  # One uniform number for all variables, as the paper's other tables have it.
  shared: {kind: credibility, samples: 1000000, coupling: shared}
