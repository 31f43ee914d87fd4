// What a Plan hands to the vector loops. All arithmetic is in double.
//
// Per-channel features run on tiles: a tile is one row (a channel of a window) in each vector
// lane. Lanes never mix and time is summed in order, so a row's result cannot depend on its batch.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"
#include "dsp/fft.hpp"
#include "features/catalog.hpp"

namespace myokern::features {

inline constexpr std::size_t kMaxLanes = 8;

/// The least normal float32. Logarithms stop here, so that silence stays finite.
inline constexpr double kFloor = 0x1p-126;

struct Bins {
  std::size_t begin, end;
};

/// One request, fitted to the windows' shape.
struct Step {
  Kind kind;
  double p[kMaxParameters];  ///< in the catalog's order
  bool log, banded;
  std::size_t column, parts;
  Bins bins;  ///< of BP and a banded LOGCOV
};

/// What pair features need of each row.
struct RowSums {
  double poison;  ///< 0, or NaN if the row holds NaN or infinity
  double mean, e0, e1, wl, wl2;
};

struct Program {
  std::size_t channels, size, columns;
  double fs;
  bool remove_mean;
  bool needs_mean, needs_tile, needs_row_sums, needs_hann, needs_spectra;
  const Step *channel_steps, *pair_steps;
  std::size_t channel_step_count, pair_step_count;
  const dsp::RealFftTables* fft;         ///< of `size`
  const dsp::RealFftTables* padded_fft;  ///< of the next power of two; may be the same
  Bins dftr[6];
  std::size_t series_stride, spectrum_stride, matrix_stride;  ///< multiples of kMaxLanes
};

/// Scratch, each part on a cache-line boundary. The first group holds vectors, the rest doubles.
struct Scratch {
  double *tile, *a, *b, *power, *hann_power, *padded_power, *bands;
  double *spectra, *series, *matrix, *vectors;
  RowSums* sums;
  bool (*stop)(void* context) noexcept;
  void* context;

  /// Whether a long loop should give up. `work` is the cost of each of its rounds.
  [[gnu::always_inline]] bool should_stop(std::size_t work) const noexcept {
    return work > 4096 && stop && stop(context);
  }
};

struct Kernels {
  std::size_t lanes;

  /// The per-channel and pair features of `windows` windows. `rows` points to each channel of each
  /// window, and then to kMaxLanes + 1 more rows, which are only prefetched.
  void (*run)(const Program& program, const Scratch& scratch, const void* const* rows, Dtype dtype,
              std::size_t windows, double* out) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::features
