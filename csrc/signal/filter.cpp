#include "signal/filter.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/parallel.hpp"
#include "dsp/biquad.hpp"
#include "dsp/biquad_kernels.hpp"
#include "features/flush.hpp"
#include "signal/filter_kernels.hpp"

namespace myokern::signal {
namespace {

using dsp::kCoefficients;
using dsp::kDelays;

// Samples between checks for Ctrl-C.
constexpr std::size_t kPollSamples = 1 << 15;
// The same where a stretch of 12 rows is kept in the level-2 cache.
constexpr std::size_t kCachedStretch = 1 << 12;
// A mirrored end lasts until the slowest pole has decayed by e⁻⁷, to a thousandth.
constexpr double kTimeConstants = 7;

/// SciPy's default: three times the taps of the whole filter.
std::size_t reflected_length(std::span<const double> sos) noexcept {
  std::size_t short_numerators = 0, short_denominators = 0;
  for (std::size_t i = 0; i < sos.size(); i += kCoefficients) {
    short_numerators += sos[i + 2] == 0;
    short_denominators += sos[i + 5] == 0;
  }
  return 3 * (2 * sos.size() / kCoefficients + 1 - std::min(short_numerators, short_denominators));
}

double slowest_pole(std::span<const double> sos) noexcept {
  double radius = 0;
  for (std::size_t i = 0; i < sos.size(); i += kCoefficients) {
    const double half = std::abs(sos[i + 4]) / 2, a2 = sos[i + 5];
    radius =
        std::max(radius, half * half < a2 ? std::sqrt(a2) : half + std::sqrt(half * half - a2));
  }
  return radius;
}

/// The samples by which each end of a row is continued.
std::size_t pad_length(std::span<const double> sos, FilterOptions options, std::size_t length) {
  if (options.causal) return 0;
  if (!options.envelope) return std::min(reflected_length(sos), length - 1);
  const double memory = kTimeConstants / std::abs(1 - slowest_pole(sos));
  return std::size_t(std::min(memory, double(length - 1)));
}

/// Rows of one dtype, each given by its first sample.
template <class Byte>
struct RowSet {
  Byte* first[kMaxFilterRows] = {};
  Dtype dtype = Dtype::f64;

  Byte* at(std::size_t row, std::size_t t) const noexcept {
    return first[row] + t * size_of(dtype);
  }
};

/// Filters groups of up to `rows` rows, one group after another.
class GroupFilter {
 public:
  GroupFilter(const Rows& x, const dsp::Sections& sections, FilterOptions options, Results out,
              std::size_t rows)
      : x_(x),
        sections_(sections),
        sos_(sections.sos),
        options_(options),
        out_(out),
        pad_(pad_length(sos_, options, x.length)),
        pitch_(filter_kernels().max_rows),
        state_(sos_.size() / kCoefficients * kDelays * pitch_) {
    // A float32 result cannot hold the forward pass, so that is repeated a stretch at a time.
    const bool repeats = !options.causal && out.dtype == Dtype::f32;
    const std::size_t stretch = repeats ? std::min(x.length, kCachedStretch) : 0;
    if (repeats) checkpoints_ = Buffer<double>(ceil_div(x.length, stretch) * state_.size());
    scratch_ = Buffer<double>(rows * (pad_ + stretch));
    for (std::size_t r = 0; r < rows; ++r) {
      pads_.first[r] = reinterpret_cast<char*>(scratch_.data() + r * (pad_ + stretch));
      forward_.first[r] = pads_.at(r, pad_);
    }
  }

  /// Whether all stayed finite.
  bool operator()(std::size_t begin, std::size_t end) {
    rows_ = end - begin;
    in_.dtype = x_.dtype;
    results_.dtype = out_.dtype;
    x_.for_each(begin, end, [&](std::size_t index, const void* row) {
      in_.first[index - begin] = static_cast<const char*>(row);
      results_.first[index - begin] =
          static_cast<char*>(out_.data) + index * x_.length * size_of(out_.dtype);
    });
    std::fill_n(state_.data(), state_.size(), 0.0);
    if (options_.causal) {
      run(in_, 0, results_, 0, x_.length, {.first = true, .last = true});
    } else if (out_.dtype == Dtype::f32) {
      enter();
      there_and_back_in_stretches();
    } else {
      enter();
      run(in_, 0, results_, 0, x_.length, {.first = true});
      turn(x_.length - 1, results_);
      run(results_, 0, results_, 0, x_.length, {.backwards = true, .last = true});
    }
    // A NaN or an infinity never leaves a recursive filter, and reaches its last delay.
    const double* last = state_.data() + state_.size() - 2 * pitch_;
    return std::all_of(last, last + rows_, [](double y) { return std::isfinite(y); });
  }

 private:
  /// Whether a pass reads the samples, and whether it writes the result.
  struct Stage {
    bool backwards = false, first = false, last = false;
  };

  template <class Byte>
  void run(const RowSet<Byte>& from, std::size_t from_start, const RowSet<char>& to,
           std::size_t to_start, std::size_t length, Stage stage) {
    FilterPass pass;
    pass.in_dtype = from.dtype;
    pass.out_dtype = to.dtype;
    pass.backwards = stage.backwards;
    pass.gain = sections_.gain;
    pass.rectify = options_.envelope && stage.first;
    pass.clip = options_.envelope && stage.last;
    for (std::size_t done = 0; done < length; done += pass.length) {
      if (x_.length > kCachedStretch) check_interrupt();
      pass.length = std::min(length - done, kPollSamples);
      const std::size_t start = stage.backwards ? length - done - pass.length : done;
      for (std::size_t r = 0; r < rows_; ++r) {
        pass.in[r] = from.at(r, from_start + start);
        pass.out[r] = to.at(r, to_start + start);
      }
      filter_kernels().run({sos_.data(), sos_.size() / kCoefficients, rows_, state_.data()}, pass);
    }
  }

