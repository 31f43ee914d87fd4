#include "wavelet/filters.hpp"

#include <iterator>

#include "base/error.hpp"
#include "wavelet/taps.hpp"

namespace myokern::wavelet {
namespace {

/// Orthogonal wavelets named by a prefix and an order. Their numbers follow cdf53's, in this order.
struct Family {
  std::string_view prefix;
  std::size_t first, last, taps_an_order;
  const double* taps;
};

// The two taps of db1 come first in their table; that wavelet is Wavelet::haar.
constexpr Family kFamilies[] = {
    {"db", 2, 20, 2, kDaubechies + 2}, {"sym", 2, 20, 2, kSymlets}, {"coif", 1, 17, 6, kCoiflets}};
static_assert(std::size(kDaubechies) == 20 * 21 && std::size(kSymlets) == 20 * 21 - 2 &&
              std::size(kCoiflets) == 3 * 17 * 18);

constexpr std::size_t kFirstNumber = static_cast<std::size_t>(Wavelet::cdf53) + 1;

Filter halves(std::span<const double> both) noexcept {
  return {both.first(both.size() / 2), both.last(both.size() / 2)};
}

}  // namespace

Wavelet wavelet_named(std::string_view name) {
  if (name == "cdf97" || name == "bior4.4") return Wavelet::cdf97;
  if (name == "haar" || name == "bior1.1" || name == "db1") return Wavelet::haar;
  if (name == "bior6.8") return Wavelet::bior68;
  if (name == "cdf53") return Wavelet::cdf53;
  std::size_t number = kFirstNumber;
  for (const Family& family : kFamilies) {
    for (std::size_t order = family.first; order <= family.last; ++order, ++number) {
      if (name.starts_with(family.prefix) &&
          name.substr(family.prefix.size()) == std::to_string(order)) {
        return static_cast<Wavelet>(number);
      }
    }
  }
  fail("unknown wavelet '", name, "': choose from 'cdf97', 'haar', 'bior6.8', 'cdf53', ",
       "'db1' to 'db20', 'sym2' to 'sym20' and 'coif1' to 'coif17'");
}

Filter filter_of(Wavelet wavelet) {
  if (wavelet == Wavelet::haar) return {{kDaubechies, 2}, {kDaubechies, 2}};
  if (wavelet == Wavelet::cdf97) return halves(kCdf97);
  if (wavelet == Wavelet::bior68) return halves(kBior68);
  std::size_t number = kFirstNumber;
  for (const Family& family : kFamilies) {
    const double* taps = family.taps;
    for (std::size_t order = family.first; order <= family.last; ++order, ++number) {
      const std::size_t size = order * family.taps_an_order;
      if (number == static_cast<std::size_t>(wavelet)) return {{taps, size}, {taps, size}};
      taps += size;
    }
  }
  fail("cdf53 rounds to integers, so only forward and inverse take it: choose another wavelet");
}

}  // namespace myokern::wavelet
