#include "codec/receiver.hpp"

#include <algorithm>
#include <utility>

#include "base/parallel.hpp"

namespace myokern::codec {
namespace {

using std::size_t;
using std::uint64_t;

// What a link is taken never to do, so that it means a restart. In blocks, it does not:
constexpr size_t kRemembered = 1024;  // repeat one after this many others,
constexpr int kReordered = 16;        // delay this many in a row, or any across a restart by more,
constexpr int kReplayed = 3;          // or repeat a header and then this many from the first on.
// The most that is held back while a replay is in doubt.
constexpr int kReplayRecords = 64;
constexpr size_t kReplayDamage = 1 << 20;

uint64_t distance(uint64_t a, uint64_t b) noexcept { return a > b ? a - b : b - a; }

bool same_recording(const Description& a, const Description& b) noexcept {
  return a.dtype == b.dtype && a.axes == b.axes && a.fs == b.fs && a.names == b.names &&
         a.units == b.units && a.time_first == b.time_first;
}

std::uint32_t check_of(ByteSpan record) noexcept {
  std::uint32_t check;
  std::memcpy(&check, record.last(4).data(), 4);
  return check;
}

}  // namespace

void AnnotationLog::add(const Head& head, ByteSpan payload) {
  if (const uint64_t lost = (head.serial - serial_) % kSerials) {
    found_.lost += lost;
    add_mark(Annotation::kLoss, loss_.value_or(last_position_));
  }
  loss_.reset();
  serial_ = head.serial + !head.is_end();
  last_position_ = head.start;
  if (keep_ && !head.is_end()) {
    found_.records.push_back({head.kind, head.start, {payload.begin(), payload.end()}});
  }
}

void AnnotationLog::note_loss(uint64_t position) noexcept { loss_ = loss_.value_or(position); }

void AnnotationLog::start_again(uint64_t position) {
  if (loss_) add_mark(Annotation::kLoss, *loss_);
  add_mark(Annotation::kRestart, position);
  loss_.reset();
  serial_ = 0;
  last_position_ = position;
}

void AnnotationLog::add_mark(std::uint8_t kind, uint64_t position) {
  if (keep_) found_.records.push_back({kind, position, {}});
}

Annotations AnnotationLog::list(size_t first) const {
  const auto from = found_.records.begin() + std::min(first, found_.records.size());
  return {{from, found_.records.end()}, found_.lost, loss_};
}

uint64_t Receiver::known_samples() const noexcept {
  return total_.samples.value_or(offset_ + std::max(position_, scanner_.lost_until()));
}

size_t Receiver::release() noexcept {
  const size_t count = replay_ ? replay_->at : at_;
  if (replay_) replay_->at = 0;
  at_ -= count;
  released_ += count;
  return count;
}

std::optional<Scanner::Found> Receiver::expect(ByteSpan bytes) {
  const ByteSpan rest = bytes.subspan(at_);
  if (header_.empty()) {
    const size_t size = header_size(rest).value_or(SIZE_MAX);
    return size <= rest.size() ? std::optional(Scanner::Found{{}, rest.first(size)}) : std::nullopt;
  }
  if (ended_ && !rest.empty()) fail<CorruptError>("stray bytes follow the last block");
  const std::optional<Head> head =
      expect_head(rest, run_, index_, position_, annotations_.serial());
  if (!head) return std::nullopt;
  check_limit(run_.channels(), head->samples, 1, limits_.block_samples, "block_samples");
  if (rest.size() < head->record_size()) return std::nullopt;
  const Located found{index_, *head, rest.first(head->record_size())};
  found.verify(run_);
  return Scanner::Found{head, found.record};
}

std::optional<Scanner::Found> Receiver::search(ByteSpan bytes, bool all) {
  const size_t from = at_;
  const auto found =
      scanner_.next(bytes, at_, header_.empty() ? nullptr : &run_, position_, all, limits_);
  if (header_.empty()) {
    skipped_ += at_ - from;
  } else if (at_ > from && !ended_) {
    annotations_.note_loss(position());
  }
  if (replay_ && (replay_->damage += at_ - from) > kReplayDamage) replay_.reset();
  return found;
}

std::optional<Located> Receiver::next(ByteSpan bytes, bool all) {
  while (!other_stream_) {
    check_interrupt();
    const std::optional<Scanner::Found> found = skip_damage_ ? search(bytes, all) : expect(bytes);
    if (!found) break;
    if (!found->head) {
      take_header(found->bytes);
      at_ += found->bytes.size();
      continue;
    }
    Head head = *found->head;
    // Whoever joins late has the position from counters, which lack its high bits.
    if (joined_late_ || (position_ == 0 && has_packets(run_))) {
      head.start = unwrapped(head.start, position_, run_);
    }
    const Order order = order_of(head, check_of(found->bytes));
    if (order == Order::ahead) {
      const std::optional<Located> block = take(head, found->bytes);
      at_ += found->bytes.size();
      if (block) return block;
    } else if (order == Order::restarted || completes_replay(head)) {
      // What was passed over as repeats belongs to the new run, unless this block takes its place.
      if (replay_ && (order != Order::restarted || head.start >= replay_->position))
        at_ = replay_->at;
      start_again();
      start_run();
      first_of_run_ = true;
    } else {
      at_ += found->bytes.size();
    }
  }
  return std::nullopt;
}

void Receiver::take_header(ByteSpan header) {
  if (std::ranges::equal(header, header_)) {
    after_header_ = position_ > 0 || ended_;
    replay_.reset();
    return;
  }
  std::optional<Info> found;
  try {
    found = read_header(header, limits_);
  } catch (const Error&) {
    if (header_.empty()) throw;
  }
  if (!header_.empty()) {
    if (!found || !same_recording(*found, run_)) {
      other_stream_ = released_ + at_;
      return;
    }
    start_again();
  } else {
    total_ = *found;
  }
  header_.assign(header.begin(), header.end());
  run_ = *std::move(found);
  start_run();
}

bool Receiver::is_from_last_run(const Head& head, std::uint32_t check) const noexcept {
  if (head.start == position_) return false;
  const uint64_t reach = kReordered / 2 * run_.block_length;
  if (head.start > position_ + reach && distance(head.start, last_position_) <= reach) return true;
  return std::ranges::any_of(
      last_taken_, [&](const Taken& t) { return t.start == head.start && t.check == check; });
}

Receiver::Order Receiver::order_of(const Head& head, std::uint32_t check) {
  if (!std::exchange(first_of_run_, false) && overlap_ > 0) {
    --overlap_;
    if (is_from_last_run(head, check)) return Order::late;
  }
  if (!head.has_samples()) {
    const bool behind = (head.serial - annotations_.serial()) % kSerials >= kSerials / 2;
    return ended_ || behind || head.start < position_ ? Order::late : Order::ahead;
  }
  if (head.start >= position_ && !ended_) {
    // A counter that starts again can look like a long way ahead.
    const uint64_t far = kRemembered * run_.block_length;
    const bool wrapped = head.is_packet() && head.start - position_ > far &&
                         head.start % (kCounters * run_.block_length) < far;
    return wrapped ? Order::restarted : Order::ahead;
  }
  if (head.start >= position_) return Order::restarted;
  for (const Taken& t : taken_) {
    if (t.start == head.start && t.check == check) return Order::repeated;
    if (t.start < head.stop() && head.start < t.stop) return Order::restarted;
  }
  const bool forgotten = taken_.size() == kRemembered && head.start < taken_.front().start;
  return forgotten || ++late_ >= kReordered ? Order::restarted : Order::late;
}

bool Receiver::completes_replay(const Head& head) noexcept {
  if (!after_header_) return false;
  const uint64_t start = head.is_packet() ? unwrapped(head.start, 0, run_) : head.start;
  if (!replay_ && start == 0) replay_ = Replay{at_};
  if (!replay_) return false;
  if (++replay_->records > kReplayRecords) {
    replay_.reset();
    return false;
  }
  if (start != replay_->position) return false;
  replay_->position = start + head.samples;
  replay_->blocks += head.has_samples();
  const bool complete = has_end_record(run_) ? head.is_end() : head.stop() == run_.samples;
  return replay_->blocks >= kReplayed || (replay_->blocks > 0 && complete);
}

std::optional<Located> Receiver::take(const Head& head, ByteSpan record) {
  Located found{index_, head, record};
  found.head.start += offset_;
  check_kind(head);
  check_limit(run_.channels(), head.samples, 1, limits_.block_samples, "block_samples");
  check_limit(1, found.head.stop(), 1, std::min(limits_.samples, kMaxSamples), "samples");
  if (head.start > position_) annotations_.note_loss(position());
  if (!head.has_samples()) annotations_.add(found.head, found.payload());
  if (head.is_annotation()) return std::nullopt;

  joined_late_ |= position_ == 0 && head.start > 0 && head.is_packet();
  position_ = head.stop();
  if (head.is_end() && !total_.samples) total_.samples = position();
  ended_ = has_end_record(run_) ? head.is_end() : position_ == run_.samples || head.is_end();
  after_header_ = false;
  replay_.reset();
  late_ = 0;
  if (head.is_end()) return std::nullopt;
  if (skip_damage_) taken_.push_back({head.start, head.stop(), check_of(record)});
  if (taken_.size() > kRemembered) taken_.pop_front();
  ++index_;
  return found;
}

void Receiver::start_again() {
  offset_ = known_samples();
  restarts_.push_back(offset_);
  annotations_.start_again(offset_);
  scanner_.start_again();
  last_taken_ = std::exchange(taken_, {});
  last_position_ = position_;
  overlap_ = kReordered;
}

void Receiver::start_run() {
  position_ = 0;
  late_ = 0;
  joined_late_ = after_header_ = false;
  replay_.reset();
  ended_ = !has_end_record(run_) && run_.samples == 0;
  total_.samples = run_.samples ? std::optional(offset_ + *run_.samples) : std::nullopt;
  check_limit(1, known_samples(), 1, kMaxSamples, "samples");
}

}  // namespace myokern::codec
