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

// Sets of the 19 sums, a bit for each. With 16 registers they take two sweeps, split so that each
// fits in them and only two products are formed twice.
constexpr unsigned kAll = (1 << 19) - 1, kBelowFourth = (1 << 9) - 1;
constexpr unsigned kFromPairs = 0b0000'111111'000001'111;

/// Adds up the sums in `Wanted`; the compiler drops the products that they do not need.
template <unsigned Wanted>
MK_INLINE void accumulate(const double* x, std::size_t n, V* s, const char* next = nullptr,
                          std::size_t next_item = 0) noexcept {
  const auto add = [&](unsigned i, V a) __attribute__((always_inline)) {
    if (Wanted >> i & 1) s[i] += a;
  };
  const auto add_product = [&](unsigned i, V a, V b) __attribute__((always_inline)) {
    if (Wanted >> i & 1) s[i] = fma(a, b, s[i]);
  };
  for (std::size_t t = 0; t < n; t += W) {
    if constexpr (Wanted >> 18 & 1) __builtin_prefetch(next + t * next_item);
    const V x0 = load(x + t), x1 = load(x + t + 1), x2 = load(x + t + 2);
    const V p00 = x0 * x0, p01 = x0 * x1, p02 = x0 * x2;
    add(0, p00);
    add(1, p01);
    add(2, p02);
    add_product(3, p00, x0);
    add_product(4, p01, x0);
    add_product(5, p02, x0);
    add_product(7, p01, x2);
    add_product(9, p00, p00);
    add_product(10, p00, p01);
    add_product(11, p00, p02);
    add_product(12, p01, p01);
    add_product(13, p01, p02);
    add_product(14, p02, p02);
    const V p011 = p01 * x1, p022 = p02 * x2;
    add(6, p011);
    add(8, p022);
    add_product(15, p011, x1);
    add_product(16, p011, x2);
    add_product(17, p022, x1);
    add_product(18, p022, x2);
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
    accumulate<kAll>(x, n, s, ahead, next_item);
  } else {
    accumulate<kFromPairs>(x, n, s);
    accumulate<kAll & ~kFromPairs>(x, n, s, ahead, next_item);
  }
  store_sums<0, 19>(s, sums);
}

void sums9(const double* x, std::size_t n, double* sums) noexcept {
  V s[19] = {};
  accumulate<kBelowFourth>(x, n, s);
  store_sums<0, 9>(s, sums);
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
