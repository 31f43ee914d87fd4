#include "codec/spectrum/measures.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "codec/entropy/payload.hpp"
#include "codec/spectrum/kernels.hpp"

namespace myokern::codec::spectrum {
namespace {

using std::size_t;

// A skewness near 0 has no relative change to speak of.
constexpr double kLeastSkewness = 0.5;

struct Moments {
  explicit Moments(std::span<const double> power) noexcept {
    double sums[4];
    shaping_kernels().power_sums(power.data(), power.size(), sums);
    total = sums[0];
    if (!(total > 0)) return;
    const double bin = sums[1] / total, variance = sums[2] / total - bin * bin;
    const double length = 2 * double(power.size() - 1);
    mean = bin / length;
    if (!(variance > 1e-6 * bin * bin)) return;  // What is left is rounding error.
    deviation = std::sqrt(variance) / length;
    skewness =
        (sums[3] / total - bin * (3 * variance + bin * bin)) / (variance * std::sqrt(variance));
  }

  double total, mean = 0, deviation = 0, skewness = 0;
};

}  // namespace

Measures::Measures(std::span<const double> power) {
  const Moments moments(power);
  if (moments.deviation == 0) return;
  mean_ = moments.mean;
  deviation_ = moments.deviation;
  skewness_ = moments.skewness;
  double below = 0;
  while (below + power[median_bin_] < moments.total / 2) below += power[median_bin_++];
  median_ = double(median_bin_) / (2 * double(power.size() - 1));
  below_ = below / moments.total;
  within_ = power[median_bin_] / moments.total;
}

Drift Measures::drift_of(std::span<const double> power, double margin) const {
  const Moments other(power);
  if (!exist() || other.deviation == 0) return {};
  const double below = std::accumulate(power.begin(), power.begin() + median_bin_, 0.0);
  const double within = power[median_bin_] / other.total;
  // Where in its bin half the power is reached, counted from the bin's middle.
  const double reach = std::max(within / 2 - margin, 0.0);
  const double wanted = std::clamp(0.5 - (below_ + within_ / 2), -reach, reach);
  const double widening = other.deviation / deviation_;
  return {other.mean / mean_ - 1, widening * widening - 1,
          (other.skewness - skewness_) / std::max(std::abs(skewness_), kLeastSkewness),
          below / other.total + within / 2 - (0.5 - wanted)};
}

Drift Measures::influence(double centre, double width) const noexcept {
  if (!exist()) return {};
  const double u = (centre - mean_) / deviation_, widening = u * u - 1;
  const double skewing = u * (u * u - 3) - skewness_ * (1 + 1.5 * widening);
  return {centre / mean_ - 1, widening, skewing / std::max(std::abs(skewness_), kLeastSkewness),
          std::clamp((median_ - centre) / width, -0.5, 0.5)};
}

Periodograms::Result Periodograms::of(std::span<const float> x) {
  const ShapingKernels& kernels = shaping_kernels();
  const size_t n = std::max(std::bit_ceil(x.size()), 4 * kernels.lanes);
  const dsp::RealFftTables& tables = tables_.try_emplace(n, n / kernels.lanes).first->second;
  double* const power = at_least(power_, n / 2 + 1);
  const double mean = kernels.periodogram(tables, x.data(), x.size(),
                                          at_least(work_, 3 * n + 4 * kernels.lanes), power);
  return {{power, n / 2 + 1}, mean};
}

}  // namespace myokern::codec::spectrum
