# A Gmsh mesh with a hole and two materials: the ground around a warm pipe.
# Metres, watts and degrees Celsius. The data are synthetic: k_soil = 1.6, k_backfill = 0.7.
name: buried-pipe

constants:
  loss: 40 # from each metre of pipe, W/m

parameters:
  k_soil: lognormal(0, 0.7) # conductivities, W/(m K)
  k_backfill: lognormal(0, 0.7)

model:
  type: pde
  domain: {mesh: trench.msh} # made from trench.geo, which names the regions and boundaries
  equations:
    T:
      diffusion: k_soil * soil + k_backfill * backfill
      boundary:
        pipe: {flux: loss / (2 * pi * 0.15)}
        surface: {flux: 12 * (5 - T)}
        deep: {value: 9}

observations:
  probes:
    file: probes.csv
    columns: {x: across_m, y: level_m, value: celsius}
    predict: T
    noise: normal(0.15)

derived:
  pipe_wall: {predict: T, at: {x: 0, y: -0.85}}
