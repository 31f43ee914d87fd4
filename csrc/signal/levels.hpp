// One channel's level over time, and what the burst detector reads from it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/buffer.hpp"
#include "base/rows.hpp"
#include "signal/levels_kernels.hpp"

namespace myokern::signal {

/// Samples, or windows, from `begin` up to `end`.
struct Span {
  std::size_t begin, end;
};

/// Window i covers `cells` cells of `hop` samples, from sample i · hop on.
class Levels {
 public:
  /// For two samples or more. A window has about `size` samples, and at most a quarter of all.
  Levels(const void* row, Dtype dtype, std::size_t length, std::size_t size, double fs);

  /// False if a sample, or its square, is not finite. Nothing else then has a meaning.
  bool finite() const noexcept { return finite_; }
  std::size_t hop() const noexcept { return hop_; }
  std::size_t cells() const noexcept { return cells_; }
  std::size_t count() const noexcept { return count_; }
  std::size_t length() const noexcept { return length_; }
  double sample(std::size_t t) const noexcept;
  /// The smallest step between neighbouring samples that is not zero.
  double least_step() const noexcept { return extremes_.least_step; }

  /// The RMS about the window's own mean, or for an envelope about zero.
  double operator[](std::size_t i) const noexcept { return envelope_ ? rms_[i] : swing_[i]; }
  bool envelope() const noexcept { return envelope_; }
  /// Takes the channel for an envelope or not, or if that is not given, finds out.
  void choose_kind(std::optional<bool> envelope, std::optional<Span> rest);

  /// Whether a window reaches into a flat stretch, and so says nothing of the muscle.
  bool missing(std::size_t i) const noexcept { return missing_[i]; }
  std::size_t count_missing(Span windows) const noexcept;
  /// From now on, flat stretches are signal like any other.
  void trust_flats() noexcept;

  /// The windows that lie within these samples, or else the nearest one.
  Span windows_in(Span samples) const noexcept;
  /// The highest level that lasts for four windows on end, which no spike does.
  double scale() const noexcept;
  /// The median level in `rest`, or else the lowest level at which the channel dwells.
  double resting(std::optional<Span> rest) const;

 private:
  /// Fills `levels`, and calls `each_cell(index, sum of its steps)` in order.
  template <class F>
  void measure(bool about_zero, Buffer<double>& levels, F each_cell);

  const void* row_;
  Dtype dtype_;
  std::size_t length_, hop_, cells_, count_;
  double fs_, steps_ = 0;
  Extremes extremes_;
  Buffer<double> swing_, rms_;
  std::vector<std::uint8_t> missing_;
  bool finite_, envelope_ = false;
};

}  // namespace myokern::signal
