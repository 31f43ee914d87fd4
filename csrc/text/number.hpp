// Decimal text to the nearest double, whatever the locale.
#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

namespace myokern::text {

/// Text longer than this is no number. It bounds the exact arithmetic behind a near tie.
inline constexpr std::ptrdiff_t kLongestNumber = 1100;

/// The double nearest to `digits` times ten to the `exponent`, ties to even. `digits` are decimal
/// digits read as one integer; any other character among them is passed over.
double nearest(std::string_view digits, int exponent);

/// The same for digits that fit an integer.
double nearest(std::uint64_t digits, int exponent);

inline bool is_digit(char c) noexcept { return static_cast<unsigned char>(c - '0') < 10; }

/// Reads `[sign] digits [mark digits] [e [sign] digits]` and returns its end, or null if there is
/// no number at `at`. The text must go on to a line end, which stops every loop here.
inline const char* parse_number(const char* at, char mark, double& value) {
  const bool negative = *at == '-';
  at += negative | (*at == '+');
  const char* const first = at;
  std::uint64_t digits = 0;
  for (; is_digit(*at); ++at) digits = 10 * digits + unsigned(*at - '0');
  std::ptrdiff_t count = at - first, decimals = 0;
  if (*at == mark) {
    const char* const fraction = ++at;
    for (; is_digit(*at); ++at) digits = 10 * digits + unsigned(*at - '0');
    decimals = at - fraction;
    count += decimals;
  }
  if (count == 0 || count > kLongestNumber) return nullptr;
  const std::string_view spelt(first, std::size_t(at - first));

  int exponent = 0;
  if ((*at | 0x20) == 'e') {
    const bool down = *++at == '-';
    at += down | (*at == '+');
    if (!is_digit(*at)) return nullptr;
    for (; is_digit(*at); ++at) {
      if (exponent < 100 * kLongestNumber) exponent = 10 * exponent + (*at - '0');
    }
    if (down) exponent = -exponent;
  }
  exponent -= int(decimals);

  // Up to 2^53 and 10^22 both factors are exact, so the one operation rounds correctly.
  static constexpr double kTens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                     1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  double size;
  if (count > 19) {
    size = nearest(spelt, exponent);
  } else if (digits >> 53 || exponent < -22 || exponent > 22) {
    size = nearest(digits, exponent);
  } else {
    const auto whole = double(std::int64_t(digits));
    size = exponent <= 0 ? whole / kTens[-exponent] : whole * kTens[exponent];
  }
  // The sign of EMG cannot be predicted, so no branch depends on it.
  value = std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) | std::uint64_t(negative) << 63);
  return at;
}

}  // namespace myokern::text
