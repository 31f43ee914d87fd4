#include "base/simd.hpp"
#include "codec/entropy/state.hpp"

namespace myokern::codec::MK_ISA {
namespace {

using std::uint32_t;
using std::uint64_t;

// x / f is x * of[f] >> 44 for x < f * 2^20, and that product fits in 64 bits.
struct Inverses {
  uint64_t of[kTotal + 1] = {};
  constexpr Inverses() {
    for (uint64_t f = 1; f <= kTotal; ++f) of[f] = ((uint64_t{1} << 44) + f - 1) / f;
  }
};
constexpr Inverses kInverses;

std::uint8_t* pack(uint32_t* tokens, std::size_t count, uint32_t* states) noexcept {
  auto* words = reinterpret_cast<std::uint8_t*>(tokens + count);
  const auto step = [&](uint32_t x, uint32_t token) __attribute__((always_inline)) {
    const uint32_t frequency = token >> 16, spill = x >> (32 - kProbabilityBits) >= frequency;
    std::memcpy(words - 2, &x, 2);
    words -= 2 * spill;
    x >>= 16 * spill;
    const auto quotient = static_cast<uint32_t>(x * kInverses.of[frequency] >> 44);
    return x + quotient * (kTotal - frequency) + (token & 0xFFFF);
  };
  uint32_t a = kLeastState, b = a, c = a, d = a;
  for (; count % kStates; --count) {
    const uint32_t x = step(d, tokens[count - 1]);
    d = c, c = b, b = a, a = x;
  }
  for (; count > 0; count -= kStates) {
    d = step(d, tokens[count - 1]), c = step(c, tokens[count - 2]);
    b = step(b, tokens[count - 3]), a = step(a, tokens[count - 4]);
  }
  states[0] = a, states[1] = b, states[2] = c, states[3] = d;
  return words;
}

}  // namespace

const EntropyKernels entropy_kernels = {pack};

}  // namespace myokern::codec::MK_ISA
