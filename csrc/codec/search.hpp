// Searches for the quantiser steps that meet a target. They know nothing of the methods.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace myokern::codec {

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

/// Calls `outcome_at(steps)` until each channel's error is just within what it is allowed, if that
/// can be. Errors grow about as the steps do, and a channel's may depend on its neighbours' steps.
void search_errors(std::span<const double> allowed, std::vector<double> steps,
                   const std::function<Outcome(std::span<const double>)>& outcome_at);

}  // namespace myokern::codec
