// The encoder's side of the maps: each peel_* records a map and undoes it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "codec/predictive/histogram.hpp"
#include "codec/predictive/maps.hpp"

namespace myokern::codec {

/// The coarsest lattice step that keeps samples within `max_error`.
double step_within(Dtype dtype, double max_error) noexcept;

/// Its memory serves channel after channel.
class Mapper {
 public:
  /// A quick search judges floats by a few of them, where it can.
  enum class Search { thorough, quick };

  /// Below this length a map rarely repays its description.
  static constexpr std::size_t kShort = 256;

  explicit Mapper(Search search) noexcept : search_(search) {}

  /// Turns keys into a series that spans less than 2^kSeriesBits, losing nothing.
  void exact(Dtype dtype, Series series);

  /// The same for the nearest points of a lattice, unless that would leave an error above
  /// `max_error` or the samples already lie as far apart as `step`.
  void quantise(Dtype dtype, Series series, double step, double max_error);

  /// Whether the last call needed no map.
  bool empty() const noexcept { return count_ == 0; }
  /// Writes the maps of the last call.
  void write(PayloadWriter& out);

 private:
  PayloadWriter& add(Map map);
  void add_lattice(Map map, const Lattice& lattice);
  void add_patches(std::span<const std::int64_t> from, std::span<const std::int64_t> to);

  // For integers.
  void peel_multiple(Series series);
  bool repeats_at_a_glance(Series series);
  bool peel_sparse(Series series);
  bool peel_rounded(Series series);
  void peel_table(Series series);
  void peel_low_bits(Series series);

  // For floats. Their values are in `values_`.
  void peel_floats(Series series);
  void peel_gaps(Series series);
  void peel_widening(Series series);
  bool peel_at_a_glance(Series series);
  bool peel_guessed_lattice(Series series, const Lattice& lattice);
  bool peel_float_lattice(Series series);
  bool add_corrected_lattice(Series series, const Lattice& lattice,
                             std::span<const std::int64_t> indices,
                             std::span<const std::int64_t> keys);
  void add_zero_signs(Series series);
  void peel_fixed_point(Series series);

  Search search_;
  Dtype dtype_{};
  double spacing_ = 1;  ///< between neighbouring samples, as far as the maps have found
  std::size_t count_ = 0;
  PayloadWriter maps_[kMaxMaps];
  Histogram histogram_;
  std::vector<std::int64_t> copy_;
  Buffer<std::int64_t> indices_, reached_;
  Buffer<double> values_, originals_, points_;
};

}  // namespace myokern::codec
