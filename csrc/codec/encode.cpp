// Writing streams: whole, joined from others, or as the samples come.

#include <algorithm>

#include "codec/container.hpp"
#include "codec/index.hpp"
#include "codec/targets.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint64_t;

Info info_for(const Description& description, Method method, size_t block_length,
              std::optional<uint64_t> samples) {
  return {description, 1, method, block_length, samples};
}

// Throws for a description that no stream can have.
size_t checked_channels(const Description& description) {
  write_header(info_for(description, Method::predictive, 1, {}));
  return description.channels();
}

void write_blocks(const Payloads& payloads, uint64_t start, size_t samples, size_t block_length,
                  Bytes& out) {
  for (size_t b = 0; b < payloads.size(); ++b) {
    const size_t at = b * block_length;
    write_record(static_cast<std::uint8_t>(payloads[b].method), start + at,
                 std::min(block_length, samples - at), payloads[b].bytes, out);
  }
}

// The method that codes most of the blocks, stored ones aside.
Method commonest(const Payloads& payloads, Method expected) {
  std::vector<size_t> counts(methods().size());
  for (const Payload& payload : payloads) {
    counts[static_cast<size_t>(payload.method)] += payload.method != Method::stored;
  }
  const auto most = std::ranges::max_element(counts);
  return *most > counts[static_cast<size_t>(expected)] ? static_cast<Method>(most - counts.begin())
                                                       : expected;
}

// Copies the blocks of `stream` to `out`, moved to `start`. Returns how many samples they hold.
uint64_t copy_blocks(ByteSpan stream, const Description& wanted, uint64_t start, Bytes& out) {
  const Limits none{UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};
  const Info found = info(stream, none);
  if (found.dtype != wanted.dtype || found.axes != wanted.axes) {
    fail("streams must agree in dtype and channels to be joined");
  }
  if (found.fs > 0 && wanted.fs > 0 && found.fs != wanted.fs) {
    fail("cannot join streams at ", wanted.fs, " and ", found.fs, " Hz");
  }
  for (const Located& block : locate(stream, found, {0, *found.samples}, none)) {
    block.verify();
    write_record(block.head.method, start + block.head.start, block.head.samples,
                 payload_of(block.record), out);
  }
  return *found.samples;
}

}  // namespace

struct Encoded::Parts {
  Bytes header;
  Payloads payloads;
  size_t samples, block_length, size;
};

Encoded::Encoded(const Description& description, ConstRows rows, const Options& options) {
  BlockEncoder encoder(options, checked_channels(description));
  const Source x = Source::of(description, rows);
  const size_t length = encoder.block_length();
  Info info = info_for(description, encoder.method().id, length, x.samples);
  encoder.check(x, 0, description.axes.empty());

  // Each run is coded at one quality, and is as long as memory comfortably allows.
  const size_t blocks = ceil_div(x.samples, length), most = encoder.method().run_samples;
  const size_t count =
      ceil_div(blocks, std::max<size_t>(2, most / length / (x.channels + !x.channels)));
  const auto edge = [&](size_t i) {
    return std::min(x.samples, (blocks / count * i + std::min(i, blocks % count)) * length);
  };
  Payloads payloads;
  payloads.reserve(blocks);
  size_t size = write_header(info).size();
  for (size_t i = 0; i < count; ++i) {
    const int64_t budget = encoder.allowance(edge(i + 1)).value_or(0) - static_cast<int64_t>(size);
    for (Payload& payload : encoder.encode(x.slice(edge(i), edge(i + 1) - edge(i)), budget)) {
      size += kRecordOverhead + payload.bytes.size();
      payloads.push_back(std::move(payload));
    }
  }
  if (!options.method) info.method = commonest(payloads, info.method);
  parts_.reset(new Parts{write_header(info), std::move(payloads), x.samples, length, size});
}

Encoded::Encoded(Encoded&&) noexcept = default;
Encoded::~Encoded() = default;

size_t Encoded::size() const noexcept { return parts_->size; }

void Encoded::move_to(std::uint8_t* out) && noexcept {
  out = std::copy(parts_->header.begin(), parts_->header.end(), out);
  size_t start = 0;
  for (Payload& payload : parts_->payloads) {
    const Bytes bytes = std::move(payload.bytes);
    const size_t samples = std::min(parts_->block_length, parts_->samples - start);
    out = put_record(static_cast<std::uint8_t>(payload.method), start, samples, bytes, out);
    start += samples;
  }
}

Bytes encode(const Description& description, ConstRows rows, const Options& options) {
  Encoded encoded(description, rows, options);
  Bytes out(encoded.size());
  std::move(encoded).move_to(out.data());
  return out;
}

size_t checked_block_length(const Description& description, const Options& options) {
  return BlockEncoder(options, checked_channels(description)).block_length();
}

uint64_t max_size(const Description& description, uint64_t samples, size_t block_length) {
  const size_t header =
      write_header(info_for(description, Method::mdct, kMaxBlockLength, samples)).size();
  const size_t channels = description.channels();
  // No method's own block is shorter than this.
  if (block_length == 0) block_length = default_block_length(channels, 4096);
  block_length = std::min(block_length, longest_block(channels));
  check_limit(channels, samples, item_size(description.dtype), INT64_MAX, "decoded_bytes");
  return header + (ceil_div(samples, block_length) + 1) * kRecordOverhead +
         channels * samples * item_size(description.dtype);
}