  double* pad_of(std::size_t row) const noexcept {
    return reinterpret_cast<double*>(pads_.first[row]);
  }

  /// Fills a row's pad with what lies beyond its sample `end`, nearest first, and returns that
  /// sample. `inwards` is the step from there into the row.
  double continue_row(std::size_t row, std::size_t end, std::ptrdiff_t inwards) noexcept {
    return with_samples(in_.dtype, in_.at(row, end), [&](const auto* edge) {
      double* pad = pad_of(row);
      for (std::size_t i = 0; i < pad_; ++i) {
        const double inside = edge[std::ptrdiff_t(i + 1) * inwards];
        pad[i] = options_.envelope ? std::abs(inside) : 2.0 * edge[0] - inside;
      }
      return options_.envelope ? std::abs(double(edge[0])) : double(edge[0]);
    });
  }

  /// Puts a row in the state that a constant input would leave, and so ready for its pad.
  /// `otherwise` is the input if there is no pad.
  void settle(std::size_t row, double otherwise) noexcept {
    const double* pad = pad_of(row);
    double level = pad_ == 0           ? otherwise
                   : options_.envelope ? std::reduce(pad, pad + pad_) / double(pad_)
                                       : pad[pad_ - 1];
    level *= sections_.gain;
    double* delays = state_.data() + row;
    for (std::size_t s = 0; s < sos_.size() / kCoefficients; ++s, delays += kDelays * pitch_) {
      const double* c = &sos_[s * kCoefficients];
      const double gain = (c[0] + c[1] + c[2]) / (1 + c[4] + c[5]);
      delays[0] = delays[pitch_] = level;
      delays[2 * pitch_] = delays[3 * pitch_] =
          level * (options_.gains.empty() ? gain : options_.gains[s] / sections_.factors[s]);
      level *= gain;
    }
  }

  /// Runs up to the first sample.
  void enter() {
    for (std::size_t r = 0; r < rows_; ++r) settle(r, continue_row(r, 0, 1));
    run(pads_, 0, pads_, 0, pad_, {.backwards = true});
  }

  /// Runs on from the last sample, whose forward result is sample `last` of `forward`, and back.
  void turn(std::size_t last, const RowSet<char>& forward) {
    for (std::size_t r = 0; r < rows_; ++r) continue_row(r, x_.length - 1, -1);
    run(pads_, 0, pads_, 0, pad_, {});
    for (std::size_t r = 0; r < rows_; ++r) {
      settle(r, *reinterpret_cast<const double*>(forward.at(r, last)));
    }
    run(pads_, 0, pads_, 0, pad_, {.backwards = true});
  }

  void there_and_back_in_stretches() {
    const std::size_t stretches = ceil_div(x_.length, kCachedStretch), size = state_.size();
    const auto length_of = [&](std::size_t k) {
      return std::min(kCachedStretch, x_.length - k * kCachedStretch);
    };
    const auto forwards = [&](std::size_t k) {
      run(in_, k * kCachedStretch, forward_, 0, length_of(k), {.first = true});
    };
    const auto swap_state = [&](std::size_t k) {
      std::swap_ranges(state_.data(), state_.data() + size, checkpoints_.data() + k * size);
    };
    for (std::size_t k = 0; k < stretches; ++k) {
      std::copy_n(state_.data(), size, checkpoints_.data() + k * size);
      forwards(k);
    }
    turn(length_of(stretches - 1) - 1, forward_);
    for (std::size_t k = stretches; k-- > 0;) {
      if (k + 1 < stretches) {
        swap_state(k);
        forwards(k);
        swap_state(k);
      }
      run(forward_, 0, results_, k * kCachedStretch, length_of(k),
          {.backwards = true, .last = true});
    }
  }

  const Rows& x_;
  const dsp::Sections& sections_;
  std::span<const double> sos_;
  FilterOptions options_;
  Results out_;
  std::size_t pad_, pitch_, rows_ = 0;
  Buffer<double> state_, checkpoints_, scratch_;
  RowSet<const char> in_;
  RowSet<char> results_, pads_, forward_;
};

}  // namespace

bool filter(const Rows& x, std::span<const double> sos, FilterOptions options, Results out,
            int workers) {
  const dsp::Sections sections(sos);
  if (sos.empty()) fail("sos must hold at least one section");
  if (!options.gains.empty() && options.gains.size() * kCoefficients != sos.size()) {
    fail("gains must hold one number for each section");
  }
  const std::size_t threads = thread_count(workers);
  if (x.count() == 0 || x.length == 0) return true;
  const std::size_t work = x.length * sos.size();
  const std::size_t rows = std::min({filter_kernels().max_rows, x.count(),
                                     std::max(ceil_div(x.count(), threads), grain_for(work))});
  std::atomic<bool> finite = true;
  parallel_for(
      ceil_div(x.count(), rows), grain_for(rows * work), int(threads),
      [&] { return GroupFilter(x, sections, options, out, rows); },
      [&](std::size_t begin, std::size_t end, GroupFilter& filter_group) {
        // In silence a filter decays into subnormal numbers.
        const features::FlushSubnormals flush;
        for (std::size_t group = begin; group < end && finite; ++group) {
          if (!filter_group(group * rows, std::min(x.count(), (group + 1) * rows))) finite = false;
        }
      });
  return finite;
}

}  // namespace myokern::signal
