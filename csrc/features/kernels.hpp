// What a Plan hands to the vector loops. All arithmetic is in double.
//
// Per-channel features run on tiles: a tile is one row (a channel of a window) in each vector
// lane. Lanes never mix and time is summed in a fixed order, so a row's result cannot depend on its
// batch, nor on whether AVX2 or AVX-512 ran it.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"
#include "dsp/fft.hpp"
#include "features/catalog.hpp"
#include "features/quadrature.hpp"

namespace myokern::features {

inline constexpr std::size_t kMaxLanes = 8;

/// The least normal float32. Logarithms stop here, so that silence stays finite.
inline constexpr double kFloor = 0x1p-126;

inline constexpr std::size_t kNoFormula = ~std::size_t{0};

struct Bins {
  std::size_t begin, end;
};

/// One request, fitted to the windows' shape.
struct Step {
  std::size_t formula;       ///< from Kernels::find
  double p[kMaxParameters];  ///< in the catalog's order
  Needs needs;
  bool log;
  std::size_t column, parts;
  Bins bins = {};
  const dsp::RealFftTables* frame_fft = nullptr;  ///< null if a frame would hold no samples
  const double* taps = nullptr;                   ///< pairs of a low-pass and a high-pass weight
  std::size_t tap_count = 0;
};

struct CumulantStep {
  std::size_t index, column;  ///< index is among the 19
  bool scale_free, log;
};

/// A wavelet's outputs are made this many at a time: two sums each keep both multipliers busy.
inline constexpr std::size_t kSplitBlock = 4;

/// What pair features need of each row.
struct RowSums {
  double poison;  ///< 0, or NaN if the row holds NaN or infinity
  double mean, e0, e1, wl, wl2;
};

struct Program {
  std::size_t channels, size, columns;
  double fs;
  bool remove_mean;
  Needs needs;        ///< of all steps together
  std::size_t order;  ///< the highest of any linear predictor
  const Step *channel_steps, *pair_steps;
  std::size_t channel_step_count, pair_step_count;
  const dsp::RealFftTables* fft;         ///< of `size`
  const dsp::RealFftTables* padded_fft;  ///< of the next power of two; may be the same
  Bins dftr[6];
  const GaussRules* rules;
  std::size_t series_stride, spectrum_stride, matrix_stride;  ///< multiples of kMaxLanes
};

/// The rows of Program::matrix_stride values that the logarithm of an n by n matrix works in: its
/// result, four vectors, and two values for each row and node of a quadrature rule.
constexpr std::size_t logarithm_rows(std::size_t n) { return n + 4 + 2 * GaussRules::kMostNodes; }

/// The highest order of differences that a covariance takes.
inline constexpr std::size_t kMaxDifference = 4;

/// Sliding windows are cut into pieces, each of which keeps a matrix and five vectors.
[[gnu::always_inline]] constexpr std::size_t piece_count(std::size_t size, std::size_t hop) {
  return 2 * (size / hop + 1);
}
[[gnu::always_inline]] constexpr std::size_t piece_size(const Program& p) {
  return (p.channels + 5) * p.matrix_stride;
}

/// Scratch, each part on a cache-line boundary. The first group holds vectors, the rest doubles.
struct Scratch {
  double *tile, *a, *b, *power, *hann_power, *padded_power, *bands, *cells, *tree;
  double *spectra, *series, *matrix, *logarithm;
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

  /// Where the formula of this name stands in its table, or kNoFormula.
  std::size_t (*find)(const char* name) noexcept;

  using Run = void(const Program& program, const Scratch& scratch, const void* const* rows,
                   Dtype dtype, std::size_t windows, double* out) noexcept;
  /// The per-channel features of `windows` windows, and then their pair features. `rows` points to
  /// each channel of each window, and then to kMaxLanes + 1 more rows, which are only prefetched.
  Run *run_tiles, *run_pairs;

  /// The pair features, which must all be covariances in time, of windows `hop` apart. `rows`
  /// points to each channel of the first, and `pieces` has room for piece_count() of piece_size().
  void (*slide_pairs)(const Program& program, const Scratch& scratch, const void* const* rows,
                      Dtype dtype, std::size_t hop, std::size_t windows, double* pieces,
                      double* out) noexcept;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::features
