#include "base/simd.hpp"
#include "codec/predictive/map_kernels.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::int64_t;
using std::size_t;
using std::uint64_t;

// Adding this rounds a double below 2^51 to an integer, which lands in its low bits.
constexpr double kRounder = 0x1.8p52;
constexpr uint64_t kRounderBits = __builtin_bit_cast(uint64_t, kRounder);

// Several chains, since a comparison of 64-bit integers is slow to come back.
Bounds bounds(const int64_t* series, size_t count) noexcept {
  using Keys = simd::Vec<int64_t>;
  constexpr size_t kWidth = simd::kLanes<int64_t>, kChains = 4;
  Keys least[kChains], greatest[kChains];
  for (size_t j = 0; j < kChains; ++j) least[j] = greatest[j] = simd::splat(series[0]);
  size_t i = 0;
  for (; i + kChains * kWidth <= count; i += kChains * kWidth) {
    for (size_t j = 0; j < kChains; ++j) {
      const Keys keys = simd::load(series + i + j * kWidth);
      least[j] = simd::min(least[j], keys);
      greatest[j] = simd::max(greatest[j], keys);
    }
  }
  Bounds found{series[0], series[0]};
  const auto add = [&](int64_t low, int64_t high) {
    found = {simd::min(found.least, low), simd::max(found.greatest, high)};
  };
  for (size_t j = 0; j < kChains; ++j) {
    for (size_t lane = 0; lane < kWidth; ++lane) add(least[j][lane], greatest[j][lane]);
  }
  for (; i < count; ++i) add(series[i], series[i]);
  return found;
}

void lattice_values(const Lattice& given, const int64_t* indices, size_t count,
                    double* values) noexcept {
  const Lattice lattice = given;
  uint64_t used = 0;
  for (size_t i = 0; i < count; ++i) {
    used |= uint64_t(indices[i]) + (uint64_t{1} << 51);
    values[i] =
        lattice.at(__builtin_bit_cast(double, kRounderBits + uint64_t(indices[i])) - kRounder);
  }
  if (used >> 52 == 0) return;
  for (size_t i = 0; i < count; ++i) values[i] = lattice.at(double(indices[i]));
}

bool lattice_indices(const Lattice& given, const double* values, size_t count,
                     int64_t* indices) noexcept {
  const Lattice lattice = given;
  uint64_t used = 0;
  for (size_t i = 0; i < count; ++i) {
    const uint64_t index =
        __builtin_bit_cast(uint64_t, lattice.index(values[i]) + kRounder) - kRounderBits;
    used |= index + (uint64_t{1} << 51);
    indices[i] = int64_t(index);
  }
  return used >> 52 == 0;
}

bool within(const double* a, const double* b, size_t count, double limit) noexcept {
  uint64_t beyond = 0;
  for (size_t i = 0; i < count; ++i) beyond += __builtin_fabs(a[i] - b[i]) <= limit ? 0 : 1;
  return beyond == 0;
}

}  // namespace

const MapKernels map_kernels = {bounds, lattice_values, lattice_indices, within};

}  // namespace myokern::codec::MK_ISA
