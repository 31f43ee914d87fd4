#include "signal/gaussian.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "signal/envelope_kernels.hpp"

namespace myokern::signal {
namespace {

// The tails of a narrow Gaussian stay above zero, since they may be all that an end has.
constexpr double kLeastWeight = 1e-280;
// From here on, interpolation errs by under 1e-9 of the peak weight, and is quicker than the sum.
constexpr double kLeastSigma = 19.5;
// Within so many sigmas, no weight is below a hundredth of the peak.
constexpr double kMostSigmas = 3;

double weight(const Gaussian& gaussian, double at) noexcept {
  const double z = (at - gaussian.peak) / gaussian.sigma;
  return std::max(std::exp(-z * z / 2), kLeastWeight);
}

}  // namespace

std::vector<double> Gaussian::weights() const {
  std::vector<double> values(size);
  for (std::size_t k = 0; k < size; ++k) values[k] = weight(*this, double(k));
  return values;
}

bool Gaussian::is_smooth() const noexcept {
  const double reach = std::max(std::abs(peak), std::abs(double(size - 1) - peak));
  return sigma >= kLeastSigma && reach <= kMostSigmas * sigma && size >= 2 * kBlock;
}

Buffer<double> Gaussian::tables() const {
  double nodes[kNodes];  // Chebyshev's, across a block
  for (std::size_t k = 0; k < kNodes; ++k) {
    nodes[k] = (kBlock - 1) / 2.0 * (1 - std::cos(std::numbers::pi * (double(k) + 0.5) / kNodes));
  }
  auto tables = Buffer<double>::zeros((kBlock + kNodes) * kBlock + (size - kBlock) * kNodePitch);
  double* next = tables.data();
  const std::vector<double> whole = weights();
  for (std::size_t j = 0; j < kBlock; ++j) {
    for (std::size_t i = 0; i < kBlock; ++i) *next++ = whole[(i <= j ? j : size + j) - i];
  }
  for (std::size_t k = 0; k < kNodes; ++k) {
    for (std::size_t i = 0; i < kBlock; ++i) {
      double above = 1, below = 1;
      for (std::size_t m = 0; m < kNodes; ++m) {
        if (m == k) continue;
        above *= double(i) - nodes[m];
        below *= nodes[k] - nodes[m];
      }
      *next++ = above / below;
    }
  }
  for (std::size_t j = kBlock; j < size; ++j, next += kNodePitch) {
    for (std::size_t k = 0; k < kNodes; ++k) next[k] = weight(*this, double(j) - nodes[k]);
  }
  return tables;
}

}  // namespace myokern::signal
