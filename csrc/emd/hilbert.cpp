#include "emd/hilbert.hpp"

#include <vector>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "dsp/finite.hpp"
#include "emd/hilbert_kernels.hpp"
#include "emd/quadrature.hpp"

namespace myokern::emd {
namespace {

// Longer transforms wait for memory, so a row in each lane would only take more of it.
constexpr std::size_t kLongestInLanes = 1 << 17;

dsp::RealFftTables tables_for(std::size_t n) {
  if (n < 2) fail("x is too short: it has ", n, " samples, and needs at least 2");
  return dsp::RealFftTables(n);
}

/// How many of these rows go through the transform at once.
std::size_t lanes_for(const dsp::RealFftTables& tables, const Rows& rows) noexcept {
  return rows.count() > 1 && tables.inner.padded <= kLongestInLanes ? hilbert_kernels().lanes : 1;
}

/// Allocates in the constructor only; use one object a thread.
class Demodulator {
 public:
  Demodulator(const dsp::RealFftTables& tables, std::size_t lanes)
      : tables_(tables),
        lanes_(lanes),
        pitch_(round_up(tables.size + loops_.lanes, 8)),
        x_(lanes_ * pitch_),
        h_(lanes_ * pitch_),
        steps_(pitch_),
        scratch_(lanes_ * (tables.size + 4 * (tables.inner.padded + 1))),
        scales_(lanes_) {}

  /// Calls `take(row, amplitude, frequency, scale)` for each row in turn. The amplitude is in the
  /// unit of that scale.
  template <class F>
  void run(const Rows& rows, dsp::Shape shape, std::size_t begin, std::size_t end, double fs,
           F take) {
    const std::size_t n = tables_.size;
    for (; begin < end; begin += lanes_) {
      const std::size_t count = std::min(lanes_, end - begin);
      for (std::size_t r = 0; r < count; ++r) {
        scales_[r] = dsp::normalise(rows, begin + r, shape, &x_[r * pitch_]);
        std::fill_n(&x_[r * pitch_ + n], pitch_ - n, 0.0);
        std::fill_n(&h_[r * pitch_ + n], pitch_ - n, 0.0);
      }
      transform(count);
      check_interrupt();
      for (std::size_t r = 0; r < count; ++r) {
        loops_.polar(&x_[r * pitch_], &h_[r * pitch_], n, fs, steps_.data());
        take(begin + r, &x_[r * pitch_], &h_[r * pitch_], scales_[r]);
      }
    }
  }

 private:
  void transform(std::size_t rows) noexcept {
    if (rows > 1) {
      return loops_.transform(tables_, x_.data(), rows, pitch_, h_.data(), scratch_.data());
    }
    // Not in the .simd.cpp file: there GCC 12 fuses scalar complex products, even with contraction
    // off, and a row alone would get other bits than in a batch.
    std::copy_n(x_.data(), tables_.size, scratch_.data());
    quadrature(tables_, scratch_.data());
    std::copy_n(scratch_.data(), tables_.size, h_.data());
  }

  const HilbertKernels& loops_ = hilbert_kernels();
  const dsp::RealFftTables& tables_;
  const std::size_t lanes_, pitch_;
  Buffer<double> x_, h_, steps_, scratch_;
  std::vector<dsp::Scale> scales_;
};

/// Adds one mode to a spectrum of [bins + 1][frames].
void add_mode(const double* amplitude, const double* frequency, std::size_t n, dsp::Scale scale,
              const Grid& grid, double* power) {
  const double largest = scale.peak * scale.unit;
  // The limit leaves room for amplitudes above the peak, and for sums over many modes.
  if (largest > 0x1p480) fail("x reaches ", largest, ", so its power overflows: scale it down");
  const std::size_t frames = ceil_div(n, grid.step);
  const double per_bin = double(grid.bins) / grid.top, last = double(grid.bins - 1);
  for (std::size_t frame = 0, t = 0; frame < frames; ++frame) {
    const std::size_t end = std::min(t + grid.step, n);
    const double weight = scale.unit * scale.unit / double(2 * (end - t));
    for (; t < end; ++t) {
      const bool inside = frequency[t] >= 0 && frequency[t] <= grid.top;
      const std::size_t bin =
          inside ? std::size_t(std::ptrdiff_t(std::min(last, frequency[t] * per_bin))) : grid.bins;
      power[bin * frames + frame] += amplitude[t] * amplitude[t] * weight;
    }
  }
}

}  // namespace

void instantaneous(const Rows& rows, std::span<const std::ptrdiff_t> shape, double fs,
                   Results amplitude, Results frequency, int workers) {
  const std::size_t n = rows.length;
  const dsp::RealFftTables tables = tables_for(n);
  const auto put = [&](std::size_t row, double* size, const double* rate, dsp::Scale scale) {
    dsp::restore_unit(size, n, scale, amplitude.dtype);
    amplitude.put(row * n, size, n);
    frequency.put(row * n, rate, n);
  };
  const std::size_t lanes = lanes_for(tables, rows);
  parallel_for(
      rows.count(), round_up(grain_for(32 * n), lanes), workers,
      [&] { return Demodulator(tables, lanes); },
      [&](std::size_t begin, std::size_t end, Demodulator& demodulator) {
        demodulator.run(rows, shape, begin, end, fs, put);
      });
}

void hilbert_spectrum(const Rows& modes, std::span<const std::ptrdiff_t> shape, const Grid& grid,
                      double* power, int workers) {
  if (grid.bins == 0 || grid.step == 0 || !(grid.top > 0)) fail("the spectrum has no cells");
  const std::size_t n = modes.length, cells = (grid.bins + 1) * ceil_div(n, grid.step);
  const dsp::RealFftTables tables = tables_for(n);
  const auto add = [&](std::size_t row, const double* size, const double* rate, dsp::Scale scale) {
    add_mode(size, rate, n, scale, grid, power + row / modes.inner * cells);
  };
  parallel_for(
      modes.outer, grain_for(32 * n * modes.inner + cells), workers,
      [&] { return Demodulator(tables, lanes_for(tables, modes)); },
      [&](std::size_t begin, std::size_t end, Demodulator& demodulator) {
        std::fill(power + begin * cells, power + end * cells, 0.0);
        demodulator.run(modes, shape, begin * modes.inner, end * modes.inner, 1, add);
      });
}

}  // namespace myokern::emd
