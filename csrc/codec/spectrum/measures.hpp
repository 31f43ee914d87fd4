// The four measures of a spectrum that are read in the clinic, as the encoder needs them.
#pragma once

#include <array>
#include <map>
#include <span>

#include "base/buffer.hpp"
#include "dsp/fft.hpp"

namespace myokern::codec::spectrum {

/// Relative changes in the mean frequency, the variance and the skewness, and the change in the
/// share of the power that lies below the median frequency.
using Drift = std::array<double, 4>;

/// Of a periodogram, with frequencies in cycles a sample.
class Measures {
 public:
  Measures() = default;
  explicit Measures(std::span<const double> power);

  /// Whether there is a spectrum to keep: not for a flat signal, or a single line.
  bool exist() const noexcept { return deviation_ > 0; }

  /// How far another periodogram of this length is from them. Its median should stay `margin` of
  /// the power away from the next bin.
  Drift drift_of(std::span<const double> power, double margin) const;

  /// The drift from adding a small share of the power in a band of this centre and width.
  Drift influence(double centre, double width) const noexcept;

 private:
  double mean_ = 0, deviation_ = 0, skewness_ = 0;
  double median_ = 0;
  std::size_t median_bin_ = 0;
  double below_ = 0, within_ = 0;  // the shares of the power below that bin, and in it
};

/// One thread's transforms and their memory.
class Periodograms {
 public:
  struct Result {
    std::span<const double> power;  ///< until the next call
    double mean;                    ///< which was removed
  };

  /// `x` is padded to a power of two.
  Result of(std::span<const float> x);

 private:
  std::map<std::size_t, dsp::RealFftTables> tables_;
  Buffer<double> work_, power_;
};

}  // namespace myokern::codec::spectrum
