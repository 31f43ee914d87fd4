#include "spiht/tree.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/parallel.hpp"

namespace myokern::spiht {
namespace {

using Index = std::uint32_t;

constexpr std::size_t kLargestCached = std::size_t{1} << 22;

struct Run {
  Index begin = 0, end = 0;
};

/// One axis of the array: the length of its low band after each level.
class Axis {
 public:
  Axis(std::size_t length, int levels)
      : low_(static_cast<std::size_t>(levels) + 1, static_cast<Index>(length)) {
    for (std::size_t k = 1; k < low_.size(); ++k) low_[k] = (low_[k - 1] + 1) / 2;
  }

  Index low(int level) const { return low_[static_cast<std::size_t>(level)]; }
  bool splits(int level) const { return low(level) < low(level - 1); }
  Run band(int level, bool high) const {
    return high ? Run{low(level), low(level - 1)} : Run{0, low(level)};
  }

  /// Where the children of root index i lie in the low and in the high half of the coarsest level.
  std::array<Run, 2> below_root(Index i, int level) const {
    const Index pair = i & ~Index{1};
    const bool takes_high = i != pair || i + 1 == low(level);
    return {i == pair ? two(band(level, false), pair) : Run{},
            takes_high ? two(band(level, true), pair) : Run{}};
  }

  /// Where the children of index i of `level` lie in the low and in the high half of the next finer
  /// one. `alone` says that the other axis has run out, so that one band is parent to all three.
  std::array<Run, 2> below(Index i, int level, bool alone) const {
    if (!splits(level)) return {band(level - 1, false), band(level - 1, true)};
    const bool high = i >= low(level);
    const Run from = band(level, high);
    const auto in = [&](Run to) {
      Run run = two(to, 2 * (i - from.begin));
      if (i + 1 == from.end)
        run.end = to.end;  // The last parent adopts the orphan of an odd length.
      return run;
    };
    return {!high || alone ? in(band(level - 1, false)) : Run{},
            high ? in(band(level - 1, true)) : Run{}};
  }

 private:
  static Run two(Run band, Index offset) {
    return {std::min(band.begin + offset, band.end), std::min(band.begin + offset + 2, band.end)};
  }

  std::vector<Index> low_;
};

}  // namespace

Tree::Tree(const Layout& shape) : layout(shape) {
  const Axis rows(shape.rows, shape.levels), cols(shape.cols, shape.levels);
  int top = shape.levels;
  while (top > 0 && !rows.splits(top) && !cols.splits(top)) --top;

  const auto width = static_cast<Index>(shape.cols);
  position.resize(shape.rows * shape.cols);
  Index count = 0;
  for (Index i = 0; i < rows.low(top); ++i)
    for (Index j = 0; j < cols.low(top); ++j) position[count++] = i * width + j;
  roots = count;
  inner = top == 0 ? 0 : rows.low(1) * cols.low(1);
  first.resize(std::size_t{inner} + 1);

  Index node = 0;
  for (int level = top + 1; level > 1; --level) {
    const bool root = level > top;
    for (const Index end = count; node < end; ++node) {
      if (due(node)) check_interrupt();
      const Index i = position[node] / width, j = position[node] % width;
      const auto down = root ? rows.below_root(i, top) : rows.below(i, level, !cols.splits(level));
      const auto across =
          root ? cols.below_root(j, top) : cols.below(j, level, !rows.splits(level));
      first[node] = count;
      for (std::size_t a = 0; a < 2; ++a)
        for (Index r = down[a].begin; r < down[a].end; ++r)
          for (std::size_t b = 1 - a; b < 2; ++b)  // Low by low is the parents' own band.
            for (Index c = across[b].begin; c < across[b].end; ++c)
              position[count++] = r * width + c;
    }
  }
  first[inner] = count;
}

std::shared_ptr<const Tree> tree_for(const Layout& layout) {
  thread_local std::shared_ptr<const Tree> last;
  if (last && last->layout == layout) return last;
  auto tree = std::make_shared<const Tree>(layout);
  if (tree->size() <= kLargestCached) last = tree;
  return tree;
}

}  // namespace myokern::spiht
