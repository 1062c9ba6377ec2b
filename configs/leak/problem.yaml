# A source to be located: a solute leaks at an unknown place into a computed groundwater flow.
# Metres, days and grams. The data are synthetic: east = 27, north = 24, leak = 40.
name: leak

parameters:
  east: uniform(10, 45)
  north: uniform(10, 50)
  leak: lognormal(log(30), 1) # grams a day, for each metre of depth

formulas:
  K: 10 * (1 + 0.6 * sin(x / 20 + y / 15)) # the hydraulic conductivity, which is known

model:
  type: pde
  domain: {x: [0, 100], y: [0, 60], cells: [32, 20]}
  equations:
    head:
      diffusion: K
      boundary: {x_min: {value: 2}, x_max: {value: 0}}
    c:
      diffusion: 0.6
      velocity: ["-K * gradient(head, x)", "-K * gradient(head, y)"]
      points: [{at: [east, north], rate: leak}]
      boundary: {x_min: {value: 0}, x_max: outflow}

observations:
  wells:
    file: wells.csv
    columns: {x: east_m, y: north_m, value: mg_per_l}
    predict: c
    noise: normal(0.2)
