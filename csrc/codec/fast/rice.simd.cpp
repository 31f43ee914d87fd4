#include "base/simd.hpp"
#include "codec/entropy/bits.hpp"
#include "codec/fast/rice_kernels.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::size_t;
using std::uint32_t;
using std::uint64_t;
using std::uint8_t;

// One value of each lane. All lanes shift alike, which even SSE2 can do.
using Row = simd::Vec<uint32_t, kRiceLanes>;
constexpr size_t kRows = kRiceGroup / kRiceLanes;

MK_INLINE Row load_row(const uint32_t* from) noexcept {
  return simd::load<uint32_t, kRiceLanes>(from);
}

template <class Op>
MK_INLINE uint32_t fold(Row row, Op op) noexcept {
  simd::Vec<uint32_t, kRiceLanes / 2> halves[2];
  std::memcpy(halves, &row, sizeof row);
  return simd::reduce(op(halves[0], halves[1]), op);
}

// 2^n, for n up to 30.
MK_INLINE Row single_bit(Row n) noexcept {
#if defined(__x86_64__) && !defined(__AVX2__)
  using Floats = simd::Vec<float, kRiceLanes>;
  return Row(__builtin_convertvector(Floats((n + 127) << 23), simd::Vec<std::int32_t, kRiceLanes>));
#else
  return (Row{} + 1) << n;
#endif
}

// The k that suits a mean of m is the floor of log2(m + 1/2).
MK_INLINE uint32_t width_of(const uint32_t* values) noexcept {
  Row sums = load_row(values);
  for (size_t row = 1; row < kRows; ++row) sums += load_row(values + row * kRiceLanes);
  const uint32_t sum = fold(sums, [](auto a, auto b) { return a + b; });
  return bit_length((sum + kRiceGroup / 2) / kRiceGroup | 1) * (sum != 0);
}

MK_INLINE void put_unary(BitCursor& out, uint32_t zeros) noexcept {
  if (zeros >= 48) [[unlikely]] {
    put_bits(out, 0, 48);
    zeros -= 48;
  }
  put_bits(out, uint64_t{1} << zeros, zeros + 1);
}

// Lane after lane, so that a lane's codes are joined by vector operations.
MK_INLINE void put_high_parts(BitCursor& out, const uint32_t* values, uint32_t k) noexcept {
  constexpr uint32_t kLongest = 28;  // two lanes' codes must fit in one write
  Row places[kRows];
  places[0] = load_row(values) >> k;
  for (size_t row = 1; row < kRows; ++row) {
    places[row] = places[row - 1] + (load_row(values + row * kRiceLanes) >> k) + 1;
  }
  const Row lengths = places[kRows - 1] + 1;
  if (fold(kLongest - lengths, [](auto a, auto b) { return a | b; }) >> 31) [[unlikely]] {
    for (size_t i = 0; i < kRiceGroup; ++i) {
      put_unary(out, values[i % kRows * kRiceLanes + i / kRows] >> k);
    }
    return;
  }
  Row codes = single_bit(places[0]);
  for (size_t row = 1; row < kRows; ++row) codes |= single_bit(places[row]);
  using Pairs = simd::Vec<uint64_t, kRiceLanes / 2>;
  const Pairs first_lengths = Pairs(lengths) & UINT32_MAX;
  uint64_t joined[kRiceLanes / 2], counts[kRiceLanes / 2];
  simd::store(joined, (Pairs(codes) & UINT32_MAX) | Pairs(codes) >> 32 << first_lengths);
  simd::store(counts, first_lengths + (Pairs(lengths) >> 32));
  // Loading a value is cheaper than extracting it from a register.
  asm("" : "+m"(joined), "+m"(counts));
  for (size_t i = 0; i < kRiceLanes / 2; ++i) put_clean_bits(out, joined[i], uint32_t(counts[i]));
}

