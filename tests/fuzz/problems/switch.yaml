parameters: {k: "gamma(2, 1)"}
model:
  type: pde
  domain: {x: [0, 1], y: [0, 1], z: [0, 1], cells: [2, 3, 2]}
  time: {start: 0, breaks: [k], rtol: 1e-4, atol: 1e-9, max_steps: 50}
  equations:
    u: {storage: 1, velocity: [1, 0, x], diffusion: [k, 1, u], source: (t < 1) * v, initial: y}
    v: {diffusion: 1, boundary: {all: {value: u}, z_max: outflow, x_min: {flux: -v}}}
derived: {far: {predict: u, at: {x: 1, y: 1, z: 0, t: 2}}}
