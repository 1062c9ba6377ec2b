# Your own simulator as a command: the cooling fin, solved by an awk script.
name: fin-command

parameters:
  k: lognormal(log(150), 0.5)
  h: lognormal(log(20), 0.7)

model:
  type: command
  run: [awk, -v, "results={output}", -f, fin.awk, "{input}"]
  timeout: 10

observations:
  thermocouples:
    file: thermocouples.csv
    columns: {x: position_m, value: warming_K} # x only labels the report's figure
    predict: output
    noise: normal(0.3)
