// The table of features: their names, parameters and column layouts, and the named sets.
// docs/features.md gives the formulas.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>

namespace myokern::features {

/// A formula. Several names may share one.
enum class Kind {
  // clang-format off
    kIemg, kMav, kMav1, kMav2, kSsi, kVar, kTm3, kTm4, kTm5, kRms, kLog, kWl, kAac, kDasdv,
    kZc, kMyop, kWamp, kSsc,
    kMean, kMpk, kMsr, kLd, kMfl, kMavfd, kMavslp, kTm, kSkew, kKurt, kLs,
    kAct, kMob, kComp, kPap, kMzp, kCor, kMdiff, kMlk,
    kM0, kM2, kM4, kSparsi, kIrf, kWlf,
    kMnf, kMdf, kPkf, kMnp, kTtp, kSm1, kSm2, kSm3, kVcf, kBp, kSm, kDftr,
    kAr, kCep, kLpcc, kSampen, kFuzzyen,
    kWeng, kWv, kWwl, kWent,
    kC2, kC3, kC4,
    kEr1, kEr2, kCcc, kRmsphasor, kWlphasor, kLogcov,
  // clang-format on
};

/// What one part of a feature has a column for.
enum class Shape {
  kChannel,   ///< each channel
  kPair,      ///< each pair i < j
  kTriangle,  ///< each pair i <= j
};

struct Parameter {
  std::string_view name;  ///< empty in an unused slot
  double fallback = 0, min = 0, max = 0;
  bool whole = false;
};

inline constexpr std::size_t kMaxParameters = 4;
inline constexpr int kMaxOrder = 64;  ///< of AR, CEP and LPCC
inline constexpr int kMaxLevels = 24;
inline constexpr std::size_t kMaxPairChannels = 4096;

/// Edges of DFTR's bands, in Hz.
inline constexpr double kDftrEdges[] = {20, 92, 163, 235, 305, 378, 450};

struct Entry {
  std::string_view name;
  Kind kind;
  std::array<Parameter, kMaxParameters> parameters = {};
  Shape shape = Shape::kChannel;
};

struct NamedSet {
  std::string_view name;
  std::string_view members;  ///< in the syntax of a request
};

std::span<const Entry> catalog() noexcept;
std::span<const NamedSet> named_sets() noexcept;

constexpr bool is_spectral(Kind k) { return k >= Kind::kMnf && k <= Kind::kDftr; }
constexpr bool is_wavelet(Kind k) { return k >= Kind::kWeng && k <= Kind::kWent; }
constexpr bool is_cumulant(Kind k) { return k >= Kind::kC2 && k <= Kind::kC4; }

/// How many of a feature's first parameters are lags.
constexpr std::size_t lag_count(Kind k) {
  return k == Kind::kC2 ? 1 : k == Kind::kC3 ? 2 : k == Kind::kC4 ? 3 : 0;
}

}  // namespace myokern::features
