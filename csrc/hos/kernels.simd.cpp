#include "hos/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::hos::MK_ISA {
namespace {

using simd::fma;
using simd::load;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>;

/// Copies a row less its first sample, which keeps a large offset out of the rounding, and finds
/// the mean of that.
template <class T>
class Staging {
 public:
  MK_INLINE Staging(const T* x, double* out) noexcept : x_(x), out_(out), first_(x[0]) {}

  MK_INLINE void take(std::size_t t, V& total) const noexcept {
    const V v = simd::load_as<double>(x_ + t) - first_;
    simd::store(out_ + t, v);
    total += v;
  }

  /// Takes the samples that fill no vector, and pads the row with the mean, which it returns.
  MK_INLINE double finish(std::size_t n, V total) const noexcept {
    double sum = simd::sum(total);
    for (std::size_t t = n / W * W; t < n; ++t) sum += out_[t] = x_[t] - first_;
    const double mean = sum / double(n);
    for (std::size_t t = 0; t < kPadding; t += W) simd::store(out_ + n + t, simd::splat(mean));
    return mean;
  }

  MK_INLINE double all(std::size_t n) const noexcept {
    // one_sweep has room for a single total, and a row has the same bits from there as from here.
    constexpr std::size_t kChains = simd::kRegisters >= 32 ? 1 : 4;
    V part[4] = {};
    std::size_t t = 0;
    for (; t + 4 * W <= n; t += 4 * W) {
      for (std::size_t k = 0; k < 4; ++k) take(t + k * W, part[k % kChains]);
    }
    for (; t + W <= n; t += W) take(t, part[0]);
    return finish(n, (part[0] + part[1]) + (part[2] + part[3]));
  }

 private:
  const T* x_;
  double* out_;
  double first_;
};

template <class T>
void centre_row(const T* x, std::size_t n, double* out) noexcept {
  const double mean = Staging(x, out).all(n);
  std::size_t t = 0;
#pragma GCC unroll 4
  for (; t < n; t += W) simd::store(out + t, load(out + t) - mean);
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

  MK_INLINE void add_third(V a, V b, Pairs p, V p11, V p22) noexcept {
    s[3] = fma(p.p00, a, s[3]);
    s[4] = fma(p.p01, a, s[4]);
    s[5] = fma(p.p02, a, s[5]);
    s[6] = fma(p11, a, s[6]);
    s[7] = fma(p.p02, b, s[7]);
    s[8] = fma(p22, a, s[8]);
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

/// The vector that starts `Lag` lanes into `now`.
template <std::size_t Lag>
MK_INLINE V later(V now, V next) noexcept {
  return simd::shuffle(now, next, [](std::size_t i) { return i + Lag; });
}

/// For 32 registers, which hold all the sums at once. x is a staged row with this mean. Each square
/// is formed once, and shifted. The multipliers set the pace, so `beside(t)` can use the adders.
template <class F>
MK_INLINE void one_sweep(const double* x, std::size_t n, double mean, Sums& sums,
                         F beside) noexcept {
  V a = load(x) - mean, square = a * a;
  const auto step = [&](std::size_t t) __attribute__((always_inline)) {
    const V after = load(x + t + W) - mean, next_square = after * after;
    const V b = load(x + t + 1) - mean, c = load(x + t + 2) - mean;
    const V p11 = later<1>(square, next_square), p22 = later<2>(square, next_square);
    const Pairs p{square, a * b, a * c};
    sums.add_second(p);
    sums.add_third(a, b, p, p11, p22);
    sums.add_early_fourth(p);
    sums.add_late_fourth(p, p11, p22);
    a = after, square = next_square;
  };
  std::size_t t = 0;
  for (; t + W <= n; t += W) beside(t), step(t);
  if (t < n) step(t);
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
      sums.add_third(load(x + t), load(x + t + 1), p, p11, p22);
      sums.add_late_fourth(p, p11, p22);
    }
  }
}

template <class T>
void sums19_of(const void* const* rows, std::size_t count, std::size_t n, double* work,
               double* out) noexcept {
  const auto row = [rows](std::size_t i) { return static_cast<const T*>(rows[i]); };
  double mean = 0;
  for (std::size_t i = 0; i < count; ++i, out += kSumsPitch) {
    // The row after next is prefetched: the end of the next one would come too late.
    const T* ahead = row(i + 2);
    Sums sums;
    if constexpr (simd::kRegisters < 32) {
      centre_row(row(i), n, work);
      two_sweeps(work, n, sums, reinterpret_cast<const char*>(ahead), sizeof(T));
    } else {
      const std::size_t other = n <= kLongestPipelined ? row_room(n) : 0;
      double* const x = work + i % 2 * other;
      if (i == 0 || other == 0) mean = Staging(row(i), x).all(n);
      if (other == 0 || i + 1 == count) {
        one_sweep(x, n, mean, sums, [&](std::size_t t) { __builtin_prefetch(ahead + t); });
      } else {
        const Staging next(row(i + 1), work + (i + 1) % 2 * other);
        V total{};
        one_sweep(x, n, mean, sums, [&](std::size_t t) __attribute__((always_inline)) {
          __builtin_prefetch(ahead + t);
          next.take(t, total);
        });
        mean = next.finish(n, total);
      }
    }
    sums.store<19>(out);
  }
}

void sums19(const void* const* rows, std::size_t count, Dtype dtype, std::size_t n, double* work,
            double* out) noexcept {
  with_samples(dtype, nullptr, [&]<class T>(const T*) { sums19_of<T>(rows, count, n, work, out); });
}

void sums9(const double* x, std::size_t n, double* out) noexcept {
  Sums sums;
  for (std::size_t t = 0; t < n; t += W) {
    const Pairs p = Pairs::at(x + t);
    sums.add_second(p);
    sums.add_third(load(x + t), load(x + t + 1), p, squares(x + t + 1), squares(x + t + 2));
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
