#include "dsp/mdct.hpp"

#include <array>
#include <bit>
#include <cmath>

#include "dsp/fft.hpp"

namespace myokern::dsp {
namespace {

void put(float* pairs, std::size_t at, double first, double second) noexcept {
  pairs[2 * at] = static_cast<float>(first);
  pairs[2 * at + 1] = static_cast<float>(second);
}

MdctTables make_tables(std::size_t hop) noexcept {
  MdctTables t{};
  const double scale = std::sqrt(2.0 / static_cast<double>(hop));
  const std::size_t cube = hop * hop * hop;
  for (std::size_t n = 0; n < hop / 2; ++n) {
    // The angle is pi/4 (1 + (4v - v^3) / 3): a window between the sine and Vorbis ones.
    const std::size_t odd = 2 * n + 1;
    const auto edge = unit_root(3 * cube + 4 * odd * hop * hop - odd * odd * odd, 24 * cube);
    const auto before = unit_root(4 * n + 1, 8 * hop), after = unit_root(n, 2 * hop);
    put(t.window, n, edge.imag(), edge.real());
    put(t.before, n, before.real(), -before.imag());
    put(t.after, n, after.real() * scale, -after.imag() * scale);
    if (n < hop / 4) {
      const auto root = unit_root(n, hop / 2);
      put(t.roots, n, root.real(), -root.imag());
    }
    t.reversed[n] = static_cast<std::uint16_t>(t.reversed[n / 2] / 2 + n % 2 * (hop / 4));
  }
  return t;
}

const MdctTables& tables_for(std::size_t hop) noexcept {
  static const auto all = [] {
    std::array<MdctTables, std::bit_width(kMaxHop / kMinHop)> tables;
    for (std::size_t i = 0; i < tables.size(); ++i) tables[i] = make_tables(kMinHop << i);
    return tables;
  }();
  return all[std::countr_zero(hop / kMinHop)];
}

}  // namespace

// An odd count of cache lines in a row keeps a column out of a single cache set.
MdctShape::MdctShape(std::size_t samples, std::size_t hop_length) noexcept
    : hop(hop_length),
      frames(ceil_div(samples, hop)),
      stride(16 * (ceil_div(frames, 16) | (frames > 48))),
      size(hop * stride),
      tables(&tables_for(hop)) {}

}  // namespace myokern::dsp
