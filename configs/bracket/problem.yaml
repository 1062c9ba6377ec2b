# An elastic solid on curved cells: a bracket with a weight on its arm, and a foot that gives.
# Millimetres, newtons and MPa. The data are synthetic: E = 70000, nu = 0.33, bed = 900.
name: bracket

constants:
  load: 400 # N
  thickness: 5

parameters:
  E: lognormal(log(1e5), 0.7) # Young's modulus
  nu: uniform(0.1, 0.45) # Poisson's ratio
  bed: lognormal(log(1000), 1) # the stiffness of the mounting, in MPa for each mm

model:
  type: pde
  domain: {mesh: bracket.msh, order: 2} # made from bracket.geo
  equations:
    u:
      elastic: {young: E, poisson: nu, plane: stress}
      boundary:
        foot: {value: [0, free], traction: [0, -bed * u_y]}
        tip: {traction: [0, -load / (25 * thickness)]}

observations:
  gauges:
    file: gauges.csv
    columns: {x: x_mm, y: y_mm, upright: upright, value: microstrain}
    predict: "1e6 * (upright ? strain(u, y, y) : strain(u, x, x))"
    noise: normal(10)
  dials:
    file: dials.csv
    columns: {x: x_mm, y: y_mm, value: sag_mm}
    predict: -u_y
    noise: normal(0.02)

derived:
    stiffness: load / -mean(u_y, tip) # N/mm
