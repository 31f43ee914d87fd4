#include "codec/published/groups.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "codec/published/range_coder.hpp"

namespace myokern::codec::published {
namespace {

constexpr int kLabelBits = 24;
constexpr std::uint32_t kUnary = 16;

/// Codes labels one after another. The spectrum is smooth, so recent sizes predict the next.
template <class Coder>
class LabelModel {
 public:
  explicit LabelModel(Coder& coder) noexcept : coder_(coder) {}

  std::int32_t code(std::int32_t label) {
    const auto size = static_cast<std::uint32_t>(std::abs(label));
    const int width = static_cast<int>(std::bit_width(mean_ + 16));
    const int shift = std::max(width - 9, 0);
    BitModel* models = models_[2 * std::min(width - 5, 4) + ((mean_ + 16) >> (width - 2) & 1)];

    std::uint64_t head = 0;
    while (head < kUnary && adaptive(size >> shift > head, models[head])) ++head;
    const std::uint64_t found =
        head == kUnary ? plain(size, kLabelBits) : head << shift | plain(size, shift);
    if (found >> kLabelBits) fail<CorruptError>("a segment's rank groups are out of range");
    mean_ += 16 * found - (mean_ + 15) / 16;
    const auto value = static_cast<std::int32_t>(found);
    return value != 0 && plain(label < 0, 1) ? -value : value;
  }

 private:
  bool adaptive(bool bit, BitModel& model) {
    bit = coder_.code(bit, model.zero);
    model.update(bit);
    return bit;
  }

  /// The low `count` bits at even odds, highest first.
  std::uint32_t plain(std::uint32_t value, int count) {
    std::uint32_t found = 0;
    while (count-- > 0) found = 2 * found + coder_.code(value >> count & 1, BitModel::kOne / 2);
    return found;
  }

  Coder& coder_;
  std::uint64_t mean_ = 0;  // 256 times the recent size.
  BitModel models_[10][kUnary];
};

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
