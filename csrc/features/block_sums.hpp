// The sums over each block of a recording; sliding_kernels.hpp says what those are.
#pragma once

#include "base/instants.hpp"
#include "features/sum_formulas.hpp"

namespace myokern::features::MK_ISA {
namespace {

// Bytes by which prefetching runs ahead: enough to cover the wait for memory.
constexpr size_t kLead = 8192;
// From this many terms on, summing a block across lanes costs less than transposing it.
constexpr size_t kLongBlock = 32;

/// Where a group's sums begin.
MK_INLINE size_t first_of(const SlidingProgram& p, Sums group) {
  return p.first_sum[__builtin_ctz(group)];
}

MK_INLINE bool only_hudgins(const SlidingProgram& p) {
  return p.sums == kHudgins && p.sum_count == kGroupSizes[0];
}

/// `count` terms of one channel, whose instants lie `stride` apart, and where their sums go.
template <class Lanes>
struct Stretch {
  const Lanes* x;
  size_t stride, count;
  double* sums;
  size_t sum_pitch;
  bool first;  ///< else the block's earlier terms are there already

  /// Calls `f(a, b, c)` for each term's samples, after `read`.
  template <class Read, class F>
  MK_INLINE void each(Read read, F f) const {
    Lanes a = read(x[0]), b = read(x[stride]);
    const Lanes* next = x + 2 * stride;
#pragma GCC unroll 2
    for (size_t t = 0; t < count; ++t, next += stride) {
      const Lanes c = read(*next);
      f(a, b, c);
      a = b, b = c;
    }
  }
  template <class F>
  MK_INLINE void each(F f) const {
    each([](Lanes v) { return v; }, f);
  }

