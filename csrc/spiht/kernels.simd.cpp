#include "spiht/kernels.hpp"

#include "base/simd.hpp"

// Plain loops over the bits of the doubles, which the compiler vectorises for each instruction set.
namespace myokern::spiht::MK_ISA {
namespace {

MK_INLINE std::uint64_t bits_of(double value) noexcept {
  return __builtin_bit_cast(std::uint64_t, value);
}

double peak(const double* c, std::size_t n) noexcept {
  // As integers, magnitudes keep their order, and NaN is above them all.
  std::int64_t most = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const auto magnitude = static_cast<std::int64_t>(bits_of(c[i]) & INT64_MAX);
    most = magnitude > most ? magnitude : most;
  }
  return __builtin_bit_cast(double, most);
}

void grade(const double* __restrict c, std::size_t n, int unit,
           std::uint8_t* __restrict out) noexcept {
  for (std::size_t i = 0; i < n; ++i) {
    const auto head = static_cast<std::int32_t>(bits_of(c[i]) >> 52);
    const std::int32_t length = (head & 0x7FF) - (1022 + unit);
    out[i] = static_cast<std::uint8_t>(2 * (length > 0 ? length : 0) + (head >> 11));
  }
}

std::uint64_t gather_plane(const std::uint64_t* magnitudes, std::size_t n, int plane) noexcept {
  std::uint64_t bits = 0;
  for (std::uint64_t i = 0; i < n; ++i) bits |= (magnitudes[i] >> plane & 1) << i;
  return bits;
}

void refine(std::uint64_t* magnitudes, std::size_t n, int plane, std::uint64_t bits) noexcept {
  const std::uint64_t width = std::uint64_t{1} << plane, down = width - width / 2;
  for (std::uint64_t i = 0; i < n; ++i) magnitudes[i] += ((bits >> i & 1) << plane) - down;
}

}  // namespace

const Kernels kernels = {peak, grade, gather_plane, refine};

}  // namespace myokern::spiht::MK_ISA
