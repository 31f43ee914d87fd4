// Writing streams: whole, joined from others, or as the samples come.

#include <algorithm>

#include "codec/container.hpp"
#include "codec/index.hpp"
#include "codec/packet/packet.hpp"
#include "codec/targets.hpp"

namespace myokern::codec {
namespace {

using std::int64_t;
using std::size_t;
using std::uint64_t;

Info info_for(const Description& description, Method method, size_t block_length,
              std::optional<uint64_t> samples) {
  if (method == Method::packet && !packet::takes(description.dtype)) {
    fail(
        "method=\"packet\" takes integers of up to 32 bits: send the converter's counts, or leave ",
        "the method out");
  }
  return {description, version_for(description, method), method, block_length, samples};
}

// Throws for a description that no stream can have.
size_t checked_channels(const Description& description) {
  write_header(info_for(description, Method::predictive, 1, {}));
  return description.channels();
}

// Room for the records that close the last runs of labels and repetitions.
constexpr int64_t kClosingBytes = 128;

// Where a stream that is being written has come to.
struct Cursor {
  uint64_t samples = 0, annotations = 0;
};

void write_block(const Info& info, Method method, size_t samples, ByteSpan payload, Cursor& at,
                 Bytes& out) {
  write_record(info, Head::of_block(info, method, at.samples, samples, payload.size()), payload,
               out);
  at.samples += samples;
}

void write_annotation(const Info& info, std::uint8_t kind, ByteSpan payload, Cursor& at,
                      Bytes& out) {
  if (payload.size() > kMaxAnnotationSize) {
    fail("a record of labels, events or metadata holds at most ", kMaxAnnotationSize, " bytes");
  }
  const Head head{Head::Type::annotation, kind, at.samples, 0, payload.size(), at.annotations++};
  write_record(info, head, payload, out);
}

void write_end(const Info& info, const Cursor& at, Bytes& out) {
  write_record(info, {Head::Type::end, 0, at.samples, 0, 0, at.annotations}, {}, out);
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

// Copies the records of `stream` to `out`, moved to the cursor. An annotation counts samples from
// its own position, so one of any kind moves unread.
void copy_records(ByteSpan stream, const Info& wanted, Cursor& at, Bytes& out) {
  const Info found = info(stream, kNoLimits);
  if (found.dtype != wanted.dtype || found.axes != wanted.axes) {
    fail("streams must agree in dtype and channels to be joined");
  }
  if (found.fs > 0 && wanted.fs > 0 && found.fs != wanted.fs) {
    fail("cannot join streams at ", wanted.fs, " and ", found.fs, " Hz");
  }
  for_each_record(stream, found, [&](const Located& record) {
    record.verify(found);
    const Head& head = record.head;
    if (head.is_annotation()) return write_annotation(wanted, head.kind, record.payload(), at, out);
    write_block(wanted, static_cast<Method>(head.kind), head.samples, record.payload(), at, out);
  });
}

}  // namespace

struct Encoded::Parts {
  Info info;
  Bytes before, after;  // the blocks
  Payloads payloads;
  size_t size;

  Head head(size_t block) const noexcept {
    const size_t start = block * info.block_length;
    return Head::of_block(info, payloads[block].method, start,
                          std::min<size_t>(info.block_length, *info.samples - start),
                          payloads[block].bytes.size());
  }
};

Encoded::Encoded(const Description& description, ConstRows rows, const Options& options,
                 AnnotationSpan annotations)
    : parts_(std::make_unique<Parts>()) {
  BlockEncoder encoder(options, checked_channels(description));
  const Source x = Source::of(description, rows);
  const size_t length = encoder.block_length();
  auto& [info, before, after, payloads, size] = *parts_;
  Description marked = description;
  marked.annotated |= !annotations.empty();
  info = info_for(marked, encoder.method().id, length, x.samples);
  encoder.check(x, 0, description.axes.empty());

  // Annotations go first, so that a file that is cut short has them all.
  before = write_header(info);
  Cursor at;
  for (const Annotation& a : annotations) write_annotation(info, a.kind, a.payload, at, before);
  if (has_end_record(info)) write_end(info, {x.samples, at.annotations}, after);

  // Each run is coded at one quality, and is as long as memory comfortably allows.
  const size_t blocks = ceil_div(x.samples, length), most = encoder.method().run_samples;
  const size_t count =
      ceil_div(blocks, std::max<size_t>(2, most / length / (x.channels + !x.channels)));
  const auto edge = [&](size_t i) {
    return std::min(x.samples, (blocks / count * i + std::min(i, blocks % count)) * length);
  };
  payloads.reserve(blocks);
  size = before.size() + after.size();
  for (size_t i = 0; i < count; ++i) {
    const int64_t budget = encoder.allowance(edge(i + 1)).value_or(0) - static_cast<int64_t>(size);
    for (Payload& payload : encoder.encode(x.slice(edge(i), edge(i + 1) - edge(i)), budget)) {
      payloads.push_back(std::move(payload));
      size += parts_->head(payloads.size() - 1).record_size();
    }
  }
  if (!options.method) info.method = commonest(payloads, info.method);
  std::ranges::copy(write_header(info), before.begin());
}

Encoded::Encoded(Encoded&&) noexcept = default;
Encoded::~Encoded() = default;

size_t Encoded::size() const noexcept { return parts_->size; }

void Encoded::move_to(std::uint8_t* out) && noexcept {
  out = std::ranges::copy(parts_->before, out).out;
  for (size_t b = 0; b < parts_->payloads.size(); ++b) {
    const Head head = parts_->head(b);
    const Bytes bytes = std::move(parts_->payloads[b].bytes);
    out = put_record(parts_->info, head, bytes, out);
  }
  std::ranges::copy(parts_->after, out);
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
  Info joined = info(streams[0], kNoLimits);
  for (const ByteSpan stream : streams.subspan(1))
    *joined.samples += *info(stream, kNoLimits).samples;
  joined.version = version_for(joined, joined.method);
  Bytes out = write_header(joined);
  Cursor at;
  for (const ByteSpan stream : streams) copy_records(stream, joined, at, out);
  joined.annotated = at.annotations > 0;
  joined.version = version_for(joined, joined.method);
  std::ranges::copy(write_header(joined), out.begin());
  if (has_end_record(joined)) write_end(joined, at, out);
  return out;
}

struct Encoder::State {
  State(const Description& description, const Options& options)
      : encoder(options, checked_channels(description)),
        info(info_for(description, encoder.method().id, encoder.block_length(), {})),
        header(write_header(info)),
        waiting(info.channels() * info.block_length * item_size(info.dtype)) {}

