// Running a Plan: its scratch memory, and the loop over windows.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

#include "base/error.hpp"
#include "base/narrow.hpp"
#include "base/parallel.hpp"
#include "features/features.hpp"
#include "features/flush.hpp"
#include "hos/hos.hpp"
#include "wavelet/filters.hpp"

namespace myokern::features {
namespace {

using std::size_t;

bool interrupted(void* flag) noexcept {
  bool& raised = *static_cast<bool*>(flag);
  try {
    if (!raised) check_interrupt();
  } catch (const Interrupted&) {
    raised = true;
  }
  return raised;
}

}  // namespace

Workspace Plan::allocate(size_t windows) const {
  const Program& p = program_;
  const size_t lanes = kernels_->lanes, rows = round_up(windows * p.channels, kMaxLanes);
  // A wavelet's input grows by its filter, and by rounding up to whole blocks of output.
  size_t buffer = p.needs & need::kBuffers ? p.size + wavelet::kMaxTaps + 2 * kSplitBlock : 0;
  for (const auto& fft : ffts_) buffer = std::max(buffer, 2 * fft.second->inner.padded + 2);
  const size_t tree = 2 * (p.size + kMaxTreeLevels * kSplitBlock);
  const size_t bins = p.fft ? p.size / 2 + 1 : 0;
  const size_t square = p.needs & need::kCovariance ? p.channels : 0;

  Workspace work;
  Scratch& s = work.scratch_;
  double *sums, *pointers;
  const std::pair<double**, size_t> parts[] = {
      {&pointers, rows + kAhead},
      {&sums, p.pair_step_count ? rows * sizeof(RowSums) / sizeof(double) : 0},
      {&s.tile, p.needs & need::kSamples ? lanes * p.size : 0},
      {&s.a, lanes * buffer},
      {&s.b, lanes * buffer},
      {&s.power, lanes * bins},
      {&s.hann_power, p.needs & need::kHann ? lanes * bins : 0},
      {&s.padded_power, p.padded_fft && p.padded_fft != p.fft ? lanes * p.padded_fft->size / 2 : 0},
      {&s.bands, levels_ ? lanes * (p.size + 16 * (levels_ + 1) + kSplitBlock) : 0},
      {&s.cells, lanes * cells_},
      {&s.tree, p.needs & need::kTaps ? lanes * tree : 0},
      {&s.spectra, rows * p.spectrum_stride},
      {&s.series, square * p.series_stride},
      {&s.matrix, square * p.matrix_stride},
      {&s.logarithm, p.rules ? logarithm_rows(square) * p.matrix_stride : 0},
      {&work.cumulants_, cumulant_steps_.empty() ? 0 : hos::work_size(p.size)},
      {&work.results_, windows * p.columns},
  };
  size_t total = 0;
  for (const auto& part : parts) total += round_up(part.second, kMaxLanes);
  work.memory_ = Buffer<double>(total);
  double* next = work.memory_.data();
  for (const auto& [start, size] : parts) {
    *start = next;
    next += round_up(size, kMaxLanes);
  }
  work.rows_ = reinterpret_cast<const void**>(pointers);
  s.sums = reinterpret_cast<RowSums*>(sums);
  return work;
}

Workspace Plan::workspace() const {
  Workspace work = allocate(1);
  std::memset(work.memory_.data(), 0, work.memory_.size() * sizeof(double));
  return work;
}

void Plan::write_cumulants(const void* row, Dtype dtype, double* out, double* work) const noexcept {
  double values[2][19];
  hos::cumulants19(row, dtype, size(), program_.needs & need::kFourthOrder, work, values[0]);
  if (!std::isfinite(values[0][0])) {
    std::ranges::fill(values[0], std::numeric_limits<double>::quiet_NaN());
  }
  bool scaled = false;
  for (const CumulantStep& step : cumulant_steps_) {
    if (step.scale_free && !scaled) {
      std::ranges::copy(values[0], values[1]);
      hos::make_scale_free(values[1], 2);
      scaled = true;
    }
    const double value = values[step.scale_free][step.index];
    out[step.column] = step.log ? std::log(std::max(std::abs(value), kFloor)) : value;
  }
}

void Plan::run(Dtype dtype, size_t windows, double* out, Workspace& work) const noexcept {
  const FlushSubnormals flush;
  if (program_.channel_step_count + program_.pair_step_count > 0) {
    const Kernels& tiles = windows * channels() <= kNarrowLanes ? *narrow_kernels_ : *kernels_;
    tiles.run_tiles(program_, work.scratch_, work.rows_, dtype, windows, out);
  }
  if (program_.pair_step_count > 0 && !work.interrupted_) {
    kernels_->run_pairs(program_, work.scratch_, work.rows_, dtype, windows, out);
  }
  if (cumulant_steps_.empty()) return;
  const void* const* row = work.rows_;
  for (size_t w = 0; w < windows; ++w, out += columns()) {
    for (size_t c = 0; c < channels(); ++c) {
      if (work.scratch_.should_stop(size())) return;
      write_cumulants(*row++, dtype, out + c, work.cumulants_);
    }
  }
}

// A block of windows fills whole tiles. It is long enough to share the cost of a call, and short
// enough to be in cache still when pair features and cumulants read it again.
size_t Plan::block_size() const noexcept {
  constexpr size_t kBlockSamples = 1 << 15;
  const size_t lanes = kernels_->lanes, least = lanes / std::gcd(lanes, channels());
  const size_t repeats = kBlockSamples / (least * channels() * std::max<size_t>(size(), 128));
  return least * std::max<size_t>(repeats, 1);
}

void Workspace::heed_interrupts() noexcept {
  scratch_.stop = interrupted;
  scratch_.context = &interrupted_;
}

void Plan::run_block(const Rows& x, size_t first, size_t count, double* out,
                     Workspace& work) const {
  const void** row = work.rows_;
  for (size_t w = first; w < first + count; ++w) {
    for (size_t c = 0; c < x.inner; ++c) *row++ = x.row(w, c);
  }
  for (size_t i = 0, w = first + count, c = 0; i < kAhead; ++i) {
    *row++ = x.row(std::min(w, x.outer - 1), c);
    if (++c < x.inner) continue;
    c = 0;
    ++w;
  }
  work.heed_interrupts();
  run(x.dtype, count, out, work);
  if (work.interrupted_) throw Interrupted();
}

void Plan::extract(const Rows& x, Results out, int workers) const {
  if (x.inner != channels() || x.length != size()) {
    fail("this plan takes windows of ", channels(), " channels and ", size(), " samples, not ",
         x.inner, " and ", x.length);
  }
  // For one window, the divisions behind these would be a twentieth of the call.
  const size_t block = x.outer > 1 ? std::min(block_size(), x.outer) : 1;
  const size_t grain = x.outer > 1 ? round_up(grain_for(cost_ / 8), block) : 1;
  const auto body = [&, x](size_t begin, size_t end, Workspace& work) {
    for (size_t first = begin; first < end; first += block) {
      const size_t count = std::min(block, end - first);
      const bool direct = out.dtype != Dtype::f32;
      double* const to =
          direct ? static_cast<double*>(out.data) + first * columns() : work.results_;
      run_block(x, first, count, to, work);
      if (!direct) out.put(first * columns(), to, count * columns());
    }
  };
  parallel_for(x.outer, grain, workers, [&] { return allocate(block); }, body);
}

}  // namespace myokern::features
