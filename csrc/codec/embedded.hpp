// How a coder that works to a byte budget plugs into the container.
//
// The container cuts every channel into segments and hands them over one at a time, as finite
// doubles that are not all equal. It stores each segment's byte count, rounds and clips the decoded
// samples, and keeps the promises: it shares out `bits_per_sample`, and searches the budget for
// `prd`.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "codec/codec.hpp"

namespace myokern::codec {

/// One segment after the analysis that does not depend on the budget.
class EmbeddedSegment {
 public:
  virtual ~EmbeddedSegment() = default;

  /// Codes the segment in `budget` bytes, with every setting that the decoder needs. Returns fewer
  /// only when nothing is left to send, and more (its shortest form) only when the budget is too
  /// small.
  virtual std::vector<std::uint8_t> encode(std::size_t budget) = 0;
};

/// A method with its settings. Several threads call it at once.
class EmbeddedCoder {
 public:
  virtual ~EmbeddedCoder() = default;

  /// The usual length of a segment. Any length from 1 to this must work.
  virtual std::size_t segment_length() const = 0;

  /// `x` outlives the result.
  virtual std::unique_ptr<EmbeddedSegment> analyse(std::span<const double> x) const = 0;

  /// Fills `out`, whose length is the segment's. The bytes may be hostile: throw
  /// CorruptError. Must give the same bits on every CPU: no libm, no fused multiply-add.
  virtual void decode(std::span<const std::uint8_t> data, std::span<double> out) const = 0;
};

/// The coder for `Method::spiht`, `emphasis_spiht` or `emd_dct_spiht`. For decoding, `parameters`
/// is empty. Throws Error for an unknown or out-of-range parameter.
std::unique_ptr<EmbeddedCoder> make_published_coder(Method method, const Parameters& parameters,
                                                    std::span<const std::uint8_t> codebook);

/// The coders that decoding has needed so far, which threads share: a codebook is large.
class EmbeddedDecoders {
 public:
  explicit EmbeddedDecoders(Bytes codebook) : codebook_(std::move(codebook)) {}
  const EmbeddedCoder& of(Method method);

 private:
  Bytes codebook_;
  std::mutex mutex_;
  std::map<Method, std::unique_ptr<EmbeddedCoder>> coders_;
};

}  // namespace myokern::codec
