// The vector loops behind the screen and the tree.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::neighbors {

inline constexpr std::size_t kTile = 12;      // queries scored together
inline constexpr std::size_t kMaxLanes = 16;  // floats in the widest vector
inline constexpr std::size_t kLeaf = 32;      // points in a leaf of the tree
inline constexpr std::size_t kBoxes = 8;      // leaves whose boxes are stored together

struct Kernels {
  /// Points in a panel. A panel is [1 + dims][panel]: each point's norm term, then -2 × the point.
  std::size_t panel;

  /// Scores (norm term - 2 q·p, in float) of `count` panels against `queries`, [dims][kTile].
  /// Writes `scores`, [count][kTile][panel], and each query's least score in each vector lane to
  /// `lows`, [kTile][kMaxLanes]. Bit q of the result says that query q has one below limits[q].
  std::uint32_t (*score_tile)(const float* panels, std::size_t count, std::size_t dims,
                              const float* queries, const float* limits, float* scores,
                              float* lows) noexcept;

  /// The same for one query, with 1 in place of kTile.
  std::uint32_t (*score_one)(const float* panels, std::size_t count, std::size_t dims,
                             const float* queries, const float* limits, float* scores,
                             float* lows) noexcept;

  /// The k-th least of one query's `lows`, or infinity if there are fewer lanes than k.
  float (*kth_low)(const float* lows, std::size_t k) noexcept;

  /// Lists the points of one query whose score is below `limit`, and returns how many there are.
  /// `stride` floats lie between its panels.
  std::size_t (*below)(const float* scores, std::size_t count, std::size_t stride, float limit,
                       std::uint32_t* points, float* values) noexcept;

  /// Writes lower bounds on the squared distances to `count` leaves, from their bounding boxes,
  /// [count / kBoxes][dims][least, most][kBoxes], and returns the least.
  double (*reach)(const double* boxes, std::size_t count, std::size_t dims, const double* query,
                  double* out) noexcept;

  /// Bit i says that reach[i] is at most `limit`, for up to 64 leaves.
  std::uint64_t (*within)(const double* reach, std::size_t count, double limit) noexcept;

  /// Exact squared distances to a leaf, [dims][kLeaf]. Bit i is set for every point that is within
  /// `worst` and among the leaf's k nearest, and perhaps for some more.
  std::uint32_t (*leaf)(const double* points, std::size_t dims, const double* query, std::size_t k,
                        double worst, double* squared) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::neighbors
