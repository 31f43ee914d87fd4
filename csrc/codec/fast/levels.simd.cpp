// Writing and reading a channel's levels, a row at a time.

#include "codec/fast/queue.hpp"
#include "codec/fast/spectrum.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using dsp::MdctShape;
using std::int32_t;
using std::size_t;
using std::uint32_t;

using V = simd::Vec<float>;
using I = simd::Vec<int32_t>;
using U = simd::Vec<uint32_t>;
constexpr size_t kWidth = simd::kLanes<float>;

// A row may move its contexts by an offset. Its change is a symbol with this code.
constexpr int32_t kOffsetCode = (kEven + 20) * int{sizeof(Table) * 32};
constexpr int32_t kMaxChange = 256;

// In short blocks only some rows have an offset: about one for this many levels.
MK_INLINE size_t rows_per_offset(size_t frames) noexcept { return (frames + 31) / frames; }

// What the writer and the reader both know of each frame. Sizes are in steps.
class Frames {
 public:
  Frames(const MdctShape& shape, float* scratch) noexcept
      : count_(shape.frames),
        means_(scratch + kMaxStates),
        states_(reinterpret_cast<int32_t*>(means_ + shape.stride + kMaxStates)) {
    std::memset(scratch, 0, words(shape) * sizeof *scratch);
  }

  static constexpr size_t words(const MdctShape& shape) noexcept {
    return 2 * (shape.stride + kMaxStates);
  }

  /// 16 times the size that the frames round about lead one to expect.
  MK_INLINE V expected(size_t t) const noexcept {
    const float* const m = means_ + t;
    return simd::load(m) * 10.0f + ((simd::load(m - 1) + simd::load(m + 1)) * 3.0f + floor_);
  }

  MK_INLINE I codes(size_t t, V expected, int32_t offset) const noexcept {
    // A level is two steps, so the unit context is for 32.
    const I context = (I(expected) >> 21) + (offset + kUnitContext - 4 * (127 + 5));
    return codes_for(context, (-(simd::load(states_ + t) & 1) & (kOdd - kEven)) + int{kEven});
  }

  MK_INLINE V size(size_t t, I level) const noexcept {
    const V twice = simd::abs(to_floats(level)) * 2.0f;
    return twice - to_floats(simd::load(states_ + t) & 1 & (level != 0));
  }

  /// Moves on by a row. Levels past the last frame are 0. Calls `found(t, size)` on the way.
  template <class F>
  MK_INLINE void advance(const int32_t* levels, F found) noexcept {
    const float rate = rows_ == 0 ? 1 : rows_ < 3 ? 0.5f : 0.25f;
    ++rows_;
    for (size_t t = 0; t < count_; t += kWidth) {
      const I level = simd::load(levels + t), state = simd::load(states_ + t);
      const V now = size(t, level), mean = simd::load(means_ + t);
      found(t, now);
      simd::store(means_ + t, mean + (now - mean) * rate);
      simd::store(states_ + t, (state >> 1) ^ (state & 1) << 1 ^ (level & 1));
    }
    means_[-1] = means_[0];
    means_[count_] = means_[count_ - 1];
    floor_ = 0.5f;
  }

 private:
  size_t count_, rows_ = 0;
  float* means_;
  int32_t* states_;
  float floor_ = 32;
};

// Sums the logarithms of frequencies exactly, as a product whose exponent is kept apart.
class BitCount {
 public:
  /// Overwrites a vector's worth of tokens after these.
  MK_INLINE void add(uint32_t* tokens, size_t count) noexcept {
    simd::store(tokens + count, U{} + (kTotal << 16));
    // The product of so many frequencies stays finite.
    constexpr size_t kRun = 8 * kWidth;
    for (size_t first = 0; first < count; first += kRun) {
      V product = V{} + 1;
      for (size_t i = first; i < first + kRun && i < count; i += kWidth) {
        product *= to_floats(I(simd::load(tokens + i) >> 16)) * (1.0f / kTotal);
      }
      product *= fraction_;
      bits_ += 127 - (I(product) >> 23);
      fraction_ = V((I(product) & 0x7FFFFF) | 0x3F800000);
    }
  }

