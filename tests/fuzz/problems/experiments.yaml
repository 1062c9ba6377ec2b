clock: {zero: 2016-06-27 12:00, unit: h}
experiments: {a: {q: 1}, b: {q: 2 * mu}}
parameters:
  mu: normal(0, 1)
  k: {prior: "lognormal(mu, 1)", per: experiment}
model:
  type: pde
  domain: {x: [0, 1], cells: 4}
  time: {events: [{at: 2016-06-27 13:00, set: {w: mean(u)}}]}
  equations:
    u: {storage: 1, diffusion: k, initial: steady, points: [{at: 0.3, rate: q}], boundary: {x_min: {value: w}}}
    w: {lumped: true, storage: 1, source: "-inflow(u, x_min)"}
derived:
  d: {predict: "cumulative(value_at(gradient(u, x), 0.5))", at: {experiment: a, t: 2}}
