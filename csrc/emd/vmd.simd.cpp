#include "base/simd.hpp"
#include "emd/vmd_kernels.hpp"

namespace myokern::emd::MK_ISA {
namespace {

using simd::load;
using simd::store;
using V = simd::Vec<double>;
constexpr std::size_t W = simd::kLanes<double>, kGroupVectors = kBinGroup / W;

double group_sum(const V (&parts)[kGroupVectors]) noexcept {
  double sum = 0;
  for (std::size_t i = 0; i < kBinGroup; ++i) sum += parts[i / W][i % W];
  return sum;
}

Moments refit(double* mode, double* rest, std::size_t bins, double centre,
              double sharpness) noexcept {
  V power[kGroupVectors] = {}, offset[kGroupVectors] = {}, change[kGroupVectors] = {};
  V bin = simd::iota<double>();
  for (std::size_t at = 0; at < bins;) {
#pragma GCC unroll 4
    for (std::size_t v = 0; v < kGroupVectors; ++v, at += W, bin += double(W)) {
      const V before = load(mode + at), wanted = before + load(rest + at), away = bin - centre;
      const V after = wanted / (1 + sharpness * away * away), step = after - before;
      store(mode + at, after);
      store(rest + at, wanted - after);
      power[v] += after * after;
      offset[v] += after * after * away;
      change[v] += step * step;
    }
  }
  return {group_sum(power), group_sum(offset), group_sum(change)};
}

void ascend(double* multiplier, double* rest, std::size_t bins, double step) noexcept {
  for (std::size_t at = 0; at < bins; at += W) {
    const V move = step * (load(rest + at) + load(multiplier + at));
    store(multiplier + at, load(multiplier + at) - move);
    store(rest + at, load(rest + at) + move);
  }
}

}  // namespace

const VmdKernels vmd_kernels = {refit, ascend};

}  // namespace myokern::emd::MK_ISA
