#include "codec/spectrum/kernels.hpp"

#include "base/simd.hpp"
#include "dsp/fft_passes.hpp"

namespace myokern::codec::spectrum::MK_ISA {
namespace {

using dsp::MdctShape;
using std::size_t;
using std::uint32_t;

using F = simd::Vec<float>;
using U = simd::Vec<uint32_t>;
using D = simd::Vec<double>;
constexpr size_t kFloats = simd::kLanes<float>, kDoubles = simd::kLanes<double>;

void energies(const MdctShape& shape, const float* coefficients, size_t first, size_t end,
              float* sums) noexcept {
  for (size_t t = 0; t < shape.stride; t += kFloats) {
    F sum{};
    for (size_t row = first; row < end; ++row) {
      const F x = simd::load(coefficients + row * shape.stride + t);
      sum += x * x;
    }
    simd::store(sums + t, sum);
  }
}

// The top bit of MurmurHash3's finaliser, where a float has its sign.
MK_INLINE U random_signs(U n) noexcept {
  n = (n ^ n >> 16) * 0x85EBCA6Bu;
  return (n ^ n >> 13) * 0xC2B2AE35u & 0x80000000u;
}

void reshape(const MdctShape& shape, const float* coefficients, size_t row, const float* gains,
             const float* noises, float scale, uint32_t seed, float* out) noexcept {
  U n = simd::iota<uint32_t>() + (seed + static_cast<uint32_t>(row * shape.frames));
  const size_t start = row * shape.stride, stride = shape.stride;
  for (size_t t = 0; t < stride; t += kFloats, n += uint32_t{kFloats}) {
    const F noise = F(U(simd::load(noises + t)) ^ random_signs(n));
    const F boosted = simd::load(coefficients + start + t) * simd::load(gains + t);
    simd::store(out + start + t, (boosted + noise) * scale);
  }
}

using Phasors = dsp::Complex<D>;

MK_INLINE Phasors product(Phasors a, Phasors b) noexcept {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// exp(-2 pi i l k / n) in lane l.
Phasors phasors(size_t k, size_t n) noexcept {
  const double angle = -6.283185307179586 * double(k) / double(n);
  const double c = __builtin_cos(angle), s = __builtin_sin(angle);
  Phasors z{D{} + 1, D{}};
  for (size_t l = 1; l < kDoubles; ++l) {
    z.re[l] = z.re[l - 1] * c - z.im[l - 1] * s;
    z.im[l] = z.re[l - 1] * s + z.im[l - 1] * c;
  }
  return z;
}

// Lane l transforms samples l, l + lanes, ...; a short transform across the lanes joins them.
double periodogram(const dsp::RealFftTables& tables, const float* x, size_t count, double* work,
                   double* power) noexcept {
  const size_t m = tables.size, n = m * kDoubles, whole = count / kDoubles * kDoubles;
  D total{};
  for (size_t t = 0; t < whole; t += kDoubles) {
    const D values = simd::load_as<double>(x + t);
    simd::store(work + t, values);
    total += values;
  }
  double mean = simd::sum(total);
  for (size_t t = whole; t < count; ++t) mean += work[t] = x[t];
  mean /= double(count);
  for (size_t t = count; t < n; ++t) work[t] = mean;
  D* const samples = reinterpret_cast<D*>(work);
  const D* const z =
      dsp::real_fft(tables, samples, m, simd::splat(mean), samples + m, samples + 2 * m + 2);

  Phasors across[kDoubles], twiddle{D{} + 1, D{}};
  for (size_t l = 0; l < kDoubles; ++l) across[l] = phasors(l, kDoubles);
  const Phasors turn = phasors(1, n);
  for (size_t k = 0; k <= m / 2; ++k, twiddle = product(twiddle, turn)) {
    const Phasors parts = product(Phasors::at(z, k), twiddle);
    Phasors bins{};  // k, k + m, ...
#pragma GCC unroll 8
    for (size_t l = 0; l < kDoubles; ++l) {
      bins = bins + product({simd::splat(parts.re[l]), simd::splat(parts.im[l])}, across[l]);
    }
    const D squares = bins.re * bins.re + bins.im * bins.im;
#pragma GCC unroll 8
    for (size_t j = 0; j < kDoubles; ++j) {
      power[j < kDoubles / 2 ? k + j * m : n - k - j * m] = squares[j];
    }
  }
  power[0] = 0;
  power[n / 2] /= 2;
  return mean;
}

void power_sums(const double* power, size_t bins, double* sums) noexcept {
  D totals[4] = {}, k = simd::iota<double>();
  for (size_t at = 0; at < bins; at += kDoubles, k += double{kDoubles}) {
    D term{};
    if (at + kDoubles <= bins) {
      term = simd::load(power + at);
    } else {
      for (size_t l = 0; at + l < bins; ++l) term[l] = power[at + l];
    }
    for (D& total : totals) {
      total += term;
      term *= k;
    }
  }
  for (size_t j = 0; j < 4; ++j) sums[j] = simd::sum(totals[j]);
}

}  // namespace

const ShapingKernels shaping_kernels = {energies, reshape, kDoubles, periodogram, power_sums};

}  // namespace myokern::codec::spectrum::MK_ISA
