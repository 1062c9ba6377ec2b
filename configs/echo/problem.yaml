# A wave: an ultrasonic pulse echoes from the top and the bottom of a layer of unknown thickness.
# Millimetres, microseconds and g/cm3. The data are synthetic: depth = 2.6, speed = 2.3.
name: echo

constants:
  water: 1.48 # the speed of sound in it; its density is 1
  density: 1.2 # of the layer
  backing: 17 # the impedance of the metal behind it

parameters:
  depth: normal(2.5, 0.2)
  speed: lognormal(log(2.2), 0.1)

formulas:
  pulse: (1 - 2 * ((t - 1.5) / 0.45)^2) * exp(-((t - 1.5) / 0.45)^2)

model:
  type: pde
  # A cell edge follows the layer's top, so the kink there is always resolved.
  domain: {x: {edges: [-2, 0, depth], cells: [4, 4]}, order: 5}
  equations:
    p:
      inertia: "x < 0 ? 1 / water^2 : 1 / (density * speed^2)"
      diffusion: "x < 0 ? 1 : 1 / density"
      boundary:
        # Each end lets out the wave that reaches it; the first also sends the pulse in.
        x_min: {damping: 1 / water, flux: pulse}
        x_max: {damping: 1 / backing}

observations:
  trace:
    file: trace.csv
    columns: {t: microseconds, value: pressure}
    at: {x: -2}
    predict: p
    noise: normal(0.003)
