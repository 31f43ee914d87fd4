// The k least values of a sequence.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace myokern::neighbors {

/// A point found. The order is by distance, then by index.
class Neighbor {
 public:
  Neighbor() = default;
  constexpr Neighbor(double squared, std::size_t index) noexcept
      : bits_(std::bit_cast<std::uint64_t>(squared)), index_(index) {}

  double squared() const noexcept { return std::bit_cast<double>(bits_); }
  std::size_t index() const noexcept { return index_; }

  // Distances order as their bits do, so the index can break ties without a branch.
  friend bool operator<(const Neighbor& a, const Neighbor& b) noexcept {
    return a.bits_ < b.bits_ + (a.index_ < b.index_);
  }

  friend void put_in_order(Neighbor& a, Neighbor& b) noexcept {
    const std::uint64_t swap = -std::uint64_t{b < a};
    const std::uint64_t bits = (a.bits_ ^ b.bits_) & swap, index = (a.index_ ^ b.index_) & swap;
    a.bits_ ^= bits, b.bits_ ^= bits, a.index_ ^= index, b.index_ ^= index;
  }

 private:
  std::uint64_t bits_, index_;
};

inline constexpr Neighbor kNobody{__builtin_inf(), 0};

inline void put_in_order(float& a, float& b) noexcept {
  const float low = a < b ? a : b;
  b = b > a ? b : a;
  a = low;
}

/// Keeps the k least values offered in the caller's memory, with the greatest of them first.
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
    if (k_ > kSorted) return offer_to_heap(value);
    T worst = values_[0];
    put_in_order(value, worst);
    for (std::size_t i = 1; i < k_; ++i) {
      T next = values_[i];
      put_in_order(value, next);
      values_[i - 1] = next;
    }
    values_[k_ - 1] = value;
  }

  /// Puts the values in rising order. No more may be offered.
  void sort() noexcept {
    if (k_ > kSorted) return std::sort_heap(values_, values_ + k_);
    std::reverse(values_, values_ + k_);
  }

 private:
  // Up to this many are kept in falling order, which takes no branches; more are kept as a heap.
  static constexpr std::size_t kSorted = 8;

  void offer_to_heap(T value) noexcept {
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

  T* values_ = nullptr;
  std::size_t k_ = 0;
};

}  // namespace myokern::neighbors
