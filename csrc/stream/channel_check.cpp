// With P the precision and r the residuals, the pull g = P r gives channel c's squared distance
// from what the others predict as g_c' inv(P_cc) g_c. Leaving a variable out takes l l' from P,
// where l is its column over the root of its diagonal entry. Only those columns, g and the blocks
// P_cc are kept up to date, so a bad channel costs far less than a pass over P.
#include "stream/channel_check.hpp"

#include <algorithm>
#include <cmath>

#include "base/error.hpp"
#include "stream/steps.hpp"

namespace myokern::stream {

using std::size_t;

namespace {

// The blocks are solved by plain loops, at a cost of the cube of this.
constexpr size_t kMaxDescriptors = 32;

const op::Check& checked_against(const op::Check& op, const features::Plan& plan) {
  const size_t each = op.mean.columns, all = plan.columns();
  for (const Matrix* matrix : {&op.mean, &op.low, &op.high}) {
    require_fit(matrix->rows, plan.channels(), "channels to check");
    require_fit(matrix->values.size(), all, "descriptors");
  }
  require_fit(op.precision.rows, all, "rows of precision");
  require_fit(op.precision.columns, all, "columns of precision");
  if (each > kMaxDescriptors || op.least_good > plan.channels()) {
    fail<CorruptError>("the model's check has over ", kMaxDescriptors,
                       " descriptors a channel, or needs more channels than there are");
  }
  return op;
}

}  // namespace

ChannelCheck::ChannelCheck(const op::Check& op, features::Plan plan)
    : op_(checked_against(op, plan)),
      plan_(std::move(plan)),
      channels_(op.mean.rows),
      each_(op.mean.columns),
      all_(channels_ * each_),
      precision_(op.precision.values, Vector(all_)) {}

ChannelCheck::Workspace ChannelCheck::workspace() const {
  return {plan_.workspace(),
          row_buffer(all_),
          row_buffer(all_),
          row_buffer(all_),
          row_buffer(all_ * each_),
          row_buffer(all_ * all_),
          row_buffer(each_ * (each_ + 1))};
}

bool ChannelCheck::find(const double* const* window, std::uint8_t* bad,
                        Workspace& work) const noexcept {
  plan_.compute(window, work.descriptors.data(), work.features);
  size_t good = 0;
  for (size_t c = 0; c < channels_; ++c) {
    bool within = true;
    for (size_t d = 0, i = c * each_; d < each_; ++d, ++i) {
      const double value = work.descriptors[d * channels_ + c];
      within &= value >= op_.low.values[i] && value <= op_.high.values[i];
      work.residuals[i] = value - op_.mean.values[i];
      std::copy_n(&op_.precision.values[i * all_ + c * each_], each_, &work.own[i * each_]);
    }
    if (!within) std::fill_n(&work.residuals[c * each_], each_, 0.0);
    bad[c] = !within;
    good += within;
  }
  if (good == 0) return false;
  precision_.apply(work.residuals.data(), work.pull.data());
  size_t gone = 0;
  for (size_t c = 0; c < channels_; ++c) {
    if (bad[c]) remove(c, gone++, work);
  }
  for (; good > 0; --good) {
    size_t worst = channels_;
    double farthest = op_.limit;
    for (size_t c = 0; c < channels_; ++c) {
      if (bad[c]) continue;
      if (const double far_off = distance(c, work); far_off > farthest) {
        farthest = far_off;
        worst = c;
      }
    }
    if (worst == channels_) break;
    bad[worst] = true;
    remove(worst, gone++, work);
  }
  return good >= op_.least_good;
}

/// Leaves `channel` out, after `earlier` others.
void ChannelCheck::remove(size_t channel, size_t earlier, Workspace& work) const noexcept {
  for (size_t d = 0; d < each_; ++d) {
    const size_t variable = channel * each_ + d, done = earlier * each_ + d;
    double* __restrict column = &work.removed[done * all_];
    std::copy_n(&op_.precision.values[variable * all_], all_, column);
    for (size_t k = 0; k < done; ++k) {
      const double* other = &work.removed[k * all_];
      const double share = other[variable];
      for (size_t i = 0; i < all_; ++i) column[i] -= share * other[i];
    }
    const double scale = 1 / std::sqrt(column[variable]), pull = work.pull[variable] * scale;
    for (size_t i = 0; i < all_; ++i) work.pull[i] -= pull * (column[i] *= scale);
    for (size_t first = 0; first < all_; first += each_) {
      for (size_t i = first; i < first + each_; ++i) {
        for (size_t j = 0; j < each_; ++j) work.own[i * each_ + j] -= column[i] * column[first + j];
      }
    }
  }
}

/// Infinite if the block is not positive definite, so that a damaged model passes no channel.
double ChannelCheck::distance(size_t channel, Workspace& work) const noexcept {
  double *block = work.small.data(), *pull = block + each_ * each_, total = 0;
  std::copy_n(&work.own[channel * each_ * each_], each_ * each_, block);
  std::copy_n(&work.pull[channel * each_], each_, pull);
  for (size_t k = 0; k < each_; ++k) {
    const double* row = block + k * each_;
    if (!(row[k] > 0)) return kInfinity;
    const double inverse = 1 / row[k];
    total += pull[k] * pull[k] * inverse;
    for (size_t i = k + 1; i < each_; ++i) {
      const double share = row[i] * inverse;
      pull[i] -= share * pull[k];
      for (size_t j = i; j < each_; ++j) block[i * each_ + j] -= share * row[j];
    }
  }
  return std::isnan(total) ? kInfinity : total;
}

}  // namespace myokern::stream
