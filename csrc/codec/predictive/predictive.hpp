// The predictive method: each channel is mapped to dense integers, which are coded exactly.
#pragma once

#include <cmath>
#include <span>

#include "codec/predictive/mapper.hpp"
#include "codec/predictive/series.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {

/// Codes blocks one after another, in the same memory.
class PredictiveCoder {
 public:
  /// Lossless without `steps`. With one a channel, samples move to a lattice of that step, but
  /// never by more than `max_error`.
  Bytes encode(const Source& x, std::span<const double> steps = {}, double max_error = HUGE_VAL);
  void decode(ByteSpan payload, const Sink& out);

 private:
  Channels channels_;
  Mapper mapper_{Mapper::Search::thorough};
  PayloadWriter writer_;
  PayloadReader reader_;
  Buffer<std::int64_t> series_;
  Buffer<double> values_;
};

}  // namespace myokern::codec
