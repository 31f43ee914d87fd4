// Maps between a channel's keys and the dense integers that are predicted.
//
// The encoder peels maps off the keys, outermost first. The decoder applies them in reverse.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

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

/// The keys of the floats whose magnitude m has floor(m / 2^exponent) = `whole`.
struct KeyRange {
  std::int64_t first;
  std::uint32_t bits;  ///< needed to count from `first`
};
KeyRange fixed_point_range(Dtype dtype, std::int64_t whole, double unit) noexcept;

/// The encoder's side. Its memory serves channel after channel.
class Mapper {
 public:
  /// Turns keys into a series that spans less than 2^kSeriesBits, losing nothing.
  void exact(Dtype dtype, Series series);

  /// The same for the nearest points of a lattice, unless that would leave an error above
  /// `max_error` or the samples already lie as far apart as `step`.
  void quantise(Dtype dtype, Series series, double step, double max_error);

  /// Writes the maps of the last call.
  void write(PayloadWriter& out);

 private:
  PayloadWriter& add(Map map);
  void peel(Series series);
  void peel_floats(Series series);
  void peel_widening(Series series);
  bool peel_float_lattice(Series series);
  void peel_fixed_point(Series series);
  void peel_multiple(Series series);
  bool peel_sparse(Series series);
  bool peel_rounded(Series series);
  void peel_table(Series series);
  void peel_low_bits(Series series);
  void add_lattice(Map map, const Lattice& lattice);
  void add_patches(std::span<const std::int64_t> from, std::span<const std::int64_t> to);
  void survey(Series series);
  /// Replaces the i-th surveyed value by `replacements[i]`.
  void replace(Series series, std::span<const std::int64_t> replacements);

  Dtype dtype_{};
  double spacing_ = 1;  ///< between neighbouring samples, as far as the maps have found
  std::size_t count_ = 0;
  PayloadWriter maps_[kMaxMaps];
  std::vector<std::int64_t> distinct_, copy_;
  std::vector<std::uint32_t> counts_, bins_;
  Buffer<double> values_;
};

}  // namespace myokern::codec
