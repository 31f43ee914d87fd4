// Maps between a channel's keys and the dense integers that are predicted.
//
// The encoder peels maps off the keys, outermost first. The decoder applies them in reverse.
#pragma once

#include <cstdint>
#include <span>

#include "codec/entropy/payload.hpp"
#include "codec/predictive/lattice.hpp"

namespace myokern::codec {

enum class Map : std::uint8_t {
  end,
  lattice,      ///< the sample nearest to a lattice point
  patches,      ///< runs that are replaced outright
  low_bits,     ///< raw bits appended
  multiple,     ///< an integer factor and offset
  rounded,      ///< the integer nearest to a lattice point
  table,        ///< a list of the values
  corrections,  ///< an amount added to each distinct value
  zero_signs,   ///< a bit for each 0.0
  fixed_point,  ///< the bits of a float below a binary point, raw
  narrow,       ///< the maps from here to `widen` are for float32
  widen,        ///< float32 keys as those of the stream's dtype
};

inline constexpr std::size_t kMaxMaps = 12;

using Series = std::span<std::int64_t>;

/// Applies the maps that come next in the payload.
void read_maps(PayloadReader& in, Dtype dtype, Series series, Buffer<double>& scratch);

/// Turns lattice indices into keys of `dtype`, or with Dtype::i64 into integers.
void apply_lattice(const Lattice& lattice, Dtype dtype, Series series, Buffer<double>& scratch);

/// For the fixed-point map: the keys of the floats from `whole` units up to one unit more.
class KeyRanges {
 public:
  static constexpr std::size_t kCount = 256;

  /// For up to kCount whole parts, of which a negative one stands for its complement.
  KeyRanges(Dtype dtype, std::span<const std::int64_t> wholes, double unit) noexcept;

  std::int64_t first(std::size_t i) const noexcept { return ends_[0][i]; }
  /// The bits that are needed to count from `first`.
  std::uint32_t bits(std::size_t i) const noexcept {
    return ends_[1][i] > ends_[0][i] ? bit_length(ends_[1][i] - ends_[0][i] - 1) : 0;
  }

 private:
  std::int64_t ends_[2][kCount];
};

}  // namespace myokern::codec
