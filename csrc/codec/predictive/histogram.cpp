#include "codec/predictive/histogram.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "codec/predictive/map_kernels.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

// A bin for every value in the range pays while the bins fit the cache and are not too empty.
constexpr uint64_t kMaxBins = 1 << 18, kBinsPerSample = 64;
// Fibonacci hashing: 2^64 over the golden ratio.
constexpr uint64_t kScatter = 0x9E3779B97F4A7C15;
constexpr size_t kMaxHashBins = 1 << 15;

}  // namespace

void Histogram::count(std::span<const int64_t> series) {
  const auto [least, greatest] = map_kernels().bounds(series.data(), series.size());
  const uint64_t span = uint64_t(greatest) - uint64_t(least);
  values_.clear();
  counts_.clear();
  if (span < std::min<uint64_t>(kMaxBins, kBinsPerSample * series.size())) {
    count_in_bins(series, least, size_t(span) + 1);
  } else if (!count_by_hash(series)) {
    count_by_sorting(series);
  }
}

void Histogram::count_in_bins(std::span<const int64_t> series, int64_t least, size_t bins) {
  way_ = Way::bins;
  bins_.assign(bins, 0);
  for (const int64_t v : series) ++bins_[v - least];
  const size_t used = bins - size_t(std::count(bins_.begin(), bins_.end(), 0));
  values_.resize(used);
  counts_.resize(used);
  // Without a branch, which would be a coin toss. The last bin is in use.
  for (size_t i = 0, rank = 0; i < bins; ++i) {
    const uint32_t count = bins_[i];
    values_[rank] = least + int64_t(i);
    counts_[rank] = count;
    bins_[i] = uint32_t(rank);
    rank += count != 0;
  }
}

// For a few values that lie far apart, as the keys of scaled counts do. False if they are many.
bool Histogram::count_by_hash(std::span<const int64_t> series) {
  const size_t bins = std::min(std::bit_ceil(2 * series.size()), kMaxHashBins);
  const int shift = 64 - std::countr_zero(bins);
  way_ = Way::hash;
  bins_.assign(bins, 0);
  keys_.resize(bins);
  places_.resize(series.size());
  size_t collisions = 0;
  const auto find = [&](int64_t v) {
    size_t bin = size_t((uint64_t(v) ^ uint64_t(v) >> 29) * kScatter >> shift);
    for (; bins_[bin] && keys_[bin] != v; ++collisions) bin = (bin + 1) & (bins - 1);
    return bin;
  };
  for (size_t i = 0; i < series.size(); ++i) {
    const size_t bin = find(series[i]);
    places_[i] = static_cast<std::uint16_t>(bin);
    if (bins_[bin]++ == 0) values_.push_back(keys_[bin] = series[i]);
    if (2 * values_.size() > bins || collisions > 4 * series.size()) return false;
  }
  std::sort(values_.begin(), values_.end());
  std::vector<size_t> found(values_.size());
  std::transform(values_.begin(), values_.end(), found.begin(), find);
  for (size_t rank = 0; rank < found.size(); ++rank) {
    counts_.push_back(std::exchange(bins_[found[rank]], uint32_t(rank)));
  }
  return true;
}

void Histogram::count_by_sorting(std::span<const int64_t> series) {
  way_ = Way::sorting;
  values_.assign(series.begin(), series.end());
  std::sort(values_.begin(), values_.end());
  for (size_t i = 0; i < values_.size(); ++i) {
    if (i == 0 || values_[i] != values_[i - 1]) counts_.push_back(0);
    ++counts_.back();
  }
  values_.erase(std::unique(values_.begin(), values_.end()), values_.end());
}

void Histogram::replace(std::span<int64_t> series, std::span<const int64_t> replacements) {
  const auto first = values_.begin();
  if (way_ == Way::bins) {
    for (const int64_t least = *first; int64_t& v : series) v = replacements[bins_[v - least]];
  } else if (way_ == Way::hash) {
    for (size_t i = 0; i < series.size(); ++i) series[i] = replacements[bins_[places_[i]]];
  } else {
    for (int64_t& v : series) v = replacements[std::lower_bound(first, values_.end(), v) - first];
  }
}

}  // namespace myokern::codec
