// Variational mode decomposition (Dragomiretskiy and Zosso, 2014), in double. Every CPU gives the
// same bits, and no rule depends on the signal's units. See docs/emd.md.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/rows.hpp"

namespace myokern::emd {

/// Frequencies are in cycles a sample.
struct VmdOptions {
  std::size_t modes = 4;
  double alpha = 2000;               // a mode's filter is 1 / (1 + alpha (f - centre)²)
  double tau = 0;                    // the step of the multiplier that makes the modes add up to x
  double tolerance = 1e-7;           // of Σ (change in the modes)² over the variance of x
  std::size_t max_iterations = 498;  // the last iterate that vmdpy can return
  bool dc = false;                   // hold the first centre at 0
  std::span<const double> start{};   // a first centre for each mode; if empty, k / (2 modes)
};

/// The modes, lowest centre first, and the residue add up to the signal.
struct VmdResult {
  std::vector<double> modes;  // [modes][samples]
  std::vector<double> residue, centres;
  std::int64_t iterations;
  bool converged;
};

/// Throws Error unless there is a mode, and two samples for each.
void check_modes(std::size_t modes, std::size_t samples);

/// Throws Error as check_modes() does, or if a sample is not finite or the results overflow.
VmdResult vmd(std::span<const double> x, const VmdOptions& options = {});

/// The fields of VmdResult for a batch, each with a leading axis of rows.
struct VmdOutputs {
  Results modes, residue;
  double* centres;
  std::int64_t* iterations;
  bool* converged;
};

/// Each row on its own. Errors name the sample within an array of this `shape`.
void vmd(const Rows& rows, std::span<const std::ptrdiff_t> shape, const VmdOptions& options,
         const VmdOutputs& out, int workers);

}  // namespace myokern::emd
