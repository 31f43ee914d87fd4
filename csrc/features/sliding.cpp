// Running a Sliding plan.
#include "features/sliding.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "dsp/biquad.hpp"
#include "features/flush.hpp"

namespace myokern::features {
namespace {

// Doubtful windows that are worked out again at once.
constexpr std::size_t kRedoneAtOnce = kMaxLanes;
// With several threads, the runs that each gets of every stretch that is filtered.
constexpr std::size_t kRunsForEachThread = 16;
// Samples of each channel that are filtered or copied between checks for Ctrl-C.
constexpr std::size_t kStagedAtOnce = 1 << 12;

/// A level near the means of a channel's windows: that of the quietest of a few short probes,
/// since quiet windows are the ones that a distant level would harm.
double typical_level(const Strided& x, std::size_t channel, std::size_t samples) noexcept {
  constexpr std::size_t kProbes = 8, kProbeLength = 8;
  const std::size_t length = std::min(kProbeLength, samples);
  double level = 0, least = INFINITY;
  for (std::size_t probe = 0; probe < kProbes; ++probe) {
    with_samples(
        x.dtype, x.at(channel, (samples - length) / (kProbes - 1) * probe), [&](auto* first) {
          double sum = 0, squares = 0;
          for (std::size_t t = 1; t < length; ++t) {
            const double swing = double(first[std::ptrdiff_t(t) * x.time_step]) - double(*first);
            sum += swing, squares += swing * swing;
          }
          if (squares < least) least = squares, level = double(*first) + sum / double(length);
        });
  }
  return level;
}

/// Copies `count` samples of a channel, from sample `start` on, to adjacent places.
void copy_row(const Strided& x, std::size_t channel, std::size_t start, std::size_t count,
              void* to) noexcept {
  with_samples(x.dtype, x.at(channel, start), [&]<class T>(const T* from) {
    const std::ptrdiff_t step = x.time_step;
    for (std::size_t t = 0; t < count; ++t) static_cast<T*>(to)[t] = from[std::ptrdiff_t(t) * step];
  });
}

Results rows_from(Results out, std::size_t row, std::size_t columns) noexcept {
  return {static_cast<char*>(out.data) + row * columns * size_of(out.dtype), out.dtype};
}

Strided samples_from(Strided x, std::size_t start) noexcept {
  x.data = x.at(0, start);
  x.samples -= start;
  return x;
}

}  // namespace

struct Sliding::Work {
  Buffer<double> blocks, results, doubts, levels, rows, pieces, values;
  Workspace sums, covariances, others;
  std::size_t others_block = 0;
};

Sliding::Work Sliding::allocate() const {
  Work work;
  if (sums_.plan) {
    work.blocks = Buffer<double>::zeros(frames_ ? work_size(x_.channels, std::size_t(x_.time_step))
                                                : work_size(1, 1));
    work.results = Buffer<double>(steps_.size() * x_.channels * program_.pitch);
    work.doubts = Buffer<double>(program_.pitch);
    work.levels = Buffer<double>::zeros(x_.channels);
    work.rows = Buffer<double>(frames_ ? kRedoneAtOnce * program_.size : 0);
    work.sums = sums_.plan->allocate(kRedoneAtOnce);
  }
  if (const auto& plan = covariances_.plan) {
    work.pieces =
        Buffer<double>::zeros(piece_count(plan->size(), hop_) * piece_size(plan->program_));
    work.values = Buffer<double>(run_ * plan->columns());
    work.covariances = plan->workspace();
  }
  if (const auto& plan = others_.plan) {
    work.others_block = std::min(plan->block_size(), run_);
    work.others = plan->allocate(work.others_block);
  }
  return work;
}

void Sliding::scatter(const Subset& part, const double* from, std::size_t windows,
                      Results out) const noexcept {
  for (std::size_t w = 0; w < windows; ++w) {
    for (std::size_t i = 0; i < part.columns.size(); from += part.widths[i++]) {
      out.put(w * columns() + part.columns[i], from, part.widths[i]);
    }
  }
}

void Sliding::redo_doubtful(const Strided& x, std::size_t channel, std::size_t windows,
                            Work& work) const {
  const SlidingProgram& p = program_;
  Workspace& space = work.sums;
  for (std::size_t w = 0; w < windows;) {
    std::size_t which[kRedoneAtOnce], count = 0;
    for (; w < windows && count < kRedoneAtOnce; ++w) {
      if (work.doubts[w] == 0) continue;
      space.rows_[count] = x.at(channel, w * hop_);
      if (frames_) {
        space.rows_[count] = &work.rows[count * p.size];
        copy_row(x, channel, w * hop_, p.size, &work.rows[count * p.size]);
      }
      which[count++] = w;
    }
    if (count == 0) return;
    std::fill_n(space.rows_ + count, Plan::kAhead, space.rows_[0]);
    sums_.plan->run(x.dtype, count, space.results_, space);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t s = 0; s < p.step_count; ++s) {
        work.results[(s * p.channels + channel) * p.pitch + which[i]] =
            space.results_[i * p.step_count + s];
      }
    }
    if (p.size > kStagedAtOnce) check_interrupt();
  }
}

