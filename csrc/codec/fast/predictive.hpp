// The fast predictive method: a short filter, a blend of two neighbours, and Rice codes.
#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "codec/fast/filter.hpp"
#include "codec/fast/rice.hpp"
#include "codec/predictive/mapper.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {

/// A filter as the stream holds it: the weights of the first kFilterTerms terms.
struct FilterRecipe {
  static constexpr std::uint32_t kMaxPrecision = 15;
  /// Weights and the constant stay within what float32 holds exactly, even as sums of three.
  static constexpr std::int32_t kLimit = 1 << 22;
  static constexpr double kConstantUnit = 0.25;

  std::size_t count = 0;
  std::uint32_t precision = 0;  ///< the bits after the point, of all weights but the constant
  std::int32_t weights[kFilterTerms] = {};

  /// Sets the constant and the weights of `filter`.
  void apply(Filter& filter) const noexcept;
};

/// Blend weights count in 2^-kBlendPrecision, up to kBlendLimit.
inline constexpr std::uint32_t kBlendPrecision = 6;
inline constexpr std::int32_t kBlendLimit = 1 << 12;

/// The residuals of a block's latest channels.
class Residuals {
 public:
  void reset(std::size_t samples);

  /// With the block's segments, and nothing else yet.
  Filter filter() const noexcept { return {samples_, length_, 0, {}, {}}; }
  std::size_t segments() const noexcept { return ceil_div(samples_, length_); }
  /// The values that an array for one channel needs.
  std::size_t padded() const noexcept { return padded_; }

  std::int32_t* of(std::size_t channel) noexcept {
    return ring_[channel % std::size(ring_)].data();
  }
  /// Sets a channel's residuals to 0 from this sample on.
  void clear(std::size_t channel, std::size_t from) noexcept;
  /// With a weight for each neighbour that there is, or fewer.
  Blend blend(std::size_t channel, std::span<const std::int32_t> weights) noexcept;

 private:
  std::size_t samples_ = 0, length_ = 0, padded_ = 0;
  Buffer<std::int32_t> ring_[kNeighbours + 1];
};

/// Codes blocks one after another, in the same memory.
class FastPredictiveEncoder {
 public:
  /// As PredictiveCoder::encode.
  Bytes encode(const Source& x, std::span<const double> steps = {}, double max_error = HUGE_VAL);

 private:
  /// How the floats in `x_` stand for a series.
  struct Scale {
    std::int64_t centre;
    std::uint32_t shift;
    bool varies;
  };

  std::optional<Scale> load_plain(Dtype dtype, const void* samples, std::size_t count);
  Scale load_series(Series series);
  void write_residuals(std::size_t channel);
  void write_filter(const FilterRecipe& recipe, const Filter& filter);
  void write_ranks(std::span<std::uint32_t> ranks, std::size_t zeros);
  FilterRecipe fit_filter(Excerpts runs, std::size_t samples);
  std::size_t fit_blend(std::size_t channel, Excerpts runs, std::span<std::int32_t> weights);

  Residuals residuals_;
  Mapper mapper_{Mapper::Search::quick};
  PayloadWriter fields_;
  RiceWriter lists_;
  Buffer<std::int64_t> series_;
  Buffer<float> x_, terms_;
  Buffer<std::uint32_t> ranks_, gaps_;
};

class FastPredictiveDecoder {
 public:
  void decode(ByteSpan payload, const Sink& out);

 private:
  void read_series(std::size_t channel, std::int32_t* x);
  Filter read_filter();
  void read_ranks(std::span<std::uint32_t> ranks);

  Residuals residuals_;
  PayloadReader fields_;
  RiceReader lists_;
  Buffer<std::int32_t> x_;
  Buffer<std::uint32_t> sparse_;
  Buffer<std::int64_t> series_;
  Buffer<double> values_;
};

/// Whether samples of this dtype are their own keys, so that no map is needed.
constexpr bool is_plain(Dtype dtype) noexcept { return !is_float(dtype) && dtype != Dtype::u64; }

}  // namespace myokern::codec
