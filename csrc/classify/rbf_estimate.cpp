// The bound. With x the point and s a centre, the exponent is 2 x·s - ‖s‖² - ‖x‖². Its error is at
// most 2 ‖x‖ r + c, where r covers the centre's quantisation and the rounding of the product, and c
// is the same for all centres. A kernel value k is off by that share of itself, so by Cauchy and
// Schwarz a score is off by at most ‖k‖ (2 ‖x‖ ‖w r‖ + c ‖w‖).
#include "classify/rbf_estimate.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace myokern::classify {
namespace {

using std::size_t;

constexpr double kRounding = 0x1p-24;  // of float32
// Below the int16 limit by enough that a pair's low half cannot carry the high half over it.
constexpr double kLevels = 32000;
// Up to this error in an exponent, the terms of second order stay within kSecondOrder.
constexpr double kMostExponentError = 0.01, kSecondOrder = 1.05;
// Far above the exact path's own rounding, and the kernel values that the loop's exp cuts off.
constexpr double kExactRounding = 1e-11;
// Below 32 kB of centres in double, the exact loop runs from the level-1 cache and is as quick.
constexpr size_t kLeastValues = 4096;
// Targets of ±1 put most margins near 2. With bounds beyond this, too many rows are done twice.
constexpr double kUsefulBound = 0.1;

/// A double as a float, where one out of range is infinite.
float narrowed(double value) noexcept {
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  return std::abs(value) <= std::numeric_limits<float>::max() ? float(value) : kInfinity;
}

double dot(const double* a, const double* b, size_t size) noexcept {
  return std::inner_product(a, a + size, b, 0.0);
}

}  // namespace

RbfEstimate::RbfEstimate(Values support, Values weights, Values bias, double gamma, Values map,
                         Values offset)
    : classes_(bias.size()),
      vectors_(weights.size() / classes_),
      features_(support.size() / vectors_),
      unit_(std::sqrt(gamma)),
      origin_(features_),
      bias_(bias.begin(), bias.end()) {
  for (size_t i = 0; i < support.size(); ++i) {
    origin_[i % features_] += support[i] / double(vectors_);
  }
  pack_support(support, weights);
  if (!map.empty()) pack_map(map, offset);

  Workspace work = workspace();
  const double* typical = &support[vectors_ / 2 * features_];
  for (size_t j = 0; j < features_; ++j) work.point[j] = (typical[j] - origin_[j]) * unit_;
  score(0, work);
  pays_ = classes_ > 1 && support.size() >= kLeastValues &&
          std::all_of(work.bounds.data(), work.bounds.data() + classes_,
                      [](double bound) { return bound < kUsefulBound; });
}

void RbfEstimate::pack_support(Values support, Values weights) {
  const size_t width = 2 * loops_.panel, pairs = ceil_div(features_, 2), height = 2 + classes_;
  centres_ = Buffer<std::uint32_t>::zeros(round_up(vectors_, width) * pairs);
  terms_ = Buffer<float>::zeros(round_up(vectors_, width) * height);
  weight_norms_.resize(classes_);
  error_norms_.resize(classes_);
  std::vector<double> s(2 * pairs);
  for (size_t i = 0; i < round_up(vectors_, width); ++i) {
    float* terms = &terms_[(i - i % width) * height + i % width];
    if (i >= vectors_) {
      terms[width] = -std::numeric_limits<float>::max();  // Its kernel value is then nothing.
      continue;
    }
    double peak = 0;
    for (size_t j = 0; j < features_; ++j) {
      s[j] = (support[i * features_ + j] - origin_[j]) * unit_;
      peak = std::max(peak, std::abs(s[j]));
    }
    const double square = dot(s.data(), s.data(), features_);
    if (!(square < 1e30)) {
      farthest_ = std::numeric_limits<double>::infinity();
      continue;
    }
    // The loop reads a whole word as the first of its two values, and the low half as the second.
    const double step = float(std::max(peak, 1e-12) / kLevels);
    double missed = 0;
    for (size_t p = 0; p < pairs; ++p) {
      const double low = std::round(s[2 * p + 1] / step);
      const auto low_bits = std::uint16_t(std::int16_t(low));
      const double high = std::round(s[2 * p] / step - low_bits * 0x1p-16);
      centres_[(i - i % width) * pairs + p * width + i % width] =
          std::uint32_t(std::int32_t(high)) << 16 | low_bits;
      const double first = (high + low_bits * 0x1p-16) * step - s[2 * p];
      const double second = low * step - s[2 * p + 1];
      missed += first * first + second * second;
    }
    terms[0] = float(2 * step * 0x1p-16);
    terms[width] = float(-square);
    const double length = std::sqrt(square);
    const double error = std::sqrt(missed) + double(features_ + 8) * kRounding * length;
    farthest_ = std::max(farthest_, length);
    for (size_t c = 0; c < classes_; ++c) {
      const double weight = weights[c * vectors_ + i];
      terms[(2 + c) * width] = narrowed(weight);
      weight_norms_[c] += weight * weight;
      error_norms_[c] += weight * weight * error * error;
    }
  }
  for (double& norm : weight_norms_) norm = std::sqrt(norm);
  for (double& norm : error_norms_) norm = std::sqrt(norm);
}

