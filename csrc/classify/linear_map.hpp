// weights · row + bias, laid out for the vector loop.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "classify/kernels.hpp"

namespace myokern::classify {

class LinearMap {
 public:
  /// `weights` is [bias.size()][inputs]. Both are copied.
  LinearMap(std::span<const double> weights, std::span<const double> bias)
      : outputs_(bias.size()), inputs_(weights.size() / outputs_) {
    const std::size_t width = loops_->lanes, height = 1 + inputs_;
    panels_ = Buffer<double>::zeros(round_up(outputs_, width) * height);
    for (std::size_t r = 0; r < outputs_; ++r) {
      double* to = &panels_[(r - r % width) * height + r % width];
      *to = bias[r];
      for (std::size_t j = 0; j < inputs_; ++j) *(to += width) = weights[r * inputs_ + j];
    }
  }

  std::size_t outputs() const noexcept { return outputs_; }

  /// Writes outputs() values, rounded up in number to whole vectors.
  void apply(const double* row, double* out) const noexcept {
    loops_->linear(panels_.data(), outputs_, inputs_, row, out);
  }

 private:
  const Kernels* loops_ = &kernels();
  std::size_t outputs_, inputs_;
  Buffer<double> panels_;
};

}  // namespace myokern::classify
