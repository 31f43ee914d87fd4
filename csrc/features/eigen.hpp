// Eigenvalues and eigenvectors of a small symmetric matrix: Householder's reduction to a
// tridiagonal matrix, then QR steps with Wilkinson's shift.
#pragma once

#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// n rows, each padded with zeros to a whole number of vectors.
struct Matrix {
  double* data;
  size_t n, stride;

  MK_INLINE double* operator[](size_t row) const { return data + row * stride; }
};

/// to[begin..end) = the sum of weight[i] * m[i] for first <= i < last.
MK_INLINE void combine_rows(const Matrix& m, const double* weight, size_t first, size_t last,
                            size_t begin, size_t end, double* to) {
  for (size_t j = begin; j < end; j += W) {
    store(to + j, total(first, last, [&](size_t i) { return load(m[i] + j) * weight[i]; }));
  }
}

MK_INLINE double dot(const double* a, const double* b, size_t n) {
  V sum{};
  for (size_t j = 0; j < n; j += W) sum = fma(load(a + j), load(b + j), sum);
  return simd::sum(sum);
}

/// Finds z such that z a z^T has the diagonal d and the off-diagonal e. Destroys a.
/// Rows are reduced from the last up, so the part still in play always starts at column 0.
inline void tridiagonalise(const Matrix& a, const Matrix& z, double* d, double* e, double* v,
                           double* w, const Scratch& scratch) {
  const size_t n = a.n;
  const V lane = simd::iota<double>();
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j < n; j += W) store(z[i] + j, lane + double(j) == double(i) ? all(1) : V{});
  }
  for (size_t k = n - 1; k > 1 && !scratch.should_stop(n * n); --k) {
    const double pivot = a[k][k - 1];
    V rest{};
    for (size_t j = 0; j < k; j += W) {
      const V part = lane + double(j) < double(k - 1) ? load(a[k] + j) : V{};
      rest = fma(part, part, rest);
    }
    const double others = simd::sum(rest);
    e[k - 1] = pivot;
    if (others < 1e-60) continue;  // Nothing to clear, next to entries that are about 1.

    // The reflection I - beta v v^T leaves only the entry next to the diagonal.
    const double length = __builtin_copysign(__builtin_sqrt(others + pivot * pivot), pivot);
    const double beta = 1 / (length * (length + pivot));
    e[k - 1] = -length;
    for (size_t j = 0; j < k; j += W) {
      const V at = lane + double(j), last = all(double(k - 1));
      store(v + j, at < last ? load(a[k] + j) : at == last ? all(pivot + length) : V{});
    }
    combine_rows(a, v, 0, k, 0, k, w);
    const double half = 0.5 * beta * dot(v, w, k);
    for (size_t j = 0; j < k; j += W) {
      const V entry = beta * (load(w + j) - half * load(v + j));
      store(w + j, lane + double(j) < double(k) ? entry : V{});
    }
    for (size_t j = 0; j < k; j += W) {
      const V vj = load(v + j), wj = load(w + j);
      for (size_t i = 0; i < k; ++i) store(a[i] + j, load(a[i] + j) - (vj * w[i] + wj * v[i]));
    }
    combine_rows(z, v, 0, k, 0, n, w);
    for (size_t j = 0; j < n; j += W) {
      const V wj = load(w + j) * -beta;
      for (size_t i = 0; i < k; ++i) store(z[i] + j, fma(wj, all(v[i]), load(z[i] + j)));
    }
  }
  if (n > 1) e[0] = a[1][0];
  for (size_t i = 0; i < n; ++i) d[i] = a[i][i];
}

/// Turns d into the eigenvalues and the rows of z into the eigenvectors.
inline void diagonalise(const Matrix& z, double* d, double* e, const Scratch& scratch) {
  const size_t n = z.n;
  const auto negligible = [&](size_t i) {
    return !(__builtin_fabs(e[i]) > kEps * (__builtin_fabs(d[i]) + __builtin_fabs(d[i + 1])));
  };
  // Two steps an eigenvalue are usual; the budget only bounds the work.
  for (size_t last = n - 1, budget = 60 * n; last > 0 && budget > 0; --budget) {
    if (negligible(last - 1)) {
      --last;
      continue;
    }
    if (scratch.should_stop(n * n)) return;
    size_t first = last - 1;
    while (first > 0 && !negligible(first - 1)) --first;

    const double gap = 0.5 * (d[last - 1] - d[last]), square = e[last - 1] * e[last - 1];
    const double root = __builtin_copysign(__builtin_sqrt(gap * gap + square), gap);
    // Each rotation clears the bulge y under x, and moves it one row down.
    double x = d[first] - d[last] + square / (gap + root), y = e[first];
    double top = d[first], side = e[first];
    for (size_t k = first; k < last; ++k) {
      double r2 = x * x + y * y;
      if (k > first) e[k - 1] = x;
      const bool vanished = r2 < 1e-200;
      if (vanished) [[unlikely]]
        x = r2 = 1, y = 0;
      // The chain from one x and y to the next sets the solver's speed. So the root and the
      // reciprocal run side by side, and all that can be is multiplied out before they arrive.
      const double r = __builtin_sqrt(r2), inverse = 1 / r2;
      if (k > first && !vanished) e[k - 1] = r;
      const double c = x * inverse * r, s = y * inverse * r;
      const double bottom = d[k + 1], next = k + 1 < last ? e[k + 1] : 0;
      const double t = (bottom - top) * y + 2 * side * x, moved = y * t * inverse;
      d[k] = top + moved, top = bottom - moved;
      const double previous_side = side;
      side = x * next * inverse * r, x = x * t * inverse - previous_side,
      y = y * next * inverse * r;
      for (size_t j = 0; j < n; j += W) {
        const V upper = load(z[k] + j), lower = load(z[k + 1] + j);
        store(z[k] + j, fma(upper, all(c), lower * s));
        store(z[k + 1] + j, fma(upper, all(-s), lower * c));
      }
    }
    d[last] = top, e[last - 1] = x;
  }
}

}  // namespace
}  // namespace myokern::features::MK_ISA
