// The coefficients of Radau IIA collocation with five stages, of order 9 (Hairer and Wanner 1996,
// section IV.5).
#pragma once

enum { STAGES = 5, LAST_STAGE = STAGES - 1 };

typedef struct {
  double nodes[STAGES];         // c, as shares of a step. The last is 1
  double basis[STAGES][STAGES]; // of Lagrange's polynomial for each node, by power
  double a[STAGES][STAGES];     // Butcher's matrix: basis j integrated from 0 to node i
  double inverse[STAGES][STAGES];
} RadauMethod;

RadauMethod radau_method(void);

// Each node's weight at this share of a step, in the polynomial through the nodes after it has been
// integrated from 0 so many times.
void radau_weights(const RadauMethod *method, double share, int integrals, double weights[STAGES]);
