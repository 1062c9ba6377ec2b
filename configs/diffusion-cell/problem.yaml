# A measured amount and a lumped state: a drug passes from a stirred donor through a membrane.
# Centimetres, hours and micrograms. The data are synthetic: D = 2e-5, partition = 3.
name: diffusion-cell

constants:
  area: 1.8 # of the membrane
  volume: 0.5 # of the donor

parameters:
  D: lognormal(log(1e-5), 1.5)
  partition: lognormal(0, 1.5) # the membrane's concentration over the donor's, where they touch

model:
  type: pde
  domain: {x: [0, 0.02], cells: 60}
  equations:
    c:
      storage: 1
      diffusion: D
      boundary:
        x_min: {value: partition * donor}
        x_max: {value: 0} # the receptor is flushed
    donor:
      lumped: true
      storage: volume
      source: -area * inflow(c, x_min)
      initial: 1000

observations:
  receptor:
    file: receptor.csv
    columns: {t: hours, value: passed_ug}
    predict: -area * cumulative(inflow(c, x_max))
    noise: normal(0.5)

derived:
  lag_hours: 0.02^2 / (6 * D)
