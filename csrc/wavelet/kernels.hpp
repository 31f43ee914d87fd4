// The vector loops behind wavelet.hpp.
//
// All lifting steps of a wavelet form one pipeline that takes a pair of values and gives a pair.
// Along a row its delays are lane shifts in registers; down the columns they are a row of state.
// The pipeline knows no edges: the caller extends the signal.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/isa.hpp"

namespace myokern::wavelet {

/// No loop reads further than this before or after the values that it transforms.
inline constexpr std::size_t kMargin = 48;

/// The state of one column, in values. Its width is rounded up to kMargin.
inline constexpr std::size_t kMaxDelays = 10;

template <class T>
struct Lifting {
  /// A result depends on values up to this many samples away. Haar's 0 means its own pair.
  std::size_t reach;
  /// The low band's gain for a constant, which an unpaired sample gets too.
  T gain;

  /// One level along `n` extended samples: (n + 1) / 2 low and n / 2 high coefficients.
  void (*split)(const T* x, std::size_t n, T* low, T* high) noexcept;
  /// Its inverse, from extended bands.
  void (*merge)(const T* low, const T* high, std::size_t n, T* x) noexcept;

  /// Takes rows 2j + ahead() and the next, and gives low and high row j. Results hold once
  /// ahead() earlier pairs have gone in.
  void (*split_rows)(const T* a, const T* b, std::size_t n, T* state, T* low, T* high) noexcept;
  /// Takes low and high row j + reach / 2, and gives rows 2j and 2j + 1. Results hold once `reach`
  /// earlier pairs have gone in.
  void (*merge_rows)(const T* low, const T* high, std::size_t n, T* state, T* a, T* b) noexcept;

  std::size_t ahead() const noexcept { return reach == 0 ? 0 : reach + 1; }
};

struct Kernels {
  Lifting<float> f32[3];  ///< By Wavelet.
  Lifting<double> f64[3];
  Lifting<std::int64_t> cdf53;
};

MK_KERNEL_TABLE(Kernels, kernels)

}  // namespace myokern::wavelet
