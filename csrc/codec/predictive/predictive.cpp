#include "codec/predictive/predictive.hpp"

#include "base/parallel.hpp"

namespace myokern::codec {

Bytes PredictiveCoder::encode(const Source& x, std::span<const double> steps, double max_error) {
  const Series series(at_least(series_, x.samples), x.samples);
  channels_.reset(x.samples);
  writer_.clear();
  writer_.expect(x.channels * (x.samples + kSegments));
  for (std::size_t c = 0; c < x.channels; ++c) {
    check_interrupt();
    converter(x.dtype).load_keys(x.row(c), x.samples, series.data());
    if (steps.empty()) {
      mapper_.exact(x.dtype, series);
    } else {
      mapper_.quantise(x.dtype, series, steps[c], max_error);
    }
    channels_.write(series, writer_);
    mapper_.write(writer_);
  }
  return writer_.finish();
}

void PredictiveCoder::decode(ByteSpan payload, const Sink& out) {
  const Series series(at_least(series_, out.samples), out.samples);
  channels_.reset(out.samples);
  reader_.open(payload);
  for (std::size_t c = 0; c < out.channels; ++c) {
    check_interrupt();
    channels_.read(reader_, series);
    read_maps(reader_, out.dtype, series, values_);
    converter(out.dtype).store_keys(series.data(), out.samples, out.row(c));
  }
  reader_.finish();
}

}  // namespace myokern::codec
