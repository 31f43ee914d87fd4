// Channels of integers, predicted from their own past and from earlier channels.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "codec/entropy/payload.hpp"
#include "codec/predictive/kernels.hpp"

namespace myokern::codec {

/// A series spans less than 2^kSeriesBits.
inline constexpr std::uint32_t kSeriesBits = 23;

/// How many channels back a predictor may look.
inline constexpr std::size_t kMaxDistance = 63;

/// The weights of consecutive lags in the channel `distance` before this one.
struct Run {
  std::size_t distance;
  int first_lag;
  std::uint32_t shift = 0;  ///< A weight is its value times 2^shift.
  std::vector<std::int32_t> values;
};

/// A predictor as the stream holds it. Runs go by rising distance.
struct Recipe {
  std::uint32_t precision = 1;
  std::int32_t constant = 0;
  std::vector<Run> runs;
};

/// The recent channels of one block, in rows. Its memory serves block after block.
class Channels {
 public:
  void reset(std::size_t samples);

  Layout layout() const noexcept { return layout_; }
  /// How many channels came before the current one, up to kMaxDistance.
  std::size_t earlier() const noexcept { return std::min(count_ - 1, kMaxDistance); }
  /// Row 0 of the channel `distance` before the current one.
  std::int32_t* rows(std::size_t distance) noexcept { return row_zero(ring_[place(distance)]); }
  std::int32_t* residuals() noexcept { return row_zero(residuals_); }
  Predictor predictor(const Recipe& recipe) noexcept;

  void write(std::span<const std::int64_t> series, PayloadWriter& out);
  void read(PayloadReader& in, std::span<std::int64_t> series);

 private:
  static std::int32_t* row_zero(Buffer<std::int32_t>& buffer) noexcept {
    return buffer.data() + kMaxLag * kSegments;
  }
  std::size_t place(std::size_t distance) const noexcept {
    return (count_ - 1 - distance) % std::size(ring_);
  }
  void prepare(Buffer<std::int32_t>& buffer);
  std::int32_t* add_channel();
  void extend(std::int32_t* x) const noexcept;

  Layout layout_{};
  std::size_t count_ = 0;
  Buffer<std::int32_t> ring_[kMaxDistance + 1], residuals_;
  bool narrow_[kMaxDistance + 1] = {};  ///< for the writer: which of the ring fit in 16 bits
  Buffer<float> features_;
};

/// A good predictor for the current channel, whose magnitudes are below 2^`bits`.
Recipe fit_predictor(Channels& channels, std::uint32_t bits, Buffer<float>& scratch);

}  // namespace myokern::codec
