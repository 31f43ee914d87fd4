// Empirical mode decomposition (Huang and others, 1998), in double. Every CPU gives the same bits,
// and no rule depends on the signal's units.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/buffer.hpp"
#include "base/rows.hpp"

namespace myokern::emd {

/// When sifting one IMF ends: after `sifts` if that is set, else by `s_number` if set, else by
/// `sd`.
struct Options {
  std::size_t max_imfs = 64;
  std::size_t sifts = 0;
  std::size_t s_number = 0;
  double sd = 0.2;              // Σ (before - after)² / Σ before² must fall below this
  std::size_t max_sifts = 100;  // caps the two adaptive rules
  double pmad = 0;              // take no more IMFs once 100 max|residue| / max|x| is below this,
  double prd = 0;               // or 100 ‖residue‖ / ‖x - mean‖ is below this
};

enum class Stop : std::uint8_t { extrema, negligible, pmad, prd, max_imfs };

struct Imf {
  Buffer<double> samples;  // the signal's length, and some padding
  std::size_t sifts;
  bool capped;  // max_sifts ended it, not the rule
};

/// The IMFs, finest first, and the residue add up to the signal.
struct Result {
  std::vector<Imf> imfs;
  std::vector<double> residue;
  Stop stop;
  double swing = 0;  // the widest range that the residue had on the way, over the signal's
};

/// Throws Error if a sample is not finite, or so large that the results would overflow.
Result decompose(std::span<const double> x, const Options& options = {});

/// Each row on its own. Errors name the sample within an array of this `shape`.
std::vector<Result> decompose(const Rows& rows, std::span<const std::ptrdiff_t> shape,
                              const Options& options, int workers);

}  // namespace myokern::emd
