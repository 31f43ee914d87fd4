#include <algorithm>
#include <bit>
#include <cstring>

#include "spiht/kernels.hpp"
#include "spiht/passes.hpp"
#include "spiht/spiht.hpp"

namespace myokern::spiht {
namespace {

struct Decoder {
  ByteSpan data;
  std::uint64_t* magnitudes;  // The midpoints of what is known.
  std::size_t at = 0;         // In bits.
  std::uint64_t word = 0;     // The bits from `at` on.
  int plane = 0;

  std::size_t room() const noexcept { return 8 * data.size() - at; }

  void open() noexcept {
    std::uint64_t bits = 0;
    if (at / 8 + sizeof bits <= data.size()) [[likely]] {
      std::memcpy(&bits, data.data() + at / 8, sizeof bits);
    } else {
      for (std::size_t i = data.size(); i > at / 8; --i) bits = bits << 8 | data[i - 1];
    }
    word = bits >> at % 8;
  }

  void close() const noexcept {}

  Verdict test(std::uint32_t) noexcept {
    const Verdict verdict = word & 3;  // Where it is insignificant, the "sign" goes unused.
    const std::uint64_t significant = word & 1;
    word = word >> 1 >> significant;
    at += 1 + significant;
    return verdict;
  }

  bool test_set(std::uint32_t) noexcept {
    const bool significant = word & 1;
    word >>= 1;
    ++at;
    return significant;
  }

  void begin_plane(int next) noexcept { plane = next; }

  void admit(const std::uint32_t*, std::size_t from, std::size_t to) const noexcept {
    std::fill(magnitudes + from, magnitudes + to, (std::uint64_t{3} << plane) / 2);
  }

  bool refine(std::size_t count) noexcept {
    const auto refine_word = kernels().refine;
    for (std::size_t i = 0; i < count;) {
      const std::size_t n = std::min({kWordBits, count - i, room()});
      if (n == 0) return false;
      open();
      refine_word(magnitudes + i, n, plane, word);
      at += n;
      i += n;
    }
    return true;
  }
};

}  // namespace

void decode_planes(ByteSpan data, const Layout& layout, Planes planes, std::span<double> out) {
  std::ranges::fill(out, 0.0);
  if (planes.count == 0 || data.empty() || out.empty()) return;
  const auto tree = tree_for(layout);
  Lists lists(*tree);
  Decoder decoder{.data = data, .magnitudes = lists.magnitudes};
  const std::size_t found = run_passes(*tree, planes.count, lists, decoder);

  // The bits of 2^unit, to which each coefficient adds its sign.
  const auto unit = static_cast<std::uint64_t>(1023 + planes.unit) << 52;
  for_each_place(
      lists.lsp, 0, found, tree->position.data(), out.data(),
      [&](std::size_t i, std::size_t place) {
        const auto scale = std::bit_cast<double>(unit | std::uint64_t{lists.lsp[i]} << 63);
        out[place] = static_cast<double>(static_cast<std::int64_t>(lists.magnitudes[i])) * scale;
      });
}

}  // namespace myokern::spiht
