// The transform itself (Stockham's self-sorting form), over V = double or a vector of doubles.
// Complex values are stored as re, im pairs of V. Nothing here allocates.
#pragma once

#include <cstddef>

#include "dsp/fft.hpp"

namespace myokern::dsp {
// Internal linkage: each instruction set's build must keep its own copy.
namespace {

template <class V>
struct Complex {
  V re, im;

  static Complex at(const V* x, std::size_t i) { return {x[2 * i], x[2 * i + 1]}; }
  void put(V* x, std::size_t i) const { x[2 * i] = re, x[2 * i + 1] = im; }

  Complex operator+(Complex b) const { return {re + b.re, im + b.im}; }
  Complex operator-(Complex b) const { return {re - b.re, im - b.im}; }
  Complex operator*(double s) const { return {re * s, im * s}; }
  Complex conj() const { return {re, -im}; }
  Complex plus_i(Complex b) const { return {re - b.im, im + b.re}; }
  Complex minus_i(Complex b) const { return {re + b.im, im - b.re}; }
  Complex times(const double* table, std::size_t i) const {
    const double c = table[2 * i], s = table[2 * i + 1];
    return {re * c - im * s, re * s + im * c};
  }
};

/// An R-point transform of a[0..r) into b. R = 0 stands for an odd r known only at run time.
/// `roots[step]` is exp(-2 pi i / r).
template <std::size_t R, class V>
[[gnu::always_inline]] inline void butterfly(Complex<V>* a, Complex<V>* b, std::size_t r,
                                             const double* roots, std::size_t step) {
  if constexpr (R == 2) {
    b[0] = a[0] + a[1];
    b[1] = a[0] - a[1];
  } else if constexpr (R == 4) {
    const auto even = a[0] + a[2], odd = a[1] + a[3], p = a[0] - a[2], q = a[1] - a[3];
    b[0] = even + odd;
    b[1] = p.minus_i(q);
    b[2] = even - odd;
    b[3] = p.plus_i(q);
  } else {
    // Inputs j and r - j share a cosine and a sine, and so do outputs k and r - k.
    b[0] = a[0];
    for (std::size_t j = 1; 2 * j < r; ++j) {
      const auto sum = a[j] + a[r - j];
      a[r - j] = a[j] - a[r - j];
      a[j] = sum;
      b[0] = b[0] + sum;
    }
    for (std::size_t k = 1; 2 * k < r; ++k) {
      auto cosines = a[0] + a[1] * roots[2 * k * step];
      auto sines = a[r - 1] * roots[2 * k * step + 1];
      for (std::size_t j = 2, jk = k; 2 * j < r; ++j) {
        jk = jk + k < r ? jk + k : jk + k - r;
        cosines = cosines + a[j] * roots[2 * jk * step];
        sines = sines + a[r - j] * roots[2 * jk * step + 1];
      }
      b[k] = cosines.plus_i(sines);
      b[r - k] = cosines.minus_i(sines);
    }
  }
}

/// Splits each of `stride` interleaved transforms into r of 1 / r the length.
template <std::size_t R, class V>
void fft_pass(const V* __restrict x, V* __restrict y, const double* __restrict roots, std::size_t n,
              std::size_t radix, std::size_t stride) {
  constexpr std::size_t kRoom = R ? R : FftTables::kMaxRadix;
  const std::size_t r = R ? R : radix, step = n / r;
  Complex<V> a[kRoom] = {}, b[kRoom] = {};
  for (std::size_t p = 0; p < step; p += stride) {
    for (std::size_t q = 0; q < stride; ++q) {
      for (std::size_t j = 0; j < r; ++j) a[j] = Complex<V>::at(x, p + q + j * step);
      butterfly<R>(a, b, r, roots, step);
      if (p != 0) {
        for (std::size_t k = 1; k < r; ++k) b[k] = b[k].times(roots, p * k);
      }
      for (std::size_t k = 0; k < r; ++k) b[k].put(y, p * r + q + k * stride);
    }
  }
}

/// The transform of length tables.padded of `x`. Returns whichever of the two buffers holds it.
template <class V>
V* fft_passes(const FftTables& tables, V* x, V* y) {
  const double* roots = tables.roots.data();
  const std::size_t n = tables.padded;
  std::size_t stride = 1;
  for (const std::size_t r : tables.radices) {
    switch (r) {
      case 2:
        fft_pass<2>(x, y, roots, n, r, stride);
        break;
      case 3:
        fft_pass<3>(x, y, roots, n, r, stride);
        break;
      case 4:
        fft_pass<4>(x, y, roots, n, r, stride);
        break;
      case 5:
        fft_pass<5>(x, y, roots, n, r, stride);
        break;
      default:
        fft_pass<0>(x, y, roots, n, r, stride);
    }
    stride *= r;
    V* const done = y;
    y = x;
    x = done;
  }
  return x;
}

/// The forward transform of the first tables.size values of `x`. Both buffers hold tables.padded
/// complex values and are overwritten. Returns the one with the result.
template <class V>
V* fft(const FftTables& tables, V* x, V* y) {
  using C = Complex<V>;
  const std::size_t n = tables.size, m = tables.padded;
  if (m == n) return fft_passes(tables, x, y);

  const double *chirp = tables.chirp.data(), *filter = tables.filter.data();
  for (std::size_t i = 0; i < n; ++i) C::at(x, i).times(chirp, i).put(x, i);
  for (std::size_t i = n; i < m; ++i) C{}.put(x, i);
  V* z = fft_passes(tables, x, y);
  for (std::size_t i = 0; i < m; ++i) C::at(z, i).times(filter, i).conj().put(z, i);
  z = fft_passes(tables, z, z == x ? y : x);
  for (std::size_t i = 0; i < n; ++i) C::at(z, i).conj().times(chirp, i).put(z, i);
  return z;
}

/// Bins 0..n/2 of the transform of x[0..count) - offset, padded with zeros to n = tables.size.
/// `a` and `b` each hold tables.inner.padded + 1 complex values. Returns the one with the result.
template <class V>
V* real_fft(const RealFftTables& tables, const V* x, std::size_t count, V offset, V* a, V* b) {
  using C = Complex<V>;
  const std::size_t n = tables.size, half = n / 2;
  if (n % 2 != 0) {
    for (std::size_t i = 0; i < n; ++i) C{i < count ? x[i] - offset : V{}, V{}}.put(a, i);
    return fft(tables.inner, a, b);
  }
  // Even samples ride as real parts and odd ones as imaginary parts; symmetry parts them again.
  for (std::size_t i = 0; i < count; ++i) a[i] = x[i] - offset;
  for (std::size_t i = count; i < n; ++i) a[i] = V{};
  V* const z = fft(tables.inner, a, b);
  const double* roots = tables.roots.data();
  const C first = C::at(z, 0);
  C{first.re + first.im, V{}}.put(z, 0);
  C{first.re - first.im, V{}}.put(z, half);
  for (std::size_t k = 1; 2 * k <= half; ++k) {
    const C low = C::at(z, k) * 0.5, high = C::at(z, half - k).conj() * 0.5;
    const C even = low + high, odd = (low - high).times(roots, k);
    even.plus_i(odd).conj().put(z, half - k);
    even.minus_i(odd).put(z, k);
  }
  return z;
}

}  // namespace
}  // namespace myokern::dsp
