# A loaded membrane made of 6 x 6 patches: the stiffness of each, from its deflection.
# The data are synthetic: stiffness 1, with one soft and one stiff inclusion.
name: patchwork

parameters:
  stiffness:
    field: cells # with normal noise, this gets the fast local updates
    shape: [6, 6]
    prior: lognormal(0, 1)

model:
  type: pde
  domain:
    x: [0, 1]
    y: [0, 1]
    cells: [24, 24]
  equations:
    u:
      diffusion: stiffness
      source: 10
      boundary:
        all: {value: 0}

observations:
  gauges:
    file: gauges.csv
    columns: {x: x, y: y, value: deflection}
    predict: u
    noise: normal(0.03)