  MK_INLINE double total() const noexcept {
    double bits = -simd::sum(rough_log2(fraction_));
    for (size_t i = 0; i < kWidth; ++i) bits += bits_[i];
    return bits;
  }

 private:
  V fraction_ = V{} + 1;
  I bits_{};
};

// The change that brings the offset near to what a row's sizes call for.
MK_INLINE int32_t change_for(float surprise, int32_t offset, size_t levels) noexcept {
  // A miss of one context costs each level about 0.02 bits, and each step of a change 1.5.
  const float wanted = 4 * rough_log2(V{} + (surprise + 1 / 256.0f))[0] - float(offset);
  const float distance = __builtin_fabsf(wanted) - 1.5f / (0.02f * float(levels));
  const auto change =
      static_cast<int32_t>(simd::min(simd::max(distance + 0.5f, 0.0f), float(kMaxChange)));
  return wanted < 0 ? -change : change;
}

double write(WriteState& state, const Table* tables, const MdctShape& shape, size_t rows,
             const int32_t* levels, float* scratch) noexcept {
  const size_t count = shape.frames, spacing = rows_per_offset(count);
  Frames frames(shape, scratch);
  float* const expected = scratch + Frames::words(shape);
  auto* const codes = reinterpret_cast<int32_t*>(expected + shape.stride);
  BitCount bits;
  int32_t offset = 0;
  for (size_t row = 0; row < rows; ++row, levels += shape.stride) {
    uint32_t* const tokens = state.tokens;
    V found{}, foreseen{};
    for (size_t t = 0; t < count; t += kWidth) {
      // Weights of about 1 / sqrt(mean) are a compromise between loud and quiet frames.
      const V mean = frames.expected(t), weight = V(0x5F3759DF - (I(mean) >> 1));
      simd::store(expected + t, mean);
      found += frames.size(t, simd::load(levels + t)) * weight;
      foreseen += simd::iota<int32_t>() < int32_t(count - t) ? mean * weight : V{};
    }
    if (row % spacing == 0) {
      const int32_t change = change_for(16 * simd::sum(found) / simd::sum(foreseen), offset, count);
      put_symbols(state, tables, &kOffsetCode, &change, 1);
      offset += change;
    }
    for (size_t t = 0; t < count; t += kWidth) {
      simd::store(codes + t, frames.codes(t, simd::load(expected + t), offset));
    }
    if (row == 0) offset = 0;
    put_many(state, tables, codes, levels, count);
    frames.advance(levels, [](size_t, V) {});
    bits.add(tokens, state.tokens - tokens);
  }
  return bits.total();
}

void read(ReadState& state, StateQueue& states, const Table* tables, const MdctShape& shape,
          size_t rows, float* decoded, float* scratch) noexcept {
  const size_t count = shape.frames, spacing = rows_per_offset(count);
  Frames frames(shape, scratch);
  auto* const codes = reinterpret_cast<int32_t*>(scratch + Frames::words(shape));
  int32_t* const levels = codes + shape.stride;
  auto* const queue = reinterpret_cast<uint32_t*>(levels + shape.stride + kMaxStates);
  std::memset(levels, 0, shape.stride * sizeof *levels);
  std::memcpy(queue, states.states, sizeof states.states);
  int32_t offset = 0;
  for (size_t row = 0; row < rows; ++row, decoded += shape.stride) {
    uint32_t* front = queue;
    if (row % spacing == 0) {
      int32_t change;
      get_many(state, front++, states.count, tables, &kOffsetCode, &change, 1);
      offset += simd::min(simd::max(change, -kMaxChange), kMaxChange);
    }
    for (size_t t = 0; t < count; t += kWidth) {
      simd::store(codes + t, frames.codes(t, frames.expected(t), offset));
    }
    if (row == 0) offset = 0;
    get_many(state, front, states.count, tables, codes, levels, count);
    std::memmove(queue, front + count, states.count * sizeof *queue);
    frames.advance(levels, [&](size_t t, V size) {
      const V value = V(I(size) | (simd::load(levels + t) & INT32_MIN));
      simd::store(decoded + t, simd::load(decoded + t) + value);
    });
  }
  std::memcpy(states.states, queue, states.count * sizeof *queue);
}

}  // namespace

const LevelKernels level_kernels = {write, read};

}  // namespace myokern::codec::MK_ISA
