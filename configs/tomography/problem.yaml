# Several experiments: hydraulic tomography, with four pumping tests read in the same wells.
# Metres and days. The data are synthetic: T = 20, with a channel of 60 and a lens of 5.
name: tomography

experiments:
  file: tests.csv
  columns: {experiment: test, well_x: x, well_y: y, pumped: m3_per_day}

parameters:
  T: {field: cells, shape: [5, 5], prior: "lognormal(log(20), 0.8)"} # transmissivity

model:
  type: pde
  domain: {x: [0, 100], y: [0, 100], cells: 30}
  equations:
    drawdown:
      diffusion: T
      points: [{at: [well_x, well_y], rate: pumped}]
      boundary: {all: {value: 0}}

observations:
  wells:
    file: wells.csv
    columns: {experiment: test, x: x, y: y, value: drawdown_m}
    predict: drawdown
    noise: normal(0.02)
