#include "codec/packet/packet.hpp"

#include <utility>

#include "tiny/mk_packet.h"

namespace myokern::codec::packet {
namespace {

using std::int32_t;
using std::size_t;
using std::uint32_t;

constexpr uint32_t kMaxStages = 8, kMaxScale = 27, kEscape = 12, kMaxCounted = 1 << 26;

struct Scratch {
  Buffer<int32_t> work;
  Buffer<std::int64_t> keys;
};

// Past the end it gives zeros, which `used_exactly` tells.
class Bits {
 public:
  explicit Bits(ByteSpan bytes) noexcept : bytes_(bytes) {}

  uint32_t take(uint32_t count) noexcept {
    const auto value = static_cast<uint32_t>(low_bits(peek(), count));
    at_ += count;
    return value;
  }
  /// The ones before a zero, which is taken too unless there are `most`.
  uint32_t ones(uint32_t most) noexcept {
    const uint32_t count = std::min<uint32_t>(std::countr_one(peek()), most);
    at_ += count + (count < most);
    return count;
  }
  uint32_t code(uint32_t k) noexcept {
    const uint32_t zeros = std::countr_zero(peek());
    if (k + zeros > 32) {
      at_ = 8 * bytes_.size() + 1;
      return 0;
    }
    at_ += zeros + 1;
    return zeros ? 1u << (k + zeros - 1) | take(k + zeros - 1) : take(k);
  }
  bool overran() const noexcept { return at_ > 8 * bytes_.size(); }
  bool used_exactly() const noexcept { return (at_ + 7) / 8 == bytes_.size() && peek() == 0; }

 private:
  std::uint64_t peek() const noexcept {
    if (at_ / 8 + 8 <= bytes_.size()) return peek_bits(bytes_.data(), at_);
    std::uint64_t word = 0;
    if (at_ / 8 < bytes_.size()) std::memcpy(&word, &bytes_[at_ / 8], bytes_.size() - at_ / 8);
    return word >> at_ % 8;
  }

