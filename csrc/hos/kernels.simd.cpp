#include "hos/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::hos::MK_ISA {
namespace {

using simd::fma;
using simd::load;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>;

template <class T>
void centre_row(const T* x, std::size_t n, double* out) noexcept {
  // Summing differences from the first sample keeps a large offset out of the rounding.
  const double first = x[0];
  V part[4] = {};
  std::size_t t = 0;
  for (; t + 4 * W <= n; t += 4 * W) {
    for (std::size_t k = 0; k < 4; ++k) part[k] += simd::load_as<double>(x + t + k * W) - first;
  }
  for (; t + W <= n; t += W) part[0] += simd::load_as<double>(x + t) - first;
  double total = simd::sum((part[0] + part[1]) + (part[2] + part[3]));
  for (; t < n; ++t) total += x[t] - first;

  const double mean = first + total / double(n);
#pragma GCC unroll 4
  for (t = 0; t + W <= n; t += W) simd::store(out + t, simd::load_as<double>(x + t) - mean);
  for (; t < n; ++t) out[t] = x[t] - mean;
  for (t = 0; t < kPadding; t += W) simd::store(out + n + t, V{});
}

void centre(const void* x, Dtype dtype, std::size_t n, double* out) noexcept {
  with_samples(dtype, x, [&](const auto* samples) { centre_row(samples, n, out); });
}

/// x(t) x(t + lag) at the lags 0, 1 and 2, from which all 19 sums follow.
struct Pairs {
  V p00, p01, p02;

  MK_INLINE static Pairs at(const double* x) noexcept {
    return {load(x) * load(x), load(x) * load(x + 1), load(x) * load(x + 2)};
  }
};

MK_INLINE V squares(const double* x) noexcept { return load(x) * load(x); }

/// The 19 sums in the order of the cumulants. p11 and p22 are p00 one and two samples later.
struct Sums {
  V s[19];

  // GCC would clear `s = {}` with a string instruction, which costs as much as 20 rounds below.
  MK_INLINE Sums() noexcept {
#pragma GCC unroll 19
    for (V& sum : s) sum = V{};
  }

  MK_INLINE void add_second(Pairs p) noexcept {
    s[0] += p.p00;
    s[1] += p.p01;
    s[2] += p.p02;
  }

  MK_INLINE void add_third(const double* x, Pairs p, V p11, V p22) noexcept {
    s[3] = fma(p.p00, load(x), s[3]);
    s[4] = fma(p.p01, load(x), s[4]);
    s[5] = fma(p.p02, load(x), s[5]);
    s[6] = fma(p11, load(x), s[6]);
    s[7] = fma(p.p02, load(x + 1), s[7]);
    s[8] = fma(p22, load(x), s[8]);
  }

  MK_INLINE void add_early_fourth(Pairs p) noexcept {
    s[9] = fma(p.p00, p.p00, s[9]);
    s[10] = fma(p.p00, p.p01, s[10]);
    s[11] = fma(p.p00, p.p02, s[11]);
    s[12] = fma(p.p01, p.p01, s[12]);
    s[13] = fma(p.p01, p.p02, s[13]);
    s[14] = fma(p.p02, p.p02, s[14]);
  }

  MK_INLINE void add_late_fourth(Pairs p, V p11, V p22) noexcept {
    s[15] = fma(p.p01, p11, s[15]);
    s[16] = fma(p.p02, p11, s[16]);
    s[17] = fma(p.p01, p22, s[17]);
    s[18] = fma(p.p02, p22, s[18]);
  }

