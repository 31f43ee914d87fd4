#include "features/catalog.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.hpp"
#include "features/request.hpp"

namespace myokern::features {
namespace {

using enum Family;
using namespace need;
using std::size_t;

constexpr Needs kCentred = kSamples | kMean;
constexpr Needs kWorkedOn = kSamples | kBuffers;
constexpr Needs kSpectrum = kCentred | kBuffers | kRate | kFft;
constexpr Needs kPaddedSpectrum = kCentred | kBuffers | kRate | kPaddedFft;
constexpr Needs kBandOfRows = kSpectrum | kBand | kRowSpectra;
constexpr Needs kModel = kWorkedOn | kPredictor;
constexpr Needs kWavelets = kWorkedOn | kWaveletBands;
constexpr Needs kShortSpectra = kCentred | kBuffers | kCells | kFrames;
constexpr Needs kTree = kWorkedOn | kCells | kTaps;
constexpr Needs kEnergies = kSamples | kRowEnergies;

constexpr double kInf = std::numeric_limits<double>::infinity();

constexpr Parameter whole(std::string_view name, double fallback, double min, double max) {
  return {name, fallback, min, max, true};
}
constexpr Parameter flag(std::string_view name, Needs when_set = kNothing) {
  return {name, 0, 0, 1, true, when_set};
}
constexpr Parameter lag(std::string_view name) { return {name, 0, 0, 2, true, kNothing, true}; }
constexpr Parameter low(Needs when_set) { return {"low", 0, 0, kInf, false, when_set}; }
constexpr Parameter high(Needs when_set) { return {"high", kInf, 0, kInf, false, when_set}; }
constexpr Parameter wavelet(std::string_view fallback) {
  return {.name = "wavelet", .wavelet = fallback};
}

constexpr Parameter kThreshold{"threshold", 0, 0, kInf, false, kSamples};
constexpr Parameter kOrder = whole("order", 4, 1, kMaxOrder);
constexpr Parameter kDim = whole("dim", 2, 1, 16);
constexpr Parameter kTolerance{"tolerance", 0.3, 1e-12, 1e12};
constexpr Parameter kLevels = whole("levels", 0, 0, kMaxLevels);
constexpr Parameter kTreeLevels = whole("levels", 4, 1, kMaxTreeLevels);
constexpr Parameter kSpans = whole("spans", 1, 1, 1024);
constexpr Parameter kScaleFree = flag("scale_free");
constexpr Parameter kRidge{"ridge", 1e-6, 1e-12, 1e6};

size_t two_parts(const Request&, double) { return 2; }
size_t each_coefficient(const Request& r, double) { return size_t(r.values[0]); }
size_t each_slope(const Request& r, double) { return size_t(r.values[0]) - 1; }

size_t each_wavelet_band(const Request& r, double fs) {
  if (r.values[0] != 0) return size_t(r.values[0]) + 1;
  if (fs == 0) fail(r.entry->name, " needs the sampling rate: pass fs=, or set its levels=");
  return size_t(std::clamp(std::ilogb(fs) - 2, 1, kMaxLevels)) + 1;
}

size_t each_dftr_band(const Request&, double fs) {
  if (fs == 0) fail("DFTR needs the sampling rate: pass fs=");
  const auto edges = std::ranges::count_if(kDftrEdges, [&](double f) { return f < fs / 2; });
  if (edges < 2) fail("DFTR's first band ends at 92 Hz, so it needs fs above 184: use BP");
  return size_t(edges - 1);
}

size_t each_frame_and_band(const Request& r, double) { return size_t(r.values[0] * r.values[1]); }
size_t each_packet_span(const Request& r, double) {
  return size_t(r.values[2]) << int(r.values[1]);
}

size_t each_wavelet_span(const Request& r, double fs) {
  return r.values[3] != 0 ? each_packet_span(r, fs) : size_t(r.values[2] * (r.values[1] + 1));
}

bool empty_band(const Request& r, double size) { return size < (r.values[0] + 1) * r.values[1]; }
bool empty_span(const Request& r, double size) { return size < double(each_packet_span(r, 0)); }
bool within_order(const Request& r, double size) { return size <= r.values[0]; }
bool within_lags(const Request& r, double size) { return size <= r.values[r.lags() - 1]; }
bool too_few_runs(const Request& r, double size) { return size < r.values[0] + 3; }
bool too_few_steps(const Request& r, double size) { return size < r.values[2] + 2; }

bool empty_segment(const Request& r, double size) {
  const double length = std::nearbyint(size / r.values[0]);
  return length == 0 || length * (r.values[0] - 1) >= size;
}

// clang-format off
constexpr Entry kCatalog[] = {
    {"IEMG", kChannel, kNothing},
    {"IAV", kChannel, kNothing},
    {"MAV", kChannel, kNothing},
    {"MAV1", kChannel, kSamples},
    {"MAV2", kChannel, kSamples},
    {"SSI", kChannel, kSamples},
    {"E", kChannel, kSamples},
    {"ISD", kChannel, kSamples},
    {"VAR", kChannel, kSamples},
    {"RMS", kChannel, kSamples},
    {"TM3", kChannel, kSamples},
    {"TM4", kChannel, kSamples},
    {"TM5", kChannel, kSamples},
    {"LOG", kChannel, kSamples},
    {"WL", kChannel, kNothing},
    {"AAC", kChannel, kNothing},
    {"DASDV", kChannel, kSamples},
    {"ZC", kChannel, kNothing, {kThreshold}},
    {"MYOP", kChannel, kSamples, {kThreshold}},
    {"WAMP", kChannel, kSamples, {kThreshold}},
    {"SSC", kChannel, kNothing, {kThreshold}},

    {"MEAN", kChannel, kMean},
    {"MPK", kChannel, kSamples},
    {"MSR", kChannel, kSamples},
    {"LD", kChannel, kSamples},
    {"MFL", kChannel, kNothing},
    {"MAVFD", kChannel, kNothing},
    {"MAVSLP", kChannel, kSamples, {whole("segments", 2, 2, 1024)}, each_slope, empty_segment},
    {"TM", kChannel, kSamples, {whole("order", 3, 1, 16)}},
    {"SKEW", kChannel, kCentred},
    {"KURT", kChannel, kCentred},
    {"LS", kChannel, kCentred | kBuffers},
    {"ACT", kChannel, kSamples},
    {"MOB", kChannel, kSamples},
    {"COMP", kChannel, kSamples},
    {"PAP", kChannel, kSamples},
    {"MZP", kChannel, kSamples},
    {"COR", kChannel, kSamples},
    {"MDIFF", kChannel, kSamples},
    {"MLK", kChannel, kNothing},
    {"M0", kChannel, kWorkedOn},
    {"M2", kChannel, kWorkedOn},
    {"M4", kChannel, kWorkedOn},
    {"SPARSI", kChannel, kWorkedOn},
    {"IRF", kChannel, kWorkedOn},
    {"WLF", kChannel, kWorkedOn},

    {"MNF", kChannel, kSpectrum},
    {"MDF", kChannel, kSpectrum},
    {"PKF", kChannel, kSpectrum},
    {"MNP", kChannel, kSpectrum},
    {"TTP", kChannel, kSpectrum},
    {"SM1", kChannel, kSpectrum},
    {"SM2", kChannel, kSpectrum},
    {"SM3", kChannel, kSpectrum},
    {"VCF", kChannel, kSpectrum},
    {"BP", kChannel, kSpectrum | kBand, {low(kNothing), high(kNothing), flag("hann", kHann)}},
    {"SM", kChannel, kPaddedSpectrum, {whole("order", 2, 1, 16)}},
    {"DFTR", kChannel, kPaddedSpectrum | kDftrBands, {}, each_dftr_band},

    {"AR", kChannel, kModel, {kOrder}, each_coefficient, within_order},
    {"CEP", kChannel, kModel, {kOrder}, each_coefficient, within_order},
    {"LPCC", kChannel, kModel, {kOrder}, each_coefficient, within_order},
    {"SAMPEN", kChannel, kCentred | kQuadraticTime, {kDim, kTolerance}, nullptr, too_few_runs},
    {"FUZZYEN", kChannel, kCentred | kBuffers | kQuadraticTime,
     {kDim, kTolerance, whole("power", 2, 1, 16)}, nullptr, too_few_runs},
    {"WENG", kChannel, kWavelets, {kLevels}, each_wavelet_band},
    {"WV", kChannel, kWavelets, {kLevels}, each_wavelet_band},
    {"WWL", kChannel, kWavelets, {kLevels}, each_wavelet_band},
    {"WENT", kChannel, kWavelets, {kLevels}, each_wavelet_band},

    {"STFT", kChannel, kShortSpectra, {whole("frames", 3, 1, 1024), whole("bands", 8, 1, 1024)},
     each_frame_and_band, empty_band, 2},
    {"DWT", kChannel, kTree, {wavelet("coif4"), kTreeLevels, kSpans, flag("dyadic")},
     each_wavelet_span, empty_span, 2},
    {"WPT", kChannel, kTree, {wavelet("sym5"), kTreeLevels, kSpans}, each_packet_span, empty_span, 2},

    {"C2", kCumulant, kNothing, {lag("a"), kScaleFree}, nullptr, within_lags},
    {"C3", kCumulant, kNothing, {lag("a"), lag("b"), kScaleFree}, nullptr, within_lags},
    {"C4", kCumulant, kFourthOrder, {lag("a"), lag("b"), lag("c"), kScaleFree}, nullptr,
     within_lags},

    {"ER1", kPair, kEnergies},
    {"ER2", kPair, kEnergies},
    {"CCC", kPair, kMean | kCovariance},
    {"RMSPHASOR", kPair, kEnergies, {}, two_parts},
    {"WLPHASOR", kPair, kEnergies, {}, two_parts},
    {"LOGCOV", kMatrix, kMean | kCovariance | kMatrixLog,
     {low(kBandOfRows), high(kBandOfRows), whole("diff", 0, 0, 4), kRidge}, nullptr, too_few_steps},
    {.name = "BLOCKCOV", .family = kBlocks, .needs = kMean | kCovariance | kMatrixLog,
     .parameters = {whole("size", 8, 1, kMaxPairChannels), kRidge, whole("diff", 0, 0, 4)},
     .too_short = too_few_steps, .model_version = 3},
};

constexpr NamedSet kSets[] = {
    {"hudgins", "MAV ZC SSC WL"},
    {"td-fd-27", "IEMG MAV MAV1 MAV2 SSI VAR TM3 TM4 TM5 RMS LOG WL AAC DASDV ZC MYOP WAMP SSC "
                 "MNF MDF PKF MNP TTP SM1 SM2 SM3 VCF"},
    {"cumulants", "C2(0) C2(1) C2(2) C3(0,0) C3(0,1) C3(0,2) C3(1,1) C3(1,2) C3(2,2) "
                  "C4(0,0,0) C4(0,0,1) C4(0,0,2) C4(0,1,1) C4(0,1,2) C4(0,2,2) "
                  "C4(1,1,1) C4(1,1,2) C4(1,2,2) C4(2,2,2)"},
    {"scale-free-cumulants", "cumulants(scale_free=1)"},

    // LibEMG's groups, with its WAMP threshold. Its eleventh, DFTR, is the feature of that name.
    {"HTD", "hudgins"},
    {"TSTD", "MAVFD DASDV WAMP(threshold=0.002) ZC MFL SAMPEN TDPSD"},
    {"ITD", "ISD COR MDIFF MLK"},
    {"HJORTH", "ACT MOB COMP"},
    {"LS4", "LS MFL MSR WAMP(threshold=0.002)"},
    {"LS9", "LS4 ZC RMS IAV DASDV VAR"},
    {"TDPSD", "M0 M2 M4 SPARSI IRF WLF"},
    {"TDAR", "hudgins AR"},
    {"COMB", "WL SSC LD AR(order=9)"},
    {"MSWT", "WENG WV WWL WENT"},
};
// clang-format on

}  // namespace

std::span<const Entry> catalog() noexcept { return kCatalog; }
std::span<const NamedSet> named_sets() noexcept { return kSets; }

}  // namespace myokern::features
