#include "codec/spectrum/side_encoder.hpp"

#include <numeric>

#include "codec/block_run.hpp"
#include "codec/spectrum/steering.hpp"

namespace myokern::codec::spectrum {
namespace {

using std::size_t;

struct SideScratch {
  Buffer<float> coefficients, signal;
  Buffer<std::uint8_t> samples;
  Periodograms periodograms;
};

// A shorter segment has too few bins for its measures to be steered.
constexpr size_t kLeastSteered = 64;
// The drifts that are worth one move off its ideal, which adds some 0.05 % to a segment's squared
// error. They are about what one move does, since tighter ones drown in the rounding of samples.
constexpr Drift kSegmentTolerances = {1e-3, 3e-3, 2.5e-3, 1e-3};
constexpr Drift kBlockTolerances = {4e-5, 7e-5, 2e-4, 2e-5};
// The tolerances by which the median is kept inside its bin.
constexpr double kSegmentMargin = 2, kBlockMargin = 5;

Drift over(Drift drift, const Drift& tolerances) noexcept {
  for (size_t j = 0; j < drift.size(); ++j) drift[j] /= tolerances[j];
  return drift;
}

// The side information of one channel that is not flat.
class ChannelEncoder {
 public:
  ChannelEncoder(const Source& x, const MdctChannel& channel, const Cells& cells,
                 std::uint32_t seed, Original& original, Side& side, SideScratch& scratch)
      : x_(x),
        channel_(channel),
        cells_(cells),
        seed_(seed),
        original_(original),
        side_(side),
        periodograms_(scratch.periodograms),
        coefficients_(at_least(scratch.coefficients, cells.shape.size)),
        signal_(at_least(scratch.signal, cells.shape.size)),
        samples_(at_least(scratch.samples, x.row_bytes())),
        energies_(cells.energies(channel.coefficients, signal_)) {}

  void restore_energies() {
    if (original_.norms.empty()) measure_norms();
    std::vector<double> wanted(cells_.count());
    for (size_t cell = 0; cell < wanted.size(); ++cell) {
      const double norm = original_.norms[cell] / channel_.step;
      wanted[cell] = norm * norm;
    }
    // At very low rates a step dwarfs the signal, and the grid must follow the signal instead.
    const double level = std::reduce(wanted.begin(), wanted.end()) / double(x_.samples);
    side_.fineness = static_cast<int>(std::clamp<double>(
        4 - 2 * std::log2(level), NormGrid::kUsualFineness, NormGrid::kMostFineness));
    const NormGrid grid(side_.fineness);
    double row_weights[kMaxBands] = {};
    for (size_t b = 0; b < cells_.bands; ++b) {
      for (size_t row = cells_.edges[b]; row < cells_.edges[b + 1]; ++row) {
        row_weights[b] += quarter_octave_power(2 * side_.weights.of_row(row, cells_.shape.hop));
      }
    }
    for (size_t s = 0, cell = 0; s < cells_.segments; ++s) {
      const double rounding = rounding_noise(s);
      for (size_t b = 0; b < cells_.bands; ++b, ++cell) {
        const double rest = wanted[cell] - rounding * row_weights[b];
        const double from = grid.place_of(energies_[cell]), to = grid.place_of(std::max(rest, 0.0));
        const double most = kMostMove / 2;  // The rest is left for steering.
        gains_.push_back({std::clamp(to - from, -most, most),
                          static_cast<std::int32_t>(-std::min(std::rint(from), most))});
        growths_.push_back(grid.growth_at(std::max(to, 1.0)));
      }
    }
    round_apart();
  }

  void round_apart() noexcept {
    for (size_t cell = 0; cell < gains_.size(); ++cell) {
      side_.moves[cell] = static_cast<std::int32_t>(std::rint(gains_[cell].ideal));
    }
  }

  double error() noexcept {
    reshape();
    synthesise();
    return miss_of(x_.dtype, x_.row(channel_.index), samples_, x_.samples).energy;
  }

