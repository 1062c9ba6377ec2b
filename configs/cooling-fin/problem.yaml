# Steady heat flow along a fin: its conductivity, and its loss to the air.
# Metres, watts and kelvin above the air. The data are synthetic: k = 180, h = 25.
name: cooling-fin

constants:
  q: 60000 # heat flux into the base, W/m2
  perimeter_per_area: 400 # 1/m

parameters:
  k: lognormal(log(150), 0.5) # conductivity, W/(m K)
  h: lognormal(log(20), 0.7) # heat transfer coefficient, W/(m2 K)

model:
  type: pde
  domain: {x: [0, 0.25], cells: 200}
  equations:
    warming:
      diffusion: k
      source: -h * perimeter_per_area * warming
      boundary:
        x_min: {flux: q} # the tip has the default: no flux

observations:
  thermocouples:
    file: thermocouples.csv
    columns: {x: position_m, value: warming_K}
    predict: warming
    noise: normal(0.3)
