// Rice codes in groups, laid out for vectors.
//
// A value is a unary high part and k low bits, with one k for a group. The unary codes of a block
// form one stream. The low bits form kRiceLanes streams that always hold equally many bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "codec/entropy/payload.hpp"
#include "codec/fast/rice_kernels.hpp"

namespace myokern::codec {

/// Lists of values below 2^kRiceBits. What fills no group goes among the `fields`.
class RiceWriter {
 public:
  /// Starts a block whose lists have at most `values` values together.
  void reset(std::size_t values);
  void write(std::span<const std::uint32_t> values, PayloadWriter& fields);
  /// The whole payload.
  Bytes finish(PayloadWriter& fields);

 private:
  Buffer<std::uint8_t> unary_;
  Buffer<std::uint32_t> words_;
  RiceOutput state_{};
};

class RiceReader {
 public:
  /// Opens `fields` too.
  void open(ByteSpan payload, PayloadReader& fields);
  void read(std::span<std::uint32_t> values, PayloadReader& fields);
  /// Throws unless every stream was read to its end.
  void finish(const PayloadReader& fields) const;

 private:
  Buffer<std::uint8_t> unary_;
  Buffer<std::uint32_t> words_;
  RiceInput state_;
};

}  // namespace myokern::codec