Bytes concatenate(std::span<const ByteSpan> streams) {
  if (streams.empty()) fail("there are no streams to join");
  const Limits none{UINT64_MAX, UINT64_MAX};
  Info joined = info(streams[0], none);
  for (const ByteSpan stream : streams.subspan(1)) *joined.samples += *info(stream, none).samples;
  Bytes out = write_header(joined);
  uint64_t start = 0;
  for (const ByteSpan stream : streams) start += copy_blocks(stream, joined, start, out);
  return out;
}

struct Encoder::State {
  State(const Description& description, const Options& options)
      : encoder(options, checked_channels(description)),
        info(info_for(description, encoder.method().id, encoder.block_length(), {})),
        header(write_header(info)),
        waiting(info.channels() * info.block_length * item_size(info.dtype)) {}

  // All that a failed call must put back.
  struct Progress {
    uint64_t samples = 0, bytes = 0;
    size_t waiting = 0;
    bool finished = false;
  };

  template <class F>
  void transact(Bytes& out, F body) {
    if (progress.finished) fail("this encoder has finished: make a new one");
    const Progress before = progress;
    const size_t size = out.size();
    try {
      if (progress.bytes == 0) {
        out.insert(out.end(), header.begin(), header.end());
        progress.bytes = header.size();
      }
      body();
    } catch (...) {
      progress = before;
      out.resize(size);
      throw;
    }
  }

  Sink buffer() noexcept {
    return Sink::packed(info.dtype, info.channels(), info.block_length, waiting.data());
  }

  // The bytes that a block of this many samples may take. The stream owes its header, its end
  // record and room for a last short block, and each block pays off what it can afford.
  int64_t budget(size_t samples, bool last) const noexcept {
    const std::optional<int64_t> total = encoder.allowance(progress.samples + samples);
    if (!total) return 0;
    const int64_t left = *total - static_cast<int64_t>(progress.bytes + kRecordOverhead);
    const auto reserve =
        static_cast<int64_t>(kRecordOverhead + 8 + info.channels() * (item_size(info.dtype) + 3));
    const int64_t share = *encoder.allowance(samples);
    return last ? left : std::clamp(left - reserve, share - share / 8, 2 * share);
  }

  void code(const Source& x, bool last, Bytes& out) {
    const size_t size = out.size();
    write_blocks(encoder.encode(x, budget(x.samples, last)), progress.samples, x.samples,
                 info.block_length, out);
    progress.samples += x.samples;
    progress.bytes += out.size() - size;
  }

  void flush(bool last, Bytes& out) {
    if (progress.waiting) code(buffer().slice(0, progress.waiting), last, out);
    progress.waiting = 0;
  }

  BlockEncoder encoder;
  Info info;
  Bytes header;
  Buffer<std::uint8_t> waiting;
  Progress progress;
  bool appended = false;  // such blocks keep the promises that they were made with
};

Encoder::Encoder(const Description& description, const Options& options)
    : state_(std::make_unique<State>(description, options)) {}
Encoder::Encoder(Encoder&&) noexcept = default;
Encoder& Encoder::operator=(Encoder&&) noexcept = default;
Encoder::~Encoder() = default;

const Info& Encoder::info() const noexcept { return state_->info; }
ByteSpan Encoder::header() const noexcept { return state_->header; }

void Encoder::push(ConstRows rows, Bytes& out) {
  State& s = *state_;
  s.transact(out, [&] {
    Source x = Source::of(s.info, rows);
    const size_t length = s.info.block_length;
    const auto take = [&](size_t count) {
      const Source part = x.slice(0, count);
      x = x.slice(count, x.samples - count);
      return part;
    };
    const auto hold = [&](size_t count) {
      copy_samples(take(count), s.buffer().slice(s.progress.waiting, count));
      s.progress.waiting += count;
    };
    s.encoder.check(x, s.progress.samples + s.progress.waiting, s.info.axes.empty());
    if (s.progress.waiting) hold(std::min(x.samples, length - s.progress.waiting));
    if (s.progress.waiting == length) s.flush(false, out);
    // Lossy blocks go one by one, so that the result does not depend on how chunks are cut.
    while (x.samples >= length) {
      s.code(take(s.encoder.is_lossless() ? x.samples / length * length : length), false, out);
    }
    // Last, since it overwrites the samples that a failure would need back.
    hold(x.samples);
  });
}

void Encoder::flush(Bytes& out) {
  state_->transact(out, [&] { state_->flush(false, out); });
}

void Encoder::append(ByteSpan stream, Bytes& out) {
  State& s = *state_;
  s.transact(out, [&] {
    s.flush(false, out);
    const size_t size = out.size();
    s.progress.samples += copy_blocks(stream, s.info, s.progress.samples, out);
    s.progress.bytes += out.size() - size;
    s.appended = true;
  });
}

void Encoder::finish(Bytes& out) {
  State& s = *state_;
  s.transact(out, [&] {
    s.flush(true, out);
    if (s.progress.samples > 0 && !s.appended && s.budget(0, true) < 0) {
      fail(
          "the stream is too short to pay for its header within bits_per_sample: push more "
          "samples");
    }
    write_record(kEndRecord, s.progress.samples, 0, {}, out);
    s.progress.finished = true;
  });
}

}  // namespace myokern::codec