  void steer() {
    if (original_.segments.empty()) measure_spectra();
    reshape();
    const std::vector<double> row_energies = energies_by_row();
    synthesise();
    load(samples_);
    const std::vector<double> means = measure_segments();
    find_sensitivities(row_energies, means);
    for (size_t s = 0; s < cells_.segments; ++s) {
      const size_t first = s * cells_.bands;
      round_together(std::span(gains_).subspan(first, cells_.bands), drifts_[s],
                     std::span(side_.moves).subspan(first, cells_.bands));
    }
    if (!original_.block.exist()) return;
    reshape();
    synthesise();
    load(samples_);
    const auto power = periodograms_.of({signal_, x_.samples}).power;
    const Drift block = original_.block.drift_of(power, kBlockMargin * kBlockTolerances[3]);
    polish(gains_, drifts_, over(block, kBlockTolerances), side_.moves);
  }

 private:
  std::span<const float> segment(size_t s) const noexcept {
    return {signal_ + s * kSegment, std::min(kSegment, x_.samples - s * kSegment)};
  }

  void load(const void* samples) noexcept {
    converter(x_.dtype).load_scaled(samples, x_.samples, channel_.offset, 1 / channel_.step,
                                    signal_);
  }

  void measure_spectra() {
    load(x_.row(channel_.index));
    for (size_t s = 0; s < cells_.segments; ++s) {
      const bool enough = segment(s).size() >= kLeastSteered;
      original_.segments.push_back(enough ? Measures(periodograms_.of(segment(s)).power)
                                          : Measures());
    }
    if (cells_.segments > 1)
      original_.block = Measures(periodograms_.of({signal_, x_.samples}).power);
  }

  void measure_norms() {
    load(x_.row(channel_.index));
    std::fill(signal_ + x_.samples, signal_ + cells_.shape.size, 0.0f);
    dsp::mdct_kernels().forward(cells_.shape, signal_, coefficients_);
    side_.weights.apply(cells_.shape, coefficients_);
    original_.norms = cells_.energies(coefficients_, signal_);
    for (double& norm : original_.norms) norm = std::sqrt(norm) * channel_.step;
  }

  // What rounding to integers will add to a row of this segment. Under a step of about 1 it takes
  // error away instead.
  double rounding_noise(size_t s) const noexcept {
    if (is_float(x_.dtype)) return 0;
    double energy = 0;
    for (size_t t = cells_.first_frame(s); t < cells_.first_frame(s + 1); ++t) {
      const int exponent = side_.weights.of_frame(t, cells_.shape.hop);
      const double step = channel_.step * quarter_octave_power(-exponent);
      energy += std::clamp(step * quarter_octave_power(-side_.weights.tilt / 2) - 0.5, 0.0, 1.0) /
                (12 * step * step);
    }
    return energy;
  }

  void reshape() noexcept {
    restore(cells_, side_, energies_, seed_, channel_.coefficients, signal_, coefficients_);
  }

  // Leaves in `samples_` what the decoder will give.
  void synthesise() noexcept {
    const MdctChannel restored{0, cells_.shape, coefficients_, channel_.offset, channel_.step};
    restored.synthesise(x_.dtype, x_.samples, signal_, samples_);
  }

  // [segments][rows]
  std::vector<double> energies_by_row() const {
    const dsp::MdctShape& shape = cells_.shape;
    std::vector<double> found(cells_.segments * shape.hop);
    for (size_t s = 0; s < cells_.segments; ++s) {
      const size_t first = cells_.first_frame(s), end = cells_.first_frame(s + 1);
      for (size_t row = 0; row < shape.hop; ++row) {
        const float* const x = coefficients_ + row * shape.stride;
        found[s * shape.hop + row] = std::inner_product(x + first, x + end, x + first, 0.0f);
      }
    }
    return found;
  }

  // Sets the drifts, and returns the energy of each segment's mean.
  std::vector<double> measure_segments() {
    std::vector<double> means(cells_.segments);
    drifts_.assign(cells_.segments, {});
    for (size_t s = 0; s < cells_.segments; ++s) {
      if (!original_.segments[s].exist()) continue;
      const auto [power, mean] = periodograms_.of(segment(s));
      drifts_[s] =
          over(original_.segments[s].drift_of(power, kSegmentMargin * kSegmentTolerances[3]),
               kSegmentTolerances);
      means[s] = mean * mean * double(segment(s).size());
    }
    return means;
  }