  template <std::size_t To, std::size_t From = 0>
  MK_INLINE void store(double* sums) const noexcept {
    simd::store(sums + From, simd::sums<To - From>(s + From));
    if constexpr (From + W < To) store<To, From + W>(sums);
  }
};

/// For 32 registers, which hold all the sums at once.
[[maybe_unused]] MK_INLINE void one_sweep(const double* x, std::size_t n, Sums& sums,
                                          const char* next, std::size_t next_item) noexcept {
  for (std::size_t t = 0; t < n; t += W) {
    __builtin_prefetch(next + t * next_item);
    const Pairs p = Pairs::at(x + t);
    const V p11 = squares(x + t + 1), p22 = squares(x + t + 2);
    sums.add_second(p);
    sums.add_third(x + t, p, p11, p22);
    sums.add_early_fourth(p);
    sums.add_late_fourth(p, p11, p22);
  }
}

/// For 16 registers. The first sweep keeps its products for the second, so none is formed twice.
/// Each prefetches half, since one alone would ask for more than memory gives.
[[maybe_unused]] MK_INLINE void two_sweeps(const double* x, std::size_t n, Sums& sums,
                                           const char* next, std::size_t next_item) noexcept {
  constexpr std::size_t kBlock = 256;  // The products stay in the level-1 cache.
  alignas(64) double p00[kBlock + 8], p01[kBlock], p02[kBlock];
  const std::size_t step = W * next_item / 2;
  for (std::size_t begin = 0; begin < n; begin += kBlock, x += kBlock) {
    const std::size_t count = n - begin < kBlock ? n - begin : kBlock;
    std::size_t t = 0;
    for (; t < count; t += W, next += step) {
      __builtin_prefetch(next);
      const Pairs p = Pairs::at(x + t);
      simd::store(p00 + t, p.p00);
      simd::store(p01 + t, p.p01);
      simd::store(p02 + t, p.p02);
      sums.add_second(p);
      sums.add_early_fourth(p);
    }
    simd::store(p00 + t, squares(x + t));
    for (t = 0; t < count; t += W, next += step) {
      __builtin_prefetch(next);
      const Pairs p{load(p00 + t), load(p01 + t), load(p02 + t)};
      const V p11 = load(p00 + t + 1), p22 = load(p00 + t + 2);
      sums.add_third(x + t, p, p11, p22);
      sums.add_late_fourth(p, p11, p22);
    }
  }
}

void sums19(const double* x, std::size_t n, double* out, const void* next,
            std::size_t next_item) noexcept {
  Sums sums;
  if constexpr (simd::kRegisters >= 32) {
    one_sweep(x, n, sums, static_cast<const char*>(next), next_item);
  } else {
    two_sweeps(x, n, sums, static_cast<const char*>(next), next_item);
  }
  sums.store<19>(out);
}

void sums9(const double* x, std::size_t n, double* out) noexcept {
  Sums sums;
  for (std::size_t t = 0; t < n; t += W) {
    const Pairs p = Pairs::at(x + t);
    sums.add_second(p);
    sums.add_third(x + t, p, squares(x + t + 1), squares(x + t + 2));
  }
  sums.store<9>(out);
}

template <std::size_t Fixed, std::size_t Count>
void lagged_block(const double* x, std::size_t n, const std::size_t* lags, std::size_t first,
                  double* sums) noexcept {
  V s[Count] = {};
  for (std::size_t t = 0; t + first < n; t += W) {
    V product = load(x + t);
    for (std::size_t k = 0; k != Fixed; ++k) product *= load(x + t + lags[k]);
    for (std::size_t j = 0; j < Count; ++j) s[j] = fma(product, load(x + t + first + j), s[j]);
  }
  for (std::size_t j = 0; j < Count; ++j) sums[j] = simd::sum(s[j]);
}

template <std::size_t Fixed>
void lagged_run(const double* x, std::size_t n, const std::size_t* lags, std::size_t first,
                std::size_t count, double* sums) noexcept {
  std::size_t j = 0;
  for (; j + 4 <= count; j += 4) lagged_block<Fixed, 4>(x, n, lags, first + j, sums + j);
  for (; j < count; ++j) lagged_block<Fixed, 1>(x, n, lags, first + j, sums + j);
}

void lagged_sums(const double* x, std::size_t n, const std::size_t* lags, std::size_t fixed,
                 std::size_t first, std::size_t count, double* sums) noexcept {
  const auto run = fixed == 0 ? lagged_run<0> : fixed == 1 ? lagged_run<1> : lagged_run<2>;
  run(x, n, lags, first, count, sums);
}

}  // namespace

const Kernels kernels = {centre, sums19, sums9, lagged_sums};

}  // namespace myokern::hos::MK_ISA
