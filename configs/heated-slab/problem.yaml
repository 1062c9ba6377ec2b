# Heat conduction in a slab that is heated for ten minutes and then cools.
# Metres, seconds and degrees Celsius. The data are synthetic: k = 1.4, C = 2e6, h = 12, sigma = 0.1.
name: heated-slab

constants:
  power: 2000 # W/m2
  switch_off: 600
  air: 20

parameters:
  k: lognormal(log(1), 0.7) # conductivity, W/(m K)
  C: lognormal(log(2e6), 0.5) # heat capacity, J/(m3 K)
  h: lognormal(log(10), 0.7) # loss at the back face, W/(m2 K)
  sigma: lognormal(log(0.1), 1)

model:
  type: pde
  domain: {x: [0, 0.04], cells: 60}
  time:
    breaks: [switch_off] # the stepper restarts where the forcing jumps
  equations:
    temperature:
      storage: C
      diffusion: k
      initial: air
      boundary:
        x_min: {flux: power * (t < switch_off)}
        x_max: {flux: h * (air - temperature)} # a flux that uses the state is a Robin condition

observations:
  sensors:
    file: sensors.csv
    columns: {x: depth_m, t: seconds, value: celsius}
    predict: temperature
    noise: normal(sigma)

derived:
  diffusivity: k / C