void Sliding::run_sums(const Strided& x, std::size_t windows, Results out, Work& work) const {
  const SlidingKernels& kernels = sliding_kernels();
  const SlidingProgram& p = program_;
  const std::size_t together = frames_ ? x.channels : 1, stride = std::size_t(x.time_step);
  const std::size_t samples = (windows - 1) * hop_ + p.size;
  double* const sums = work.blocks.data() + 2 * stretch_size(stride);
  for (std::size_t c = 0; c < x.channels && p.sums & (sums::kCentral | sums::kCumulants); ++c) {
    work.levels[c] = typical_level(x, c, samples);
  }
  for (std::size_t c = 0; c < x.channels; ++c) {
    if (c % together == 0) {
      if (samples > 16 * kStagedAtOnce) check_interrupt();
      const Frames frames{x.at(c, 0), x.dtype, together, stride,
                          (x.samples - 1) * stride + together};
      kernels.sum_blocks(p, frames, &work.levels[c], windows + p.whole, sums, work.blocks.data());
    }
    if (kernels.finish(p, sums + c % together * p.channel_size(), work.levels[c], windows,
                       &work.results[c * p.pitch], work.doubts.data())) {
      redo_doubtful(x, c, windows, work);
    }
  }
  kernels.write(p, work.results.data(), windows, out);
}

/// The first `windows` windows of x, which are no more than a run.
void Sliding::run(const Strided& x, std::size_t windows, Results out, Work& work) const {
  const FlushSubnormals flush;
  if (sums_.plan) run_sums(x, windows, out, work);
  if (const auto& plan = covariances_.plan) {
    Workspace& space = work.covariances;
    for (std::size_t c = 0; c < x.channels; ++c) space.rows_[c] = x.at(c, 0);
    space.heed_interrupts();
    plan->kernels_->slide_pairs(plan->program_, space.scratch_, space.rows_, x.dtype, hop_, windows,
                                work.pieces.data(), work.values.data());
    if (space.interrupted_) throw Interrupted();
    scatter(covariances_, work.values.data(), windows, out);
  }
  if (!others_.plan) return;
  const auto item = std::ptrdiff_t(size_of(x.dtype));
  const Rows rows{x.data,
                  x.dtype,
                  windows,
                  x.channels,
                  program_.size,
                  std::ptrdiff_t(hop_) * item,
                  x.channel_step * item};
  for (std::size_t first = 0; first < windows; first += work.others_block) {
    const std::size_t count = std::min(work.others_block, windows - first);
    if (first > 0 && others_.plan->cost() * count > 1 << 18) check_interrupt();
    others_.plan->run_block(rows, first, count, work.others.results_, work.others);
    scatter(others_, work.others.results_, count, rows_from(out, first, columns()));
  }
}

