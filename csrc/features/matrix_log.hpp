// The logarithm of a symmetric positive definite matrix, without its eigenvectors.
//
// Householder's reflections make the matrix tridiagonal, T. For any 0 < low < high,
//
//     log x = log high - ∫ (s + low) / (high - low) · ((s + high) / (x + s) - 1) dv,
//     s = (q high - low) / (1 - q),  q = exp(-v),  0 < v < log(high / low).
//
// For x between low and high, the poles lie pi off the real axis, so a Gauss rule of a few dozen
// nodes is exact to rounding. log T is then a sum of inverses of T + s, each of which costs n^2 and
// has a lane of its own. The reflections, applied again in reverse, give the result.
#pragma once

#include "features/lanes.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// n rows, each padded with zeros to a whole number of vectors.
struct Matrix {
  double* data;
  size_t n, stride;

  MK_INLINE double* operator[](size_t row) const { return data + row * stride; }
};

/// Calls `f<Count>(j)` over the columns below `width`, for Count vectors from column j at a time.
template <class F>
MK_INLINE void for_strips(size_t width, F f) {
  size_t j = 0;
  for (; j + 3 * W < width; j += 4 * W) f.template operator()<4>(j);
  if (j + 2 * W < width) {
    f.template operator()<3>(j);
  } else if (j + W < width) {
    f.template operator()<2>(j);
  } else if (j < width) {
    f.template operator()<1>(j);
  }
}

/// Turns the first k rows of m, up to column `width`, into those of H m H for H = I - beta v v^T.
/// v is 0 from k up to `width`, and w is scratch.
inline void reflect(const Matrix m, size_t k, size_t width, const double* v, double beta,
                    double* w) {
  V along{};
  for_strips(width, [&]<size_t Count>(size_t j) __attribute__((always_inline)) {
    V even[Count], odd[Count];
    clear(even);
    clear(odd);
    in_turns(0, k, even, odd, [&](V* sum, size_t i) __attribute__((always_inline)) {
      for (size_t c = 0; c < Count; ++c) sum[c] = fma(load(m[i] + j + c * W), all(v[i]), sum[c]);
    });
    V part{};
    for (size_t c = 0; c < Count; ++c) {
      store(w + j + c * W, (even[c] + odd[c]) * -beta);
      part = fma(even[c] + odd[c], load(v + j + c * W), part);
    }
    along += part;
  });
  const V half = all(0.5 * beta * beta * simd::sum(along));
  for (size_t j = 0; j < width; j += W) store(w + j, fma(half, load(v + j), load(w + j)));

  for_strips(width, [&]<size_t Count>(size_t j) __attribute__((always_inline)) {
    V vj[Count], wj[Count];
    for (size_t c = 0; c < Count; ++c) {
      vj[c] = load(v + j + c * W);
      wj[c] = load(w + j + c * W);
    }
    // From the last row up, as the next reflection of a reduction waits for that row.
    for (size_t i = k; i-- > 0;) {
      const V vi = all(v[i]), wi = all(w[i]);
      double* const row = m[i] + j;
      for (size_t c = 0; c < Count; ++c) {
        store(row + c * W, fma(vj[c], wi, fma(wj[c], vi, load(row + c * W))));
      }
    }
  });
}

class MatrixLog {
 public:
  /// Works in scratch.logarithm, whose size logarithm_rows() gives.
  MatrixLog(const Matrix& a, const GaussRules& rules, const Scratch& scratch)
      : a_(a),
        log_{scratch.logarithm, a.n, a.stride},
        n_(a.n),
        d_(log_[n_]),
        e_(log_[n_ + 1]),
        beta_(log_[n_ + 2]),
        w_(log_[n_ + 3]),
        ratios_(vectors(log_[n_ + 4])),
        entries_(vectors(log_[n_ + 4 + GaussRules::kMostNodes])),
        rules_(rules),
        scratch_(scratch) {}

  /// The logarithm's upper triangle. The entries of `a` must be of about 1 or less, and none of its
  /// eigenvalues below `least`. Destroys `a`.
  Matrix solve(double least) {
    if (!tridiagonalise()) return log_;
    log_of_tridiagonal(least);
    for (size_t k = 1; k < n_ && !scratch_.should_stop(n_ * n_); ++k) {
      for (size_t j = 0; j + 1 < k; ++j) log_[k - 1][j] = log_[j][k - 1];
      if (beta_[k] != 0) reflect(log_, k, n_, a_[k], beta_[k], w_);
    }
    return log_;
  }

 private:
  /// Leaves the diagonal in d, the one beside it in e, and reflection k in row k of a. Rows are
  /// reduced from the last up, so the part still in play always starts at column 0.
  bool tridiagonalise() {
    const V lane = simd::iota<double>();
    for (size_t k = n_ - 1; k > 0; --k) {
      if (scratch_.should_stop(n_ * n_)) return false;
      double* const v = a_[k];
      const double pivot = v[k - 1];
      d_[k] = v[k];
      const size_t last = (k - 1) / W * W;
      const V before = all(double(k - 1 - last)), end = lane < before ? load(v + last) : V{};
      V rest = end * end;
      for (size_t j = 0; j < last; j += W) rest = fma(load(v + j), load(v + j), rest);
      const double others = simd::sum(rest);
      e_[k - 1] = pivot;
      beta_[k] = 0;
      if (others < 1e-60) continue;  // Nothing to clear, next to entries that are about 1.

      const double length = __builtin_copysign(__builtin_sqrt(others + pivot * pivot), pivot);
      e_[k - 1] = -length;
      beta_[k] = 1 / (length * (length + pivot));
      store(v + last, lane == before ? all(pivot + length) : end);
      for (size_t j = last + W; j < n_; j += W) store(v + j, V{});
      reflect(a_, k, k, v, beta_[k], w_);
    }
    d_[0] = a_[0][0];
    e_[n_ - 1] = 0;
    return true;
  }

