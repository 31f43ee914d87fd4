// Searches for the quantiser steps that meet a target. They know nothing of the methods.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace myokern::codec {

/// What doubling the step saves at this many bits a sample: nearly a bit, or at low rates a share.
double bits_an_octave(double bits) noexcept;

struct SizeSearch {
  double budget;
  double start;      ///< log2 of a first step
  double slope;      ///< roughly the size lost by doubling the step
  double tolerance;  ///< the share of the budget that may go unused
  int rounds;
};

/// Calls `size_at(step)` until a size is just within the budget. Returns log2 of the step with the
/// largest size that fits, or of the last one if none does.
double search_size(const SizeSearch& search, const std::function<double(double step)>& size_at);

struct Outcome {
  std::vector<double> errors;  ///< one a channel
  double bits;                 ///< a sample
};

/// 2 % of an error, which is worth about 1 % of the size.
inline constexpr double kUsualSlack = 0.03;

/// Calls `outcome_at(steps)` until each channel's error is just within what it is allowed, if that
/// can be. Errors grow about as the steps do, and a channel's may depend on its neighbours' steps.
/// An error within `slack` octaves under its limit is close enough.
void search_errors(std::span<const double> allowed, std::vector<double> steps,
                   const std::function<Outcome(std::span<const double>)>& outcome_at,
                   double slack = kUsualSlack);

}  // namespace myokern::codec
