#include "features/sliding_kernels.hpp"
#include "features/window_sums.hpp"

namespace myokern::features::MK_ISA {
namespace {

constexpr auto& kFormulas = kSumFormulas<WindowSums>;

SumFeature find(const char* name) noexcept {
  const size_t i = position(kFormulas, name);
  if (i == kNoFormula) return {kNoFormula, 0, Test::kNone};
  return {i, kFormulas[i].sums, kFormulas[i].test};
}

size_t lanes(const SlidingProgram& p, Dtype dtype) noexcept {
  return dtype == Dtype::i16 && only_hudgins(p) ? kShorts : W;
}

void sum_blocks(const SlidingProgram& p, const Frames& frames, const double* levels, size_t blocks,
                double* sums, double* work) noexcept {
  if (lanes(p, frames.dtype) == kShorts) {
    return sum_blocks_as<Shorts, std::int16_t>(p, frames, levels, blocks, sums, work);
  }
  with_samples(frames.dtype, nullptr, [&]<class T>(const T*) {
    sum_blocks_as<V, T>(p, frames, levels, blocks, sums, work);
  });
}

/// One step's result for each window. Each formula has a loop of its own, into which it is inlined.
template <size_t Formula>
[[gnu::flatten]] void apply(const SlidingProgram& p, double* sums, const SlidingStep& step,
                            size_t windows, double* to) {
  constexpr auto formula = kFormulas[Formula].apply;
  WindowSums window(p, sums, step.own_sum);
  for (size_t w = 0; w < windows; w += W, window.advance())
    store(to + w, formula(window, {step.step, 0}));
}

bool finish(const SlidingProgram& p, double* sums, double level, size_t windows, double* results,
            double* doubts) noexcept {
  static constexpr auto kLoops = []<size_t... I>(std::index_sequence<I...>) {
    struct {
      decltype(&apply<0>) of[sizeof...(I)];
    } loops{{apply<I>...}};
    return loops;
  }(std::make_index_sequence<sizeof kFormulas / sizeof kFormulas[0]>{});

  const bool doubtful = complete_windows(p, sums, level, windows, doubts);
  for (const SlidingStep* s = p.steps; s < p.steps + p.step_count; ++s) {
    if (s->step.formula != kNoFormula) {
      kLoops.of[s->step.formula](p, sums, *s, windows, results);
    } else {
      const size_t row = 2 * (first_of(p, kCumulants) + s->cumulant.index) + s->cumulant.scale_free;
      for (size_t w = 0; w < windows; w += W) store(results + w, load(sums + row * p.pitch + w));
    }
    for (size_t w = 0; s->step.log && w < windows; w += W)
      store(results + w, log(abs(load(results + w))));
    results += p.channels * p.pitch;
  }
  return doubtful;
}

/// Transposes `width` rows of results into as many adjacent columns.
template <class Out>
void write_columns(const SlidingProgram& p, const double* from, size_t width, size_t windows,
                   Out* out) {
  const size_t pitch = p.pitch, columns = p.columns;
  size_t w = 0;
  for (; width >= W && w + W <= windows; w += W) {
    for (size_t next = 0; next < width; next += W) {
      const size_t first = next + W <= width ? next : width - W;
      V square[W];
#pragma GCC unroll 8
      for (size_t i = 0; i < W; ++i) square[i] = load(from + (first + i) * pitch + w);
      simd::transpose(square);
#pragma GCC unroll 8
      for (size_t l = 0; l < W; ++l) {
        store(out + (w + l) * columns + first,
              __builtin_convertvector(square[l], simd::Vec<Out, W>));
      }
    }
  }
  for (; w < windows; ++w) {
    for (size_t i = 0; i < width; ++i) out[w * columns + i] = Out(from[i * pitch + w]);
  }
}

void write(const SlidingProgram& p, const double* results, size_t windows, Results out) noexcept {
  for (size_t first = 0, end; first < p.step_count; first = end) {
    const size_t column = p.steps[first].step.column;
    end = first + 1;
    while (end < p.step_count && p.steps[end].step.column == column + (end - first) * p.channels) {
      ++end;
    }
    const double* from = results + first * p.channels * p.pitch;
    const size_t width = (end - first) * p.channels;
    if (out.dtype == Dtype::f32) {
      write_columns(p, from, width, windows, static_cast<float*>(out.data) + column);
    } else {
      write_columns(p, from, width, windows, static_cast<double*>(out.data) + column);
    }
  }
}

}  // namespace

const SlidingKernels sliding_kernels = {find, lanes, sum_blocks, finish, write};

}  // namespace myokern::features::MK_ISA
