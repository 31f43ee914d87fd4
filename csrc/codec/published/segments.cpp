#include "codec/published/segments.hpp"

#include <algorithm>
#include <cmath>

namespace myokern::codec {
namespace {

using std::size_t;

/// A block of a published method, analysed once so that it can be coded to several budgets.
class EmbeddedBlock {
 public:
  EmbeddedBlock(const EmbeddedCoder& coder, const Source& x);

  /// The root mean square of a channel about its mean.
  double spread(std::size_t channel) const noexcept { return channels_[channel].spread; }

  /// `budgets` are in bytes, one a channel.
  Bytes encode(std::span<const double> budgets);

 private:
  struct Channel {
    std::vector<double> values;
    double spread = 0;
    std::unique_ptr<EmbeddedSegment> segment;  ///< null if the channel is flat
    std::size_t budget = SIZE_MAX;             ///< that `bytes` were coded to
    Bytes bytes;
  };

  Source x_;
  std::vector<Channel> channels_;
};

EmbeddedBlock::EmbeddedBlock(const EmbeddedCoder& coder, const Source& x)
    : x_(x), channels_(x.channels) {
  for (size_t c = 0; c < x.channels; ++c) {
    check_interrupt();
    Channel& channel = channels_[c];
    channel.values.resize(x.samples);
    load_values(x.dtype, x.row(c), x.samples, channel.values.data());
    const Summary summary = sample_kernels().summarise(channel.values.data(), x.samples);
    channel.spread = std::sqrt(summary.energy / double(x.samples));
    if (summary.least < summary.greatest) channel.segment = coder.analyse(channel.values);
  }
}

Bytes EmbeddedBlock::encode(std::span<const double> budgets) {
  Bytes payload;
  ByteWriter out(payload);
  double carried = 0;  // fractions of a byte
  for (size_t c = 0; c < x_.channels; ++c) {
    check_interrupt();
    Channel& channel = channels_[c];
    if (!channel.segment) {
      out.varint(0);
      out.bytes(x_.row(c), item_size(x_.dtype));
      continue;
    }
    carried += std::min(budgets[c], 2.0 * double(x_.row_bytes()) + 256);
    const auto budget = static_cast<size_t>(carried);
    carried -= double(budget);
    if (budget != channel.budget) channel.bytes = channel.segment->encode(channel.budget = budget);
    out.varint(channel.bytes.size() + 1);
    out.bytes(channel.bytes.data(), channel.bytes.size());
  }
  return payload;
}

// `rate(step, spread, samples)` gives the bits of a segment.
template <class Rate>
Trial published_trial(BlockRun& run, Method method, const EmbeddedCoder& coder, Rate rate) {
  auto blocks = std::make_shared<std::vector<std::optional<EmbeddedBlock>>>(run.count());
  return [=, &run, &coder](size_t b, Steps steps, Workspace&) {
    std::optional<EmbeddedBlock>& block = (*blocks)[b];
    if (!block) block.emplace(coder, run.block(b));
    std::vector<double> budgets(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) {
      budgets[c] = rate(steps[c], block->spread(c), double(run.block(b).samples)) / 8;
    }
    return Payload{method, block->encode(budgets)};
  };
}

}  // namespace

const EmbeddedCoder& EmbeddedDecoders::of(Method method) {
  const std::lock_guard lock(mutex_);
  std::unique_ptr<EmbeddedCoder>& coder = coders_[method];
  if (!coder) coder = make_published_coder(method, {}, codebook_);
  return *coder;
}

std::optional<Payloads> encode_segments(Method method, BlockRun& run, const Goal& goal) {
  if (goal.kind == Goal::Kind::size) {
    // As published, every segment gets the same rate. Each has about two bytes for its length.
    const double segments = double(run.count() * run.samples().channels);
    const double net = std::max(1.0, goal.bytes - 2 * segments);
    SizeSearch search{goal.bytes, std::log2(run.sample_count() / 8 / net), 0.69 * net, 0.002, 24};
    const auto rate = [](double step, double, double samples) { return samples / step; };
    return run.fit_size(published_trial(run, method, *goal.embedded, rate), search);
  }
  // A short segment still has a header to pay for, and a whole image to fill.
  const auto rate = [](double step, double spread, double samples) {
    return (samples + 64) * std::log2(1 + spread / step);
  };
  const bool largest = goal.kind == Goal::Kind::max_error;
  return run.fit_errors(published_trial(run, method, *goal.embedded, rate), goal.allowed, largest,
                        scaled(goal.allowed, largest ? 0.5 : 2, 1e-300));
}

void decode_segments(const EmbeddedCoder& coder, ByteSpan payload, const Sink& out,
                     Workspace& space) {
  const size_t item = item_size(out.dtype);
  const std::span values(at_least(space.values, out.samples), out.samples);
  ByteReader in(payload, "its payload");
  for (size_t c = 0; c < out.channels; ++c) {
    check_interrupt();
    if (const std::uint64_t size = in.varint()) {
      coder.decode(in.bytes(size - 1), values);
      store_nearest(out.dtype, values.data(), out.samples, out.row(c));
    } else {
      const ByteSpan flat = in.bytes(item);
      for (size_t t = 0; t < out.samples; ++t)
        std::memcpy(out.row(c) + t * item, flat.data(), item);
    }
  }
  require(in.remaining() == 0, "length");
}

}  // namespace myokern::codec
