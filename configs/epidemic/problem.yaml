# An ODE: the SIR model of an outbreak in a town, from daily counts of the sick.
# Days. The data are synthetic: beta = 0.55, recovery = 0.2, seed_cases = 4.
name: epidemic

constants:
  N: 5000

parameters:
  beta: lognormal(log(0.5), 0.5) # infectious contacts per day
  recovery: lognormal(log(0.25), 0.5) # 1/day
  seed_cases: gamma(2, 0.5)

model:
  type: ode
  equations:
    S:
      rate: -beta * S * I / N
      initial: N - seed_cases
    I:
      rate: beta * S * I / N - recovery * I
      initial: seed_cases

observations:
  clinic:
    file: clinic.csv
    columns: {t: day, value: sick}
    predict: 0.1 * I # one in ten is seen
    noise: poisson

derived:
  R0: beta / recovery
  never_infected: {predict: S / N, at: {t: 120}}
