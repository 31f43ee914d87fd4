// The back end of all three methods: values laid row by row into an image, a wavelet, and SPIHT.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/bytes.hpp"
#include "codec/published/settings.hpp"
#include "spiht/spiht.hpp"

namespace myokern::codec::published {

class Image {
 public:
  /// `x` holds from 1 to side² values of moderate size.
  Image(std::span<const double> x, wavelet::Wavelet wavelet, const Settings& settings);

  /// Appends its settings, and SPIHT bits until `out` is `end` bytes long or all are sent.
  void encode(std::size_t end, Bytes& out) const;

  static void decode(ByteSpan data, std::span<double> out);

 private:
  wavelet::Wavelet wavelet_;
  spiht::Layout layout_;
  std::vector<double> coefficients_;
  int top_;
  bool blank_;
};

}  // namespace myokern::codec::published
