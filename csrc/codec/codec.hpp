// The .myo codec: whole recordings, ranges, recovery, and incremental coding. See docs/format.md.
//
// Bad arguments and targets that cannot be met throw Error; bad bytes throw CorruptError, which
// names the block; a stream beyond Limits throws LimitError.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.hpp"
#include "base/error.hpp"

namespace myokern::codec {

using Parameters = std::map<std::string, double>;

/// Sample types, numbered as in the stream.
enum class Dtype : std::uint8_t { i8, u8, i16, u16, i32, u32, i64, u64, f16, f32, f64, boolean };

/// Methods, numbered as in the stream. `stored` is the fallback for blocks that do not compress.
enum class Method : std::uint8_t {
  stored,
  predictive,
  mdct,
  spiht,
  emphasis_spiht,
  emd_dct_spiht,
  fast_predictive,
  fast_transform,
  mdct_spectrum,
  packet,
};

/// `fast` gives up a little size or accuracy for several times the speed.
enum class Effort : std::uint8_t { normal, fast };

/// What lossy coding stays closest to.
enum class Preserve : std::uint8_t { waveform, spectrum };

const char* method_name(Method method) noexcept;

/// Options by the names that callers use. An Error for any other lists them.
Method method_named(std::string_view name);
Effort effort_named(std::string_view name);
Preserve preserve_named(std::string_view name);

std::size_t item_size(Dtype dtype) noexcept;

/// What a stream says of its recording.
struct Description {
  Dtype dtype = Dtype::i16;
  std::vector<std::size_t>
      axes;       ///< The shape without time: {} for one bare channel, else {channels}.
  double fs = 0;  ///< Hz; 0 if unknown.
  std::vector<std::string> names;  ///< None, or one a channel.
  std::vector<std::string> units;  ///< None, or one a channel.
  bool time_first = false;         ///< The samples came as a table with time down its rows.
  bool annotated = false;          ///< Annotations will follow, which the header's version tells.

  std::size_t channels() const noexcept;
};

struct Info : Description {
  int version = 1;
  Method method = Method::predictive;
  std::size_t block_length = 0;  ///< Samples a channel in a full block.
  std::optional<std::uint64_t>
      samples;  ///< A channel; unknown while a stream is still being written.
};

/// At most one of `prd`, `bits_per_sample` and `max_error`; none means lossless.
struct Options {
  std::optional<Method> method;  ///< By default, the best for the signal.
  std::optional<double> prd;     ///< %, for every channel, means removed.
  std::optional<double> bits_per_sample;
  std::optional<double> max_error;
  std::size_t block_length = 0;  ///< 0 lets the method choose.
  Parameters parameters;         ///< Of the published methods.
  Bytes codebook;
  int workers = 1;
  Effort effort = Effort::normal;
  Preserve preserve = Preserve::waveform;
};

/// What a decoder accepts. A stream beyond these is refused before anything is allocated.
struct Limits {
  std::uint64_t channels = 1 << 24;                      ///< All that a stream can have.
  std::uint64_t samples = std::uint64_t{1} << 40;        ///< A channel.
  std::uint64_t block_samples = 1 << 26;                 ///< Channels times length, in one block.
  std::uint64_t decoded_bytes = std::uint64_t{1} << 34;  ///< Returned by one call.
  std::uint64_t gap_bytes = 1 << 28;  ///< Of lost samples that recovery makes room for.
};

inline constexpr Limits kNoLimits{UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};

struct DecodeOptions {
  Limits limits;
  Bytes codebook;
  int workers = 1;
};

/// Caller-owned samples of the stream's dtype: channel c starts `c * stride` items after `data`.
template <class Void>
struct BasicRows {
  Void* data = nullptr;
  std::size_t samples = 0;
  std::ptrdiff_t stride = 0;
};
using ConstRows = BasicRows<const void>;
using Rows = BasicRows<void>;

/// Samples `start` up to, but not including, `stop`.
struct Range {
  std::uint64_t start = 0;
  std::uint64_t stop = 0;
};

/// A record of labels, events, metadata or a later kind, which the core carries but does not read.
struct Annotation {
  /// No record's kinds. They stand where a further run begins, and where records may be missing.
  static constexpr std::uint8_t kRestart = 254, kLoss = 255;

  std::uint8_t kind = 0;
  std::uint64_t position = 0;  ///< The samples before it. An encoder sets it.
  Bytes payload;
};
using AnnotationSpan = std::span<const Annotation>;

struct Annotations {
  std::vector<Annotation> records;
  std::uint64_t lost = 0;  ///< Records that are known to be missing.
  /// The sample from which on more may be missing, for all that later records tell.
  std::optional<std::uint64_t> unknown_from;
};

/// A whole stream in its parts, so that it is copied only once: to where the caller wants it.
class Encoded {
 public:
  Encoded(const Description& description, ConstRows x, const Options& options = {},
          AnnotationSpan annotations = {});
  Encoded(Encoded&&) noexcept;
  ~Encoded();

