// The covariances of overlapping windows, from those of the pieces that they share.
//
// Each piece is summed about a level of its own, and moved to a window's mean as that needs it. So
// neither an offset nor a sample outside the window costs any precision.
#pragma once

#include "features/covariance.hpp"

namespace myokern::features::MK_ISA {
namespace {

class SlidingCovariance {
 public:
  /// Of the differences of this order. The rest is as Kernels::slide_pairs takes it.
  SlidingCovariance(const Program& program, const Scratch& scratch, const void* const* rows,
                    Dtype dtype, size_t order, size_t hop, double* pieces)
      : program_(program),
        scratch_(scratch),
        rows_(rows),
        dtype_(dtype),
        n_(program.channels),
        order_(order),
        hop_(hop),
        count_(program.size - order),
        part_(count_ % hop),
        span_(2 * (count_ / hop) + 1),
        pieces_(pieces) {}

  /// Fills the scratch's matrix and sums for a window, which must not precede the last one.
  void write(size_t window) {
    const size_t first = 2 * window, end = first + span_;
    for (; summed_ < end; ++summed_) sum_piece(summed_);

    const double* const origin = piece(first + (part_ == 0))[n_ + kLevel];
    const Matrix c{scratch_.matrix, n_, program_.matrix_stride};
    double *const shift = piece(first)[n_ + kShift], *const pull = piece(first)[n_ + kPull];
    const double share = 1 / double(count_);
    for (size_t j = 0; j < n_; j += W) {
      V total{};
      each_piece(first, [&](Matrix p, double length) {
        total +=
            fma(load(p[n_ + kLevel] + j) - load(origin + j), all(length), load(p[n_ + kSum] + j));
      });
      store(mean(first) + j, total * share);
      for (size_t i = 0; i < n_; ++i) store(c[i] + j, V{});
    }
    // Σ (x + d)(x + d)ᵀ = Σ x xᵀ + e dᵀ + d eᵀ, with e = Σ x + length · d / 2.
    each_piece(first, [&](Matrix p, double length) {
      for (size_t j = 0; j < n_; j += W) {
        const V d = (load(p[n_ + kLevel] + j) - load(origin + j)) - load(mean(first) + j);
        store(shift + j, d), store(pull + j, fma(d, all(length / 2), load(p[n_ + kSum] + j)));
      }
      for (size_t j = 0; j < n_; j += W) {
        const V d = load(shift + j), e = load(pull + j);
        for (size_t i = 0; i < n_; ++i) {
          store(c[i] + j, load(c[i] + j) + (load(p[i] + j) + (d * pull[i] + e * shift[i])));
        }
      }
    });
    // A channel with NaN is silent, and so are the columns after the last.
    const double* const means = mean(first);
    for (size_t i = 0; i < n_; ++i) {
      scratch_.sums[i] = {means[i] * 0, origin[i] + means[i], 0, 0, 0, 0};
      for (size_t j = 0; j < n_; j += W) {
        const auto sound =
            load(means + j) * 0 == means[i] * 0 && simd::iota<double>() < double(n_ - j);
        store(c[i] + j, sound ? load(c[i] + j) * share : V{});
      }
    }
  }

 private:
  // The rows that follow a piece's matrix. The last three serve the window that starts there.
  static constexpr size_t kLevel = 0, kSum = 1, kMean = 2, kShift = 3, kPull = 4;

  /// Piece 2 b is the first `part_` terms of block b, and the next is its others.
  Matrix piece(size_t index) const {
    return {pieces_ + index % span_ * piece_size(program_), n_, program_.matrix_stride};
  }
  size_t length_of(size_t index) const { return index % 2 ? hop_ - part_ : part_; }
  double* mean(size_t index) const { return piece(index)[n_ + kMean]; }

  template <class F>
  MK_INLINE void each_piece(size_t first, F f) const {
    for (size_t index = first; index < first + span_; ++index) {
      if (length_of(index) > 0) f(piece(index), double(length_of(index)));
    }
  }

  void sum_piece(size_t index) const {
    const size_t length = length_of(index), start = index / 2 * hop_ + index % 2 * part_;
    if (length == 0) return;
    const Matrix p = piece(index), series{scratch_.series, n_, program_.series_stride};
    for (size_t i = 0; i < n_; ++i) {
      const void* from = static_cast<const char*>(rows_[i]) + start * size_of(dtype_);
      const double first = with_samples(dtype_, from, [](const auto* x) { return double(*x); });
      p[n_ + kLevel][i] = centre(from, dtype_, order_, length, first, series[i]);
      V total{};
      for (size_t t = 0; t < length; t += W) total += load(series[i] + t);
      p[n_ + kSum][i] = simd::sum(total);
    }
    products(series, length, 1, p, scratch_);
  }

  const Program& program_;
  const Scratch& scratch_;
  const void* const* rows_;
  Dtype dtype_;
  size_t n_, order_, hop_, count_, part_, span_, summed_ = 0;
  double* pieces_;
};

}  // namespace
}  // namespace myokern::features::MK_ISA
