// The k least values of a sequence.
#pragma once

#include <algorithm>
#include <cstddef>

namespace myokern::neighbors {

/// A point found. The order is by distance, then by index.
struct Neighbor {
  double squared;
  std::size_t index;

  friend bool operator<(const Neighbor& a, const Neighbor& b) noexcept {
    return a.squared < b.squared || (a.squared == b.squared && a.index < b.index);
  }
};

/// Keeps the k least values offered, as a heap in the caller's memory.
template <class T>
class Least {
 public:
  Least() = default;

  /// Starts with k copies of `beyond`, which must be above every value to come.
  Least(T* values, std::size_t k, T beyond) noexcept : values_(values), k_(k) {
    std::fill_n(values, k, beyond);
  }

  const T& worst() const noexcept { return values_[0]; }

  void offer(T value) noexcept {
    if (!(value < values_[0])) return;
    std::size_t at = 0;
    for (std::size_t child = 1; child < k_; child = 2 * at + 1) {
      if (child + 1 < k_) child += values_[child] < values_[child + 1];
      if (!(value < values_[child])) break;
      values_[at] = values_[child];
      at = child;
    }
    values_[at] = value;
  }

  /// Puts the values in rising order. No more may be offered.
  void sort() noexcept { std::sort_heap(values_, values_ + k_); }

 private:
  T* values_ = nullptr;
  std::size_t k_ = 0;
};

inline constexpr Neighbor kNobody{__builtin_inf(), 0};

}  // namespace myokern::neighbors