  struct Range {
    double low, high;
  };

  /// Gershgorin's bound above the eigenvalues, and below them the reciprocal of the inverse's
  /// trace.
  Range eigenvalue_range(double least) const {
    double high = 0, trace = 0, side = 0, inverse = 0, growth = 0;
    for (size_t i = 0; i < n_; ++i) {
      const double radius = d_[i] + __builtin_fabs(side) + __builtin_fabs(e_[i]);
      high = radius > high ? radius : high;
      // The trace is the slope of log det(T + s) at 0, and `growth` is that of a pivot.
      const double pivot = d_[i] - side * side * inverse;
      growth = 1 + side * side * inverse * inverse * growth;
      inverse = 1 / (pivot > least ? pivot : least);
      trace += growth * inverse;
      side = e_[i];
    }
    const double low = 1 / trace > least ? 1 / trace : least;
    return {low, high > 2 * low ? high : 2 * low};
  }

  /// The nodes for an error of about 1e-15 where the eigenvalues span a factor of exp(span). The
  /// error falls as exp(-2 nodes asinh(2 pi / span)), and this line lies just above what that asks.
  static size_t node_count(double span) {
    const double wanted = 2.75 * span + 4.5;
    if (!(wanted < GaussRules::kMostNodes)) return GaussRules::kMostNodes;
    return (size_t(wanted) / GaussRules::kStep + 1) * GaussRules::kStep;
  }

  /// With pivots p from the top down, the inverse G of a tridiagonal matrix has
  /// G(i, j) = r(i) G(i + 1, j) above its diagonal and G(i, i) = 1 / p(i) + r(i)^2 G(i + 1, i + 1),
  /// for the ratios r = -e / p.
  void log_of_tridiagonal(double least) {
    const auto [low, high] = eigenvalue_range(least);
    const double span = __builtin_log(high / low), width = 1 / (high - low);
    const size_t nodes = node_count(span), rule = nodes / GaussRules::kStep - 1, count = nodes / W;
    V shift[GaussRules::kMostNodes / W], weight[GaussRules::kMostNodes / W], constant{};
    V carried[GaussRules::kMostNodes / W];
    for (size_t s = 0; s < count; ++s) {
      const V q = exp(load(rules_.nodes[rule] + s * W) * -span);
      shift[s] = (q * high - low) / (1 - q);
      const V share = load(rules_.weights[rule] + s * W) * (span * width) * (shift[s] + low);
      constant += share;
      weight[s] = -share * (shift[s] + high);
      carried[s] = V{};
    }
    const double diagonal = __builtin_log(high) + simd::sum(constant);

    // Row j of `entries_` holds weight / p(j) at first, and then weight G(i, j) as i moves up.
    for (size_t i = 0; i < n_; ++i) {
      const V d = all(d_[i]), e = all(e_[i]);
      for (size_t s = 0; s < count; ++s) {
        const V inverse = 1 / max(d + shift[s] + carried[s], all(least));
        entries_[i * count + s] = weight[s] * inverse;
        ratios_[i * count + s] = -e * inverse;
        carried[s] = -e * e * inverse;
      }
    }
    for (size_t j = n_ * count; j < (n_ + W - 1) / W * W * count; ++j) entries_[j] = V{};
    for (size_t s = 0; s < count; ++s) carried[s] = V{};
    for (size_t i = n_; i-- > 0 && !scratch_.should_stop(n_ * count);) {
      const V* const ratio = ratios_ + i * count;
      // The vector that holds column i + 1 also holds columns that have not started yet.
      for (size_t j = (i + 1) / W * W; j < n_; j += W) {
        j > i ? move_up<true>(ratio, count, i, j) : move_up<false>(ratio, count, i, j);
      }
      V sum{};
      for (size_t s = 0; s < count; ++s) {
        V& entry = entries_[i * count + s];
        sum += entry = carried[s] = fma(ratio[s] * ratio[s], carried[s], entry);
      }
      log_[i][i] = simd::sum(sum) + diagonal;
    }
  }

  /// Row i of log T, in the vector from column j. Unless `Whole`, only columns above i count.
  template <bool Whole>
  MK_INLINE void move_up(const V* ratio, size_t count, size_t i, size_t j) {
    V sum[W];
    clear(sum);
    V* const entries = entries_ + j * count;
    for (size_t s = 0; s < count; ++s) {
      const V r = ratio[s];
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) {
        if (Whole || j + l > i) sum[l] += entries[l * count + s] *= r;
      }
    }
    store(log_[i] + j, simd::sums<W>(sum));
  }

  const Matrix a_, log_;
  const size_t n_;
  double *const d_, *const e_, *const beta_, *const w_;
  V *const ratios_, *const entries_;
  const GaussRules& rules_;
  const Scratch& scratch_;
};

}  // namespace
}  // namespace myokern::features::MK_ISA
