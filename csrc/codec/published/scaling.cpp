#include "codec/published/scaling.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/error.hpp"

namespace myokern::codec::published {
namespace {

constexpr double kOffsetSteps = 64;
constexpr std::int64_t kMaxScaleExponent = 1200;

/// The least e with every |x - centre| below 2^e.
int exponent_above(std::span<const double> x, double centre) noexcept {
  double peak = 0;
  for (const double v : x) peak = std::max(peak, std::abs(v - centre));
  return peak == 0 ? 0 : std::ilogb(peak) + 1;
}

/// Multiplies by 2^exponent in two halves, each of which is a double. ldexp is exact.
void shift(std::span<double> x, std::int64_t exponent) noexcept {
  const int half = static_cast<int>(exponent / 2);
  const double a = std::ldexp(1.0, half), b = std::ldexp(1.0, static_cast<int>(exponent) - half);
  for (double& v : x) v = v * a * b;
}

}  // namespace

Scaling Scaling::remove(std::span<double> x) {
  const int size = exponent_above(x, 0);
  shift(x, -size);
  const double mean = std::accumulate(x.begin(), x.end(), 0.0) / static_cast<double>(x.size());
  const int spread = exponent_above(x, mean);
  shift(x, -spread);
  const std::int64_t offset = std::llround(std::ldexp(mean, -spread) * kOffsetSteps);
  for (double& v : x) v -= static_cast<double>(offset) / kOffsetSteps;
  return {size + spread, offset};
}

void Scaling::restore(std::span<double> x) const noexcept {
  constexpr double kMost = std::numeric_limits<double>::max();
  for (double& v : x) v += static_cast<double>(offset) / kOffsetSteps;
  shift(x, exponent);
  for (double& v : x) v = std::clamp(v, -kMost, kMost);
}

Scaling Scaling::read(ByteReader& in) {
  const auto zigzag = [&] {
    const std::uint64_t code = in.varint();
    return static_cast<std::int64_t>(code >> 1 ^ -(code & 1));
  };
  const Scaling scaling{zigzag(), zigzag()};
  if (scaling.exponent < -kMaxScaleExponent || scaling.exponent > kMaxScaleExponent) {
    fail<CorruptError>("a segment's scale is out of range");
  }
  return scaling;
}

Bytes Scaling::bytes() const {
  Bytes data;
  for (const std::int64_t value : {exponent, offset}) {
    ByteWriter(data).varint(static_cast<std::uint64_t>(value) << 1 ^ (value >> 63));
  }
  return data;
}

}  // namespace myokern::codec::published
