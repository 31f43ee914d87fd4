#include "codec/published/groups.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "codec/range_coder.hpp"

namespace myokern::codec::published {
namespace {

/// The code for groups that are 1 / `density` wide.
Bytes code_at(std::span<const double> coefficients, double density) {
  RangeEncoder encoder;
  LabelModel model(encoder);
  for (const double c : coefficients) {
    // A slightly wider middle group saves more bits than it adds error.
    model.code(static_cast<std::int32_t>(c * density + std::copysign(0.42, c)));
  }
  return std::move(encoder).finish();
}

}  // namespace

Bytes encode_groups(std::span<const double> coefficients, std::size_t budget) {
  double peak = 0;
  for (const double c : coefficients) peak = std::max(peak, std::abs(c));
  Bytes best;  // No bytes decode as one group.
  if (peak < 1e-100) return best;

  // The search is over log2 of the largest label. Each octave costs up to a bit a coefficient.
  const double octave = static_cast<double>(coefficients.size()) / 8;
  const double wanted = static_cast<double>(budget), slack = 1 + wanted / 256;
  double fits = -1, fails = kLabelBits - 1;
  double bits = std::min(wanted / octave + 1.5, fails);
  for (int round = 0; round < 12; ++round) {
    check_interrupt();
    Bytes code = code_at(coefficients, std::exp2(bits) / peak);
    const double spare = wanted - static_cast<double>(code.size());
    (spare >= 0 ? fits : fails) = bits;
    if (spare >= 0) best = std::move(code);
    if ((spare >= 0 && spare <= slack) || fits >= fails) break;
    bits += (spare - slack / 2) / std::min(octave, wanted + 1);
    if (round >= 5 || bits <= fits || bits >= fails) bits = (fits + fails) / 2;
  }
  return best;
}

void decode_groups(ByteSpan data, std::span<const double> sorted, std::span<double> coefficients) {
  RangeDecoder decoder(data);
  LabelModel model(decoder);
  std::vector<std::uint64_t> keys(sorted.size());  // The falling label, then the index.
  for (std::size_t i = 0; i < keys.size(); ++i) {
    keys[i] = static_cast<std::uint64_t>((1 << kLabelBits) - model.code(0)) << 32 | i;
  }
  std::ranges::sort(keys);
  for (std::size_t begin = 0, end = 0; begin < keys.size(); begin = end) {
    while (end < keys.size() && keys[end] >> 32 == keys[begin] >> 32) ++end;
    const double sum = std::accumulate(sorted.begin() + begin, sorted.begin() + end, 0.0);
    const double mean = sum / static_cast<double>(end - begin);
    for (std::size_t i = begin; i < end; ++i) coefficients[keys[i] & UINT32_MAX] = mean;
  }
}

}  // namespace myokern::codec::published
