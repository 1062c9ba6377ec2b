# Your own simulator as a UM-Bridge server: the cooling fin. Start server.py first.
#   pip install umbridge && python3 server.py
name: fin-umbridge

parameters:
  k: lognormal(log(150), 0.5)
  h: lognormal(log(20), 0.7)

model:
  type: umbridge
  url: http://127.0.0.1:4242
  name: fin
  config: {flux: 60000}
  timeout: 10

observations:
  thermocouples:
    file: thermocouples.csv
    columns: {x: position_m, value: warming_K}
    predict: output
    noise: normal(0.3)
