// Features of one window's pairs of channels. Here vectors run along time.
#pragma once

#include "features/eigen.hpp"

namespace myokern::features::MK_ISA {
namespace {

inline double scalar_log(double x) { return __builtin_log(x < kFloor ? kFloor : x); }

class Pairs {
 public:
  /// `first` is the index of the window's first row in `rows` and in the scratch.
  Pairs(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
        size_t first)
      : program_(program),
        scratch_(scratch),
        rows_(rows + first),
        dtype_(dtype),
        first_(first),
        sums_(scratch.sums + first),
        n_(program.channels),
        series_{scratch.series, n_, program.series_stride},
        c_{scratch.matrix, n_, program.matrix_stride} {}

  void write(const Step& step, double* out) {
    if (step.kind == Kind::kLogcov) return log_covariance(step, out);
    if (step.kind == Kind::kCcc) covariance(0);
    for (size_t part = 0; part < step.parts; ++part) {
      for (size_t i = 0; i < n_; ++i) {
        for (size_t j = i + 1; j < n_; ++j) {
          const double v = value(step.kind, part, i, j) + (sums_[i].poison + sums_[j].poison);
          *out++ = step.log ? scalar_log(__builtin_fabs(v)) : v;
        }
      }
    }
  }

 private:
  double value(Kind kind, size_t part, size_t i, size_t j) const {
    const RowSums &a = sums_[i], &b = sums_[j];
    if (kind == Kind::kCcc) {
      const double gap = program_.remove_mean ? 0 : a.mean - b.mean;
      return ratio(2 * c_[i][j], c_[i][i] + c_[j][j] + gap * gap);
    }
    if (kind == Kind::kEr1 || kind == Kind::kEr2) {
      const double own = ratio(a.e0, b.e0), to_first = ratio(sums_[0].e0, b.e0) + sums_[0].poison;
      return (kind == Kind::kEr1 ? own : __builtin_sqrt(own)) * to_first;
    }
    // Phasors: the channels stand around a circle, at a radius that is their RMS or WL.
    const double chord = 2 * __builtin_sin(3.14159265358979323846 * double(j - i) / double(n_));
    const auto log_distance = [&](bool slope) {
      const auto radius = [&](const RowSums& s) {
        if (kind == Kind::kWlphasor) return slope ? s.wl2 : s.wl;
        return __builtin_sqrt(ratio(slope ? s.e1 : s.e0, double(program_.size - slope)));
      };
      const double p = radius(a), q = radius(b);
      return scalar_log(__builtin_sqrt((p - q) * (p - q) + p * q * chord * chord));
    };
    return part == 0 ? log_distance(false) : log_distance(false) - log_distance(true);
  }

  /// Clears x from `count` to the end of its vector.
  static void pad(double* x, size_t count) {
    const size_t last = count / W * W;
    store(x + last, simd::iota<double>() < double(count - last) ? load(x + last) : V{});
  }

  /// Copies `count` values less `offset`.
  template <class T>
  static void copy(const T* from, size_t count, double offset, double* to) {
    size_t i = 0;
    for (; i + W <= count; i += W) store(to + i, simd::load_as<double>(from + i) - offset);
    store(to + i, V{}), store(to + i + W, V{});
    for (; i < count; ++i) to[i] = from[i] - offset;
  }

  /// Replaces x by its `count` differences less their mean, which the two ends alone decide.
  static void differentiate(double* x, size_t count, bool centre) {
    const double mean = centre ? (x[count] - x[0]) / double(count) : 0;
    V here = load(x);
    for (size_t t = 0; t < count; t += W) {
      const V next = load(x + t + W);
      store(x + t, simd::shuffle(here, next, [](size_t l) { return l + 1; }) - here - mean);
      here = next;
    }
    pad(x, count);
  }

  /// The covariance of the channels' differences of this order.
  void covariance(size_t order) {
    if (order == order_) return;
    const size_t size = program_.size, count = size > order ? size - order : 0;
    for (size_t i = 0; i < n_; ++i) {
      double* const x = series_[i];
      const double mean = order == 0 ? sums_[i].mean : 0;
      with_samples(dtype_, rows_[i], [&](const auto* row) { copy(row, size, mean, x); });
      for (size_t k = 1; k <= order && count > 0; ++k) differentiate(x, size - k, k == order);
    }
    products(count, ratio(1, double(count)));
    order_ = order;
  }

