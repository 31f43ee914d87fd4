#include "codec/entropy/lanes.hpp"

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

MK_INLINE uint32_t put_token(uint32_t x, uint32_t token, std::uint8_t*& words) noexcept {
  const uint32_t frequency = token >> 16, spill = x >> (32 - kProbabilityBits) >= frequency;
  std::memcpy(words - 2, &x, 2);
  words -= 2 * spill;
  x >>= 16 * spill;
  const auto quotient = static_cast<uint32_t>(x * kInverses.of[frequency] >> 44);
  return x + quotient * (kTotal - frequency) + (token & 0xFFFF);
}

#if defined(__AVX2__)
constexpr WordShuffles kSpills(WordShuffles::kSpill);

// The same for eight states at once.
MK_INLINE Eight put_tokens(Eight x, Eight tokens, std::uint8_t*& words) noexcept {
  using Ints = IntsLike<Eight>;
  const Ints frequency = Ints(tokens >> 16), kept = Ints(x >> (32 - kProbabilityBits)) < frequency;
  const uint32_t spills = lanes_set(kept) ^ 255;
  const __m256i low = __m256i(x & 0xFFFF);
  const __m128i packed =
      _mm_packus_epi32(_mm256_castsi256_si128(low), _mm256_extracti128_si256(low, 1));
  _mm_storeu_si128(reinterpret_cast<__m128i*>(words - 16), kSpills.apply(spills, packed));
  words -= 2 * __builtin_popcount(spills);
  x >>= Eight(~kept & 16);
  // The quotient is below 2^20, so float32 misses it by one at most.
  const Ints guess = to_ints(to_floats(Ints(x >> 1)) * (2.0f / to_floats(frequency)));
  const Ints rest = Ints(x - Eight(guess) * Eight(frequency));
  const Ints quotient = guess + (rest >> 31) - (rest >= frequency);
  return x + Eight(quotient) * (kTotal - Eight(frequency)) + (tokens & 0xFFFF);
}
#endif

std::uint8_t* pack_many(uint32_t* tokens, std::size_t count, uint32_t* states,
                        std::size_t state_count) noexcept {
  auto* words = reinterpret_cast<std::uint8_t*>(tokens + count);
  for (std::size_t i = 0; i < state_count; ++i) states[i] = kLeastState;
  while (count > 0) {
#if defined(__AVX2__)
    if (count % 8 == 0) {
      count -= 8;
      uint32_t* const x = states + (count & (state_count - 1));
      simd::store(x, put_tokens(load_eight(x), load_eight(tokens + count), words));
      continue;
    }
#endif
    uint32_t& x = states[--count & (state_count - 1)];
    x = put_token(x, tokens[count], words);
  }
  return words;
}

std::uint8_t* pack(uint32_t* tokens, std::size_t count, uint32_t* states,
                   std::size_t state_count) noexcept {
  if (state_count > kStates) return pack_many(tokens, count, states, state_count);
  auto* words = reinterpret_cast<std::uint8_t*>(tokens + count);
  const auto step = [&](uint32_t x, uint32_t token) { return put_token(x, token, words); };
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
