// The distinct values of a series.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace myokern::codec {

/// Its memory serves series after series.
class Histogram {
 public:
  /// `series` is not empty.
  void count(std::span<const std::int64_t> series);

  /// In rising order.
  const std::vector<std::int64_t>& values() const noexcept { return values_; }
  /// How often each comes.
  const std::vector<std::uint32_t>& counts() const noexcept { return counts_; }

  /// In the series that was counted, or a copy, replaces the i-th value by `replacements[i]`.
  void replace(std::span<std::int64_t> series, std::span<const std::int64_t> replacements);

 private:
  void count_in_bins(std::span<const std::int64_t> series, std::int64_t least, std::size_t bins);
  bool count_by_hash(std::span<const std::int64_t> series);
  void count_by_sorting(std::span<const std::int64_t> series);

  enum class Way { bins, hash, sorting } way_{};
  std::vector<std::int64_t> values_, keys_;
  std::vector<std::uint32_t> counts_;
  std::vector<std::uint32_t> bins_;    ///< each one's count, and later the rank of its value
  std::vector<std::uint16_t> places_;  ///< by hash: the bin of each sample
};

}  // namespace myokern::codec