  std::size_t size() const noexcept;
  /// Writes size() bytes, and frees the parts as it goes.
  void move_to(std::uint8_t* out) && noexcept;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

Bytes encode(const Description& description, ConstRows x, const Options& options = {});

/// Throws the Error that `encode` would for these options, whatever the samples. Else gives the
/// length of their blocks.
std::size_t checked_block_length(const Description& description, const Options& options);

/// But for annotations, no stream from `encode`, or from an Encoder that is never flushed, is
/// longer.
std::uint64_t max_size(const Description& description, std::uint64_t samples,
                       std::size_t block_length = 0);

/// Joins streams of one dtype and shape in time, without recoding. The first describes the result.
Bytes concatenate(std::span<const ByteSpan> streams);

/// Reads the header, and the end record if the length is there. `samples` is always set.
Info info(ByteSpan stream, const Limits& limits = {});

/// Throws unless `range` can be decoded as far as block headers and limits tell. Call it before
/// allocating for `decode`: a small file that claims a huge array fails here.
void check_range(ByteSpan stream, Range range, const Limits& limits = {});

/// Decodes `out.samples` samples a channel from `start` on, from only the blocks that hold them.
void decode(ByteSpan stream, std::uint64_t start, Rows out, const DecodeOptions& options = {});

/// Reads no block's payload.
Annotations annotations(ByteSpan stream, const Limits& limits = {});

/// Like `info` for a damaged stream: without a stated length, `samples` ends at the last intact
/// block.
Info recoverable(ByteSpan stream, const Limits& limits = {});

struct Recovery {
  std::vector<Range> gaps;   ///< Left untouched in `out`.
  bool length_known = true;  ///< False if the end record is lost, so that more may have followed.
  std::vector<std::uint64_t> restarts;  ///< The first sample of each run but the first.
  Annotations annotations;
  /// The offset of a stream with another dtype, rate or channels, which is not read.
  std::optional<std::uint64_t> other_stream;
};

/// Decodes every intact block into `out`, sized by `recoverable`.
Recovery recover(ByteSpan stream, Rows out, const DecodeOptions& options = {});

/// Encodes in constant memory. The promises hold block by block, and so for the whole.
/// Each call appends whole records to `out`; the first starts with the header. The
/// `annotations` that a call is given come first, at `position()`.
class Encoder {
 public:
  Encoder(const Description& description, const Options& options = {});
  Encoder(Encoder&&) noexcept;
  Encoder& operator=(Encoder&&) noexcept;
  ~Encoder();

  const Info& info() const noexcept;
  ByteSpan header() const noexcept;

  /// The samples a channel that are coded, and those that wait for their block to fill.
  std::uint64_t position() const noexcept;
  std::size_t waiting() const noexcept;
  /// Whether annotations have taken the stream beyond `bits_per_sample`.
  bool over_budget() const noexcept;

  /// If a call throws, the encoder and `out` are as they were.
  void push(ConstRows x, Bytes& out, AnnotationSpan annotations = {});
  /// Codes the samples that wait.
  void flush(Bytes& out, AnnotationSpan annotations = {});
  /// Adds the records of a finished stream with the same dtype and channels, without recoding them.
  void append(ByteSpan stream, Bytes& out, AnnotationSpan annotations = {});
  void finish(Bytes& out, AnnotationSpan annotations = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A decoded block: `samples` items a channel, one channel after another.
struct Block {
  std::uint64_t start = 0;
  std::size_t samples = 0;
  Bytes data;
};

/// Decodes bytes as they come, in constant memory.
class Decoder {
 public:
  /// With `skip_damage`, lost or damaged blocks are passed over: see each block's `start`. If
  /// the sender starts again, its further runs follow the first, and `start` counts on.
  explicit Decoder(const DecodeOptions& options = {}, bool skip_damage = false,
                   bool keep_annotations = false);
  Decoder(Decoder&&) noexcept;
  Decoder& operator=(Decoder&&) noexcept;
  ~Decoder();

  void feed(ByteSpan bytes);
  /// Decodes the next block into `block`; false if more bytes are needed first.
  bool next(Block& block);
  /// Null until `next` has seen the header.
  const Info* info() const noexcept;
  /// No more bytes will come, so `next` stops waiting for the rest of a damaged record.
  void close() noexcept;
  /// Throws if the stream stopped early, unless damage is skipped.
  void finish() const;
  /// The samples a channel that the stream is known to have, lost ones included.
  std::uint64_t known_samples() const noexcept;
  /// Whether all of the stream has been seen.
  bool ended() const noexcept;
  /// The first sample of each run but the first.
  std::span<const std::uint64_t> restarts() const noexcept;
  /// How many bytes came before the first header.
  std::uint64_t skipped() const noexcept;
  /// Those that were kept, from the `first` on.
  Annotations annotations(std::size_t first = 0) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace myokern::codec
