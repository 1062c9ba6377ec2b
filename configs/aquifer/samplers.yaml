# Every sampler on the same problem, to one goal. The report compares their costs.
#   rculmc campaign samplers.yaml -o samplers
problem: problem.yaml

cases:
  rc-ulmc-secant: {sampler.method: rc-ulmc, sampler.integrator: secant}
  rc-ulmc-euler: {sampler.method: rc-ulmc, sampler.integrator: euler}
  rc-ulmc-midpoint: {sampler.method: rc-ulmc, sampler.integrator: midpoint}
  ulmc-euler: {sampler.method: ulmc, sampler.integrator: euler}
  ulmc-midpoint: {sampler.method: ulmc, sampler.integrator: midpoint}
  rc-lmc: {sampler.method: rc-lmc}
  lmc: {sampler.method: lmc}
  metropolis: {sampler.method: metropolis}