  MK_INLINE void keep(size_t sum, V value, size_t lane = 0) const {
    double* to = sums + sum * sum_pitch + lane;
    store(to, first ? value : load(to) + value);
  }
};

MK_INLINE void add_terms(const SlidingProgram&, const Stretch<Shorts>& s, double) {
  static_assert(kBlockStretch <= SplitSum::kMostTerms);
  WholeTerms terms;
  s.each([&](Shorts a, Shorts b, Shorts c) __attribute__((always_inline)) { terms.add(a, b, c); });
  // So few terms leave each of these below 2^15.
  static_assert(kBlockStretch * 255 < 1 << 15);
  const Halves parts[] = {terms.magnitude.high, terms.magnitude.low(), terms.length.high,
                          terms.length.low(),   terms.crossings,       terms.turns};
  std::int16_t values[6][kShorts];
  __builtin_memcpy(values, parts, sizeof values);
#pragma GCC unroll 4
  for (size_t l = 0; l < kShorts; l += W) {
    const auto part = [&](size_t i) { return simd::load_as<double>(values[i] + l); };
    s.keep(0, fma(part(0), all(256), part(1)), l);
    s.keep(1, fma(part(2), all(256), part(3)), l);
    s.keep(2, part(4), l);
    s.keep(3, part(5), l);
  }
}

inline void add_powers(const Stretch<V>& given, size_t at, double level) {
  const Stretch<V> s = given;  // Stores cannot change a copy.
  V p1{}, p2{}, p3{}, p4{}, p5{};
  s.each([&](V sample, V, V) __attribute__((always_inline)) {
    const V v = sample - level, square = v * v, cube = square * v;
    p1 += v, p2 += square, p3 += cube, p4 = fma(square, square, p4), p5 = fma(cube, square, p5);
  });
  s.keep(at, p1), s.keep(at + 1, p2), s.keep(at + 2, p3), s.keep(at + 3, p4), s.keep(at + 4, p5);
}

/// The powers of a, b and c in the sums behind the cumulants: those 19 in their order, then Σ a.
constexpr size_t kMonomials[20][3] = {{2, 0, 0}, {1, 1, 0}, {1, 0, 1}, {3, 0, 0}, {2, 1, 0},
                                      {2, 0, 1}, {1, 2, 0}, {1, 1, 1}, {1, 0, 2}, {4, 0, 0},
                                      {3, 1, 0}, {3, 0, 1}, {2, 2, 0}, {2, 1, 1}, {2, 0, 2},
                                      {1, 3, 0}, {1, 2, 1}, {1, 1, 2}, {1, 0, 3}, {1, 0, 0}};

/// In two sweeps, each of which fits in 16 registers.
inline void add_monomials(const Stretch<V>& given, size_t at, double level) {
  const Stretch<V> s = given;
  const auto centred = [level](V v) { return v - level; };
  V m[20];
  clear(m);
  s.each(centred, [&](V a, V b, V c) __attribute__((always_inline)) {
    const V aa = a * a, ab = a * b, ac = a * c;
    m[19] += a, m[0] += aa, m[1] += ab, m[2] += ac;
    m[3] = fma(aa, a, m[3]), m[4] = fma(aa, b, m[4]), m[5] = fma(aa, c, m[5]);
    m[9] = fma(aa, aa, m[9]), m[10] = fma(aa, ab, m[10]), m[11] = fma(aa, ac, m[11]);
  });
  s.each(centred, [&](V a, V b, V c) __attribute__((always_inline)) {
    const V ab = a * b, ac = a * c, abb = ab * b, acc = ac * c;
    m[6] += abb, m[8] += acc, m[7] = fma(ab, c, m[7]);
    m[12] = fma(abb, a, m[12]), m[13] = fma(ab, ac, m[13]), m[14] = fma(acc, a, m[14]);
    m[15] = fma(abb, b, m[15]), m[16] = fma(abb, c, m[16]);
    m[17] = fma(acc, b, m[17]), m[18] = fma(acc, c, m[18]);
  });
#pragma GCC unroll 20
  for (size_t i = 0; i < 20; ++i) s.keep(at + i, m[i]);
}

/// Calls `f(Crossing{})`, or the like for another test.
template <class F>
MK_INLINE void with_test(Test test, F f) {
  if (test == Test::kCrossing) f(Crossing{});
  if (test == Test::kTurn) f(Turn{});
  if (test == Test::kLargeSample) f(LargeSample{});
  if (test == Test::kLargeStep) f(LargeStep{});
}

inline void add_other_terms(const SlidingProgram& p, const Stretch<V>& s, double level) {
  if (p.sums & kEnergies) {
    Energies e{};
    s.each([&](V a, V b, V c) __attribute__((always_inline)) {
      const V slope = b - a, bend = (c - b) - slope;
      e = {fma(a, a, e.e0), fma(slope, slope, e.e1), fma(bend, bend, e.e2)};
    });
    const size_t at = first_of(p, kEnergies);
    s.keep(at, e.e0), s.keep(at + 1, e.e1), s.keep(at + 2, e.e2);
  }
  if (p.sums & kPowers) add_powers(s, first_of(p, kPowers), 0);
  if (p.sums & kCentral) add_powers(s, first_of(p, kCentral), level);
  if (p.sums & kCumulants) add_monomials(s, first_of(p, kCumulants), level);
  for (const SlidingStep* step = p.steps; step < p.steps + p.step_count; ++step) {
    with_test(step->test, [&]<class T>(T) {
      Counter counter;
      const double threshold = step->step.p[0];
      s.each([&](V a, V b, V c) { T::add(counter, a, b, c, V{}, threshold); });
      s.keep(step->own_sum, counter.value());
    });
  }
}

MK_INLINE void add_terms(const SlidingProgram& p, const Stretch<V>& s, double level) {
  if (p.sums & kHudgins) {
    RealTerms<NegativesByLane> terms;
    s.each([&](V a, V b, V c) __attribute__((always_inline)) { terms.add(a, b, c); });
    s.keep(0, terms.magnitude[0]), s.keep(1, terms.length[0]);
    s.keep(2, terms.crossings.value()), s.keep(3, terms.turns.value());
  }
  if (!only_hudgins(p)) add_other_terms(p, Stretch<V>(s), level);
}

/// Adds `count` terms of W blocks, a whole number of vectors, to Hudgins' sums. Vectors run along
/// time here, which spares long blocks the transposition.
template <class T>
MK_INLINE void add_along_time(const T* x, size_t hop, size_t count, double* sums,
                              size_t sum_pitch) {
  if (count == 0) return;
  RowTerms blocks;
  for (size_t l = 0; l < W; ++l, x += hop) {
    RealTerms<Negatives> s;
    TermReader<T> terms(x);
    size_t t = 0;
    for (; t + 8 <= count; t += 8) {
      __builtin_prefetch((const void*)(std::uintptr_t(x + t) + kLead));
#pragma GCC unroll 4
      for (size_t k = 0; k < 8; k += W) terms.add_next(s, V{}, 0);
    }
    // This also fetches the terms that are turned.
    __builtin_prefetch((const void*)(std::uintptr_t(x + t) + kLead));
    for (; t < count; t += W) terms.add_next(s, V{}, 0);
    blocks.keep(l, s);
  }
  const Hudgins s = blocks.totals(W);
  const V totals[] = {s.iemg, s.wl, s.zc, s.ssc};
  for (size_t i = 0; i < 4; ++i)
    store(sums + i * sum_pitch, load(sums + i * sum_pitch) + totals[i]);
}

MK_INLINE void store_lanes(double* to, const V* instant) { store(to, *instant); }
MK_INLINE void store_lanes(double* to, const Shorts* instant) {
  std::int16_t values[kShorts];
  store(values, *instant);
  for (size_t l = 0; l < kShorts; l += W) store(to + l, simd::load_as<double>(values + l));
}

template <class Lanes, class T>
[[gnu::noinline]] void sum_blocks_as(const SlidingProgram& program, const Frames& given,
                                     const double* levels, size_t blocks, double* sums,
                                     double* work) {
  constexpr size_t N = simd::kSize<Lanes>, kGroup = simd::kInstantGroup;
  const SlidingProgram p = program;
  const Frames frames = given;
  const T* const data = static_cast<const T*>(frames.data);
  const size_t stride = frames.stride, pitch = p.hop * stride, terms = p.whole ? p.hop : p.part;
  const size_t lead = (kLead / (N * pitch * sizeof(T)) + 1) * N * pitch;
  Lanes* const tile = reinterpret_cast<Lanes*>(work);
  T* const spare = reinterpret_cast<T*>(work + stretch_size(stride));
  const bool long_blocks =
      N == W && stride == 1 && only_hudgins(p) && terms >= kLongBlock && terms < 1u << 31;
  for (size_t block = 0; block < blocks; block += N) {
    // Of long blocks, only the terms around the cut are turned, which fill no vector along time.
    const bool along = long_blocks && (block + N) * pitch + 2 * W <= frames.values;
    const size_t first = along ? p.part / W * W : 0;
    const size_t last = along ? p.part + (terms - p.part) % W : terms;
    for (size_t begin = first, end = first - 1; end != last; begin = end) {
      end = last - begin < kBlockStretch ? last : begin + kBlockStretch;
      const size_t start = block * pitch + begin * stride, count = (end - begin + 2) * stride;
      const size_t read = (count + kGroup - 1) / kGroup * kGroup;
      const bool inside = start + (N - 1) * pitch + read <= frames.values;
      for (size_t l = 0; l < N && !inside; ++l) {
        const size_t from = start + l * pitch;
        const size_t left = from < frames.values ? frames.values - from : 0;
        const size_t real = left < read ? left : read;
        if (real > 0) __builtin_memcpy(spare + l * read, data + from, real * sizeof(T));
        __builtin_memset(spare + l * read + real, 0, (read - real) * sizeof(T));
      }
      simd::to_instants(inside ? data + start : spare, inside ? pitch : read, count,
                        inside && !along ? lead : 0, tile);

      const size_t cut = p.part < begin ? begin : p.part < end ? p.part : end;
      for (size_t c = 0; c < frames.channels; ++c) {
        double* const to = sums + c * p.channel_size() + block;
        double* const samples = to + 2 * p.sum_count * p.pitch;
        const Lanes *x = tile + c, *after = x + (cut - begin) * stride;
        if (begin == first || begin < cut) {
          add_terms(p, Stretch<Lanes>{x, stride, cut - begin, to, 2 * p.pitch, begin == first},
                    levels[c]);
        }
        if (cut < end || along) {
          add_terms(
              p, Stretch<Lanes>{after, stride, end - cut, to + p.pitch, 2 * p.pitch, cut == p.part},
              levels[c]);
        }
        if (begin == 0 && p.sums & kCumulants) {
          store_lanes(samples, x), store_lanes(samples + p.pitch, x + stride);
        }
        if (cut == p.part) {
          store_lanes(samples + 2 * p.pitch, after),
              store_lanes(samples + 3 * p.pitch, after + stride);
        }
      }
    }
    if (!along) continue;
    add_along_time(data + block * pitch, pitch, first, sums + block, 2 * p.pitch);
    add_along_time(data + block * pitch + last, pitch, terms - last, sums + p.pitch + block,
                   2 * p.pitch);
  }
}

}  // namespace
}  // namespace myokern::features::MK_ISA
