// Any signal through EMD. The IMFs and the residue must be finite and add up to it.
#include "emd/emd.hpp"

#include <cmath>

#include "fuzz.hpp"

using namespace myokern;

FUZZ(input) {
  emd::Options options;
  options.sifts = input.choose(4), options.s_number = input.choose(3), options.max_sifts = 8;
  const std::vector<double> x = input.doubles(input.choose(2));
  emd::Result result;
  if (!fuzz::accepted([&] { result = emd::decompose(x, options); })) return;

  double size = 0, worst = 0;
  for (std::size_t t = 0; t < x.size(); ++t) {
    double rest = x[t];
    for (const emd::Imf& imf : result.imfs) {
      rest -= imf.samples[t];
      size = std::max({size, std::abs(imf.samples[t]), std::abs(rest)});
    }
    CHECK(std::isfinite(rest) && std::isfinite(result.residue[t]));
    worst = std::max(worst, std::abs(rest - result.residue[t]));
    size = std::max(size, std::abs(x[t]));
  }
  CHECK(worst <= 1e-13 * size + 1e-320);
}
