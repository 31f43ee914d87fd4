#include "codec/blocks.hpp"

#include <algorithm>

namespace myokern::codec {
namespace {

using std::size_t;

void decode_embedded(const EmbeddedCoder& coder, ByteSpan payload, const Sink& out,
                     Buffer<double>& scratch) {
  const size_t item = item_size(out.dtype);
  const std::span values(room(scratch, out.samples), out.samples);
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

}  // namespace

void store_if_shorter(const Source& block, Payload& payload) {
  if (payload.bytes.size() < block.bytes()) return;
  payload = {Method::stored, Bytes(block.bytes())};
  copy_samples(block,
               Sink::packed(block.dtype, block.channels, block.samples, payload.bytes.data()));
}

const EmbeddedCoder& Crew::published(Method method) {
  const std::lock_guard lock(mutex_);
  auto& coder = published_[static_cast<int>(method) - static_cast<int>(Method::spiht)];
  if (!coder) {
    coder =
        make_published_coder(method, {}, method == Method::emd_dct_spiht ? codebook_ : ByteSpan{});
  }
  return *coder;
}

void Crew::decode(Method method, ByteSpan payload, const Sink& out, Workspace& space) {
  if (method == Method::stored) {
    require(payload.size() == out.bytes(), "length");
    copy_samples(Source::packed(out.dtype, out.channels, out.samples, payload.data()), out);
  } else if (method == Method::predictive) {
    space.predictive.decode(payload, out);
  } else if (method == Method::mdct) {
    decode_mdct(payload, out, space.mdct);
  } else if (is_published(method)) {
    decode_embedded(published(method), payload, out, space.values);
  } else {
    fail<CorruptError>("its method, ", int(method),
                       ", is from a later release, so upgrade myokern");
  }
}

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

}  // namespace myokern::codec
