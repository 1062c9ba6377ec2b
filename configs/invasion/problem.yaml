# Reaction-diffusion: beetles spread from a release point, and are counted in traps.
# Kilometres and years. The data are synthetic: D = 2, r = 1.1, K = 60.
name: invasion

parameters:
  D: lognormal(log(1.5), 0.7) # dispersal, km2/year
  r: lognormal(log(1), 0.5) # growth rate, 1/year
  K: lognormal(log(50), 0.7) # the count in a trap where the population is saturated

model:
  type: pde
  domain:
    geometry: cylindrical # x is the distance from the release point
    x: [0, 30]
    cells: 75
  equations:
    beetles:
      storage: 1
      diffusion: D
      source: r * beetles * (1 - beetles / K)
      initial: 40 * exp(-(x / 2)^2)

observations:
  traps:
    file: traps.csv
    columns: {x: distance_km, t: year, value: count}
    predict: beetles + 0.1 # strays are caught everywhere
    noise: poisson

derived:
  front_speed: 2 * sqrt(D * r)
