parameters:
  k: {field: matern, prior: "lognormal(0, 1)", length: [0.5], smoothness: 0.5, modes: 2}
model:
  type: pde
  domain: {x: [0.1, 1], cells: 4, spacing: log, geometry: spherical}
  equations: {u: {diffusion: k, boundary: {x_max: {value: 1}}}}
derived: {middle: {predict: k * u, at: {x: 0.5}}}
