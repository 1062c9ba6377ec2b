// Computes the Radau IIA method's matrices from its nodes.
#include "solver/time/radau_method.h"

// Multiplies out the product of (x - c_k) / (c_j - c_k), for all k but j.
static void expand_basis(const double *nodes, int j, double *powers) {
  powers[0] = 1;
  for (int k = 0; k < STAGES; k++)
    for (int p = LAST_STAGE; k != j && p >= 0; p--)
      powers[p] = ((p ? powers[p - 1] : 0) - nodes[k] * powers[p]) / (nodes[j] - nodes[k]);
}

// The inverse differentiates the polynomial that is 0 at 0. Its basis is x l_j(x) / c_j.
static double inverse_entry(const RadauMethod *method, int i, int j) {
  double slope = 0;
  for (int p = LAST_STAGE; p >= 0; p--)
    slope = slope * method->nodes[i] + (p + 1) * method->basis[j][p];
  return slope / method->nodes[j];
}

RadauMethod radau_method(void) {
  // The zeros of P_5(2c - 1) - P_4(2c - 1), where P are Legendre's polynomials.
  RadauMethod method = {.nodes = {0.057104196114517682, 0.27684301363812383, 0.58359043236891682,
                                  0.86024013565621945, 1}};
  for (int j = 0; j < STAGES; j++) expand_basis(method.nodes, j, method.basis[j]);
  for (int i = 0; i < STAGES; i++) {
    radau_weights(&method, method.nodes[i], 1, method.a[i]);
    for (int j = 0; j < STAGES; j++) method.inverse[i][j] = inverse_entry(&method, i, j);
  }
  return method;
}

void radau_weights(const RadauMethod *method, double share, int integrals, double weights[STAGES]) {
  double monomials[STAGES], power = 1;
  for (int p = 0; p < STAGES; p++) {
    monomials[p] = power;
    for (int k = 1; k <= integrals; k++) monomials[p] *= share / (p + k);
    power *= share;
  }
  for (int j = 0; j < STAGES; j++) {
    weights[j] = 0;
    for (int p = 0; p < STAGES; p++) weights[j] += method->basis[j][p] * monomials[p];
  }
}
