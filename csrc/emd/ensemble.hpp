// EMD with the help of noise: EEMD (Wu and Huang, 2009) and CEEMDAN (Torres and others, 2011, in
// the form of Colominas and others, 2014). One seed gives the same bits on every CPU and for any
// `workers`. See docs/emd.md.
#pragma once

#include "emd/emd.hpp"

namespace myokern::emd {

struct Ensemble {
  enum class Method : std::uint8_t { eemd, ceemdan };

  Method method = Method::ceemdan;
  std::size_t trials = 100;
  double noise = 0.2;  // its standard deviation over the signal's
  std::uint64_t seed = 0;
  bool paired = false;  // each odd trial has the noise of the one before, negated
};

/// Each row on its own, and with the same noise. `options.pmad` and `prd` are not used, and an
/// IMF's `sifts` is the most that a trial took. Errors name the sample within an array of this
/// `shape`.
std::vector<Result> decompose(const Rows& rows, std::span<const std::ptrdiff_t> shape,
                              const Options& options, const Ensemble& ensemble, int workers);

}  // namespace myokern::emd
