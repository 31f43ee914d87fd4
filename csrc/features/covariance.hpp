// The covariance of one window's channels. Here vectors run along time.
#pragma once

#include "features/matrix_log.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// The difference of this order that starts at x, where `read` gives a value or a vector.
template <size_t Order, class T, class Read>
MK_INLINE auto difference(const T* x, Read read) {
  if constexpr (Order == 0) {
    return read(x);
  } else {
    return difference<Order - 1>(x + 1, read) - difference<Order - 1>(x, read);
  }
}

/// Writes `count` differences of x less their mean, and zeros to the end of the last vector.
/// `mean` is that of x itself; the two ends alone decide that of any difference. Returns
/// what it subtracted.
template <size_t Order, class T>
inline double centred_differences(const T* x, size_t count, double mean, double* to) {
  const auto one = [](const T* at) { return double(*at); };
  const auto many = [](const T* at) { return simd::load_as<double>(at); };
  if constexpr (Order > 0) {
    mean = (difference<Order - 1>(x + count, one) - difference<Order - 1>(x, one)) / double(count);
  }
  store(to + count / W * W, V{});
  if (count < W) {
    for (size_t t = 0; t < count; ++t) to[t] = difference<Order>(x + t, one) - mean;
    return mean;
  }
#pragma GCC unroll 2
  for (size_t t = 0; t + W < count; t += W) store(to + t, difference<Order>(x + t, many) - mean);
  store(to + count - W, difference<Order>(x + count - W, many) - mean);
  return mean;
}

inline double centre(const void* row, Dtype dtype, size_t order, size_t count, double mean,
                     double* to) {
  return with_samples(dtype, row, [&]<class T>(const T* x) {
    constexpr double (*kByOrder[kMaxDifference + 1])(const T*, size_t, double, double*) = {
        centred_differences<0>, centred_differences<1>, centred_differences<2>,
        centred_differences<3>, centred_differences<4>};
    return kByOrder[order](x, count, mean, to);
  });
}

/// The products of rows i and on with rows j and on: a block of c = scale * series series^T, or
/// with `Diagonal` its upper triangle. Rows past the last repeat it.
template <size_t Rows, size_t Columns, bool Diagonal>
MK_INLINE void product_block(const Matrix& series, size_t count, double scale, size_t i, size_t j,
                             const Matrix& c) {
  constexpr size_t kSums = Diagonal ? Rows * (Rows + 1) / 2 : Rows * Columns;
  const auto each = [](auto f) __attribute__((always_inline)) {
    size_t k = 0;
#pragma GCC unroll 4
    for (size_t p = 0; p < Rows; ++p) {
#pragma GCC unroll 4
      for (size_t q = Diagonal ? p : 0; q < Columns; ++q) f(p, q, k++);
    }
  };
  const auto within = [n = c.n](size_t row) { return row < n ? row : n - 1; };
  const double *left[Rows], *right[Columns];
  for (size_t p = 0; p < Rows; ++p) left[p] = series[within(i + p)];
  for (size_t q = 0; q < Columns; ++q) right[q] = series[within(j + q)];

  V sum[(kSums + W - 1) / W * W];
  clear(sum);
  for (size_t t = 0; t < count; t += W) {
    each([&](size_t p, size_t q, size_t k) __attribute__((always_inline)) {
      sum[k] = fma(load(left[p] + t), load(right[q] + t), sum[k]);
    });
  }
  double totals[sizeof sum / sizeof(V)];
#pragma GCC unroll 8
  for (size_t k = 0; k < kSums; k += W) store(totals + k, simd::sums<W>(sum + k) * scale);
  each([&](size_t p, size_t q, size_t k) __attribute__((always_inline)) {
    c[within(i + p)][within(j + q)] = c[within(j + q)][within(i + p)] = totals[k];
  });
}

/// c = scale * series series^T, over the first `count` values of rows that are padded with zeros.
inline void products(const Matrix series, size_t count, double scale, const Matrix c,
                     const Scratch& scratch) {
  // Twelve sums and the four vectors that feed them fill 16 registers.
  constexpr size_t kRows = 4, kColumns = 3;
  for (size_t i = 0; i < c.n; ++i) store(c[i] + (c.n - 1) / W * W, V{});
  for (size_t i = 0; i < c.n && !scratch.should_stop(c.n * count); i += kRows) {
    product_block<kRows, kRows, true>(series, count, scale, i, i, c);
    for (size_t j = i + kRows; j < c.n; j += kColumns) {
      product_block<kRows, kColumns, false>(series, count, scale, i, j, c);
    }
  }
}

}  // namespace
}  // namespace myokern::features::MK_ISA
