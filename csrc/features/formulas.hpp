// The formula of each feature in catalog.cpp, by its name there. Those that are made of sums
// alone are in sum_formulas.hpp.
#pragma once

#include "features/entropy.hpp"
#include "features/pairs.hpp"
#include "features/prediction.hpp"
#include "features/spectrum.hpp"
#include "features/sum_formulas.hpp"
#include "features/time_domain.hpp"
#include "features/time_frequency.hpp"
#include "features/wavelet_bands.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// A tile with all that its features share, each thing worked out on first use.
struct Shared : Tile {
  /// `spectra` is as Spectrum takes it, and the rest as Tile does.
  Shared(const Program& p, const Scratch& s, const void* const* rows, const void* const* next,
         Dtype dtype, double* spectra)
      : Tile(p, s, rows, next, dtype),
        spectrum(*this, spectra),
        wavelets(*this),
        predictor(*this) {}

  const Descriptors& descriptors() {
    return descriptors_.get([&] { return tdpsd(*this); });
  }

  Spectrum spectrum;
  WaveletBands wavelets;
  Predictor predictor;

 private:
  Lazy<Descriptors> descriptors_;
};

template <class Function>
struct Formula {
  const char* name;
  Function* apply;
};

// clang-format off
constexpr Formula<V(Shared&, Part)> kChannelFormulas[] = {
    {"MAV1", [](Shared& t, Part) { return weighted_mav(t, false); }},
    {"MAV2", [](Shared& t, Part) { return weighted_mav(t, true); }},
    {"LOG", [](Shared& t, Part) { return geometric_mean(t, 0); }},

    {"MPK", [](Shared& t, Part) { return peak(t); }},
    {"MSR", [](Shared& t, Part) { return mean_square_root(t); }},
    {"LD", [](Shared& t, Part) { return geometric_mean(t, 1); }},
    {"MAVSLP", [](Shared& t, Part p) {
       return segment_mav(t, p.index + 1, p[0]) - segment_mav(t, p.index, p[0]); }},
    {"TM", [](Shared& t, Part p) { return absolute_moment(t, p.whole(0)); }},
    {"LS", [](Shared& t, Part) { return l_scale(t); }},
    {"M0", [](Shared& t, Part) { return t.descriptors().value[0]; }},
    {"M2", [](Shared& t, Part) { return t.descriptors().value[1]; }},
    {"M4", [](Shared& t, Part) { return t.descriptors().value[2]; }},
    {"SPARSI", [](Shared& t, Part) { return t.descriptors().value[3]; }},
    {"IRF", [](Shared& t, Part) { return t.descriptors().value[4]; }},
    {"WLF", [](Shared& t, Part) { return t.descriptors().value[5]; }},

    {"MNF", [](Shared& t, Part) { return t.spectrum.mean_frequency(); }},
    {"MDF", [](Shared& t, Part) { return t.spectrum.median_frequency(); }},
    {"PKF", [](Shared& t, Part) { return t.spectrum.peak_frequency(); }},
    {"MNP", [](Shared& t, Part) { return t.spectrum.mean_power(); }},
    {"TTP", [](Shared& t, Part) { return t.spectrum.moment(0); }},
    {"SM1", [](Shared& t, Part) { return t.spectrum.moment(1); }},
    {"SM2", [](Shared& t, Part) { return t.spectrum.moment(2); }},
    {"SM3", [](Shared& t, Part) { return t.spectrum.moment(3); }},
    {"VCF", [](Shared& t, Part) { return t.spectrum.frequency_variance(); }},
    {"BP", [](Shared& t, Part p) { return t.spectrum.band_power(p.step.bins, p[2] != 0); }},
    {"SM", [](Shared& t, Part p) { return t.spectrum.padded_moment(p.whole(0)); }},
    {"DFTR", [](Shared& t, Part p) { return t.spectrum.padded_band(t.program.dftr[p.index]); }},

    {"AR", [](Shared& t, Part p) { return t.predictor.coefficients(p.whole(0))[p.index]; }},
    {"CEP", [](Shared& t, Part p) {
       return t.predictor.cepstral(libemg_cepstrum, p.whole(0), p.index); }},
    {"LPCC", [](Shared& t, Part p) { return t.predictor.cepstral(cepstrum, p.whole(0), p.index); }},
    {"SAMPEN", [](Shared& t, Part p) { return sample_entropy(t, p.whole(0), p[1]); }},
    {"FUZZYEN", [](Shared& t, Part p) { return fuzzy_entropy(t, p.whole(0), p[1], p.whole(2)); }},
    {"WENG", [](Shared& t, Part p) { return t.wavelets.energy(p); }},
    {"WV", [](Shared& t, Part p) { return t.wavelets.variance(p); }},
    {"WWL", [](Shared& t, Part p) { return t.wavelets.length(p); }},
    {"WENT", [](Shared& t, Part p) { return t.wavelets.entropy(p); }},

    {"STFT", [](Shared& t, Part p) {
       return cell(t, p, [&](TimeFrequency f) { f.fourier(p.whole(0), p.whole(1)); }); }},
    {"DWT", [](Shared& t, Part p) {
       return cell(t, p, [&](TimeFrequency f) { f.wavelets(p.whole(1), p.whole(2), p[3] != 0); }); }},
    {"WPT", [](Shared& t, Part p) {
       return cell(t, p, [&](TimeFrequency f) { f.packets(p.whole(1), p.whole(2)); }); }},
};

constexpr Formula<void(Pairs&, const Step&, double*)> kPairFormulas[] = {
    {"ER1", [](Pairs& w, const Step& s, double* out) { w.energy_ratios(s, false, out); }},
    {"ER2", [](Pairs& w, const Step& s, double* out) { w.energy_ratios(s, true, out); }},
    {"CCC", [](Pairs& w, const Step& s, double* out) { w.concordances(s, out); }},
    {"RMSPHASOR", [](Pairs& w, const Step& s, double* out) { w.phasors(s, rms_radius, out); }},
    {"WLPHASOR", [](Pairs& w, const Step& s, double* out) { w.phasors(s, wl_radius, out); }},
    {"LOGCOV", [](Pairs& w, const Step& s, double* out) { w.log_covariance(s, s.p[3], out); }},
    {"BLOCKCOV", [](Pairs& w, const Step& s, double* out) { w.block_covariances(s, out); }},
};
// clang-format on

}  // namespace
}  // namespace myokern::features::MK_ISA
