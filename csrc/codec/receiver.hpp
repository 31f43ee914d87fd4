// Following a stream from its first byte, over a link that may lose, repeat and reorder records,
// and from a sender that may start again. docs/format.md has the rules.
#pragma once

#include <deque>

#include "codec/index.hpp"

namespace myokern::codec {

/// Keeps annotations, and notes where some may be missing.
class AnnotationLog {
 public:
  explicit AnnotationLog(bool keep) noexcept : keep_(keep) {}

  /// The serial number that is due.
  std::uint64_t serial() const noexcept { return serial_; }
  /// An annotation, or the end record, at its place among all runs.
  void add(const Head& head, ByteSpan payload);
  /// Bytes were lost when the samples had reached `position`.
  void note_loss(std::uint64_t position) noexcept;
  void start_again(std::uint64_t position);
  /// Those from the `first` on.
  Annotations list(std::size_t first) const;

 private:
  void add_mark(std::uint8_t kind, std::uint64_t position);

  bool keep_;
  Annotations found_;
  std::uint64_t serial_ = 0, last_position_ = 0;
  std::optional<std::uint64_t> loss_;  ///< the first since the last annotation
};

/// Gives the blocks in order. A sender's runs lie end to end, and samples count from the first.
class Receiver {
 public:
  /// Without `skip_damage`, anything but the record that is due throws CorruptError.
  Receiver(const Limits& limits, bool skip_damage, bool keep_annotations)
      : limits_(limits), skip_damage_(skip_damage), annotations_(keep_annotations) {}

  /// The next block, checked; none if more bytes are needed, unless these are `all`. Each call gets
  /// the bytes of the last, less those released, and any new ones.
  std::optional<Located> next(ByteSpan bytes, bool all);
  /// How many bytes the caller must now drop from the front.
  std::size_t release() noexcept;

  /// Null until the header has come. `samples` is set while the length is known.
  const Info* info() const noexcept { return header_.empty() ? nullptr : &total_; }
  bool ended() const noexcept { return ended_; }
  std::uint64_t blocks() const noexcept { return index_; }
  /// Where the last block stops, or the end record says that the samples do.
  std::uint64_t position() const noexcept { return offset_ + position_; }
  /// Lost ones included.
  std::uint64_t known_samples() const noexcept;
  const std::vector<std::uint64_t>& restarts() const noexcept { return restarts_; }
  const AnnotationLog& annotations() const noexcept { return annotations_; }
  /// How many bytes came before the first header.
  std::uint64_t skipped() const noexcept { return skipped_; }
  /// The offset of a header with another dtype, rate or channels, at which reading has stopped.
  std::optional<std::uint64_t> other_stream() const noexcept { return other_stream_; }

 private:
  /// How a record stands to those that were taken.
  enum class Order { ahead, repeated, late, restarted };
  struct Taken {
    std::uint64_t start, stop;
    std::uint32_t check;
  };
  /// Records from sample 0 on, after a header: repeats, or the start of a run like the last.
  struct Replay {
    std::size_t at;
    std::uint64_t position = 0;
    int blocks = 0, records = 0;
    std::size_t damage = 0;  ///< bytes
  };

  std::optional<Scanner::Found> expect(ByteSpan bytes);
  std::optional<Scanner::Found> search(ByteSpan bytes, bool all);
  void take_header(ByteSpan header);
  Order order_of(const Head& head, std::uint32_t check);
  bool is_from_last_run(const Head& head, std::uint32_t check) const noexcept;
  bool completes_replay(const Head& head) noexcept;
  std::optional<Located> take(const Head& head, ByteSpan record);
  void start_again();
  void start_run();

  Limits limits_;
  bool skip_damage_;
  Scanner scanner_;
  AnnotationLog annotations_;
  std::size_t at_ = 0;
  std::uint64_t released_ = 0, skipped_ = 0, index_ = 0;
  std::optional<std::uint64_t> other_stream_;
  std::vector<std::uint64_t> restarts_;
  Info total_;

  // Of the current run.
  Bytes header_;
  Info run_;
  std::uint64_t offset_ = 0, position_ = 0;
  bool ended_ = false, joined_late_ = false, after_header_ = false;
  std::deque<Taken> taken_;  ///< the latest blocks
  int late_ = 0;             ///< blocks in a row
  std::optional<Replay> replay_;

  // Of the run before, while its records may still come.
  std::deque<Taken> last_taken_;
  std::uint64_t last_position_ = 0;
  int overlap_ = 0;            ///< the records for which they may
  bool first_of_run_ = false;  ///< the next record has shown the restart, so is not one of them
};

}  // namespace myokern::codec
