// The digits are multiplied by a 128-bit power of ten. That settles the rounding unless the product
// lies next to a tie, and then whole numbers of any size settle it.
#include "text/number.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <vector>

namespace myokern::text {
namespace {

using Wide = unsigned __int128;

/// Beyond these exponents, any 19 digits give zero or infinity.
constexpr int kLeastExponent = -342, kGreatestExponent = 308;
/// The smallest double is 2 to this power.
constexpr int kLeastBinary = -1074;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// A whole number of any size.
class Natural {
 public:
  explicit Natural(std::uint64_t value) {
    for (; value; value >>= 32) limbs_.push_back(std::uint32_t(value));
  }

  void multiply_add(std::uint32_t factor, std::uint32_t term = 0) {
    std::uint64_t carry = term;
    for (std::uint32_t& limb : limbs_) {
      carry += std::uint64_t(limb) * factor;
      limb = std::uint32_t(carry);
      carry >>= 32;
    }
    if (carry) limbs_.push_back(std::uint32_t(carry));
  }

  /// Multiplies by `base` to the power `count`, if that is positive.
  void scale(std::uint32_t base, int count) {
    while (count > 0) {
      std::uint32_t factor = 1;
      for (; count > 0 && factor <= UINT32_MAX / base; --count) factor *= base;
      multiply_add(factor);
    }
  }

  /// Rounds down.
  void divide(std::uint32_t divisor) {
    std::uint64_t rest = 0;
    for (std::size_t i = limbs_.size(); i-- > 0;) {
      rest = rest << 32 | limbs_[i];
      limbs_[i] = std::uint32_t(rest / divisor);
      rest %= divisor;
    }
    if (limbs_.back() == 0) limbs_.pop_back();
  }

  int bits() const { return 32 * int(limbs_.size()) - std::countl_zero(limbs_.back()); }

  /// The leading 128 bits, of a number that has that many.
  Wide leading() const {
    Wide top = 0;
    for (int i = bits() - 1; !(top >> 127); --i) top = top << 1 | (limbs_[i / 32] >> i % 32 & 1);
    return top;
  }

  friend bool operator<(const Natural& a, const Natural& b) {
    if (a.limbs_.size() != b.limbs_.size()) return a.limbs_.size() < b.limbs_.size();
    return std::lexicographical_compare(a.limbs_.rbegin(), a.limbs_.rend(), b.limbs_.rbegin(),
                                        b.limbs_.rend());
  }

 private:
  std::vector<std::uint32_t> limbs_;  // least first, and the last is not zero
};

/// A power of ten is `significand` times 2^`binary`, with the significand rounded down.
struct Power {
  Wide significand;
  int binary;
};

const Power& power_of_ten(int exponent) {
  static const auto table = [] {
    // Starting from 2^1280 leaves 128 bits after 342 divisions by ten.
    constexpr int kShift = 1280;
    std::array<Power, kGreatestExponent - kLeastExponent + 1> powers{};
    const auto keep = [&](int at, const Natural& x) {
      powers[at - kLeastExponent] = {x.leading(), x.bits() - 128 - kShift};
    };
    Natural up(1);
    up.scale(2, kShift);
    Natural down = up;
    for (int at = 0; at <= kGreatestExponent; ++at) {
      keep(at, up);
      up.multiply_add(10);
    }
    for (int at = -1; at >= kLeastExponent; --at) {
      down.divide(10);
      keep(at, down);
    }
    return powers;
  }();
  return table[exponent - kLeastExponent];
}

/// A number that lies between `below` and `below + 1` steps of 2^`binary`.
struct Bracket {
  enum Side { kDown, kUp, kUnsure };
  std::uint64_t below;
  int binary;
  Side side;

  double rounded(bool up) const {
    // A significand's leading bit, or a carry out of it, adds itself to the exponent field.
    const std::uint64_t bits = (std::uint64_t(binary - kLeastBinary) << 52) + below + up;
    return bits >> 52 >= 0x7FF ? kInfinity : std::bit_cast<double>(bits);
  }
};

/// Brackets `digits` times 10^`exponent`. If `cut`, further digits followed the 19 that are given.
Bracket bracket(std::uint64_t digits, int exponent, bool cut) {
  const Power& power = power_of_ten(exponent);
  const int shift = std::countl_zero(digits);
  const Wide left = digits << shift;
  const Wide product = left * std::uint64_t(power.significand >> 64) +
                       (left * std::uint64_t(power.significand) >> 64);
  // The product falls short by less than this: one for each rounding, and what was cut.
  const Wide shortfall = 2 + (cut ? Wide(1) << (64 + shift) : 0);

  const int scale = power.binary + 64 - shift;
  const int dropped = std::max(127 + int(product >> 127) - 53, kLeastBinary - scale);
  if (dropped >= 128) return {0, kLeastBinary, Bracket::kUnsure};
  const Wide half = Wide(1) << (dropped - 1), rest = product & (2 * half - 1);
  const auto side = rest > half                ? Bracket::kUp
                    : rest + shortfall <= half ? Bracket::kDown
                                               : Bracket::kUnsure;
  return {std::uint64_t(product >> dropped), scale + dropped, side};
}

/// Rounds by comparing the number itself with the middle of its bracket.
double settle(Natural number, int exponent, const Bracket& around) {
  Natural middle(2 * around.below + 1);
  const int binary = around.binary - 1;
  number.scale(10, exponent);
  middle.scale(10, -exponent);
  middle.scale(2, binary);
  number.scale(2, -binary);
  return around.rounded(middle < number || (!(number < middle) && around.below % 2));
}

}  // namespace

double nearest(std::uint64_t digits, int exponent) {
  if (digits == 0 || exponent < kLeastExponent) return 0;
  if (exponent > kGreatestExponent) return kInfinity;
  const Bracket around = bracket(digits, exponent, false);
  if (around.side == Bracket::kUnsure) return settle(Natural(digits), exponent, around);
  return around.rounded(around.side == Bracket::kUp);
}

double nearest(std::string_view digits, int exponent) {
  constexpr std::uint64_t kNineteenDigits = 1'000'000'000'000'000'000;
  std::uint64_t leading = 0;
  int cut = 0;
  for (const char c : digits) {
    if (!is_digit(c)) continue;
    if (leading < kNineteenDigits) {
      leading = 10 * leading + unsigned(c - '0');
    } else {
      ++cut;
    }
  }
  if (cut == 0) return nearest(leading, exponent);
  if (exponent + cut < kLeastExponent) return 0;
  if (exponent + cut > kGreatestExponent) return kInfinity;
  const Bracket around = bracket(leading, exponent + cut, true);
  if (around.side != Bracket::kUnsure) return around.rounded(around.side == Bracket::kUp);
  Natural number(0);
  for (const char c : digits) {
    if (is_digit(c)) number.multiply_add(10, unsigned(c - '0'));
  }
  return settle(number, exponent, around);
}

}  // namespace myokern::text
