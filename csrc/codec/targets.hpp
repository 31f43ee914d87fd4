// Keeping the encoder's promises: choosing a method and its steps for a run of blocks.
#pragma once

#include <memory>

#include "codec/blocks.hpp"

namespace myokern::codec {

/// The usual block length for this many channels.
std::size_t default_block_length(std::size_t channels) noexcept;

class BlockEncoder {
 public:
  /// Throws Error for options that make no sense.
  BlockEncoder(const Options& options, std::size_t channels);

  /// The method that was asked for, or else the likeliest.
  Method method() const noexcept { return method_; }
  std::size_t block_length() const noexcept { return block_length_; }
  bool is_lossless() const noexcept { return lossless_; }

  /// The whole bytes that `bits_per_sample` grants this many samples; none without that target.
  std::optional<std::int64_t> allowance(std::uint64_t samples) const noexcept;

  /// Throws Error, naming the index, for a sample that a lossy method cannot take.
  void check(const Source& x, std::uint64_t start, bool bare) const;

  /// Codes all the blocks of `x` at one quality. With `bits_per_sample`, their records take at
  /// most `budget` bytes.
  Payloads encode(const Source& x, std::int64_t budget);

 private:
  Options options_;
  std::size_t channels_, block_length_;
  Method method_;
  bool lossless_;
  std::unique_ptr<EmbeddedCoder> published_;
  Crew crew_;
};

}  // namespace myokern::codec
