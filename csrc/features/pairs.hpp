// Features of one window's pairs of channels.
#pragma once

#include "features/covariance.hpp"

namespace myokern::features::MK_ISA {
namespace {

inline double scalar_log(double x) { return __builtin_log(x < kFloor ? kFloor : x); }

/// A phasor's radius, for a row of `size` samples or for its differences.
using Radius = double(const RowSums& row, size_t size, bool differences);

inline double wl_radius(const RowSums& row, size_t, bool differences) {
  return differences ? row.wl2 : row.wl;
}

inline double rms_radius(const RowSums& row, size_t size, bool differences) {
  return __builtin_sqrt(ratio(differences ? row.e1 : row.e0, double(size - differences)));
}

class Pairs {
 public:
  /// `first` is the index of the window's first row in `rows` and in the scratch. `known` is the
  /// order of the covariance that the scratch holds already, if any.
  Pairs(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
        size_t first, size_t known = kNone)
      : program_(program),
        scratch_(scratch),
        rows_(rows + first),
        dtype_(dtype),
        first_(first),
        sums_(scratch.sums + first),
        n_(program.channels),
        series_{scratch.series, n_, program.series_stride},
        c_{scratch.matrix, n_, program.matrix_stride},
        order_(known) {}

  /// ER1, or with `root` ER2.
  void energy_ratios(const Step& step, bool root, double* out) const {
    each_pair(step, out, [&](size_t i, size_t j) {
      const double own = ratio(sums_[i].e0, sums_[j].e0);
      const double to_first = ratio(sums_[0].e0, sums_[j].e0) + sums_[0].poison;
      return (root ? __builtin_sqrt(own) : own) * to_first;
    });
  }

  void concordances(const Step& step, double* out) {
    covariance(0);
    each_pair(step, out, [&](size_t i, size_t j) {
      const double gap = program_.remove_mean ? 0 : sums_[i].mean - sums_[j].mean;
      return ratio(2 * c_[i][j], c_[i][i] + c_[j][j] + gap * gap);
    });
  }

  /// The channels stand evenly around a circle, each at its own radius.
  void phasors(const Step& step, Radius* radius, double* out) const {
    const auto log_distance = [&](size_t i, size_t j, bool differences) {
      const double chord = 2 * __builtin_sin(3.14159265358979323846 * double(j - i) / double(n_));
      const double p = radius(sums_[i], program_.size, differences);
      const double q = radius(sums_[j], program_.size, differences);
      return scalar_log(__builtin_sqrt((p - q) * (p - q) + p * q * chord * chord));
    };
    out = each_pair(step, out, [&](size_t i, size_t j) { return log_distance(i, j, false); });
    each_pair(step, out, [&](size_t i, size_t j) {
      return log_distance(i, j, false) - log_distance(i, j, true);
    });
  }

  /// Returns the end of what it wrote.
  double* log_covariance(const Step& step, double ridge_share, double* out) {
    step.needs& need::kBand ? band_covariance(step.bins) : covariance(size_t(step.p[2]));
    order_ = kNone;  // The solver overwrites it.
    double power = 0;
    for (size_t i = 0; i < n_; ++i) power += c_[i][i] * (1 / double(n_));
    // Scaled to entries of about 1, the matrix can neither overflow nor underflow in the solver.
    const double ridge = ridge_share * power + kFloor, scale = power + ridge, least = ridge / scale;
    for (size_t i = 0; i < n_; ++i) {
      const V diagonal = all(double(i)) - simd::iota<double>(), unit = all(1 / scale);
      for (size_t j = 0; j < n_; j += W) {
        store(c_[i] + j, fma(load(c_[i] + j), unit, diagonal == double(j) ? all(least) : V{}));
      }
    }

    const Matrix log = MatrixLog(c_, *program_.rules, scratch_).solve(least);
    const double log_scale = __builtin_log(scale), root2 = __builtin_sqrt(2.0);
    for (size_t i = 0; i < n_; ++i) {
      const double poison = sums_[i].poison;
      *out++ = log[i][i] + log_scale + poison;
      for (size_t j = i + 1; j < n_; ++j) *out++ = log[i][j] * root2 + (poison + sums_[j].poison);
    }
    return out;
  }

  /// `log_covariance` of each run of neighbouring channels.
  void block_covariances(const Step& step, double* out) {
    order_ = kNone;
    for (size_t at = 0, size = size_t(step.p[0]); at < n_; at += size) {
      Pairs block = *this;
      block.rows_ += at;
      block.sums_ += at;
      block.n_ = block.series_.n = block.c_.n = size < n_ - at ? size : n_ - at;
      block.c_.stride = (block.n_ + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
      out = block.log_covariance(step, step.p[1], out);
    }
  }

 private:
  /// Writes value(i, j) for each i < j, and returns the end of them.
  template <class F>
  double* each_pair(const Step& step, double* out, F value) const {
    for (size_t i = 0; i < n_; ++i) {
      for (size_t j = i + 1; j < n_; ++j) {
        const double v = value(i, j) + (sums_[i].poison + sums_[j].poison);
        *out++ = step.log ? scalar_log(__builtin_fabs(v)) : v;
      }
    }
    return out;
  }

  /// c from the `count` values that `fill(i)` puts in each series. A channel with NaN is silent.
  template <class F>
  void products_of(size_t count, double scale, F fill) {
    for (size_t i = 0; i < n_ && count > 0; ++i) {
      if (sums_[i].poison == 0) {
        fill(i);
      } else {
        for (size_t t = 0; t < count; t += W) store(series_[i] + t, V{});
      }
    }
    products(series_, count, scale, c_, scratch_);
  }

  /// The covariance of the channels' differences of this order, which is 4 at most.
  void covariance(size_t order) {
    if (order == order_) return;
    const size_t count = program_.size > order ? program_.size - order : 0;
    products_of(count, ratio(1, double(count)), [&](size_t i) {
      centre(rows_[i], dtype_, order, count, sums_[i].mean, series_[i]);
    });
    order_ = order;
  }

  /// The covariance of what lies in these bins, by Parseval's theorem.
  void band_covariance(Bins bins) {
    const size_t count = 2 * (bins.end - bins.begin);
    products_of(count, 2 / (double(program_.size) * double(program_.size)), [&](size_t i) {
      const double* spectrum = scratch_.spectra + (first_ + i) * program_.spectrum_stride;
      centred_differences<0>(spectrum + 2 * bins.begin, count, 0, series_[i]);
    });
    order_ = kNone;
  }

  static constexpr size_t kNone = ~size_t{0};

  const Program& program_;
  const Scratch& scratch_;
  const void* const* rows_;
  Dtype dtype_;
  size_t first_;
  const RowSums* sums_;
  size_t n_;
  Matrix series_, c_;
  size_t order_;  // of the covariance now in c_
};

}  // namespace
}  // namespace myokern::features::MK_ISA
