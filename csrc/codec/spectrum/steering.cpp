#include "codec/spectrum/steering.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/spectrum/cells.hpp"

namespace myokern::codec::spectrum {
namespace {

using std::int32_t;
using std::size_t;

// How far a move may go from its ideal. Beyond this, a weak band's effect is no longer linear.
constexpr double kMostDetour = 4;

double dot(const Drift& a, const Drift& b) noexcept {
  return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]);
}

void add(Drift& to, const Drift& change, double times) noexcept {
  for (size_t j = 0; j < to.size(); ++j) to[j] += change[j] * times;
}

}  // namespace

void round_together(std::span<const BandGain> gains, Drift& drift, std::span<int32_t> moves) {
  const size_t count = gains.size();
  // The bands with most effect go first, so that finer ones are left to make up for them.
  size_t order[kMaxBands];
  double strengths[kMaxBands];
  for (size_t b = 0; b < count; ++b) {
    add(drift, gains[b].segment, gains[b].ideal - moves[b]);
    strengths[b] = dot(gains[b].segment, gains[b].segment);
    size_t place = b;
    for (; place > 0 && strengths[order[place - 1]] < strengths[b]; --place) {
      order[place] = order[place - 1];
    }
    order[place] = b;
  }

  // Each band's answer to a drift, when those after it answer too: recursive least squares.
  Drift answers[kMaxBands], inverse[4] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};
  for (size_t i = count; i-- > 0;) {
    const Drift& effect = gains[order[i]].segment;
    Drift weighted;
    for (size_t j = 0; j < 4; ++j) weighted[j] = dot(inverse[j], effect);
    answers[i] = {};
    add(answers[i], weighted, 1 / (1 + std::max(dot(effect, weighted), 0.0)));
    for (size_t j = 0; j < 4; ++j) add(inverse[j], answers[i], -weighted[j]);
  }

  for (size_t i = 0; i < count; ++i) {
    const BandGain& gain = gains[order[i]];
    const double detour = std::fmax(std::fmin(-dot(answers[i], drift), kMostDetour), -kMostDetour);
    const auto move = static_cast<int32_t>(std::floor(gain.ideal + detour + 0.5));
    moves[order[i]] = std::max(move, gain.least);
    add(drift, gain.segment, moves[order[i]] - gain.ideal);
  }
}

void polish(std::span<const BandGain> gains, std::span<Drift> segments, Drift block,
            std::span<int32_t> moves) {
  const size_t bands = gains.size() / segments.size();
  // The block counts for more in each sweep, so that the cheapest changes are made first.
  for (const double weight : {1.0 / 64, 1.0 / 16, 1.0 / 4, 1.0, 1.0, 1.0}) {
    for (size_t s = 0; s < segments.size(); ++s) {
      double best_saving = 0;
      size_t best = 0;
      int32_t direction = 0;
      for (size_t cell = s * bands; cell < (s + 1) * bands; ++cell) {
        const BandGain& gain = gains[cell];
        const double slope = moves[cell] - gain.ideal + dot(gain.segment, segments[s]) +
                             weight * dot(gain.block, block);
        const double curve =
            1 + dot(gain.segment, gain.segment) + weight * dot(gain.block, gain.block);
        const double saving = 2 * std::abs(slope) - curve;
        if (!(saving > best_saving) || (slope > 0 && moves[cell] <= gain.least)) continue;
        best_saving = saving;
        best = cell;
        direction = slope > 0 ? -1 : 1;
      }
      if (direction == 0) continue;
      moves[best] += direction;
      add(segments[s], gains[best].segment, direction);
      add(block, gains[best].block, direction);
    }
  }
}

}  // namespace myokern::codec::spectrum
