// A k-d tree for points of few dimensions. Its lowest levels are not walked: vectors measure the
// bounding boxes of up to 64 leaves at once, and then the points of the leaves within reach.
#pragma once

#include <cstdint>
#include <vector>

#include "base/buffer.hpp"
#include "neighbors/least.hpp"

namespace myokern::neighbors {

class Tree {
 public:
  /// Copies `points`, [count][dims].
  Tree(const double* points, std::size_t count, std::size_t dims);

  /// Writes the k nearest points, nearest first. `gaps` is scratch for `dims` values.
  void search(const double* query, std::size_t k, Neighbor* out, double* gaps) const noexcept;

 private:
  /// The cut between leaves i and i + 1, which halves some run of leaves.
  struct Split {
    double below, above;  // the lower half's greatest coordinate, and the upper half's least
    std::size_t dim;
  };
  struct Builder;
  struct Walk;

  std::size_t count_, dims_;
  std::vector<Split> splits_;
  std::vector<std::uint32_t> order_;  // the points' indices, leaf after leaf
  Buffer<double> leaves_, boxes_;
};

}  // namespace myokern::neighbors
