# A harmonic model: Ångström's method, in which a heat wave fades and lags along a bar.
# Millimetres and seconds. The data are synthetic: diffusivity = 35, loss = 0.002.
name: heat-wave

parameters:
  diffusivity: lognormal(log(30), 1) # mm2/s
  loss: lognormal(log(0.003), 1) # through the bar's sides, per second

formulas:
  # The far thermometer's amplitude over the near one's, so the heater's power need not be known.
  transfer: value_at(T, 100) / value_at(T, 40)

model:
  type: pde
  harmonic: true
  domain: {x: [0, 300], cells: 8, order: 4}
  equations:
    T:
      storage: 1
      diffusion: diffusivity
      source: -loss * T
      boundary: {x_min: {flux: 1}}

observations:
  fading:
    file: waves.csv
    columns: {frequency: hertz, value: ratio}
    predict: abs(transfer)
    noise: lognormal(0.01)
  lag:
    file: waves.csv
    columns: {frequency: hertz, value: lag_radians}
    predict: -phase(transfer)
    noise: normal(0.01)
