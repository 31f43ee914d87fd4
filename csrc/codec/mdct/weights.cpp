#include "codec/mdct/weights.hpp"

#include <algorithm>
#include <bit>

namespace myokern::codec {

float quarter_octave_power(int n) noexcept {
  constexpr float kRoots[] = {1, 1.189207115002721f, 1.4142135623730951f, 1.681792830507429f};
  return kRoots[n & 3] * std::bit_cast<float>((127 + (n >> 2)) << 23);
}

float FrameWeights::greatest() const noexcept {
  return quarter_octave_power(std::ranges::max(exponents) + tilt);
}

void FrameWeights::apply(const dsp::MdctShape& shape, float* coefficients) const {
  std::vector<float> weights(shape.frames);
  for (std::size_t t = 0; t < shape.frames; ++t) {
    weights[t] = quarter_octave_power(of_frame(t, shape.hop));
  }
  for (std::size_t row = 0; row < shape.hop; ++row, coefficients += shape.stride) {
    const float lift = quarter_octave_power(of_row(row, shape.hop));
    for (std::size_t t = 0; t < shape.frames; ++t) coefficients[t] *= weights[t] * lift;
  }
}

}  // namespace myokern::codec