void write(RiceOutput& state, const uint32_t* values, size_t groups) noexcept {
  RiceOutput out = state;
  Row pending = load_row(out.words);
  const auto put_low = [&](Row field, uint32_t count) __attribute__((always_inline)) {
    pending |= field << out.filled;
    simd::store(out.words, pending);
    const uint32_t full = (out.filled + count) / 32;
    pending = (pending & (full - 1)) | field >> 1 >> (31 - out.filled);
    out.words += full * kRiceLanes;
    out.filled = (out.filled + count) % 32;
  };
  // Widths are found well ahead, since each takes long to come out of its vector.
  constexpr size_t kAhead = 32;
  uint32_t widths[kAhead];
  for (size_t g = 0; g < groups; ++g, values += kRiceGroup) {
    for (size_t i = 0; g % kAhead == 0 && i < kAhead && g + i < groups; ++i) {
      widths[i] = width_of(values + i * kRiceGroup);
    }
    const uint32_t width = widths[g % kAhead], fall = out.width - width;
    put_unary(out.unary, fall << 1 ^ (0 - (fall >> 31)));
    out.width = width;
    if (width == 0) continue;
    const uint32_t k = width - 1;
    put_high_parts(out.unary, values, k);
    const auto low = [&](size_t row) {
      return load_row(values + row * kRiceLanes) & ((1u << k) - 1);
    };
    if (k <= 16) [[likely]] {
      put_low(low(0) | low(1) << k, 2 * k);
      put_low(low(2) | low(3) << k, 2 * k);
    } else {
      for (size_t row = 0; row < kRows; ++row) put_low(low(row), k);
    }
  }
  simd::store(out.words, pending);
  state = out;
}

// For each byte: the places of its ones, a byte each, and how many there are.
struct Ones {
  uint64_t places[256] = {};
  uint8_t counts[256] = {};
  constexpr Ones() {
    for (size_t byte = 0; byte < 256; ++byte) {
      for (uint64_t bit = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) places[byte] |= bit << 8 * counts[byte]++;
      }
    }
  }
};
constexpr Ones kOnes;

void read_ahead(RiceInput& in) noexcept {
  const size_t kept = in.end - in.next + 1;
  std::memmove(in.places, in.places + in.next - 1, kept);
  uint8_t* out = in.places + kept;
  const uint8_t *bytes = in.unary, *const end = in.unary_end;
  for (size_t run = 0; run < kRunsAhead && bytes < end; ++run, bytes += kUnaryRun) {
#pragma GCC unroll 16
    for (size_t i = 0; i < kUnaryRun; ++i) {
      const uint8_t byte = bytes[i];
      const uint64_t places = kOnes.places[byte] + i * 0x0808080808080808;
      std::memcpy(out, &places, 8);
      out += kOnes.counts[byte];
    }
  }
  in.unary = bytes;
  in.next = 1;
  in.end = out - in.places;
}

bool read(RiceInput& in, uint32_t* values, size_t groups) noexcept {
  const uint32_t* const words = in.words;
  const uint64_t bit_end = in.bit_end;
  uint64_t bit = in.bit;
  uint32_t width = in.width;
  size_t next = in.next, end = in.end;
  const auto take_low = [&](uint32_t count) __attribute__((always_inline)) {
    const uint32_t* const row = words + bit / 32 * kRiceLanes;
    const uint32_t used = bit % 32;
    bit += count;
    return load_row(row) >> used | load_row(row + kRiceLanes) << 1 << (31 - used);
  };
  for (size_t g = 0; g < groups; ++g, values += kRiceGroup) {
    if (end - next <= kRiceGroup) [[unlikely]] {
      in.next = next;
      read_ahead(in);
      next = in.next, end = in.end;
      if (next == end) return false;
    }
    const uint32_t rank = (in.places[next] - in.places[next - 1] - 1) & 127;
    ++next;
    width -= rank >> 1 ^ (0 - (rank & 1));
    if (width == 0) {
      std::memset(values, 0, kRiceGroup * sizeof *values);
      continue;
    }
    if (width > kMaxRiceWidth || end - next < kRiceGroup || bit > bit_end) return false;
    const uint32_t k = width - 1;
    const auto places = [&](size_t at) { return simd::load<uint8_t, kRiceGroup>(in.places + at); };
    const Row high = Row(places(next) + ~places(next - 1));
    next += kRiceGroup;
    const auto put = [&](size_t row, Row low) __attribute__((always_inline)) {
      simd::store(values + row * kRiceLanes,
                  (high >> 8 * row & 127) << k | (low & ((1u << k) - 1)));
    };
    if (k <= 16) [[likely]] {
      const Row first = take_low(2 * k), second = take_low(2 * k);
      put(0, first);
      put(1, first >> k);
      put(2, second);
      put(3, second >> k);
    } else {
      for (size_t row = 0; row < kRows; ++row) put(row, take_low(k));
    }
  }
  in.bit = bit, in.width = width, in.next = next;
  return bit <= bit_end;
}

}  // namespace

const RiceKernels rice_kernels = {write, read};

}  // namespace myokern::codec::MK_ISA
