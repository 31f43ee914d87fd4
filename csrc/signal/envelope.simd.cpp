#include "signal/envelope_kernels.hpp"
#include "signal/lanes.hpp"

namespace myokern::signal::MK_ISA {
namespace {

using simd::load;

template <Detector D, class In>
void detect_as(const In* x, std::size_t n, double* out) noexcept {
  const auto detected = [x](std::size_t t, std::size_t count) {
    const V v = get(x + t, count);
    if constexpr (D == Detector::square) return v * v;
    if constexpr (D == Detector::magnitude) return simd::abs(v);
    const V energy = v * v - get(x + t - 1, count) * get(x + t + 1, count);
    return D == Detector::energy ? energy : simd::abs(energy);
  };
  std::size_t t = 0;
  for (; t + W <= n; t += W) put(out + t, detected(t, W));
  if (t < n) put(out + t, detected(t, n - t), n - t);
}

void detect(const void* x, Dtype dtype, std::size_t n, Detector detector, double* out) noexcept {
  with_samples(dtype, x, [&](const auto* samples) {
    using enum Detector;
    if (detector == square) return detect_as<square>(samples, n, out);
    if (detector == magnitude) return detect_as<magnitude>(samples, n, out);
    if (detector == energy) return detect_as<energy>(samples, n, out);
    detect_as<energy_magnitude>(samples, n, out);
  });
}

template <class Out>
MK_INLINE void put_mean(const MovingMeans& job, Out* out, std::size_t t, V sum) noexcept {
  const V mean = sum * load(job.scales + t);
  put(out + t, job.root ? simd::sqrt(mean) : mean, job.count - t);
}

MK_INLINE void prefetch(const MovingMeans& job, std::size_t t) noexcept {
  __builtin_prefetch(reinterpret_cast<const void*>(job.upcoming + t * job.sample_bytes), 0, 2);
}

// A running sum would carry a spike's rounding error, or a NaN, past its window. So time is cut
// into tiles of one window, and a window is the tail of one tile plus the head of the next (van
// Herk's scheme). The terms are sums of W neighbours, so that all of it is done in whole vectors.
template <class Out>
void box_means_as(const MovingMeans job, double* tails, Out* out) noexcept {
  const std::size_t tile = job.size / W * W, odd = job.size % W;
  // The sum of the W values from each lane on, and in `part` that of the first `odd` of them.
  const auto neighbours = [odd](const double* from, V& part) {
    V sum = load(from);
    for (std::size_t j = 1; j < W; ++j) {
      if (j == odd) part = sum;
      sum += load(from + j);
    }
    return sum;
  };
  V part{};
  for (std::size_t i = 0; i < tile; i += W)
    simd::store(tails + i, neighbours(job.values + i, part));
  for (std::size_t start = 0; start < job.count; start += tile) {
    V tail{}, head{};
    for (std::size_t i = tile; i > 0; i -= W) {
      tail += load(tails + i - W);
      simd::store(tails + i - W, tail);
    }
    const std::size_t n = job.count - start < tile ? job.count - start : tile;
    for (std::size_t i = 0; i < n; i += W) {
      prefetch(job, start + i);
      const V next = neighbours(job.values + start + tile + i, part);
      put_mean(job, out, start + i, load(tails + i) + head + part);
      head += next;
      simd::store(tails + i, next);
    }
  }
}

void box_means(const MovingMeans& job, double* work) noexcept {
  static_assert(kShortestBox >= W);
  with_results(job.out.dtype, job.out.data, [&](auto* out) { box_means_as(job, work, out); });
}

// Ten sums cover the latency of two multiply-add units, and leave registers for four weights.
constexpr std::size_t kSums = 10, kWeights = 4;
static_assert(kSums * W <= kEnvelopePadding);

/// Adds the terms of `Count` weights that lie W apart, which can share their loads.
template <std::size_t Count>
MK_INLINE void add_terms(const double* values, const double* weights, V* sums) noexcept {
  V w[Count];
  for (std::size_t k = 0; k < Count; ++k) w[k] = simd::splat(weights[k * W]);
#pragma GCC unroll 16
  for (std::size_t i = 0; i < kSums + Count - 1; ++i) {
    const V v = load(values + i * W);
#pragma GCC unroll 4
    for (std::size_t k = 0; k < Count; ++k) {
      if (k <= i && i - k < kSums) sums[i - k] = simd::fma(w[k], v, sums[i - k]);
    }
  }
}

template <class Out>
void weighted_means_as(const MovingMeans job, const double* weights, Out* out) noexcept {
  const std::size_t whole = job.size - job.size % (kWeights * W);
  for (std::size_t t = 0; t < job.count; t += kSums * W) {
    const double* values = job.values + t;
    V sums[kSums] = {};
    for (std::size_t j = 0; j < W; ++j) {
      for (std::size_t k = j; k < whole; k += kWeights * W) {
        add_terms<kWeights>(values + k, weights + k, sums);
      }
    }
    for (std::size_t k = whole; k < job.size; ++k) add_terms<1>(values + k, weights + k, sums);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < kSums; ++i) {
      prefetch(job, t + i * W);
      if (t + i * W < job.count) put_mean(job, out, t + i * W, sums[i]);
    }
  }
}

void weighted_means(const MovingMeans& job, const double* weights) noexcept {
  with_results(job.out.dtype, job.out.data,
               [&](auto* out) { weighted_means_as(job, weights, out); });
}

// The windows of a block share all their values but kBlock, and the weighted sum of those is a
// smooth function of the result's place. So it is taken at a few nodes and interpolated. What the
// windows do not share is summed in full, so no value reaches a window that does not hold it.
constexpr std::size_t kNodeVectors = (kNodes + W - 1) / W, kBlockVectors = kBlock / W;
// Blocks that share the loads of the nodes' table; their sums fill at most 12 registers.
constexpr std::size_t kBlocks = W < 4 ? 2 : 4;
static_assert(kBlocks * kBlock <= kEnvelopePadding && kNodeVectors * W <= kNodePitch);

MK_INLINE void sum_at_nodes(const double* values, std::size_t size, const double* curve,
                            double (*nodes)[kNodePitch]) noexcept {
  V sums[kBlocks * kNodeVectors] = {};
  for (std::size_t j = kBlock; j < size; ++j, curve += kNodePitch) {
#pragma GCC unroll 12
    for (std::size_t i = 0; i < kBlocks * kNodeVectors; ++i) {
      sums[i] = simd::fma(simd::splat(values[i / kNodeVectors * kBlock + j]),
                          load(curve + i % kNodeVectors * W), sums[i]);
    }
  }
#pragma GCC unroll 12
  for (std::size_t i = 0; i < kBlocks * kNodeVectors; ++i) {
    simd::store(nodes[i / kNodeVectors] + i % kNodeVectors * W, sums[i]);
  }
}

/// Result i has the block's first values from j = i on, and those past `size` below j = i.
MK_INLINE void add_own_values(const double* values, std::size_t size, const double* weights,
                              V* sums) noexcept {
#pragma GCC unroll 16
  for (std::size_t diagonal = 0; diagonal < kBlockVectors; ++diagonal) {
    V lane = simd::iota<double>();
#pragma GCC unroll 1
    for (std::size_t j = 0; j < W; ++j, lane -= 1) {
      const V early = simd::splat(values[0]), late = simd::splat(values[size]);
      const V mixed = lane > 0 ? late : early;
#pragma GCC unroll 16
      for (std::size_t v = 0; v < kBlockVectors; ++v) {
        const V value = v < diagonal ? early : v == diagonal ? mixed : late;
        sums[v] = simd::fma(value, load(weights + v * W), sums[v]);
      }
      ++values;
      weights += kBlock;
    }
  }
}

template <class Out>
void smooth_means_as(const MovingMeans job, const double* tables, Out* out) noexcept {
  const double *lagrange = tables + kBlock * kBlock, *curve = lagrange + kNodes * kBlock;
  double nodes[kBlocks][kNodePitch];
  for (std::size_t t = 0; t < job.count; t += kBlock) {
    const std::size_t block = t / kBlock % kBlocks;
    if (block == 0) sum_at_nodes(job.values + t, job.size, curve, nodes);
    V sums[kBlockVectors] = {};
#pragma GCC unroll 1
    for (std::size_t k = 0; k < kNodes; ++k) {
      const V node = simd::splat(nodes[block][k]);
#pragma GCC unroll 16
      for (std::size_t v = 0; v < kBlockVectors; ++v) {
        sums[v] = simd::fma(node, load(lagrange + k * kBlock + v * W), sums[v]);
      }
    }
    add_own_values(job.values + t, job.size, tables, sums);
#pragma GCC unroll 16
    for (std::size_t v = 0; v < kBlockVectors; ++v) {
      prefetch(job, t + v * W);
      if (t + v * W < job.count) put_mean(job, out, t + v * W, sums[v]);
    }
  }
}

void smooth_means(const MovingMeans& job, const double* tables) noexcept {
  with_results(job.out.dtype, job.out.data, [&](auto* out) { smooth_means_as(job, tables, out); });
}

}  // namespace

const EnvelopeKernels envelope_kernels = {detect, box_means, weighted_means, smooth_means};

}  // namespace myokern::signal::MK_ISA
