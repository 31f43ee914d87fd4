#include "neighbors/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::neighbors::MK_ISA {
namespace {

using simd::fma;
using simd::load;
using simd::splat;
using simd::store;
using V = simd::Vec<float>;
constexpr std::size_t W = simd::kLanes<float>, kPanel = 2 * W;
constexpr float kInfinity = __builtin_inff();

// As many queries as leave room in the registers for two vectors of points and a broadcast.
constexpr std::size_t kRows = simd::kRegisters == 32 ? kTile : kTile / 2;

std::uint32_t score_tile(const float* panels, std::size_t count, std::size_t dims,
                         const float* queries, const float* limits, float* scores,
                         float* lows) noexcept {
  for (std::size_t q = 0; q < kTile; ++q) store(lows + q * kMaxLanes, splat(kInfinity));
  for (; count > 0; --count, panels += (dims + 1) * kPanel, scores += kTile * kPanel) {
    for (std::size_t first = 0; first < kTile; first += kRows) {
      V left[kRows], right[kRows];
#pragma GCC unroll 12
      for (std::size_t r = 0; r < kRows; ++r) left[r] = load(panels), right[r] = load(panels + W);
      const float *point = panels + kPanel, *query = queries + first;
      const float* const end = point + dims * kPanel;
      do {
        const V a = load(point), b = load(point + W);
#pragma GCC unroll 12
        for (std::size_t r = 0; r < kRows; ++r) {
          const V q = splat(query[r]);
          left[r] = fma(q, a, left[r]);
          right[r] = fma(q, b, right[r]);
        }
        point += kPanel, query += kTile;
      } while (point != end);
#pragma GCC unroll 12
      for (std::size_t r = 0; r < kRows; ++r) {
        float *out = scores + (first + r) * kPanel, *low = lows + (first + r) * kMaxLanes;
        store(out, left[r]);
        store(out + W, right[r]);
        store(low, simd::min(simd::min(left[r], right[r]), load(low)));
      }
    }
  }
  std::uint32_t hits = 0;
  for (std::size_t q = 0; q < kTile; ++q) {
    hits |= std::uint32_t{simd::less_bits(load(lows + q * kMaxLanes), splat(limits[q])) != 0} << q;
  }
  return hits;
}

std::uint32_t score_one(const float* panels, std::size_t count, std::size_t dims,
                        const float* query, const float* limit, float* scores,
                        float* lows) noexcept {
  V low = splat(kInfinity);
  for (; count > 0; --count, scores += kPanel) {
    // Odd and even dimensions sum apart, to hide the latency of the additions.
    V left[2] = {load(panels), V{}}, right[2] = {load(panels + W), V{}};
    panels += kPanel;
    const auto add = [&](std::size_t j, std::size_t to) {
      const V q = splat(query[j]);
      left[to] = fma(q, load(panels), left[to]);
      right[to] = fma(q, load(panels + W), right[to]);
      panels += kPanel;
    };
    std::size_t j = 0;
    for (; j + 2 <= dims; j += 2) add(j, 0), add(j + 1, 1);
    if (j < dims) add(j, 0);
    const V a = left[0] + left[1], b = right[0] + right[1];
    store(scores, a);
    store(scores + W, b);
    low = simd::min(simd::min(a, b), low);
  }
  store(lows, low);
  return simd::less_bits(low, splat(*limit)) != 0;
}

/// The k-th least lane, or infinity if there are fewer than k.
template <class T>
MK_INLINE T kth_lane(simd::Vec<T> v, std::size_t k) noexcept {
  using Lanes = simd::Vec<T>;
  if (k > simd::kLanes<T>) return kInfinity;
  T lanes[simd::kLanes<T>];
  store(lanes, v);
  simd::Mask<Lanes> rank{};
#pragma GCC unroll 16
  for (const T lane : lanes) rank -= splat(lane) <= v;
  const Lanes enough = rank >= static_cast<int>(k) ? v : splat<T>(kInfinity);
  return simd::reduce(enough, [](Lanes a, Lanes b) { return simd::min(a, b); });
}

float kth_low(const float* lows, std::size_t k) noexcept { return kth_lane<float>(load(lows), k); }

std::size_t below(const float* scores, std::size_t count, std::size_t stride, float limit,
                  std::uint32_t* points, float* values) noexcept {
  const V bound = splat(limit);
  const auto bits_of = [&](std::size_t panel) {
    const float* at = scores + panel * stride;
    return simd::less_bits(load(at), bound) | simd::less_bits(load(at + W), bound) << W;
  };
  std::size_t found = 0;
  for (std::size_t first = 0; first < count; first += 64) {
    // Hits are rare and unpredictable, so their panels are marked without branching.
    std::uint64_t marked = 0;
    for (std::size_t i = count - first < 64 ? count : first + 64; i-- > first;) {
      const float* at = scores + i * stride;
      marked = 2 * marked + (simd::less_bits(simd::min(load(at), load(at + W)), bound) != 0);
    }
    for (; marked; marked &= marked - 1) {
      const std::size_t panel = first + __builtin_ctzll(marked);
      for (std::uint32_t bits = bits_of(panel); bits; bits &= bits - 1) {
        const std::size_t lane = __builtin_ctz(bits);
        points[found] = static_cast<std::uint32_t>(panel * kPanel + lane);
        values[found++] = scores[panel * stride + lane];
      }
    }
  }
  return found;
}

// Distances below are summed in order and never fused, so that every CPU finds the same ties.
// Rounding is monotonic, so a box then never comes out farther than a point inside it.
using D = simd::Vec<double>;
constexpr std::size_t N = simd::kLanes<double>;

double reach(const double* boxes, std::size_t count, std::size_t dims, const double* query,
             double* out) noexcept {
  D least = splat<double>(kInfinity);
  for (std::size_t first = 0; first < count; first += kBoxes) {
    D sum[kBoxes / N] = {};
    for (std::size_t j = 0; j < dims; ++j, boxes += 2 * kBoxes) {
      const D q = splat(query[j]);
#pragma GCC unroll 4
      for (std::size_t i = 0; i < kBoxes / N; ++i) {
        const D gap =
            q - simd::max(simd::min(q, load(boxes + kBoxes + i * N)), load(boxes + i * N));
        sum[i] += gap * gap;
      }
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < kBoxes / N; ++i) {
      store(out + first + i * N, sum[i]);
      least = simd::min(least, sum[i]);
    }
  }
  return simd::reduce(least, [](D a, D b) { return simd::min(a, b); });
}

std::uint64_t within(const double* reach, std::size_t count, double limit) noexcept {
  std::uint64_t beyond = 0;
  for (std::size_t i = 0; i < count; i += N) {
    beyond |= std::uint64_t{simd::less_bits(splat(limit), load(reach + i))} << i;
  }
  return ~beyond & ~std::uint64_t{0} >> (64 - count);
}

std::uint32_t leaf(const double* points, std::size_t dims, const double* query, std::size_t k,
                   double worst, double* squared) noexcept {
  constexpr std::size_t kSums = N == 8 ? 4 : 8;
  D least = splat<double>(kInfinity);
  for (std::size_t first = 0; first < kLeaf; first += kSums * N) {
    D sum[kSums] = {};
    for (std::size_t j = 0; j < dims; ++j) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kSums; ++i) {
        const D gap = query[j] - load(points + j * kLeaf + first + i * N);
        sum[i] += gap * gap;
      }
    }
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kSums; ++i) {
      store(squared + first + i * N, sum[i]);
      least = simd::min(least, sum[i]);
    }
  }
  if (simd::less_bits(splat(worst), least) == (1u << N) - 1) return 0;
  if (worst == kInfinity) worst = kth_lane<double>(least, k);
  return static_cast<std::uint32_t>(within(squared, kLeaf, worst));
}

}  // namespace

const Kernels kernels = {kPanel, score_tile, score_one, kth_low, below, reach, within, leaf};

}  // namespace myokern::neighbors::MK_ISA
