// Sifting until a rule says that one IMF is finished.
#pragma once

#include "emd/emd.hpp"
#include "emd/sifter.hpp"

namespace myokern::emd {

/// A residue that varies by less than this share of the signal's peak is only rounding error.
inline constexpr double kNegligible = 0x1p-44;

/// For signals of one length, in arrays from padded(). Use one object a thread.
class Extractor {
 public:
  Extractor(std::size_t n, const Options& options) : n_(n), options_(options), sifter_(n) {}

  /// Whether h has the two extrema that an IMF needs.
  bool oscillates(const double* h) noexcept { return sifter_.scan(h) >= 2; }

  /// Fills `imf` with the finest IMF of h, for which oscillates() has just been true.
  void extract(const double* h, Imf& imf);

 private:
  const std::size_t n_;
  const Options options_;
  Sifter sifter_;
  Buffer<double> other_;
  std::size_t unchecked_ = 0;  // samples sifted since the last look for an interrupt
};

}  // namespace myokern::emd
