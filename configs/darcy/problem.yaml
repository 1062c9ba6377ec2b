# Darcy flow in 2-D: a smooth unknown transmissivity field, from heads in 64 wells.
# Lengths are in units of the site's width. The data are synthetic, from one draw of the prior.
name: darcy

parameters:
  T:
    field: matern
    prior: lognormal(0, 0.8) # at each point
    length: 0.35
    smoothness: 2.5
    modes: 12

model:
  type: pde
  domain:
    x: [0, 1]
    y: [0, 1]
    cells: [16, 16]
  equations:
    head:
      diffusion: T
      source: 3 # recharge
      boundary:
        x_min: {value: 1}
        x_max: {value: 0}

observations:
  wells:
    file: wells.csv
    columns: {x: x, y: y, value: head}
    predict: head
    noise: normal(0.02)

derived:
  T_centre: {predict: T, at: {x: 0.5, y: 0.5}}
