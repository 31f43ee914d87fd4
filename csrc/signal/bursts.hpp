// Onsets and offsets of muscle activity. docs/preprocessing.md describes the detector.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "base/rows.hpp"
#include "signal/levels.hpp"

namespace myokern::signal {

/// Lengths are in samples.
struct BurstOptions {
  double fs;
  std::size_t window;
  std::optional<double> threshold;
  double factor;
  std::optional<Span> rest;
  double min_duration, min_gap;
  /// Whether the rows are envelopes; each is judged by itself if this is not given.
  std::optional<bool> envelope;
};

struct Bursts {
  std::vector<Span> spans;
  /// False, with no spans, if a sample or its square is not finite.
  bool finite = true;
  /// Much of the row is flat and was taken for dropouts, though the remainder shows no rest.
  bool doubtful = false;
};

std::vector<Bursts> find_bursts(const Rows& x, const BurstOptions& options, int workers);

}  // namespace myokern::signal
