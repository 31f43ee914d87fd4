// The first step of "emd-dct-spiht". Only the encoder takes it, so a stream does not say which.
#include <algorithm>
#include <cmath>
#include <vector>

#include "codec/published/stages.hpp"
#include "emd/emd.hpp"
#include "emd/vmd.hpp"

namespace myokern::codec::published {
namespace {

using std::size_t;

// On noise-like signals the centres never quite settle, and they hardly move after this many.
constexpr size_t kVmdIterations = 50;

// What a step leaves out of the signal: nothing, if empty.
using Dropped = std::vector<double>;

double largest_magnitude(std::span<const double> x) noexcept {
  double peak = 0;
  for (const double value : x) peak = std::max(peak, std::abs(value));
  return peak;
}

bool meets_pmad(const Dropped& dropped, std::span<const double> x, double pmad) noexcept {
  return 100 * largest_magnitude(dropped) < pmad * largest_magnitude(x);
}

Dropped by_emd(std::span<const double> x, const Settings& settings) {
  emd::Options options;
  options.pmad = settings.pmad;
  if (settings.sifts > 0) options.sifts = settings.sifts;
  emd::Result result = emd::decompose(x, options);
  return result.stop == emd::Stop::pmad ? std::move(result.residue) : Dropped();
}

Dropped by_vmd(std::span<const double> x, const Settings& settings) {
  if (x.size() < 2 * settings.modes) return {};
  emd::VmdOptions options;
  options.modes = settings.modes;
  options.alpha = settings.alpha;
  options.max_iterations = kVmdIterations;
  const emd::VmdResult result = emd::vmd(x, options);
  Dropped rest(x.begin(), x.end());
  for (size_t mode = settings.modes; mode-- > 0;) {
    for (size_t t = 0; t < x.size(); ++t) rest[t] -= result.modes[mode * x.size() + t];
    if (meets_pmad(rest, x, settings.pmad)) return rest;
  }
  return {};
}

Dropped by_wavelet(std::span<const double> x, const Settings& settings) {
  const auto row = [&](const double* values) {
    return myokern::Rows::packed(values, myokern::Dtype::f64, 1, 1, x.size());
  };
  std::vector<double> coefficients(x.size());
  Dropped trend(x.size());
  size_t coarse = x.size();
  for (int levels = 1; coarse > 1; ++levels) {
    const wavelet::Options options{wavelet::Wavelet::cdf97, levels};
    coarse = (coarse + 1) / 2;
    wavelet::forward(row(x.data()), options, {coefficients.data()});
    std::fill(coefficients.data() + coarse, coefficients.data() + x.size(), 0.0);
    wavelet::inverse(row(coefficients.data()), options, {trend.data()});
    if (meets_pmad(trend, x, settings.pmad)) return trend;
  }
  return {};
}

}  // namespace

void approximate(std::span<double> x, const Settings& settings) {
  if (settings.pmad == 0 || settings.first_step == FirstStep::none) return;
  const Dropped dropped = settings.first_step == FirstStep::emd   ? by_emd(x, settings)
                          : settings.first_step == FirstStep::vmd ? by_vmd(x, settings)
                                                                  : by_wavelet(x, settings);
  for (size_t t = 0; t < dropped.size(); ++t) x[t] -= dropped[t];
}

}  // namespace myokern::codec::published
