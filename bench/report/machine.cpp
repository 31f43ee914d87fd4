// Measures one core's clock, FMA throughput and read bandwidth, and prints them as JSON.
// It is built for this CPU alone, unlike the library.
#include <algorithm>
#include <chrono>
#include <cstdio>

#include "base/buffer.hpp"
#include "base/simd.hpp"

namespace {

namespace simd = myokern::simd;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>;
volatile double sink;

template <class F>
double best_rate(double amount, F run) {
  double best = 0;
  for (int round = 0; round < 15; ++round) {
    const auto start = std::chrono::steady_clock::now();
    run();
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    best = std::max(best, amount / took.count());
  }
  return best;
}

// A dependent 64-bit multiply takes three cycles on current CPUs.
double hertz() {
  constexpr long kSteps = 5'000'000;
  return best_rate(3.0 * kSteps, [] {
    unsigned long x = 3;
    for (long i = 0; i < kSteps; ++i) {
      x *= x;
      asm volatile("" : "+r"(x));
    }
  });
}

double fma() {
  constexpr long kSteps = 2'000'000, kChains = 12;
  return best_rate(double(kSteps) * kChains * W, [] {
    V chain[kChains];
    for (V& v : chain) v = simd::splat<double>(sink);
    const V half = simd::splat(0.5);
    for (long i = 0; i < kSteps; ++i) {
      for (V& v : chain) v = simd::fma(v, half, half);
    }
    for (V& v : chain) sink = simd::sum(v);
  });
}

double bandwidth(std::size_t bytes, std::size_t passes) {
  const auto data = myokern::Buffer<double>::zeros(bytes / sizeof(double));
  return best_rate(double(bytes) * passes, [&] {
    // Four streams draw more from memory than one does.
    const std::size_t part = data.size() / 4;
    for (std::size_t pass = 0; pass < passes; ++pass) {
      V total[4] = {};
      for (std::size_t i = 0; i < part; i += W) {
        for (std::size_t k = 0; k < 4; ++k) total[k] += simd::load(data.data() + k * part + i);
      }
      sink = simd::sum(total[0] + total[1] + total[2] + total[3]);
    }
  });
}

}  // namespace

int main() {
  std::printf("{\"hertz\": %.4g, \"fma\": %.4g, \"memory\": %.4g, \"cache\": %.4g}\n", hertz(),
              fma(), bandwidth(256 << 20, 1), bandwidth(192 << 10, 1000));
}
