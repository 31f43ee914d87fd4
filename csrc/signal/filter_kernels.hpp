// The vector loops behind filter.hpp.
#pragma once

#include <cstddef>

#include "base/isa.hpp"
#include "base/rows.hpp"

namespace myokern::signal {

/// FilterKernels::max_rows on the widest instruction set.
inline constexpr std::size_t kMaxFilterRows = 24;

/// A cascade on its way through several rows. Delay d of section s and row r is
/// `state[(s * dsp::kDelays + d) * max_rows + r]`.
struct Cascade {
  const double* sos;
  std::size_t sections, rows;
  double* state;
};

/// One run over `length` samples of each row. A row of `out` may be its row of `in`.
struct FilterPass {
  const void* in[kMaxFilterRows];
  void* out[kMaxFilterRows];
  Dtype in_dtype, out_dtype;
  std::size_t length;
  bool backwards;
  /// Take the magnitude of what goes in; raise what comes out negative to 0.
  bool rectify, clip;
  /// What goes in is then multiplied by this.
  double gain;
};

struct FilterKernels {
  /// The rows that keep the vector units busy, and the most that a Cascade may have.
  std::size_t max_rows;
  void (*run)(const Cascade& cascade, const FilterPass& pass) noexcept;
};

MK_KERNEL_TABLE(FilterKernels, filter_kernels)

}  // namespace myokern::signal
