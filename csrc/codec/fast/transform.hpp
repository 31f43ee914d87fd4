// The fast transform method: an MDCT, prediction from the channels before, and trellis-coded levels
// under many rANS states. It goes a channel at a time, so that its data stay in the cache.
#pragma once

#include <span>
#include <vector>

#include "codec/entropy/payload.hpp"
#include "codec/fast/spectrum.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {

/// A reference's weight counts in 2^-kReferencePrecision, up to kReferenceLimit.
inline constexpr std::uint32_t kReferencePrecision = 6;
inline constexpr std::int32_t kReferenceLimit = 1 << 14;

/// The decoded coefficients of a block's latest channels.
class RecentChannels {
 public:
  void reset(std::size_t size) noexcept { size_ = size, kept_ = SIZE_MAX; }
  /// Channels from this one on will not overwrite those before it.
  void keep_before(std::size_t channel) noexcept { kept_ = channel; }

  float* of(std::size_t channel);
  /// The last `count` channels before this one, from value `at` on.
  References before(std::size_t channel, std::size_t count, std::size_t at);
  /// Fills `size` of a channel's values, from `at` on, with the weighted channels before it.
  void predict(std::size_t channel, std::span<const std::int32_t> weights, std::size_t at,
               std::size_t size, float* out);

 private:
  static constexpr std::size_t kRing = kReferences + 1;

  std::size_t size_ = 0, kept_ = SIZE_MAX;
  Buffer<float> rings_[2][kRing];
};

class FastTransformDecoder {
 public:
  void decode(ByteSpan payload, const Sink& out);

 private:
  PayloadReader in_;
  RecentChannels recent_;
  Buffer<float> coefficients_, signal_, scratch_;
};

/// The loudness of small patches of a block's spectrum, from which its size can be foreseen.
struct Survey {
  /// A patch's mean square is its channel's `peak` squared, times 2^((code - kFullScale) / 2).
  static constexpr int kFullScale = 200;

  std::vector<std::uint8_t> codes;  ///< channel after channel
  std::vector<double> peaks;
  double samples_per_patch = 0;
};

/// Codes blocks one after another, in the same memory.
class FastTransformEncoder {
 public:
  /// The error of a channel is about half its step, root mean square.
  Bytes encode(const Source& x, std::size_t hop, std::span<const double> steps);

  /// The same in parts, so that each step can depend on what the channels before it took.
  void open(const Source& x, std::size_t hop);
  void add_channel(double step);
  /// What `finish` would give, but for a few bytes of chance.
  double bytes() const noexcept;
  /// Makes this the place that `rewind` returns to.
  void mark() noexcept;
  void rewind() noexcept;
  Bytes finish();

  /// About what a block takes if no level is sent.
  static double least_bytes(const Source& x) noexcept;
  /// Looks at a share of the frames.
  Survey survey(const Source& x, std::size_t hop);

 private:
  struct Progress {
    std::size_t channel;
    double step, token_bits;
    PayloadWriter::Mark written;
  };
  struct Level {
    double offset;
    double peak;  ///< the largest distance from the offset; 0 for a flat channel
  };

  void set_shape(std::size_t samples, std::size_t hop);
  /// Leaves the coefficients in units of the peak.
  Level transform(Dtype dtype, const void* samples, std::size_t count, float* coefficients);
  /// Fills a band of `out` with the best prediction, and returns its weights.
  std::span<const std::int32_t> predict(std::size_t channel, std::size_t band,
                                        const float* coefficients, float factor, float noise,
                                        float* out);

  Source x_{};
  dsp::MdctShape shape_{0, dsp::kMinHop};
  std::size_t bands_ = 1, states_ = kStates;
  Progress now_{}, marked_{};
  std::size_t transformed_ = 0;  ///< the channel that `coefficients_` and `level_` are for
  Level level_{};
  std::int32_t weights_[kReferences] = {};
  PayloadWriter out_;
  RecentChannels recent_;
  Buffer<float> signal_, coefficients_, scratch_;
  Buffer<std::int32_t> levels_;
  Buffer<std::uint8_t> excerpts_;
};

}  // namespace myokern::codec