  void find_sensitivities(std::span<const double> row_energies, std::span<const double> means) {
    const size_t hop = cells_.shape.hop;
    const double width = 0.5 / double(hop);
    const double block_total = std::reduce(row_energies.begin(), row_energies.end());
    std::vector<Drift> on_block(hop);
    for (size_t row = 0; row < hop; ++row) {
      on_block[row] =
          over(original_.block.influence((double(row) + 0.5) * width, width), kBlockTolerances);
    }
    for (size_t s = 0; s < cells_.segments; ++s) {
      const std::span<const double> rows = row_energies.subspan(s * hop, hop);
      // A segment's own periodogram does not see its mean.
      const double lowest = std::max(rows[0] - means[s], 0.0);
      const double total = std::reduce(rows.begin() + 1, rows.end(), lowest);
      if (!(total > 0)) continue;
      for (size_t b = 0; b < cells_.bands; ++b) {
        const size_t cell = s * cells_.bands + b;
        BandGain& gain = gains_[cell];
        const double of_segment = growths_[cell] / total, of_block = growths_[cell] / block_total;
        for (size_t row = cells_.edges[b]; row < cells_.edges[b + 1]; ++row) {
          const Drift on_segment =
              original_.segments[s].influence((double(row) + 0.5) * width, width);
          for (size_t j = 0; j < on_segment.size(); ++j) {
            gain.segment[j] += on_segment[j] * (row ? rows[row] : lowest) * of_segment;
            gain.block[j] += on_block[row][j] * rows[row] * of_block;
          }
        }
        gain.segment = over(gain.segment, kSegmentTolerances);
      }
    }
  }

  const Source& x_;
  const MdctChannel& channel_;
  const Cells& cells_;
  std::uint32_t seed_;
  Original& original_;
  Side& side_;
  Periodograms& periodograms_;
  float *coefficients_, *signal_;
  std::uint8_t* samples_;
  std::vector<double> energies_;  // of each cell, as it was quantised
  std::vector<double> growths_;   // of each cell's energy in one move, as a share
  std::vector<BandGain> gains_;
  std::vector<Drift> drifts_;  // of each segment
};

}  // namespace

template <class F>
Payload SideEncoder::complete(ByteSpan levels, Workspace& space, F finish) {
  RangeEncoder encoder;
  // With one seed for all, short blocks would repeat their noise, and so hum.
  SideCoder coder(encoder, static_cast<std::uint16_t>(crc32c(levels)));
  const auto use = [&](const MdctChannel& channel) {
    const size_t c = channel.index;
    const Cells cells(channel.shape, x_.samples);
    Side side{weights_[c], NormGrid::kUsualFineness, std::vector<std::int32_t>(cells.count())};
    if (channel.step > 0) {
      ChannelEncoder gains(x_, channel, cells, coder.seed_of(c), originals_[c], side,
                           space.get<SideScratch>());
      gains.restore_energies();
      finish(c, gains);
    }
    coder.code(side, cells);
  };
  read_mdct(levels, x_.channels, x_.samples, space.get<MdctScratch>(), use);

  const Bytes side = std::move(encoder).finish();
  Payload payload{Method::mdct_spectrum, {}};
  payload.bytes.reserve(side.size() + levels.size() + 10);
  ByteWriter out(payload.bytes);
  out.varint(side.size());
  out.bytes(side.data(), side.size());
  out.bytes(levels.data(), levels.size());
  return payload;
}

Payload SideEncoder::plain(ByteSpan levels, std::span<double> errors, Workspace& space) {
  return complete(levels, space,
                  [&](size_t c, ChannelEncoder& gains) { errors[c] = gains.error(); });
}

Payload SideEncoder::steered(ByteSpan levels, std::span<const double> ceilings, Workspace& space) {
  return complete(levels, space, [&](size_t c, ChannelEncoder& gains) {
    gains.steer();
    if (!ceilings.empty() && !(gains.error() <= ceilings[c])) gains.round_apart();
  });
}

}  // namespace myokern::codec::spectrum
