constants: {c: 2 ^ -1}
tables:
  f: &table {file: data.csv, columns: {argument: 1, value: x}}
  g: {<<: *table}
parameters:
  q: {size: 2, prior: "student_t(3, 0, c)", lower: -1, upper: 4, init: [0, 1]}
  s: loguniform(0.1, 10)
model: {type: graph, variable: q, edges: data.csv, energy: "xi < xj && w ? f(s) : min(xi, 1)"}
derived: {d: "q[1] * g(s)"}
sampler: {method: rc-lmc, selection: [1, 2, 3], until: {ess: 9, rhat: 1.1}, max_time: 2m, seed: 3}
