// The exact law of dx = v dt, dv = -2 v dt - gamma g dt + sqrt(4 gamma) dB over a time h, with
// the slope g held fixed: the moments of the paper's step.
#pragma once

#include "solver/base/stream.h"

typedef struct {
  double decay; // E v = decay v - gamma drift g
  double drift; // E x = x + drift v - gamma pull g
  double pull;
  double position_variance, velocity_variance, covariance; // each per unit of gamma
} OuMoments;

typedef struct {
  double position, velocity;
} OuNoise;

// Accurate to a few units in the last place for every h >= 0.
OuMoments ou_moments(double h);

// The random part of that step.
OuNoise ou_noise(const OuMoments *moments, double gamma, Stream *stream);
