// Brute-force search: a float32 screen with a proven error bound, then an exact check of the
// few points that it cannot rule out.
#pragma once

#include <span>
#include <vector>

#include "base/buffer.hpp"
#include "neighbors/least.hpp"

namespace myokern::neighbors {

class Screen {
 public:
  class Scratch;

  /// `points`, [count][dims], must outlive the screen.
  Screen(const double* points, std::size_t count, std::size_t dims);

  /// Writes each query's k nearest points, nearest first. `count` is at most the scratch's block.
  /// Unless `interruptible` is set it neither throws nor allocates.
  void search(const double* queries, std::size_t count, Neighbor* out, Scratch& scratch,
              bool interruptible) const;

 private:
  struct Candidate {
    float score;
    std::uint32_t index;
  };

  /// One query's progress through the points.
  struct Search {
    const double* query;
    double slack;  // the part of limit() that does not depend on the score
    Least<float> scores;
    Least<Neighbor> nearest;
    Candidate* waiting;
    std::size_t waiting_count;
  };

  double encode(const double* query, float* out, std::size_t stride) const noexcept;
  float limit(const Search& search, float kth_score) const noexcept;
  void collect(Search& search, std::size_t first, std::size_t found, float& bound,
               Scratch& scratch) const noexcept;
  void check_waiting(Search& search, float bound) const noexcept;

  const double* points_;
  std::size_t dims_, panel_count_, chunk_;  // chunk_ panels are scored at a time
  std::vector<double> centre_;
  double scale_, error_, growth_;
  Buffer<float> panels_;
};

/// Memory for searches of up to `block` queries at once.
class Screen::Scratch {
 public:
  Scratch(const Screen& screen, std::size_t k, std::size_t block);

 private:
  friend Screen;
  std::size_t k_, room_;  // room_ candidates may wait for their exact check
  Buffer<Search> searches_;
  Buffer<Candidate> waiting_;
  Buffer<float> queries_, limits_, least_scores_, scores_, lows_, found_scores_;
  Buffer<std::uint32_t> found_points_;
};

}  // namespace myokern::neighbors
