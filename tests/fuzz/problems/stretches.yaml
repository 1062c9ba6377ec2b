parameters: {a: "lognormal(0, 1)"}
model:
  type: pde
  domain:
    x: {edges: [0, 1, 3], cells: [2, 3], ratio: [1, 4]}
    y: [0, 1]
    cells: 2
    periodic: [y]
    regions: {core: x < a}
  equations:
    u: {content: u + u^3, diffusion: 1 + core, velocity: [1, 0], source: "mod(t, 2) < 1", boundary: {x_max: outflow}}
