#include "dsp/fft.hpp"

#include <algorithm>
#include <numbers>

#include "base/error.hpp"
#include "dsp/fft_passes.hpp"

namespace myokern::dsp {
namespace {

/// 1 - t/(k(k+1)) (1 - t/((k+2)(k+3)) (...)) with t = x^2: cos x for k = 1, sin(x)/x for k = 2.
double taylor(double t, int k) {
  double sum = 1;
  for (int j = k + 18; j >= k; j -= 2) sum = 1 - t * sum / (j * (j + 1));
  return sum;
}

/// The radices whose product is n, or nothing if n has a prime factor above kMaxRadix.
std::vector<std::size_t> factorise(std::size_t n) {
  std::vector<std::size_t> radices;
  for (; n % 4 == 0; n /= 4) radices.push_back(4);
  for (std::size_t r = 2; r <= FftTables::kMaxRadix; ++r) {
    for (; n % r == 0; n /= r) radices.push_back(r);
  }
  if (n != 1) radices.clear();
  return radices;
}

/// The least 2^a 3^b 5^c that is n or more.
std::size_t next_smooth(std::size_t n) {
  std::size_t best = 2 * n;
  for (std::size_t fives = 1; fives < best; fives *= 5) {
    for (std::size_t odd = fives; odd < best; odd *= 3) {
      std::size_t m = odd;
      while (m < n) m *= 2;
      best = std::min(best, m);
    }
  }
  return best;
}

void append_conjugate(std::vector<double>& table, std::complex<double> z) {
  table.push_back(z.real());
  table.push_back(-z.imag());
}

std::vector<double> roots_of(std::size_t n, std::size_t count) {
  std::vector<double> table;
  table.reserve(2 * count);
  const auto earlier = [&](std::size_t k) { return std::complex(table[2 * k], -table[2 * k + 1]); };
  // unit_root() has the circle's symmetries to the bit, and costs more than a transform's pass.
  const auto root = [&](std::size_t k) -> std::complex<double> {
    if (n % 4 != 0) return 2 * k > n ? std::conj(earlier(n - k)) : unit_root(k, n);
    if (4 * k >= n) return {-earlier(k - n / 4).imag(), earlier(k - n / 4).real()};
    if (8 * k > n) return {earlier(n / 4 - k).imag(), earlier(n / 4 - k).real()};
    return unit_root(k, n);
  };
  for (std::size_t k = 0; k < count; ++k) append_conjugate(table, root(k));
  return table;
}

}  // namespace

std::complex<double> unit_root(std::size_t k, std::size_t n) noexcept {
  // The reduction to an angle within pi/4 of an axis is done in integers, so it is exact.
  const std::size_t eighths = 8 * (k % n), axis = (eighths + n) / (2 * n), on_axis = 2 * n * axis;
  const double away = eighths >= on_axis ? static_cast<double>(eighths - on_axis)
                                         : -static_cast<double>(on_axis - eighths);
  const double x = away / static_cast<double>(n) * (std::numbers::pi / 4);
  const double c = taylor(x * x, 1), s = x * taylor(x * x, 2);
  switch (axis % 4) {
    case 0:
      return {c, s};
    case 1:
      return {-s, c};
    case 2:
      return {-c, -s};
    default:
      return {s, -c};
  }
}

FftTables::FftTables(std::size_t n) : size(n), padded(n) {
  if (n == 0) fail("a Fourier transform needs at least one sample");
  radices = factorise(n);
  if (n > 1 && radices.empty()) {
    padded = next_smooth(2 * n - 1);
    radices = factorise(padded);
  }
  roots = roots_of(padded, padded);
  if (padded == n) return;

  std::vector<double> a(2 * padded), b(2 * padded);
  chirp.reserve(2 * n);
  for (std::size_t k = 0, square = 0; k < n; square = (square + 2 * k + 1) % (2 * n), ++k) {
    const auto z = unit_root(square, 2 * n);
    append_conjugate(chirp, z);
    const Complex<double> tap{z.real(), z.imag()};
    tap.put(a.data(), k);
    tap.put(a.data(), (padded - k) % padded);
  }
  const double* spectrum = fft_passes(*this, a.data(), b.data());
  filter.assign(spectrum, spectrum + 2 * padded);
  for (double& value : filter) value /= static_cast<double>(padded);
}

RealFftTables::RealFftTables(std::size_t n)
    : size(n), inner(n % 2 == 0 ? n / 2 : n), roots(roots_of(n, n / 4 + 1)) {}

Fft::Fft(std::size_t n) : tables_(n), a_(2 * tables_.padded), b_(2 * tables_.padded) {}

void Fft::forward(std::span<std::complex<double>> x) noexcept {
  for (std::size_t i = 0; i < size(); ++i) a_[2 * i] = x[i].real(), a_[2 * i + 1] = x[i].imag();
  const double* z = fft(tables_, a_.data(), b_.data());
  for (std::size_t i = 0; i < size(); ++i) x[i] = {z[2 * i], z[2 * i + 1]};
}

void Fft::inverse(std::span<std::complex<double>> x) noexcept {
  const auto n = static_cast<double>(size());
  for (std::size_t i = 0; i < size(); ++i) a_[2 * i] = x[i].real(), a_[2 * i + 1] = -x[i].imag();
  const double* z = fft(tables_, a_.data(), b_.data());
  for (std::size_t i = 0; i < size(); ++i) x[i] = {z[2 * i] / n, -z[2 * i + 1] / n};
}

}  // namespace myokern::dsp
