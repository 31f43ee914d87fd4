// The parameters of the published methods, checked, with the published values as defaults.
#pragma once

#include <cstddef>
#include <optional>

#include "codec/codec.hpp"
#include "wavelet/wavelet.hpp"

namespace myokern::codec::published {

inline constexpr std::size_t kMaxSide = 1024;
inline constexpr double kMaxGain = 1e6, kMaxExponent = 4;

struct Settings {
  /// Throws Error for a parameter that the method lacks, or that is out of range.
  Settings(Method method, const Parameters& parameters);

  std::size_t side = 64;
  int levels = 4;  ///< At most: a small image takes fewer.
  std::optional<wavelet::Wavelet> wavelet;

  float gain = 15, exponent = 0.3f;  ///< emphasis-spiht

  double pmad = 10;  ///< emd-dct-spiht
  int sifts = 0;     ///< 0 sifts until the EMD's own rule stops it.
  bool use_codebook = false;
};

}  // namespace myokern::codec::published
