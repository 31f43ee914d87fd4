#include "features/quadrature.hpp"

#include <cmath>
#include <numbers>

namespace myokern::features {
namespace {

using std::size_t;

struct Legendre {
  double value, slope;
};

Legendre legendre(size_t degree, double x) {
  double below = 1, value = x;
  for (size_t k = 2; k <= degree; ++k) {
    const double next = x * value + double(k - 1) / double(k) * (x * value - below);
    below = value;
    value = next;
  }
  return {value, double(degree) * (below - x * value) / ((1 - x) * (1 + x))};
}

/// The nodes are the roots of the Legendre polynomial, which lie in mirrored pairs.
void fill_rule(size_t count, double* nodes, double* weights) {
  constexpr int kNewtonSteps = 4;  // The first guess is right to two digits, and each doubles them.
  for (size_t i = 0; i < count / 2; ++i) {
    double x = std::cos(std::numbers::pi * (double(i) + 0.75) / (double(count) + 0.5));
    for (int step = 0; step < kNewtonSteps; ++step) {
      const Legendre at = legendre(count, x);
      x -= at.value / at.slope;
    }
    const double slope = legendre(count, x).slope;
    nodes[i] = (1 - x) / 2;
    nodes[count - 1 - i] = (1 + x) / 2;
    weights[i] = weights[count - 1 - i] = 1 / ((1 - x) * (1 + x) * slope * slope);
  }
}

}  // namespace

const GaussRules& gauss_rules() noexcept {
  static const GaussRules rules = [] {
    GaussRules made{};
    for (size_t i = 0; i < GaussRules::kMostNodes / GaussRules::kStep; ++i) {
      fill_rule((i + 1) * GaussRules::kStep, made.nodes[i], made.weights[i]);
    }
    return made;
  }();
  return rules;
}

}  // namespace myokern::features
