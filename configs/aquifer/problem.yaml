# A pumping test: transmissivity and storativity from drawdown in two wells.
# Metres and hours. The data are synthetic: T = 12, S = 2e-4, sigma = 0.02.
name: aquifer

constants:
  Q: 30 # pumping rate, m3/h

parameters:
  T: lognormal(log(10), 0.7) # transmissivity, m2/h
  S: lognormal(log(3e-4), 1) # storativity
  sigma: lognormal(log(0.03), 0.5) # noise of the readings, m

model:
  type: pde
  domain:
    geometry: cylindrical # x is the distance from the pumped well
    x: [1, 10000]
    cells: 80
    spacing: log
  equations:
    drawdown:
      storage: S
      diffusion: T
      boundary:
        x_min: {flux: Q / (2 * pi * x)}
        x_max: {value: 0}

observations:
  wells:
    file: wells.csv
    columns: {x: distance_m, t: hours, value: drawdown_m}
    predict: drawdown
    noise: normal(sigma)

derived:
  # A forecast: the drawdown 500 m away, after two days.
  far_drawdown: {predict: drawdown, at: {x: 500, t: 48}}
