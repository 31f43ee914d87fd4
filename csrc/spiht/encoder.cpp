#include <algorithm>
#include <cmath>
#include <cstring>

#include "spiht/kernels.hpp"
#include "spiht/passes.hpp"
#include "spiht/spiht.hpp"

namespace myokern::spiht {
namespace {

/// Every significance test, answered once for all planes by a byte: twice a bit length, plus a
/// sign.
struct Grades {
  Grades(std::span<const double> c, const Tree& tree, int unit)
      : nodes(tree.size()), sets(2 * std::size_t{tree.inner}) {
    Buffer<std::uint8_t> raster(c.size());
    kernels().grade(c.data(), c.size(), unit, raster.data());
    const std::uint32_t *position = tree.position.data(), *first = tree.first.data();
    const std::uint8_t* from = raster.data();
    std::uint8_t *node = nodes.data(), *set = sets.data();
    const std::size_t size = c.size(), inner = tree.inner;
    for (std::size_t begin = 0; begin < size; begin += 1 << 20) {
      if (begin > 0) check_interrupt();
      const std::size_t end = std::min(size, begin + (1 << 20));
#pragma GCC unroll 4
      for (std::size_t i = begin; i < end; ++i) node[i] = from[position[i]];
    }
    for (std::size_t i = inner; i-- > 0;) {
      const std::size_t begin = first[i], end = first[i + 1];
      std::uint8_t children = 0, deeper = 0;
      if (end - begin == 4) [[likely]] {
        children = std::max(std::max(node[begin], node[begin + 1]),
                            std::max(node[begin + 2], node[begin + 3]));
      } else {
        for (std::size_t k = begin; k < end; ++k) children = std::max(children, node[k]);
      }
      if (begin < inner) {
#pragma GCC unroll 1
        for (std::size_t k = begin; k < end; ++k) deeper = std::max(deeper, set[2 * k]);
      }
      set[2 * i] = std::max(children, deeper);
      set[2 * i + 1] = deeper;
    }
  }

  Buffer<std::uint8_t> nodes;
  Buffer<std::uint8_t> sets;  ///< The largest in each set, by its LIS entry.
};

/// Writes a word past the budget at most, which the caller cuts off.
struct Encoder {
  const double* c;
  const std::uint32_t* position;
  const std::uint8_t *nodes, *sets;
  std::uint64_t* magnitudes;
  double scale;
  std::size_t plane_bytes;  // The most that one plane adds.
  Bytes& out;
  std::size_t at, end;  // In bits, from the start of `out`.
  std::uint8_t* bytes = nullptr;
  std::uint64_t word = 0, filled = 0;  // The bits from the last whole byte on.
  int plane = 0;
  unsigned threshold = 0;

  std::size_t room() const noexcept { return at < end ? kWordBits : 0; }
  void open() noexcept { filled = at % 8; }

  void close() noexcept {
    std::memcpy(bytes + at / 8, &word, sizeof word);
    at = at / 8 * 8 + filled;
    word >>= filled / 8 * 8;
  }

  Verdict test(std::uint32_t node) noexcept {
    const unsigned grade = nodes[node];
    const std::uint64_t significant = grade >= threshold;
    const Verdict verdict = significant + 2 * (significant & grade);
    word |= verdict << filled;
    filled += 1 + significant;
    return verdict;
  }

  bool test_set(std::uint32_t entry) noexcept {
    const bool significant = sets[entry] >= threshold;
    word |= std::uint64_t{significant} << filled++;
    return significant;
  }

  void begin_plane(int next) {
    plane = next;
    threshold = 2 * static_cast<unsigned>(plane + 1);
    out.resize(std::min(end / 8, at / 8 + plane_bytes) + 2 * sizeof word);
    bytes = out.data();
  }

  void admit(const std::uint32_t* lsp, std::size_t from, std::size_t to) const {
    if (at >= end) return;
    for_each_place(lsp, from, to, position, c,
                   [c = c, scale = scale, found = magnitudes](std::size_t i, std::size_t place) {
                     found[i] = static_cast<std::int64_t>(std::abs(c[place]) * scale);
                   });
  }

  bool refine(std::size_t count) noexcept {
    const auto gather_plane = kernels().gather_plane;
    for (std::size_t i = 0; i < count && at < end; i += kWordBits) {
      const std::size_t n = std::min(kWordBits, count - i);
      open();
      word |= gather_plane(magnitudes + i, n, plane) << filled;
      filled += n;
      close();
    }
    return at < end;
  }
};

}  // namespace

void encode_planes(std::span<const double> c, const Layout& layout, Planes planes,
                   std::size_t max_bytes, Bytes& out) {
  if (planes.count == 0 || max_bytes == 0) return;
  const auto tree = tree_for(layout);
  const Grades grades(c, *tree, planes.unit);
  Lists lists(*tree);
  // A plane takes two bits a coefficient at most, and two for each parent's sets.
  const std::size_t plane_bytes = (c.size() + tree->inner) / 4 + 1;
  const std::size_t end = out.size() + std::min(max_bytes, plane_bytes * planes.count);
  Encoder encoder{.c = c.data(),
                  .position = tree->position.data(),
                  .nodes = grades.nodes.data(),
                  .sets = grades.sets.data(),
                  .magnitudes = lists.magnitudes,
                  .scale = std::ldexp(1.0, -planes.unit),
                  .plane_bytes = plane_bytes,
                  .out = out,
                  .at = 8 * out.size(),
                  .end = 8 * end};
  run_passes(*tree, planes.count, lists, encoder);
  out.resize(std::min(end, ceil_div(encoder.at, 8)));
}

}  // namespace myokern::spiht
