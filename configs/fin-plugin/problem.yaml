# Your own simulator as a C plug-in: the cooling fin. Build fin.so first.
#   cc -shared -fPIC -o fin.so fin.c -lm
# From a checkout rather than an installation, add -I with the path of models/forward/external.
name: fin-plugin

parameters:
  k: lognormal(log(150), 0.5)
  h: lognormal(log(20), 0.7)

model:
  type: plugin
  library: fin.so
  options: {flux: 60000}

observations:
  thermocouples:
    file: thermocouples.csv
    columns: {x: position_m, value: warming_K}
    predict: output
    noise: normal(0.3)