  ByteSpan bytes_;
  size_t at_ = 0;
};

// Values are unsigned throughout, so that they wrap.
uint32_t unfolded(uint32_t u) noexcept { return u >> 1 ^ (0 - (u & 1)); }

uint32_t weighted(uint32_t a, uint32_t weight, int shift) noexcept {
  return static_cast<uint32_t>(static_cast<int32_t>(a * weight + (1u << (shift - 1))) >> shift);
}

uint32_t take_tail(Bits& in) noexcept {
  const uint32_t ones = in.ones(kEscape);
  return ones < kEscape ? ones : kEscape + in.code(3);
}

uint32_t take_quotient(Bits& in, uint32_t context) noexcept {
  if (context < 4) return take_tail(in);
  const uint32_t two = in.take(2);
  if (context == 4 || context % 2) return two < 3 ? two : 3 + take_tail(in);
  if (two % 2 == 0) return two / 2;
  const uint32_t q = 1 + two + in.take(1);
  return q < 5 ? q : 5 + take_tail(in);
}

void take_residuals(Bits& in, uint32_t scale, uint32_t boost, std::span<uint32_t> out) noexcept {
  int32_t mean = 8 << scale;
  for (uint32_t& residual : out) {
    const auto m = static_cast<uint32_t>(mean + 4);
    const uint32_t top = bit_length(m) - 2,
                   context = 2 * top + (m >> top) - 4 + std::exchange(boost, 0);
    const uint32_t k = context < 7 ? 0 : (context - 5) / 2, q = take_quotient(in, context);
    const uint32_t u = q << k | in.take(k);
    mean += (static_cast<int32_t>(16 * std::min(u, kMaxCounted)) - mean) >> 4;
    residual = unfolded(u);
  }
}

void undo_lattice(std::span<const uint32_t> coefficients, std::span<uint32_t> x) noexcept {
  uint32_t backward[kMaxStages + 1] = {};
  for (size_t t = 0; t < x.size(); ++t) {
    for (size_t stage = std::min(t, coefficients.size()); stage-- > 0;) {
      x[t] += weighted(backward[stage], coefficients[stage], 8);
      backward[stage + 1] = backward[stage] - weighted(x[t], coefficients[stage], 8);
    }
    backward[0] = x[t];
  }
}

// Calls `emit(channel, samples)` for each channel; false if the payload is invalid.
template <class F>
bool read(ByteSpan payload, size_t channels, size_t samples, F emit) {
  // Every sample takes a bit, which bounds what is allocated.
  if (channels * samples > 8 * payload.size()) return false;
  Bits in(payload);
  std::vector<uint32_t> centres(channels), predicted(channels, 1), coefficients;
  if (in.take(1)) {
    const uint32_t shift = in.code(3), order = in.code(0);
    if (shift > 31 || order > 29) return false;
    uint32_t level = 0;
    for (size_t c = 0; c < channels; ++c)
      centres[c] = (level += unfolded(in.code(c ? order : order + 2))) << shift;
  }
  uint32_t boost = 0;
  while (in.take(1)) {
    if (coefficients.size() == kMaxStages) return false;
    const auto level = static_cast<int32_t>(unfolded(in.take(5)));
    if (coefficients.empty()) boost = static_cast<uint32_t>(std::abs(level)) / 4;
    coefficients.push_back(static_cast<uint32_t>(level * (32 - std::abs(level))));
  }
  if (in.take(1)) std::ranges::generate(predicted, [&] { return in.take(1); });

  const bool weighed = in.take(1);
  std::vector<uint32_t> x(samples), before(samples);
  uint32_t weight = 4, scale = 6;
  for (size_t c = 0; c < channels; ++c) {
    const bool follows = weighed && c > 0 && in.take(1);
    if (follows) weight += unfolded(in.code(2));
    scale += unfolded(in.code(c ? 1 : 3));
    if (scale > kMaxScale || in.overran()) return false;
    take_residuals(in, scale, boost, x);
    for (size_t t = 0; follows && t < samples; ++t) x[t] += weighted(before[t], weight, 3);
    before = x;
    if (predicted[c]) undo_lattice(coefficients, x);
    for (uint32_t& value : x) value += centres[c];
    emit(c, x);
  }
  return in.used_exactly();
}

}  // namespace

std::optional<Payloads> encode(BlockRun& run, const Goal&) {
  const auto trial = [&](size_t b, Steps, Workspace& space) {
    const Source x = run.block(b);
    Scratch& scratch = space.get<Scratch>();
    int32_t* const work = at_least(scratch.work, MK_PACKET_WORK(x.channels, x.samples));
    std::int64_t* const keys = at_least(scratch.keys, x.samples);
    for (size_t c = 0; c < x.channels; ++c) {
      converter(x.dtype).load_keys(x.row(c), x.samples, keys);
      std::copy_n(keys, x.samples, work + c * x.samples);
    }
    std::uint8_t* const out = at_least(space.samples, x.bytes());
    const size_t size = mk_packet_payload(static_cast<uint32_t>(x.channels),
                                          static_cast<uint32_t>(x.samples), work, out, x.bytes());
    // One that does not fit is as long as the samples, which are then stored in its place.
    return Payload{Method::packet, size ? Bytes(out, out + size) : Bytes(x.bytes())};
  };
  return run.code(trial, {});
}

void decode(ByteSpan payload, const Sink& out, Workspace& space) {
  require(takes(out.dtype), "dtype");
  std::int64_t* const keys = at_least(space.get<Scratch>().keys, out.samples);
  const auto store = [&](size_t c, const std::vector<uint32_t>& x) {
    std::ranges::copy(x, keys);
    converter(out.dtype).store_keys(keys, out.samples, out.row(c));
  };
  require(read(payload, out.channels, out.samples, store), "code or length");
}

bool is_sound(ByteSpan payload, size_t channels, size_t samples) {
  return read(payload, channels, samples, [](size_t, const std::vector<uint32_t>&) {});
}

}  // namespace myokern::codec::packet
