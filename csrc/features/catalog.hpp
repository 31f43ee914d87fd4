// The table of features: their names, families, needs and parameters, and the named sets.
// A feature is a row in catalog.cpp and a formula of the same name in formulas.hpp.
// docs/features.md defines them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace myokern::features {

/// Which loop works a feature out, and so what each of its parts has a column for.
enum class Family {
  kChannel,   ///< a formula on a tile; each channel
  kCumulant,  ///< one of the 19 in hos/, picked by its lags; each channel
  kPair,      ///< a formula on a whole window; each pair i < j
  kMatrix,    ///< the same, for each pair i <= j; it takes no log=
  kBlocks,    ///< as kMatrix, within blocks of as many channels as its first parameter says
};

/// What a plan must prepare for a formula. The sums that a tile takes while it is read are free.
using Needs = std::uint32_t;

namespace need {
inline constexpr Needs kNothing = 0;
inline constexpr Needs kSamples = 1 << 0;         ///< Tile::x, and the sums over it
inline constexpr Needs kMean = 1 << 1;            ///< Tile::mean
inline constexpr Needs kBuffers = 1 << 2;         ///< Scratch::a and b, each as long as a window
inline constexpr Needs kRate = 1 << 3;            ///< Program::fs
inline constexpr Needs kFft = 1 << 4;             ///< Program::fft
inline constexpr Needs kPaddedFft = 1 << 5;       ///< Program::padded_fft
inline constexpr Needs kHann = 1 << 6;            ///< Scratch::hann_power
inline constexpr Needs kBand = 1 << 7;            ///< Step::bins, from the first two parameters
inline constexpr Needs kDftrBands = 1 << 8;       ///< Program::dftr
inline constexpr Needs kRowSpectra = 1 << 9;      ///< Scratch::spectra
inline constexpr Needs kWaveletBands = 1 << 10;   ///< Scratch::bands, a band for each part
inline constexpr Needs kPredictor = 1 << 11;      ///< Program::order, at least the count of parts
inline constexpr Needs kRowEnergies = 1 << 12;    ///< RowSums beyond the mean
inline constexpr Needs kCovariance = 1 << 13;     ///< Scratch::series and matrix
inline constexpr Needs kMatrixLog = 1 << 14;      ///< Scratch::logarithm and Program::rules
inline constexpr Needs kFourthOrder = 1 << 15;    ///< the cumulants of order 4
inline constexpr Needs kQuadraticTime = 1 << 16;  ///< time for every pair of samples
inline constexpr Needs kCells = 1 << 17;          ///< Scratch::cells, a vector for each part
inline constexpr Needs kFrames = 1 << 18;  ///< Step::frame_fft; the first parameter counts them
inline constexpr Needs kTaps = 1 << 19;  ///< Step::taps of the request's wavelet, and Scratch::tree
}  // namespace need

struct Parameter {
  std::string_view name;  ///< empty in an unused slot
  double fallback = 0, min = 0, max = 0;
  bool whole = false;
  Needs when_set = need::kNothing;  ///< further needs, if its value is not the fallback
  bool lag = false;                 ///< Lags come first, are always spelt, and have no order.
  std::string_view wavelet = {};    ///< the fallback, if it takes a wavelet's name and not a number
};

inline constexpr std::size_t kMaxParameters = 4;
inline constexpr int kMaxOrder = 64;  ///< of AR, CEP and LPCC
inline constexpr int kMaxLevels = 24;
inline constexpr int kMaxTreeLevels = 12;  ///< of DWT and WPT, whose parts double with each
inline constexpr std::size_t kMaxPairChannels = 4096;

/// Edges of DFTR's bands, in Hz.
inline constexpr double kDftrEdges[] = {20, 92, 163, 235, 305, 378, 450};

struct Request;

struct Entry {
  std::string_view name;
  Family family;
  Needs needs;
  std::array<Parameter, kMaxParameters> parameters = {};
  /// How many values it gives a channel or pair, if not one. `fs` is 0 if unknown.
  std::size_t (*parts)(const Request& request, double fs) = nullptr;
  /// Whether windows of this size are too short for its parameters to mean anything.
  bool (*too_short)(const Request& request, double size) = nullptr;
  /// The oldest version of the model file whose readers know it.
  int model_version = 1;
};

struct NamedSet {
  std::string_view name;
  std::string_view members;  ///< in the syntax of a request
};

std::span<const Entry> catalog() noexcept;
std::span<const NamedSet> named_sets() noexcept;

}  // namespace myokern::features
