// Making a Plan. extract.cpp runs it.
#include "features/features.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <sstream>

#include "base/error.hpp"
#include "base/narrow.hpp"
#include "wavelet/filters.hpp"

namespace myokern::features {
namespace {

using std::size_t;

// Above this size, windows of one or two channels run on two lanes, for a quarter of the scratch.
constexpr size_t kLongWindow = 1 << 15;

/// How many of the bins 0..count-1 of a transform of this size satisfy `below(frequency)`.
template <class F>
size_t bins_where(size_t count, size_t size, double fs, F below) {
  size_t k = 0;
  while (k < count && below(double(k) * fs / double(size))) ++k;
  return k;
}

/// The bins with low < f <= high.
Bins band(double low, double high, size_t size, double fs) {
  const auto up_to = [&](double edge) {
    // Rounding must not lift the last bin above a band that ends at Nyquist.
    return bins_where(size / 2 + 1, size, fs,
                      [&](double f) { return std::min(f, fs / 2) <= edge; });
  };
  return {up_to(low), up_to(high)};
}

/// Where a cumulant stands among the 19.
size_t cumulant_index(const Request& request) {
  constexpr int kCodes[] = {10,   11,   12,   100,  101,  102,  111,  112,  122, 1000,
                            1001, 1002, 1011, 1012, 1022, 1111, 1112, 1122, 1222};
  int code = 1;
  for (size_t i = 0; i < request.lags(); ++i) {
    code = 10 * code + int(request.values[i]);
  }
  return size_t(std::ranges::find(kCodes, code) - kCodes);
}

}  // namespace

double checked_rate(std::optional<double> fs) {
  if (fs && !(*fs > 0 && std::isfinite(*fs))) fail("fs must be a positive rate in Hz, not ", *fs);
  return fs.value_or(0);
}

Plan::Plan(std::span<const std::string> requests, const Options& options, size_t channels,
           size_t size)
    : requests_(parse(requests)),
      kernels_(size > kLongWindow && channels <= 2 ? &baseline::kernels : &kernels()),
      narrow_kernels_(kernels_ == &kernels() ? &MK_KERNELS_FOR_ROWS(kernels, kNarrowLanes)
                                             : kernels_) {
  if (channels < 1 || channels > kMaxChannels || size < 1 || size > kMaxSize) {
    fail("features need windows of 1 to ", kMaxChannels, " channels and 1 to ", kMaxSize,
         " samples, not ", channels, " channels of ", size, " samples");
  }
  Program& p = program_;
  p.channels = channels;
  p.size = size;
  p.fs = checked_rate(options.fs);
  p.remove_mean = options.remove_mean;
  p.needs = options.remove_mean ? need::kMean : need::kNothing;
  for (const Request& request : requests_) add(request);

  p.channel_steps = channel_steps_.data();
  p.channel_step_count = channel_steps_.size();
  p.pair_steps = pair_steps_.data();
  p.pair_step_count = pair_steps_.size();
  p.rules = p.needs & need::kMatrixLog ? &gauss_rules() : nullptr;
  p.series_stride = round_up(size + 2 * kMaxLanes, kMaxLanes);
  p.spectrum_stride = p.needs & need::kRowSpectra ? round_up(size + 2, kMaxLanes) : 0;
  p.matrix_stride = round_up(channels, kMaxLanes);
}

void Plan::add(const Request& request) {
  Program& p = program_;
  const Entry& entry = *request.entry;
  const Needs needs = request.needs();
  if (needs & need::kRate && p.fs == 0) fail(request.text(), " needs the sampling rate: pass fs=");
  Step step{kNoFormula, {}, needs, request.log, p.columns, request.parts(p.fs)};
  std::ranges::copy(request.values, step.p);
  p.columns += step.parts * request.width(p.channels);
  p.needs |= needs;
  if (entry.too_short && entry.too_short(request, double(p.size))) {
    doubts_.push_back("windows of " + std::to_string(p.size) + " samples are too short for " +
                      request.text() + ", so not all its values describe the signal");
  }

  const bool pair = entry.family != Family::kChannel && entry.family != Family::kCumulant;
  const size_t per_sample = needs & need::kQuadraticTime ? std::min<size_t>(p.size, 4096) : 1;
  cost_ += p.channels * p.size * (pair ? request.block(p.channels) : per_sample);
  if (entry.family == Family::kCumulant) {
    const bool scale_free = request.values[request.lags()] != 0;
    return cumulant_steps_.push_back({cumulant_index(request), step.column, scale_free, step.log});
  }

  step.formula = kernels_->find(std::string(entry.name).c_str());
  if (step.formula == kNoFormula) fail(entry.name, " is in the catalog, but has no formula");
  prepare_spectra(step);
  doubt_band(request, step);
  if (needs & need::kTaps) prepare_taps(request.wavelet, step);
  if (needs & need::kCells) cells_ = std::max(cells_, step.parts);
  if (needs & need::kWaveletBands) {
    prepare_taps("sym8", step);
    levels_ = std::max(levels_, step.parts - 1);
  }
  if (needs & need::kPredictor) p.order = std::max(p.order, step.parts);
  (pair ? pair_steps_ : channel_steps_).push_back(step);
}

const dsp::RealFftTables* Plan::fft_of(size_t size) {
  auto& tables = ffts_[size];
  if (!tables) tables = std::make_unique<dsp::RealFftTables>(size);
  return tables.get();
}

void Plan::prepare_taps(std::string_view name, Step& step) {
  const wavelet::Filter filter = wavelet::filter_of(wavelet::wavelet_named(name));
  std::vector<double>& taps = taps_.emplace_back();
  for (size_t m = 0; m < filter.size(); ++m) {
    taps.push_back(filter.analysis[m]);
    taps.push_back(filter.high(m));
  }
  step.taps = taps.data();
  step.tap_count = filter.size();
  cost_ += channels() * size() * filter.size();
}

void Plan::prepare_spectra(Step& step) {
  Program& p = program_;
  const size_t padded = std::bit_ceil(p.size);
  if (step.needs & need::kPaddedFft) p.padded_fft = fft_of(padded);
  if (step.needs & need::kFft || (step.needs & need::kPaddedFft && padded == p.size)) {
    p.fft = fft_of(p.size);
  }
  if (step.needs & need::kFrames) {
    const size_t hop = p.size / (size_t(step.p[0]) + 1);
    if (hop > 0) step.frame_fft = fft_of(2 * hop);
  }
  if (step.needs & need::kBand) step.bins = band(step.p[0], step.p[1], p.size, p.fs);
  for (size_t i = 0; step.needs & need::kDftrBands && i < step.parts; ++i) {
    p.dftr[i] = {
        bins_where(padded / 2, padded, p.fs, [&](double f) { return f <= kDftrEdges[i]; }),
        bins_where(padded / 2, padded, p.fs, [&](double f) { return f < kDftrEdges[i + 1]; })};
  }
}

void Plan::doubt_band(const Request& request, const Step& step) {
  const auto empty = [](Bins bins) { return bins.begin == bins.end; };
  // In a bank of bands that touch, a neighbour counts the power of one that is too narrow.
  const auto touches = [&](const Request& other) {
    return other.entry == request.entry && step.p[0] < program_.fs / 2 &&
           (other.values[0] == step.p[1] || other.values[1] == step.p[0]);
  };
  const bool lost = step.needs & need::kDftrBands
                        ? std::any_of(program_.dftr, program_.dftr + step.parts, empty)
                        : step.needs & need::kBand && empty(step.bins) &&
                              std::ranges::none_of(requests_, touches);
  if (!lost) return;
  std::ostringstream text;
  text << request.text() << " has a band that holds no frequency of these windows, which are "
       << program_.fs / double(size()) << " Hz apart and end at " << program_.fs / 2
       << " Hz, so it reads as silence";
  doubts_.push_back(text.str());
}

std::vector<std::string> Plan::column_names() const {
  std::vector<std::string> names;
  for (size_t i = 0; i < channels(); ++i) names.push_back(std::to_string(i));
  return features::column_names(requests_, names, program_.fs);
}

}  // namespace myokern::features
