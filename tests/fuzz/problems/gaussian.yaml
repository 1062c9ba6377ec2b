parameters: {q: {size: 2, prior: flat}, p: "beta(1, 2)", r: "inv_gamma(2, 1)"}
model: {type: gaussian, variable: q, precision: data.csv, mean: [0, 1]}
observations:
  g: {file: data.csv, columns: {value: count, w: y}, at: {k: 2}, predict: p + w * k, noise: poisson}
  h: {file: data.csv, columns: {value: 3}, predict: r, noise: "student_t(4, r * prediction)"}
