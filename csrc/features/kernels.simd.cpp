#include "features/kernels.hpp"

#include "features/formulas.hpp"
#include "features/sliding_covariance.hpp"

namespace myokern::features::MK_ISA {
namespace {

// A channel's formulas are numbered through both of their tables.
constexpr auto& kFromSums = kSumFormulas<Tile>;
constexpr size_t kSumCount = sizeof kFromSums / sizeof kFromSums[0];

size_t find(const char* name) noexcept {
  if (const size_t i = position(kFromSums, name); i != kNoFormula) return i;
  if (const size_t i = position(kChannelFormulas, name); i != kNoFormula) return kSumCount + i;
  return position(kPairFormulas, name);
}

void keep_row_sums(Tile& t, RowSums* sums) {
  const bool wanted = t.program.needs & need::kRowEnergies;
  const Energies s = wanted ? t.energies() : Energies{};
  const Lengths lengths = wanted ? lengths_of(t.x, t.n) : Lengths{};
  for (size_t l = 0; l < W; ++l) {
    sums[l] = {t.poison[l], t.mean[l], s.e0[l], s.e1[l], lengths.wl[l], lengths.wl2[l]};
  }
}

void run_tiles(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
               size_t windows, double* out) noexcept {
  const size_t channels = program.channels, count = windows * channels;
  double* window = out;
  for (size_t first = 0, channel = 0; first < count; first += W) {
    // Spare lanes repeat the last row, and so write the same values to the same place.
    const void* from[W];
    double* to[W];
    const bool adjacent = channel + W <= channels;
    for (size_t l = 0, row = first; l < W; ++l) {
      from[l] = rows[row];
      to[l] = window + channel;
      if (row + 1 == count) continue;
      ++row;
      if (++channel < channels) continue;
      channel = 0;
      window += program.columns;
    }

    Shared tile(program, scratch, from, rows + first + W, dtype,
                scratch.spectra + first * program.spectrum_stride);
    for (size_t s = 0; s < program.channel_step_count; ++s) {
      if (scratch.should_stop(program.size)) return;
      const Step& step = program.channel_steps[s];
      for (size_t part = 0, column = step.column; part < step.parts; ++part, column += channels) {
        V v = step.formula < kSumCount
                  ? kFromSums[step.formula].apply(tile, {step, part})
                  : kChannelFormulas[step.formula - kSumCount].apply(tile, {step, part});
        v = (step.log ? log(abs(v)) : v) + tile.poison;
        if (adjacent) {
          store(to[0] + column, v);
        } else {
          for (size_t l = 0; l < W; ++l) to[l][column] = v[l];
        }
      }
    }
    if (scratch.should_stop(program.size)) return;
    if (program.needs & need::kRowSpectra) tile.spectrum.power();
    if (program.pair_step_count) keep_row_sums(tile, scratch.sums + first);
  }
}

void run_pairs(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
               size_t windows, double* out) noexcept {
  for (size_t w = 0; w < windows; ++w) {
    Pairs pairs(program, scratch, rows, dtype, w * program.channels);
    for (size_t s = 0; s < program.pair_step_count; ++s) {
      const Step& step = program.pair_steps[s];
      kPairFormulas[step.formula].apply(pairs, step, out + w * program.columns + step.column);
    }
  }
}

void slide_pairs(const Program& program, const Scratch& scratch, const void* const* rows,
                 Dtype dtype, size_t hop, size_t windows, double* pieces, double* out) noexcept {
  // The steps that need the same differences take their turn together, and so share pieces.
  for (size_t order = 0; order <= kMaxDifference; ++order) {
    SlidingCovariance covariance(program, scratch, rows, dtype, order, hop, pieces);
    for (size_t w = 0; w < windows && !scratch.should_stop(program.channels * program.size); ++w) {
      for (size_t s = 0; s < program.pair_step_count; ++s) {
        const Step& step = program.pair_steps[s];
        if (size_t(step.p[2]) != order) continue;
        covariance.write(w);
        Pairs pairs(program, scratch, rows, dtype, 0, order);
        kPairFormulas[step.formula].apply(pairs, step, out + w * program.columns + step.column);
      }
    }
  }
}

}  // namespace

const Kernels kernels = {W, find, run_tiles, run_pairs, slide_pairs};

}  // namespace myokern::features::MK_ISA