  // All that a failed call must put back.
  struct Progress : Cursor {
    uint64_t bytes = 0, annotation_bytes = 0;
    size_t waiting = 0;
    bool finished = false;
  };

  template <class F>
  void transact(Bytes& out, AnnotationSpan annotations, F body) {
    if (progress.finished) fail("this encoder has finished: make a new one");
    const Progress before = progress;
    const size_t size = out.size();
    try {
      if (progress.bytes == 0) {
        out.insert(out.end(), header.begin(), header.end());
        progress.bytes = header.size();
      }
      const size_t first = out.size();
      for (const Annotation& a : annotations)
        write_annotation(info, a.kind, a.payload, progress, out);
      progress.annotation_bytes += out.size() - first;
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

  // The bytes that are left for blocks once this many more samples have come, annotations aside.
  int64_t left(size_t samples) const noexcept {
    const std::optional<int64_t> total = encoder.allowance(progress.samples + samples);
    return total ? *total - static_cast<int64_t>(progress.bytes + kRecordOverhead) : INT64_MAX;
  }

  // The bytes that a block of this many samples may take. The stream owes its header, its end
  // record, its annotations and room for a last short block, and each block pays off what it can
  // afford.
  int64_t budget(size_t samples, bool last) const noexcept {
    const std::optional<int64_t> share = encoder.allowance(samples);
    if (!share) return 0;
    const int64_t least = *share - *share / 8;
    const int64_t net = left(samples) - static_cast<int64_t>(progress.annotation_bytes);
    const auto reserve =
        static_cast<int64_t>(kRecordOverhead + 8 + info.channels() * (item_size(info.dtype) + 3));
    // Annotations never cost the last samples their place.
    if (last) return std::max(net, std::min(left(samples), std::max(least, reserve)));
    return std::clamp(net - reserve - (progress.annotations ? kClosingBytes : 0), least,
                      2 * *share);
  }

  void code(const Source& x, bool last, Bytes& out) {
    const size_t size = out.size();
    const uint64_t stop = progress.samples + x.samples;
    for (const Payload& payload : encoder.encode(x, budget(x.samples, last))) {
      const size_t samples = std::min<size_t>(info.block_length, stop - progress.samples);
      write_block(info, payload.method, samples, payload.bytes, progress, out);
    }
    progress.bytes += out.size() - size;
  }

  // The samples of the next block. Packets start at multiples of their length, also after a flush.
  size_t next_length() const noexcept {
    return info.block_length - (has_packets(info) ? progress.samples % info.block_length : 0);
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
uint64_t Encoder::position() const noexcept { return state_->progress.samples; }
size_t Encoder::waiting() const noexcept { return state_->progress.waiting; }

bool Encoder::over_budget() const noexcept {
  const State& s = *state_;
  return !s.appended && s.progress.annotation_bytes > 0 &&
         s.left(0) < static_cast<int64_t>(s.progress.annotation_bytes);
}

void Encoder::push(ConstRows rows, Bytes& out, AnnotationSpan annotations) {
  State& s = *state_;
  s.transact(out, annotations, [&] {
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
    const size_t first = s.next_length();
    if (s.progress.waiting || first < length) hold(std::min(x.samples, first - s.progress.waiting));
    if (s.progress.waiting == first) s.flush(false, out);
    // Lossy blocks go one by one, so that the result does not depend on how chunks are cut.
    while (x.samples >= length) {
      s.code(take(s.encoder.is_lossless() ? x.samples / length * length : length), false, out);
    }
    // Last, since it overwrites the samples that a failure would need back.
    hold(x.samples);
  });
}

void Encoder::flush(Bytes& out, AnnotationSpan annotations) {
  state_->transact(out, annotations, [&] { state_->flush(false, out); });
}

void Encoder::append(ByteSpan stream, Bytes& out, AnnotationSpan annotations) {
  State& s = *state_;
  s.transact(out, annotations, [&] {
    s.flush(false, out);
    const size_t size = out.size();
    copy_records(stream, s.info, s.progress, out);
    s.progress.bytes += out.size() - size;
    s.appended = true;
  });
}

void Encoder::finish(Bytes& out, AnnotationSpan annotations) {
  State& s = *state_;
  s.transact(out, annotations, [&] {
    s.flush(true, out);
    if (s.progress.samples > 0 && !s.appended && s.left(0) < 0) {
      fail(
          "the stream is too short to pay for its header within bits_per_sample: push more "
          "samples");
    }
    write_end(s.info, s.progress, out);
    s.progress.finished = true;
  });
}

}  // namespace myokern::codec
