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
  for (t = 0; t + W <= n; t += W) simd::store(out + t, simd::load_as<double>(x + t) - mean);
  for (; t < n; ++t) out[t] = x[t] - mean;
  for (t = 0; t < kPadding; t += W) simd::store(out + n + t, V{});
}

void centre(const void* x, Dtype dtype, std::size_t n, double* out) noexcept {
  with_samples(dtype, x, [&](const auto* samples) { centre_row(samples, n, out); });
}

/// Adds up orders 2 and 3 (Low), order 4 (High), or both: five products serve all 19 sums.
template <bool Low, bool High>
MK_INLINE void accumulate(const double* x, std::size_t n, V* s, const char* next,
                          std::size_t next_item) noexcept {
  for (std::size_t t = 0; t < n; t += W) {
    if constexpr (High) __builtin_prefetch(next + t * next_item);
    const V x0 = load(x + t), x1 = load(x + t + 1), x2 = load(x + t + 2);
    const V p00 = x0 * x0, p01 = x0 * x1, p02 = x0 * x2;
    if constexpr (Low) {
      s[0] += p00, s[1] += p01, s[2] += p02;
      s[3] = fma(p00, x0, s[3]), s[4] = fma(p00, x1, s[4]), s[5] = fma(p00, x2, s[5]);
      s[6] = fma(p01, x1, s[6]), s[7] = fma(p01, x2, s[7]), s[8] = fma(p02, x2, s[8]);
    }
    if constexpr (High) {
      s[9] = fma(p00, p00, s[9]), s[10] = fma(p00, p01, s[10]), s[11] = fma(p00, p02, s[11]);
      s[12] = fma(p01, p01, s[12]), s[13] = fma(p01, p02, s[13]), s[14] = fma(p02, p02, s[14]);
      const V p11 = x1 * x1, p22 = x2 * x2;
      s[15] = fma(p01, p11, s[15]), s[16] = fma(p02, p11, s[16]);
      s[17] = fma(p01, p22, s[17]), s[18] = fma(p02, p22, s[18]);
    }
  }
}

template <std::size_t From, std::size_t To>
MK_INLINE void store_sums(const V* s, double* sums) noexcept {
  simd::store(sums + From, simd::sums<To - From>(s + From));
  if constexpr (From + W < To) store_sums<From + W, To>(s, sums);
}

void sums19(const double* x, std::size_t n, double* sums, const void* next,
            std::size_t next_item) noexcept {
  const auto* ahead = static_cast<const char*>(next);
  V s[19] = {};
  if constexpr (simd::kRegisters >= 32) {
    accumulate<true, true>(x, n, s, ahead, next_item);
    store_sums<0, 19>(s, sums);
  } else {
    accumulate<true, false>(x, n, s, ahead, next_item);
    store_sums<0, 9>(s, sums);
    accumulate<false, true>(x, n, s, ahead, next_item);
    store_sums<9, 19>(s, sums);
  }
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

const Kernels kernels = {centre, sums19, lagged_sums};

}  // namespace myokern::hos::MK_ISA
