// The decoder of the fast predictive method, and what the encoder shares with it.

#include <bit>

#include "base/parallel.hpp"
#include "codec/fast/predictive.hpp"

namespace myokern::codec {
namespace {

using std::int32_t;
using std::int64_t;
using std::size_t;
using std::uint32_t;
using std::uint64_t;

// Starting a segment costs some 25 bits, which is about 1 % of this many tiles.
constexpr size_t kLeastTiles = 17;

int32_t read_weight(PayloadReader& in, uint32_t order, int32_t limit) {
  const uint64_t rank = in.code(order);
  require(rank <= 2 * uint64_t(limit), "weight");
  return static_cast<int32_t>(value_of(rank));
}

}  // namespace

void FilterRecipe::apply(Filter& filter) const noexcept {
  filter.constant = float(weights[0] * kConstantUnit);
  // Term j + 1 is the change from lag j + 1 to lag j, and what the terms predict is a change too.
  int32_t carried = weights[1] + (1 << precision);
  for (size_t j = 0; j < kFilterOrder; ++j) {
    const int32_t change = j + 2 < kFilterTerms ? weights[j + 2] : 0;
    filter.weights[j] = float(carried + change) / float(1 << precision);
    carried = -change;
  }
}

void Residuals::reset(size_t samples) {
  samples_ = samples;
  // An odd count of cache lines keeps the segments out of each other's cache sets.
  length_ =
      kFilterTile * std::max(ceil_div(samples, kFilterTile * kFilterSegments) | 1, kLeastTiles);
  padded_ = samples > length_ ? round_up(samples, length_) : round_up(samples, kFilterTile);
  for (Buffer<int32_t>& buffer : ring_) at_least(buffer, padded_);
}

void Residuals::clear(size_t channel, size_t from) noexcept {
  std::fill(of(channel) + from, of(channel) + padded_, 0);
}

Blend Residuals::blend(size_t channel, std::span<const int32_t> weights) noexcept {
  Blend blend{};
  for (size_t j = 0; j < kNeighbours; ++j) {
    blend.residuals[j] = of(channel - std::min(j + 1, channel));
    if (j < weights.size()) blend.weights[j] = float(weights[j]) / (1 << kBlendPrecision);
  }
  return blend;
}

Filter FastPredictiveDecoder::read_filter() {
  FilterRecipe recipe;
  recipe.count = fields_.bits(4);
  require(recipe.count <= kFilterTerms, "filter");
  if (recipe.count > 1) recipe.precision = static_cast<uint32_t>(fields_.bits(4));
  for (size_t j = 0; j < recipe.count; ++j) {
    recipe.weights[j] = read_weight(fields_, j ? recipe.precision : 4, FilterRecipe::kLimit);
  }
  Filter filter = residuals_.filter();
  recipe.apply(filter);
  Adaptive steps;
  uint32_t anchor = 0;
  for (size_t s = 0; s < residuals_.segments(); ++s) {
    anchor += static_cast<uint32_t>(value_of(fields_.code(steps)));
    filter.anchors[s] = float(static_cast<int32_t>(anchor));
  }
  return filter;
}

void FastPredictiveDecoder::read_ranks(std::span<uint32_t> ranks) {
  if (!fields_.bits(1)) return lists_.read(ranks, fields_);
  const uint64_t count = fields_.bits(bit_length(ranks.size()));
  require(count <= ranks.size(), "count of residuals");
  const std::span<uint32_t> gaps(at_least(sparse_, 2 * ranks.size()), count),
      values(gaps.end(), count);
  lists_.read(gaps, fields_);
  lists_.read(values, fields_);
  std::fill(ranks.begin(), ranks.end(), 0);
  uint64_t at = 0;
  for (size_t i = 0; i < count; ++i, ++at) {
    at += gaps[i];
    require(at < ranks.size(), "run of zeros");
    ranks[at] = values[i] + 1;
  }
}

void FastPredictiveDecoder::read_series(size_t c, int32_t* x) {
  const Filter filter = read_filter();
  int32_t weights[kNeighbours];
  const uint64_t neighbours = c ? fields_.code() : 0;
  require(neighbours <= std::min(c, kNeighbours), "blend");
  for (size_t j = 0; j < neighbours; ++j) {
    weights[j] = read_weight(fields_, kBlendPrecision - 1, kBlendLimit);
  }
  // The ranks borrow the memory of the series.
  auto* const ranks = reinterpret_cast<uint32_t*>(x);
  std::fill(ranks + filter.samples, ranks + round_up(filter.samples, kFilterTile), 0);
  read_ranks({ranks, filter.samples});
  const FilterKernels& kernels = filter_kernels();
  kernels.from_ranks(residuals_.blend(c, {weights, size_t(neighbours)}), ranks, filter.samples,
                     residuals_.of(c));
  residuals_.clear(c, filter.samples);
  kernels.restore(filter, residuals_.of(c), x);
}

void FastPredictiveDecoder::decode(ByteSpan payload, const Sink& out) {
  const FilterKernels& kernels = filter_kernels();
  const size_t n = out.samples;
  lists_.open(payload, fields_);
  residuals_.reset(n);
  int32_t* const x = at_least(x_, residuals_.padded());
  for (size_t c = 0; c < out.channels; ++c) {
    check_interrupt();
    const int64_t centre = fields_.wide();
    uint64_t shift = 0;
    if (fields_.bits(1)) {
      shift = fields_.code();
      require(shift < 32, "shift");
      read_series(c, x);
    } else {
      std::fill_n(x, n, 0);
      residuals_.clear(c, 0);
    }
    const bool mapped = fields_.bits(1);
    if (!mapped && is_plain(out.dtype)) {
      kernels.store[std::countr_zero(item_size(out.dtype))](x, n, centre, uint32_t(shift),
                                                            out.row(c));
      continue;
    }
    const Series series(at_least(series_, n), n);
    kernels.store[3](x, n, centre, uint32_t(shift), series.data());
    if (mapped) read_maps(fields_, out.dtype, series, values_);
    converter(out.dtype).store_keys(series.data(), n, out.row(c));
  }
  lists_.finish(fields_);
}

}  // namespace myokern::codec
