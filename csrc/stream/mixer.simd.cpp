#include "stream/mixer.hpp"

#include "base/simd.hpp"

namespace myokern::stream::MK_ISA {
namespace {

using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>;
static_assert(2 * W <= kMixOverrun);

void mix(const double* matrix, std::size_t channels, const double* const* in, std::size_t begin,
         std::size_t end, double* out, std::size_t pitch) noexcept {
  for (std::size_t first = 0; first < channels; first += kMixRows) {
    const double* rows = matrix + first * channels;
    for (std::size_t t = begin; t < end; t += 2 * W) {
      V early[kMixRows] = {}, late[kMixRows] = {};
      for (std::size_t c = 0; c < channels; ++c) {
        const V a = simd::load(in[c] + t), b = simd::load(in[c] + t + W);
#pragma GCC unroll 4
        for (std::size_t r = 0; r < kMixRows; ++r) {
          const V weight = simd::splat(rows[r * channels + c]);
          early[r] = simd::fma(weight, a, early[r]);
          late[r] = simd::fma(weight, b, late[r]);
        }
      }
#pragma GCC unroll 4
      for (std::size_t r = 0; r < kMixRows; ++r) {
        simd::store(out + (first + r) * pitch + t, early[r]);
        simd::store(out + (first + r) * pitch + t + W, late[r]);
      }
    }
  }
}

}  // namespace

const MixKernels mix_kernels = {mix};

}  // namespace myokern::stream::MK_ISA
