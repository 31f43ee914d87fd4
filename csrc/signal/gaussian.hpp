// The weights of a Gaussian window.
#pragma once

#include <cstddef>
#include <vector>

#include "base/buffer.hpp"

namespace myokern::signal {

struct Gaussian {
  /// The weights that are used, and the place of the peak among them; all in samples.
  std::size_t size;
  double peak, sigma;

  std::vector<double> weights() const;

  /// Whether smooth_means can take it: broad enough to interpolate, and with no faint tails.
  bool is_smooth() const noexcept;
  /// The tables of EnvelopeKernels::smooth_means.
  Buffer<double> tables() const;
};

}  // namespace myokern::signal
