// Points p and queries q are centred, scaled and rounded to float. With P = ‖p‖², Q = ‖q‖² and D
// their true squared distance, the kernel's score is S = (1 - ε) P - 2 q·p, and all roundings
// together move it by less than ε (P + Q), where ε is about (2 dims + 16) 2^-24. So
//
//     S + (1 - ε) Q  ≤  D  ≤  (S + (1 + 5ε) Q) / (1 - 4ε)      (on the right, P ≤ 2Q + 2D).
//
// The k-th least score bounds the k-th distance from above, and a point whose lower bound is
// beyond that is no neighbour. Only P and Q of the pair enter, so outliers loosen nothing else.
#include "neighbors/screen.hpp"

#include <cmath>

#include "base/parallel.hpp"
#include "neighbors/kernels.hpp"

namespace myokern::neighbors {
namespace {

constexpr float kInfinity = __builtin_inff();
constexpr double kFar = 0x1p50;         // scaled queries beyond this could overflow a float
constexpr double kUnderflow = 0x1p-80;  // more than all underflow can add up to
constexpr double kMaxError = 0.1;       // the bound above needs ε well under 1/4
constexpr std::size_t kFewQueries = 3;  // up to this many are quicker one by one than as a tile

/// The median of some evenly spaced points: near the bulk of the data, whatever the outliers.
std::vector<double> centre_of(const double* points, std::size_t count, std::size_t dims) {
  std::vector<double> centre(dims), sample(std::min<std::size_t>(count, 31));
  for (std::size_t j = 0; j < dims; ++j) {
    for (std::size_t i = 0; i < sample.size(); ++i) {
      sample[i] = points[i * count / sample.size() * dims + j];
    }
    const auto middle = sample.begin() + sample.size() / 2;
    std::nth_element(sample.begin(), middle, sample.end());
    centre[j] = *middle;
  }
  return centre;
}

/// A power of two that brings the farthest coordinate to about 2^20.
double scale_of(const double* points, std::size_t count, const std::vector<double>& centre) {
  const std::size_t dims = centre.size();
  std::vector<double> reach(dims);
  parallel_for(count, grain_for(dims), 1, [&](std::size_t begin, std::size_t end, std::size_t) {
    for (std::size_t i = begin; i < end; ++i) {
      for (std::size_t j = 0; j < dims; ++j) {
        reach[j] = std::max(reach[j], std::abs(points[i * dims + j] - centre[j]));
      }
    }
  });
  // The floor keeps the underflow of the exact distances, once scaled, below kUnderflow.
  const double farthest = std::max(*std::max_element(reach.begin(), reach.end()), 0x1p-400);
  return std::ldexp(1.0, 20 - std::ilogb(farthest));
}

double squared_distance(const double* a, const double* b, std::size_t dims) noexcept {
  double sum = 0;
  for (std::size_t j = 0; j < dims; ++j) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

}  // namespace

Screen::Screen(const double* points, std::size_t count, std::size_t dims)
    : points_(points),
      dims_(dims),
      panel_count_(ceil_div(count, kernels().panel)),
      // A chunk stays in the level-2 cache while every query of a block passes over it.
      chunk_(std::clamp<std::size_t>(49152 / dims, 64, 1024) / kernels().panel),
      centre_(centre_of(points, count, dims)),
      scale_(scale_of(points, count, centre_)),
      panels_(panel_count_ * kernels().panel * (dims + 1)) {
  const double first_order = std::min(double(2 * dims + 16) * 0x1p-24, kMaxError);
  error_ = first_order / (1 - first_order);
  growth_ = 1 / (1 - 4 * error_);

  const std::size_t width = kernels().panel;
  const auto pack = [&](std::size_t begin, std::size_t end, std::size_t) {
    for (std::size_t panel = begin; panel < end; ++panel) {
      float* out = panels_.data() + panel * width * (dims + 1);
      const double* in = points + panel * width * dims;
      const std::size_t real = std::min(width, count - panel * width);
      double norms[2 * kMaxLanes] = {};
      for (std::size_t j = 0; j < dims; ++j) {
        float* row = out + (j + 1) * width;
        for (std::size_t i = 0; i < real; ++i) {
          const double value = (in[i * dims + j] - centre_[j]) * scale_;
          norms[i] += value * value;
          row[i] = float(-2 * value);
        }
        std::fill(row + real, row + width, 0.0f);
      }
      for (std::size_t i = 0; i < real; ++i) out[i] = float(norms[i] * (1 - error_));
      std::fill(out + real, out + width, kInfinity);
    }
  };
  parallel_for(panel_count_, grain_for(width * dims), 1, pack);
}

Screen::Scratch::Scratch(const Screen& screen, std::size_t k, std::size_t block)
    : k_(k), room_(2 * k + 26), searches_(block), waiting_(block * room_) {
  const std::size_t tile = block > kFewQueries ? kTile : 1, padded = round_up(block, tile);
  const std::size_t chunk = screen.chunk_ * kernels().panel;
  queries_ = Buffer<float>::zeros(padded * screen.dims_);
  limits_ = Buffer<float>(padded);
  least_scores_ = Buffer<float>(block * k);
  scores_ = Buffer<float>(tile * chunk);
  lows_ = Buffer<float>(tile * kMaxLanes);
  found_scores_ = Buffer<float>(chunk);
  found_points_ = Buffer<std::uint32_t>(chunk);
}

/// Writes the query as the kernels take it, and returns its slack. Where the bound does not hold,
/// the slack is infinite, so that every point gets the exact check.
double Screen::encode(const double* query, float* out, std::size_t stride) const noexcept {
  double norm = 0;
  bool bounded = error_ < kMaxError;
  for (std::size_t j = 0; j < dims_; ++j) {
    double value = (query[j] - centre_[j]) * scale_;
    if (std::abs(value) > kFar) bounded = false, value = 0;
    out[j * stride] = float(value);
    norm += value * value;
  }
  return bounded ? norm * ((1 + 5 * error_) * growth_ - (1 - error_)) + kUnderflow : kInfinity;
}

/// Every neighbour's score is below this, given k points with scores of at most `kth_score`.
float Screen::limit(const Search& search, float kth_score) const noexcept {
  const double exact = kth_score * growth_ + search.slack;
  return float(exact + std::abs(exact) * 0x1p-22);
}

void Screen::check_waiting(Search& search, float bound) const noexcept {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < search.waiting_count; ++i) {
    const Candidate candidate = search.waiting[i];
    search.waiting[kept] = candidate;
    kept += candidate.score < bound;
  }
  for (std::size_t i = 0; i < kept; ++i) {
    const std::size_t index = search.waiting[i].index;
    search.nearest.offer({squared_distance(search.query, points_ + index * dims_, dims_), index});
  }
  search.waiting_count = 0;
}

/// Queues a chunk's hits and tightens `bound`. Most are ruled out before their exact check is due.
void Screen::collect(Search& search, std::size_t first, std::size_t found, float& bound,
                     Scratch& scratch) const noexcept {
  for (std::size_t i = 0; i < found; ++i) {
    const float score = scratch.found_scores_[i];
    if (!(score < bound)) continue;
    if (search.waiting_count == scratch.room_) check_waiting(search, bound);
    const std::size_t index = first + scratch.found_points_[i];
    search.waiting[search.waiting_count++] = {score, static_cast<std::uint32_t>(index)};
    search.scores.offer(score);
    bound = std::min(bound, limit(search, search.scores.worst()));
  }
}

void Screen::search(const double* queries, std::size_t count, Neighbor* out, Scratch& scratch,
                    bool interruptible) const {
  const Kernels& loops = kernels();
  const std::size_t k = scratch.k_, tile = count > kFewQueries ? kTile : 1;
  const auto score = tile == 1 ? loops.score_one : loops.score_tile;
  float* const limits = scratch.limits_.data();

  std::fill(limits, limits + count, kInfinity);
  std::fill(limits + count, limits + round_up(count, tile), -kInfinity);
  for (std::size_t first = 0; first < count; first += tile) {
    for (std::size_t q = first; q < std::min(count, first + tile); ++q) {
      const double* query = queries + q * dims_;
      scratch.searches_[q] = {query,
                              encode(query, &scratch.queries_[first * dims_ + q - first], tile),
                              {&scratch.least_scores_[q * k], k, kInfinity},
                              {out + q * k, k, kNobody},
                              &scratch.waiting_[q * scratch.room_],
                              0};
    }
  }

  for (std::size_t panel = 0; panel < panel_count_; panel += chunk_) {
    if (interruptible && panel > 0) check_interrupt();
    const std::size_t panels = std::min(chunk_, panel_count_ - panel);
    const float* chunk = &panels_[panel * loops.panel * (dims_ + 1)];
    for (std::size_t first = 0; first < count; first += tile) {
      std::uint32_t hits = score(chunk, panels, dims_, &scratch.queries_[first * dims_],
                                 limits + first, scratch.scores_.data(), scratch.lows_.data());
      for (; hits; hits &= hits - 1) {
        const std::size_t q = __builtin_ctz(hits);
        Search& search = scratch.searches_[first + q];
        float& bound = limits[first + q];
        // The lanes' minima belong to different points, so they tighten the bound at once.
        bound = std::min(bound, limit(search, loops.kth_low(&scratch.lows_[q * kMaxLanes], k)));
        const std::size_t found =
            loops.below(&scratch.scores_[q * loops.panel], panels, tile * loops.panel, bound,
                        scratch.found_points_.data(), scratch.found_scores_.data());
        collect(search, panel * loops.panel, found, bound, scratch);
      }
    }
  }

  for (std::size_t q = 0; q < count; ++q) {
    check_waiting(scratch.searches_[q], limits[q]);
    scratch.searches_[q].nearest.sort();
  }
}

}  // namespace myokern::neighbors
