# A fluid that thins under shear, pushed through a capillary at several pressures.
# Millimetres, seconds and pascals. The data are synthetic: eta = 12, relaxation = 0.08, n = 0.55.
name: viscometer

constants:
  radius: 0.5
  length: 40

parameters:
  eta: lognormal(log(10), 1) # the viscosity at rest, in Pa s
  relaxation: lognormal(log(0.1), 1) # seconds
  n: uniform(0.3, 1) # the power-law index

experiments: {file: flows.csv, columns: {experiment: run, drop: drop_pa}}

formulas:
  shear_rate: 2 * strain(u, x, y)
  carreau: eta * (1 + (relaxation * shear_rate)^2)^((n - 1) / 2)

model:
  type: pde
  # The flow is the same all along the tube, so one periodic cell stands for its length.
  domain: {x: [0, radius], y: [0, radius], cells: [5, 1], periodic: [y], geometry: cylindrical}
  equations:
    u:
      fluid: {viscosity: carreau}
      source: [0, drop / length]
      boundary: {x_max: {value: [0, 0]}}

observations:
  flows:
    file: flows.csv
    columns: {experiment: run, value: microlitres_per_s}
    predict: pi * radius^2 * mean(u_y)
    noise: lognormal(0.02)
