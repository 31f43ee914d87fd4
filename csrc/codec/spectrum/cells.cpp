#include "codec/spectrum/cells.hpp"

#include "codec/spectrum/kernels.hpp"

namespace myokern::codec::spectrum {
namespace {

using std::size_t;

// In 64ths of the spectrum. Bands are narrow where EMG has its power.
constexpr size_t kBandEnds[kMaxBands] = {1, 2, 4, 6, 8, 10, 13, 16, 20, 24, 29, 34, 40, 47, 55, 64};
// A gain restores this much of a cell's energy, and noise the rest. Gain overstates what channels
// have in common and noise understates it; here they about cancel.
constexpr double kMostBoost = 1.25;

}  // namespace

Cells::Cells(const dsp::MdctShape& frames, size_t samples) noexcept
    : shape(frames), segments(ceil_div(samples, kSegment)) {
  for (const size_t end : kBandEnds) {
    const size_t row = end * shape.hop / 64;
    if (row > edges[bands]) edges[++bands] = row;
  }
}

std::vector<double> Cells::energies(const float* coefficients, float* sums) const {
  std::vector<double> found(count());
  for (size_t b = 0; b < bands; ++b) {
    shaping_kernels().energies(shape, coefficients, edges[b], edges[b + 1], sums);
    for (size_t s = 0; s < segments; ++s) {
      double energy = 0;
      for (size_t t = first_frame(s), end = first_frame(s + 1); t < end; ++t) energy += sums[t];
      found[s * bands + b] = energy;
    }
  }
  return found;
}

void restore(const Cells& cells, const Side& side, std::span<const double> energies,
             std::uint32_t seed, const float* coefficients, float* scratch, float* out) noexcept {
  const dsp::MdctShape& shape = cells.shape;
  const NormGrid grid(side.fineness);
  float *const gains = scratch, *const noises = gains + shape.stride;
  float* const scales = noises + shape.stride;
  std::fill_n(scratch, 2 * shape.stride, 0.0f);
  for (size_t t = 0; t < shape.frames; ++t) {
    scales[t] = quarter_octave_power(-side.weights.of_frame(t, shape.hop));
  }
  for (size_t b = 0; b < cells.bands; ++b) {
    for (size_t s = 0; s < cells.segments; ++s) {
      const size_t cell = s * cells.bands + b;
      const size_t first = cells.first_frame(s), end = cells.first_frame(s + 1);
      const double energy = energies[cell];
      const double wanted = grid.energy_at(grid.place_of(energy) + side.moves[cell]);
      const double boosted = std::min(wanted, kMostBoost * energy);
      const auto size = double((end - first) * (cells.edges[b + 1] - cells.edges[b]));
      const auto gain = static_cast<float>(energy > 0 ? std::sqrt(boosted / energy) : 0);
      const auto noise = static_cast<float>(std::sqrt((wanted - boosted) / size));
      for (size_t t = first; t < end; ++t) {
        gains[t] = gain * scales[t];
        noises[t] = noise * scales[t];
      }
    }
    for (size_t row = cells.edges[b]; row < cells.edges[b + 1]; ++row) {
      const float scale = quarter_octave_power(-side.weights.of_row(row, shape.hop));
      shaping_kernels().reshape(shape, coefficients, row, gains, noises, scale, seed, out);
    }
  }
}

}  // namespace myokern::codec::spectrum
