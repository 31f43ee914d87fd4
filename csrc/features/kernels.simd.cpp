#include "features/kernels.hpp"

#include "features/pairs.hpp"
#include "features/series.hpp"
#include "features/spectrum.hpp"
#include "features/time_domain.hpp"
#include "features/wavelet_bands.hpp"

namespace myokern::features::MK_ISA {
namespace {

/// One tile's features. Whatever several of them share is worked out once, on first use.
class Formulas {
 public:
  Formulas(Tile& tile, double* spectra) : t(tile), spectrum(tile, spectra), wavelet_(tile) {}

  /// A step's parts must be asked for in order.
  V value(const Step& step, size_t part) {
    using enum Kind;
    const double n = t.count, *p = step.p;
    switch (step.kind) {
        // clang-format off
      case kIemg: return t.iemg;
      case kMav: return t.iemg / n;
      case kMav1: return weighted_mav(t, false);
      case kMav2: return weighted_mav(t, true);
      case kSsi: return t.energies().e0;
      case kVar: return ratio(t.energies().e0, n - 1);
      case kTm3: return abs(t.powers().p3) / n;
      case kTm4: return t.powers().p4 / n;
      case kTm5: return abs(t.powers().p5) / n;
      case kRms: return sqrt(t.energies().e0 / n);
      case kLog: return geometric_mean(t, 0);
      case kWl: return t.wl;
      case kAac: return t.wl / n;
      case kDasdv: return sqrt(ratio(t.energies().e1, n - 1));
      case kZc: return p[0] == 0 ? t.zc : zero_crossings(t, p[0]);
      case kMyop: return samples_above(t, p[0]) / n;
      case kWamp: return steps_above(t, p[0]);
      case kSsc: return p[0] == 0 ? t.ssc : slope_changes(t, p[0]);

      case kMean: return t.mean - t.offset;
      case kMpk: return peak(t);
      case kMsr: return mean_square_root(t);
      case kLd: return geometric_mean(t, 1);
      case kMfl: return log(t.wl) / kLn10;
      case kMavfd: return ratio(t.wl, n - 1);
      case kMavslp: return segment_mav(t, part + 1, p[0]) - segment_mav(t, part, p[0]);
      case kTm: return absolute_moment(size_t(p[0]));
      case kSkew: return ratio(t.central().p3 / n, variance() * sqrt(variance()));
      case kKurt: return ratio(t.central().p4 / n, variance() * variance());
      case kLs: return l_scale(t);

      case kAct: return t.energies().e0 / n;
      case kMob: return sqrt(ratio(t.energies().e1, t.energies().e0));
      case kComp: return sqrt(ratio(t.energies().e2, t.energies().e1));
      case kPap: return sqrt(t.energies().e0 * ratio(t.energies().e1, t.energies().e2));
      case kMzp: return sqrt(t.energies().e1 / n);
      case kCor: return ratio(ratio(t.energies().e1, t.energies().e2), t.energies().e0);
      case kMdiff: return t.energies().e1 / n;
      case kMlk: return log(t.iemg + kEps) / n;
      case kM0: case kM2: case kM4: case kSparsi: case kIrf: case kWlf:
        return tdpsd_.get([&] { return tdpsd(t); }).value[int(step.kind) - int(kM0)];

      case kMnf: return spectrum.mean_frequency();
      case kMdf: return spectrum.median_frequency();
      case kPkf: return spectrum.peak_frequency();
      case kMnp: return spectrum.mean_power();
      case kTtp: return spectrum.moment(0);
      case kSm1: return spectrum.moment(1);
      case kSm2: return spectrum.moment(2);
      case kSm3: return spectrum.moment(3);
      case kVcf: return spectrum.frequency_variance();
      case kBp: return spectrum.band_power(step.bins, p[2] != 0);
      case kSm: return spectrum.padded_moment(size_t(p[0]));
      case kDftr: return spectrum.padded_band(t.program.dftr[part]);

      case kAr: case kCep: case kLpcc: return predictor(step, part);
      case kSampen: return sample_entropy(t, size_t(p[0]), p[1]);
      case kFuzzyen: return fuzzy_entropy(t, size_t(p[0]), p[1], size_t(p[2]));
      case kWeng: case kWv: case kWwl: case kWent:
        return wavelet_.statistic(step.kind, step.parts - 1, part);

      // These are not steps of a tile.
      case kC2: case kC3: case kC4:
      case kEr1: case kEr2: case kCcc: case kRmsphasor: case kWlphasor: case kLogcov: break;
        // clang-format on
    }
    __builtin_unreachable();
  }