void Sliding::extract(Results out, int workers) const {
  const std::size_t threads = thread_count(workers);
  if (windows_ == 0) return;
  if (staged_) return extract_staged(out, threads);
  parallel_for(
      windows_, run_, int(threads), [&] { return allocate(); },
      [&](std::size_t begin, std::size_t end, Work& work) {
        run(samples_from(x_, begin * hop_), end - begin, rows_from(out, begin, columns()), work);
      });
}

/// Makes the rows of a few runs at a time, filtered or just side by side, and keeps the samples
/// that the next runs share with them.
void Sliding::extract_staged(Results out, std::size_t threads) const {
  const std::size_t size = program_.size, channels = x_.channels;
  const std::size_t most =
      std::min(windows_, run_ * (threads > 1 ? kRunsForEachThread * threads : 1));
  const Dtype dtype = sos_.empty() ? x_.dtype : Dtype::f64;
  const std::size_t item = size_of(dtype);
  const std::size_t pitch = round_up((most - 1) * hop_ + size, kAlignment) + kAlignment / item;
  Buffer<char> stage(channels * pitch * item);
  const auto place = [&](std::size_t c, std::size_t t) { return &stage[(c * pitch + t) * item]; };

  // Each thread filters a group of channels.
  const std::size_t group = round_up(ceil_div(channels, threads), kMaxLanes);
  std::vector<dsp::Biquads> filters;
  for (std::size_t c = 0; c < channels && !sos_.empty(); c += group) {
    filters.emplace_back(sos_, std::min(group, channels - c));
  }
  const auto fill = [&](std::size_t start, std::size_t count, std::size_t to) {
    parallel_for(channels, group, int(threads), [&](std::size_t begin, std::size_t end, auto) {
      const FlushSubnormals flush;
      for (std::size_t t = 0, n; t < count; t += n) {
        if (t > 0) check_interrupt();
        n = std::min(kStagedAtOnce, count - t);
        for (std::size_t c = begin; c < end && sos_.empty(); ++c) {
          copy_row(x_, c, start + t, n, place(c, to + t));
        }
        if (sos_.empty()) continue;
        with_samples(x_.dtype, x_.at(begin, start + t), [&](const auto* from) {
          filters[begin / group].run(from, n, x_.channel_step, x_.time_step,
                                     reinterpret_cast<double*>(place(begin, to + t)), pitch);
        });
      }
    });
  };

  std::vector<std::optional<Work>> works(threads);
  for (std::size_t first = 0, origin = 0, done = 0; first < windows_; first += most) {
    const std::size_t count = std::min(most, windows_ - first), start = first * hop_;
    const std::size_t samples = (count - 1) * hop_ + size;
    // A filter must also see the samples between windows that lie apart.
    for (std::size_t n; done < start; done += n) {
      n = sos_.empty() ? start - done : std::min(start - done, pitch);
      if (sos_.empty()) continue;
      fill(done, n, 0);
      check_interrupt();
    }
    for (std::size_t c = 0; c < channels && done > start; ++c) {
      std::memmove(place(c, 0), place(c, start - origin), (done - start) * item);
    }
    fill(done, start + samples - done, done - start);
    origin = start, done = start + samples;
    const Strided rows{stage.data(), dtype, channels, samples, std::ptrdiff_t(pitch), 1};
    parallel_for(count, run_, int(threads),
                 [&](std::size_t begin, std::size_t end, std::size_t thread) {
                   if (!works[thread]) works[thread] = allocate();
                   run(samples_from(rows, begin * hop_), end - begin,
                       rows_from(out, first + begin, columns()), *works[thread]);
                 });
    check_interrupt();
  }
}

}  // namespace myokern::features