// Each column is scaled to length 1 and its input by the inverse, so that no unit of an input
// overflows float32, and the inputs' magnitudes alone bound the error.
void RbfEstimate::pack_map(Values map, Values offset) {
  inputs_ = map.size() / features_;
  const size_t width = 2 * loops_.lanes, height = round_up(inputs_, kNarrowRun);
  input_scales_.resize(inputs_);
  for (size_t i = 0; i < map.size(); ++i) input_scales_[i % inputs_] += map[i] * map[i];
  for (double& scale : input_scales_) scale = std::max(std::sqrt(scale), 1e-150);
  map_ = Buffer<float>::zeros(round_up(features_, width) * height);
  for (size_t r = 0; r < features_; ++r) {
    float* to = &map_[(r - r % width) * height + r % width];
    for (size_t j = 0; j < inputs_; ++j) {
      to[j * width] = float(map[r * inputs_ + j] / input_scales_[j]);
    }
    offset_.push_back((offset[r] - origin_[r]) * unit_);
  }
  for (double& scale : input_scales_) scale *= unit_;
}

RbfEstimate::Workspace RbfEstimate::workspace() const {
  const size_t lanes = 2 * loops_.lanes;
  return {Buffer<double>::zeros(round_up(features_, lanes)),
          Buffer<double>::zeros(classes_),
          Buffer<double>::zeros(classes_),
          Buffer<float>::zeros(round_up(inputs_, kNarrowRun)),
          Buffer<float>::zeros(round_up(features_, 2)),
          Buffer<float>::zeros((classes_ + 1) * lanes)};
}

/// Fills work.point, and returns a bound on the length of its error.
double RbfEstimate::place(const double* row, Workspace& work) const noexcept {
  if (inputs_ == 0) {
    for (size_t j = 0; j < features_; ++j) work.point[j] = (row[j] - origin_[j]) * unit_;
    return 0;
  }
  const double total = loops_.narrow_linear(map_.data(), features_, inputs_, input_scales_.data(),
                                            row, work.inputs.data(), work.point.data());
  double offsets = 0;
  for (size_t j = 0; j < features_; ++j) {
    work.point[j] += offset_[j];
    offsets += std::abs(origin_[j]) * unit_ + std::abs(offset_[j]);
  }
  return kNarrowRoundings * kRounding * total + kExactRounding * offsets;
}

void RbfEstimate::score(double point_error, Workspace& work) const noexcept {
  const size_t lanes = 2 * loops_.lanes, panels = ceil_div(vectors_, 2 * loops_.panel);
  const double square = dot(work.point.data(), work.point.data(), features_);
  const double length = std::sqrt(square), reach = length + farthest_;
  // Forming the exponent, the point's own error, then exp, the weights and their sum.
  const double common = 4 * kRounding * reach * reach + point_error * (2 * reach + point_error) +
                        double(panels + 24) * kRounding;
  const double most_own =
      std::sqrt(double(features_)) / kLevels + double(features_ + 8) * kRounding;
  if (!(common + 2 * length * farthest_ * most_own < kMostExponentError)) {
    std::fill_n(work.bounds.data(), classes_, std::numeric_limits<double>::infinity());
    return;
  }
  for (size_t j = 0; j < features_; ++j) work.narrow[j] = float(work.point[j]);
  loops_.narrow_rbf(centres_.data(), terms_.data(), panels, classes_, ceil_div(features_, 2),
                    work.narrow.data(), float(square), work.sums.data());
  const auto total = [&](size_t row) {
    return std::accumulate(&work.sums[row * lanes], &work.sums[row * lanes] + lanes, 0.0);
  };
  const double kernel_norm = kSecondOrder * std::sqrt(total(classes_));
  for (size_t c = 0; c < classes_; ++c) {
    work.scores[c] = total(c) + bias_[c];
    work.bounds[c] =
        kernel_norm * (2 * length * error_norms_[c] + common * weight_norms_[c]) +
        kExactRounding * (1 + std::abs(work.scores[c]) + double(vectors_) * weight_norms_[c]);
  }
}

void RbfEstimate::estimate(const double* row, Workspace& work) const noexcept {
  score(place(row, work), work);
}

std::optional<Decision> RbfEstimate::decide(const double* row, double threshold,
                                            Workspace& work) const noexcept {
  estimate(row, work);
  const double *scores = work.scores.data(), *bounds = work.bounds.data();
  const auto best = size_t(std::max_element(scores, scores + classes_) - scores);
  double least = 2, most = 2;  // Twice the margin lies between these.
  for (size_t c = 0; c < classes_; ++c) {
    if (c == best) continue;
    const double gap = scores[best] - scores[c], doubt = bounds[best] + bounds[c];
    if (!(gap > doubt)) return std::nullopt;
    least = std::min(least, gap - doubt);
    most = std::min(most, gap + doubt);
  }
  if ((least / 2 < threshold) != (most / 2 < threshold)) return std::nullopt;
  return Decision{static_cast<std::int32_t>(best), least / 2};
}

}  // namespace myokern::classify