  Tile& t;
  Spectrum spectrum;

 private:
  V variance() { return t.central().p2 / t.count; }

  V absolute_moment(size_t order) const {
    return total(0, t.n, [&](size_t i) { return whole_power(abs(t.at(i)), order); }) / t.count;
  }

  V predictor(const Step& step, size_t part) {
    if (order_ != step.parts) burg(t, order_ = step.parts, ar_);
    if (step.kind == Kind::kAr) return ar_[part];
    if (part == 0) (step.kind == Kind::kCep ? libemg_cepstrum : cepstrum)(ar_, order_, cepstrum_);
    return cepstrum_[part];
  }

  WaveletBands wavelet_;
  Lazy<Descriptors> tdpsd_;
  size_t order_ = 0;
  V ar_[kMaxOrder], cepstrum_[kMaxOrder];
};

void keep_row_sums(Tile& t, RowSums* sums) {
  const Energies s = t.program.needs_row_sums ? t.energies() : Energies{};
  for (size_t l = 0; l < W; ++l) {
    sums[l] = {t.poison[l], t.mean[l], s.e0[l], s.e1[l], s.wl[l], s.wl2[l]};
  }
}

void run(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
         size_t windows, double* out) noexcept {
  const size_t channels = program.channels, count = windows * channels;
  double* window = out;
  for (size_t first = 0, channel = 0; first < count; first += W) {
    // Spare lanes repeat the last row, and so write the same values to the same place.
    const void* from[W];
    double* to[W];
    const bool adjacent = channel + W <= channels;
    for (size_t l = 0, row = first; l < W; ++l) {
      from[l] = rows[row], to[l] = window + channel;
      if (row + 1 == count) continue;
      ++row;
      if (++channel == channels) channel = 0, window += program.columns;
    }

    Tile tile(program, scratch);
    with_samples(dtype, nullptr, [&]<class T>(const T*) { tile.read<T>(from, rows + first + W); });
    Formulas formulas(tile, scratch.spectra + first * program.spectrum_stride);
    for (size_t s = 0; s < program.channel_step_count; ++s) {
      if (scratch.should_stop(program.size)) return;
      const Step& step = program.channel_steps[s];
      for (size_t part = 0, column = step.column; part < step.parts; ++part, column += channels) {
        V v = formulas.value(step, part);
        v = (step.log ? log(abs(v)) : v) + tile.poison;
        if (adjacent) {
          store(to[0] + column, v);
        } else {
          for (size_t l = 0; l < W; ++l) to[l][column] = v[l];
        }
      }
    }
    if (scratch.should_stop(program.size)) return;
    if (program.needs_spectra) formulas.spectrum.power();
    if (program.pair_step_count) keep_row_sums(tile, scratch.sums + first);
  }

  for (size_t w = 0; w < windows && program.pair_step_count; ++w) {
    Pairs pairs(program, scratch, rows, dtype, w * channels);
    for (size_t s = 0; s < program.pair_step_count; ++s) {
      const Step& step = program.pair_steps[s];
      pairs.write(step, out + w * program.columns + step.column);
    }
  }
}

}  // namespace

const Kernels kernels = {W, run};

}  // namespace myokern::features::MK_ISA
