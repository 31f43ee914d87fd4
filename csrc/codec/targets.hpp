// Keeping the encoder's promises: turning its options into a method, and a goal for each run.
#pragma once

#include <memory>

#include "codec/methods.hpp"

namespace myokern::codec {

/// The length of a block of this many channels, for a method that would like `usual`.
std::size_t default_block_length(std::size_t channels, std::size_t usual) noexcept;
/// The longest block that a decoder takes with its default limits.
std::size_t longest_block(std::size_t channels) noexcept;

class BlockEncoder {
 public:
  /// Throws Error for options that make no sense.
  BlockEncoder(const Options& options, std::size_t channels);

  /// The method that was asked for, or else the likeliest.
  const MethodRow& method() const noexcept { return method_; }
  std::size_t block_length() const noexcept { return block_length_; }
  bool is_lossless() const noexcept { return goal_ == Goal::Kind::lossless; }

  /// The whole bytes that `bits_per_sample` grants this many samples; none without that target.
  std::optional<std::int64_t> allowance(std::uint64_t samples) const noexcept;

  /// Throws Error, naming the index, for a sample that a lossy method cannot take.
  void check(const Source& x, std::uint64_t start, bool bare) const;

  /// Codes all the blocks of `x` at one quality. With `bits_per_sample`, their records take at
  /// most `budget` bytes.
  Payloads encode(const Source& x, std::int64_t budget);

 private:
  [[noreturn]] void refuse(const BlockRun& run, double bytes) const;

  Options options_;
  const MethodRow& method_;
  Goal::Kind goal_;
  std::size_t channels_, block_length_;
  std::unique_ptr<EmbeddedCoder> embedded_;
  Workers workers_;
};

}  // namespace myokern::codec
