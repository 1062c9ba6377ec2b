# Elastic constants from the tones of a free circular plate that is tapped at its centre.
# Metres, kilograms and seconds. The data are synthetic: E = 70 GPa, nu = 0.33, sigma = 0.002.
name: vibrating-plate

constants:
  radius: 0.1
  thickness: 0.012
  density: 2700

parameters:
  E: lognormal(log(60), 0.3) # Young's modulus, GPa
  nu: uniform(0.15, 0.45) # Poisson's ratio
  sigma: lognormal(log(0.003), 0.7)

model:
  type: pde
  # A tap at the centre excites only axisymmetric modes, and this domain has no others.
  domain: {geometry: cylindrical, x: [0, radius], y: [0, thickness], cells: [2, 1], order: 6}
  equations:
    u: # no boundary holds it, and its rigid-body motion is not counted as a mode
      elastic: {young: 1e9 * E, poisson: nu}
      inertia: density

observations:
  tones:
    file: tones.csv
    columns: {n: mode, value: hertz}
    predict: natural_frequency(n)
    noise: lognormal(sigma)

derived:
  shear_modulus: E / (2 * (1 + nu))
  # How far the rim moves in the lowest mode, against the centre.
  rim_to_centre:
    predict: mode_shape(u_y, 1) / value_at(mode_shape(u_y, 1), 0, thickness)
    at: {x: radius, y: thickness}