  /// The covariance of what lies in these bins, by Parseval's theorem.
  void band_covariance(Bins bins) {
    const size_t count = 2 * (bins.end - bins.begin);
    for (size_t i = 0; i < n_; ++i) {
      const double* spectrum = scratch_.spectra + (first_ + i) * program_.spectrum_stride;
      copy(spectrum + 2 * bins.begin, count, 0, series_[i]);
    }
    products(count, 2 / (double(program_.size) * double(program_.size)));
    order_ = kNone;
  }

  /// c = scale * series series^T, where a channel with NaN counts as silent.
  void products(size_t count, double scale) {
    constexpr size_t kRows = 2, kColumns = 4;
    const auto row = [&](size_t i) { return series_[i < n_ ? i : n_ - 1]; };
    for (size_t i = 0; i < n_; ++i) store(c_[i] + (n_ - 1) / W * W, V{});
    for (size_t i = 0; i < n_ && !scratch_.should_stop(n_ * count); i += kRows) {
      for (size_t j = i; j < n_; j += kColumns) {
        V s[kRows * kColumns] = {};
        for (size_t t = 0; t < count; t += W) {
#pragma GCC unroll 8
          for (size_t k = 0; k < kRows * kColumns; ++k) {
            s[k] = fma(load(row(i + k / kColumns) + t), load(row(j + k % kColumns) + t), s[k]);
          }
        }
        double sums[kRows * kColumns];
#pragma GCC unroll 8
        for (size_t k = 0; k < kRows * kColumns; k += W)
          store(sums + k, simd::sums<W>(s + k) * scale);
        for (size_t k = 0; k < kRows * kColumns; ++k) {
          const size_t p = i + k / kColumns, q = j + k % kColumns;
          if (p >= n_ || q >= n_) continue;
          c_[p][q] = c_[q][p] = sums_[p].poison + sums_[q].poison == 0 ? sums[k] : 0;
        }
      }
    }
  }

  void log_covariance(const Step& step, double* out) {
    step.banded ? band_covariance(step.bins) : covariance(size_t(step.p[2]));
    order_ = kNone;  // The solver overwrites it.
    const size_t stride = c_.stride;
    double power = 0;
    for (size_t i = 0; i < n_; ++i) power += c_[i][i] / double(n_);
    // Scaled to entries of about 1, the matrix can neither overflow nor underflow in the solver.
    const double ridge = step.p[3] * power + kFloor, scale = power + ridge, least = ridge / scale;
    for (size_t i = 0; i < n_; ++i) {
      const V diagonal = all(double(i)) - simd::iota<double>(), unit = all(1 / scale);
      for (size_t j = 0; j < n_; j += W) {
        store(c_[i] + j, fma(load(c_[i] + j), unit, diagonal == double(j) ? all(least) : V{}));
      }
    }

    const Matrix z{scratch_.vectors, n_, stride};
    double *const d = z[n_], *const e = d + stride, *const v = e + stride, *const w = v + stride;
    store(d + (n_ - 1) / W * W, V{});
    tridiagonalise(c_, z, d, e, v, w, scratch_);
    diagonalise(z, d, e, scratch_);
    for (size_t j = 0; j < n_; j += W) store(d + j, log(max(all(least), load(d + j))));

    const double log_scale = __builtin_log(scale), root2 = __builtin_sqrt(2.0);
    for (size_t i = 0; i < n_ && !scratch_.should_stop(n_ * n_); ++i) {
      for (size_t k = 0; k < n_; ++k) v[k] = d[k] * z[k][i];
      combine_rows(z, v, 0, n_, i / W * W, n_, w);
      *out++ = w[i] + log_scale + sums_[i].poison;
      for (size_t j = i + 1; j < n_; ++j)
        *out++ = w[j] * root2 + (sums_[i].poison + sums_[j].poison);
    }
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
  size_t order_ = kNone;  // of the covariance now in c_
};

}  // namespace
}  // namespace myokern::features::MK_ISA
