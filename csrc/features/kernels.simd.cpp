#include "features/kernels.hpp"

#include "features/formulas.hpp"

namespace myokern::features::MK_ISA {
namespace {

size_t find(const char* name) noexcept {
  const auto search = [&]<class F, size_t N>(const Formula<F>(&table)[N]) {
    for (size_t i = 0; i < N; ++i) {
      if (__builtin_strcmp(table[i].name, name) == 0) return i;
    }
    return kNoFormula;
  };
  const size_t found = search(kChannelFormulas);
  return found != kNoFormula ? found : search(kPairFormulas);
}

void keep_row_sums(Tile& t, RowSums* sums) {
  const bool wanted = t.program.needs & need::kRowEnergies;
  const Energies s = wanted ? t.energies() : Energies{};
  const Lengths lengths = wanted ? lengths_of(t.x, t.n) : Lengths{};
  for (size_t l = 0; l < W; ++l) {
    sums[l] = {t.poison[l], t.mean[l], s.e0[l], s.e1[l], lengths.wl[l], lengths.wl2[l]};
  }
}

void run(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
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

    Shared tile(program, scratch, scratch.spectra + first * program.spectrum_stride);
    with_samples(dtype, nullptr, [&]<class T>(const T*) { tile.read<T>(from, rows + first + W); });
    for (size_t s = 0; s < program.channel_step_count; ++s) {
      if (scratch.should_stop(program.size)) return;
      const Step& step = program.channel_steps[s];
      for (size_t part = 0, column = step.column; part < step.parts; ++part, column += channels) {
        V v = kChannelFormulas[step.formula].apply(tile, {step, part});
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

  for (size_t w = 0; w < windows && program.pair_step_count; ++w) {
    Pairs pairs(program, scratch, rows, dtype, w * channels);
    for (size_t s = 0; s < program.pair_step_count; ++s) {
      const Step& step = program.pair_steps[s];
      kPairFormulas[step.formula].apply(pairs, step, out + w * program.columns + step.column);
    }
  }
}

}  // namespace

const Kernels kernels = {W, find, run};

}  // namespace myokern::features::MK_ISA
