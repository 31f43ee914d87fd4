// The lanes are neighbouring cells, and then neighbouring windows.
#include "signal/lanes.hpp"
#include "signal/levels_kernels.hpp"

namespace myokern::signal::MK_ISA {
namespace {

using simd::load;

/// Sample t of each lane's cell.
template <class In, std::size_t... Lane>
MK_INLINE V across(const In* const* cells, std::size_t t, std::index_sequence<Lane...>) noexcept {
  return V{double(cells[Lane][t])...};
}

/// Each cell's mean, and its energy about that. Sums are taken about its first sample, so that an
/// offset costs no precision and a flat cell gives exactly zero.
template <class In>
void measure_cells(const In* x, const LevelJob& job, double* means, double* energies,
                   Extremes& extremes) noexcept {
  const std::size_t hop = job.hop, total = job.count + job.cells - 1;
  V lowest = simd::splat(extremes.lowest), highest = simd::splat(extremes.highest);
  V least_step = simd::splat(extremes.least_step);
  const V infinity = simd::splat(__builtin_inf());
  for (std::size_t c = 0; c < total; c += W) {
    const In* cells[W];
    V last{};
    for (std::size_t i = 0; i < W; ++i) {
      cells[i] = x + (c + i < total ? c + i : c) * hop;
      last[i] = cells[i] == x ? job.before : double(cells[i][-1]);
    }
    const V first = across(cells, 0, std::make_index_sequence<W>{});
    V sum{}, squares{}, steps{};
    for (std::size_t t = 0; t < hop; ++t) {
      const V v = across(cells, t, std::make_index_sequence<W>{});
      const V step = simd::abs(v - last), swing = v - first;
      sum += swing;
      squares += swing * swing;
      steps += step;
      lowest = simd::min(lowest, v);
      highest = simd::max(highest, v);
      least_step = simd::min(least_step, step > 0 ? step : infinity);
      last = v;
    }
    const V shift = sum / double(hop);
    simd::store(means + c, first + shift);
    simd::store(energies + c, squares - sum * shift);
    put(job.steps + c, steps, total - c);
  }
  const auto least = [](V a, V b) { return simd::min(a, b); };
  extremes = {simd::reduce(lowest, least), -simd::reduce(-highest, least),
              simd::reduce(least_step, least)};
}

void measure(const LevelJob& job, Extremes& extremes) noexcept {
  double means[kLevelStretch + kMostCells + W] = {}, energies[kLevelStretch + kMostCells + W] = {};
  with_samples(job.dtype, job.x,
               [&](const auto* x) { measure_cells(x, job, means, energies, extremes); });
  const double per_cell = 1 / double(job.cells), per_sample = per_cell / double(job.hop);
  for (std::size_t i = 0; i < job.count; i += W) {
    const V centre = job.about_zero ? V{} : load(means + i);
    V sum{}, squares{}, energy{};
    for (std::size_t c = i; c < i + job.cells; ++c) {
      const V swing = load(means + c) - centre;
      sum += swing;
      squares += swing * swing;
      energy += load(energies + c);
    }
    if (!job.about_zero) squares -= sum * sum * per_cell;
    const V power = energy * per_sample + squares * per_cell;
    put(job.levels + i, simd::sqrt(simd::max(V{}, power)), job.count - i);
  }
}

}  // namespace

const LevelKernels level_kernels = {measure};

}  // namespace myokern::signal::MK_ISA
