#include "neighbors/tree.hpp"

#include <numeric>

#include "base/parallel.hpp"
#include "neighbors/kernels.hpp"

namespace myokern::neighbors {

namespace {

constexpr double kUnbounded = __builtin_inf();
constexpr std::size_t kGroup = 64;  // the most leaves whose boxes are measured at once

/// Where leaves first..last are halved. Groups start where a block of boxes does.
std::size_t middle_of(std::size_t first, std::size_t last) noexcept {
  const std::size_t middle = (first + last) / 2;
  return last - first > kGroup ? round_up(middle, kBoxes) : middle;
}

}  // namespace

struct Tree::Builder {
  struct Key {
    double value;
    std::uint32_t index;
  };

  Tree& tree;
  const double* points;
  Buffer<Key> keys;

  double coordinate(std::size_t position, std::size_t dim) const noexcept {
    return points[tree.order_[position] * tree.dims_ + dim];
  }

  /// The dimension in which a sample of these points varies most.
  std::size_t widest(std::size_t begin, std::size_t end) const noexcept {
    const std::size_t step = 1 + (end - begin) / 48;
    std::size_t best = 0;
    double most = 0;
    for (std::size_t dim = 0; dim < tree.dims_; ++dim) {
      const double origin = coordinate(begin, dim);
      double n = 0, sum = 0, squares = 0;
      for (std::size_t i = begin; i < end; i += step, ++n) {
        const double value = coordinate(i, dim) - origin;
        sum += value, squares += value * value;
      }
      const double spread = squares - sum * (sum / n);
      if (spread > most) most = spread, best = dim;
    }
    return best;
  }

  void fill_leaf(std::size_t leaf, std::size_t begin, std::size_t end) noexcept {
    double* out = &tree.leaves_[leaf * kLeaf * tree.dims_];
    double* box = &tree.boxes_[(leaf - leaf % kBoxes) * 2 * tree.dims_ + leaf % kBoxes];
    for (std::size_t dim = 0; dim < tree.dims_; ++dim, out += kLeaf, box += 2 * kBoxes) {
      for (std::size_t i = begin; i < end; ++i) out[i - begin] = coordinate(i, dim);
      std::fill(out + (end - begin), out + kLeaf, kUnbounded);
      double least = out[0], most = out[0];
      for (std::size_t i = 1; i < end - begin; ++i) {
        least = std::min(least, out[i]), most = std::max(most, out[i]);
      }
      box[0] = least, box[kBoxes] = most;
    }
  }

  void build(std::size_t first, std::size_t last) {
    const std::size_t begin = first * kLeaf, end = std::min(last * kLeaf, tree.count_);
    if (last - first == 1) return fill_leaf(first, begin, end);
    if (last - first > kGroup) check_interrupt();
    const std::size_t middle = middle_of(first, last), cut = middle * kLeaf,
                      dim = widest(begin, end);
    for (std::size_t i = begin; i < end; ++i) keys[i] = {coordinate(i, dim), tree.order_[i]};
    const auto less = [](const Key& a, const Key& b) { return a.value < b.value; };
    Key* const key = keys.data();
    std::nth_element(key + begin, key + cut, key + end, less);
    for (std::size_t i = begin; i < end; ++i) tree.order_[i] = key[i].index;
    const double below = std::max_element(key + begin, key + cut, less)->value;
    tree.splits_[middle - 1] = {below, key[cut].value, dim};
    build(first, middle);
    build(middle, last);
  }
};

Tree::Tree(const double* points, std::size_t count, std::size_t dims)
    : count_(count),
      dims_(dims),
      splits_(ceil_div(count, kLeaf) - 1),
      order_(round_up(count, kLeaf)),
      leaves_(order_.size() * dims),
      boxes_(round_up(splits_.size() + 1, kBoxes) * 2 * dims) {
  std::fill_n(boxes_.data(), boxes_.size(), kUnbounded);
  std::iota(order_.begin(), order_.end(), std::uint32_t{0});
  Builder{*this, points, Buffer<Builder::Key>(count)}.build(0, splits_.size() + 1);
}

struct Tree::Walk {
  const Tree& tree;
  const Kernels& loops;
  const double* query;
  std::size_t k;
  double* gaps;  // by dimension, the squared distance from the query to the current cell
  Least<Neighbor> nearest;

  void scan_leaves(std::size_t first, std::uint64_t chosen) noexcept {
    double squared[kLeaf];
    for (; chosen; chosen &= chosen - 1) {
      const std::size_t start = (first + __builtin_ctzll(chosen)) * kLeaf;
      std::uint32_t hits = loops.leaf(&tree.leaves_[start * tree.dims_], tree.dims_, query, k,
                                      nearest.worst().squared(), squared);
      for (; hits; hits &= hits - 1) {
        const std::size_t i = __builtin_ctz(hits);
        nearest.offer({squared[i], tree.order_[start + i]});
      }
    }
  }

  void scan_group(std::size_t first, std::size_t count) noexcept {
    double reach[kGroup];
    const double least =
        loops.reach(&tree.boxes_[first * 2 * tree.dims_], count, tree.dims_, query, reach);
    if (least > nearest.worst().squared()) return;
    std::uint64_t seen = 0;
    const auto scan_within = [&](double limit) {
      const std::uint64_t chosen = loops.within(reach, count, limit) & ~seen;
      seen |= chosen;
      scan_leaves(first, chosen);
    };
    // Near leaves go first, since they shrink the radius for the others.
    if (nearest.worst().squared() == kUnbounded) {
      scan_within(least);
      scan_within(nearest.worst().squared() / 4);
    }
    scan_within(nearest.worst().squared());
  }

  /// Searches leaves first..last, whose cell is at squared distance `reach`.
  void visit(std::size_t first, std::size_t last, double reach) noexcept {
    if (last - first <= kGroup) return scan_group(first, last - first);
    const std::size_t middle = middle_of(first, last);
    const Split& split = tree.splits_[middle - 1];
    const double past = query[split.dim] - split.below, short_of = split.above - query[split.dim];
    const bool lower = past < short_of;
    visit(lower ? first : middle, lower ? middle : last, reach);

    const double gap = std::max(past, short_of), before = gaps[split.dim];
    reach += gap * gap - before;
    // The margin covers the rounding of `reach`, so that no tie is lost.
    if (reach * (1 - 0x1p-26) > nearest.worst().squared()) return;
    gaps[split.dim] = gap * gap;
    visit(lower ? middle : first, lower ? last : middle, reach);
    gaps[split.dim] = before;
  }
};

void Tree::search(const double* query, std::size_t k, Neighbor* out, double* gaps) const noexcept {
  std::fill_n(gaps, dims_, 0.0);
  Walk walk{*this, kernels(), query, k, gaps, {out, k, kNobody}};
  walk.visit(0, splits_.size() + 1, 0);
  walk.nearest.sort();
}

}  // namespace myokern::neighbors
