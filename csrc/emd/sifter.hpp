// One step of sifting: subtract the mean of the envelopes through the maxima and the minima.
#pragma once

#include "base/buffer.hpp"
#include "emd/kernels.hpp"

namespace myokern::emd {

/// Room for n samples, and the zeros that kernels may read past them.
Buffer<double> padded(std::size_t n);

class Sifter {
 public:
  explicit Sifter(std::size_t n);

  /// Finds the extrema of h, and returns their number.
  std::size_t scan(const double* h) noexcept;

  /// Sifts the h last scanned, which had at least two extrema. `out` may be h.
  void sift(const double* h, double* out) noexcept;

  /// n samples that are free between sifts.
  double* spare() noexcept { return between_.data(); }

 private:
  void add_mirrored(const double* h, bool at_end) noexcept;

  std::size_t n_;
  Extrema extrema_{};
  Buffer<std::size_t> positions_;
  Buffer<double> between_, pieces_;
  Spline splines_[2];  // through the even-numbered extrema, and the odd-numbered
};

}  // namespace myokern::emd
