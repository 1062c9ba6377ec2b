formulas: {k: a * exp(-t), loss: k * u, seen: u + i}
parameters: {a: "lognormal(0, 1)"}
model: {type: ode, equations: {u: {rate: -loss, initial: 1}}}
observations:
  g: {file: data.csv, columns: {t: hours, i: i, value: value}, predict: seen, noise: normal(k)}
