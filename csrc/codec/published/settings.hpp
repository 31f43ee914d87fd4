// The parameters of the published methods, checked, with the published values as defaults.
#pragma once

#include <cstddef>
#include <optional>

#include "codec/codec.hpp"
#include "wavelet/wavelet.hpp"

namespace myokern::codec::published {

inline constexpr std::size_t kMaxSide = 1024;
inline constexpr double kMaxGain = 1e6, kMaxExponent = 4;

enum class FirstStep : std::uint8_t { emd, vmd, wavelet, none };

struct Settings {
  /// Throws Error for a parameter that the method lacks, or that is out of range.
  Settings(Method method, const Parameters& parameters);

  std::size_t side = 64;
  int levels = 4;  ///< At most: a small image takes fewer.
  std::optional<wavelet::Wavelet> wavelet;

  float gain = 15, exponent = 0.3f;  ///< emphasis-spiht

  double pmad = 10;  ///< emd-dct-spiht
  int sifts = 0;     ///< 0 sifts until the EMD's own rule stops it.
  FirstStep first_step = FirstStep::emd;
  /// Of VMD. Modes this wide overlap, so that they add up to nearly all of a broad spectrum.
  std::size_t modes = 8;
  double alpha = 50;
  bool use_codebook = false;
};

}  // namespace myokern::codec::published
