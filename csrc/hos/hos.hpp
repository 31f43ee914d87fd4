// Cumulants of orders 2 to 4. With the mean removed, and sums over the t where all factors exist:
//   C2(a)     = 1/N Σ x(t) x(t+a)
//   C3(a,b)   = 1/N Σ x(t) x(t+a) x(t+b)
//   C4(a,b,c) = 1/N Σ x(t) x(t+a) x(t+b) x(t+c) - C2(a) C2(b-c) - C2(b) C2(c-a) - C2(c) C2(a-b)
// Sums are accumulated in double for every sample type. A row with NaN or infinity gives NaN.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "base/rows.hpp"

namespace myokern::hos {

struct Options {
  /// Divide each sum by its number of terms, not by N.
  bool unbiased = false;
  /// Give log C2(0), and every other Ck divided by C2(0)^(k/2).
  bool scale_free = false;
  /// Average over segments of this length (0: the whole row) that share `overlap` samples.
  std::size_t segment = 0, overlap = 0;

  static Options checked(bool unbiased, bool scale_free, std::optional<std::int64_t> segment,
                         std::int64_t overlap);
};

/// How many cumulants lags 0..max_lag give: 19 for 2. Throws for a max_lag out of range.
std::size_t cumulant_count(std::int64_t max_lag);

/// The doubles of scratch that cumulants19 needs for n samples.
std::size_t work_size(std::size_t n) noexcept;

/// The 19 biased cumulants of one row of n >= 1 samples: C2 at 0 1 2, C3 at 00 01 02 11 12 22, and
/// C4 at 000 001 002 011 012 022 111 112 122 222, which are 0 without `fourth`. Does not allocate.
void cumulants19(const void* x, Dtype dtype, std::size_t n, bool fourth, double* work,
                 double* out) noexcept;

/// Turns the cumulants of lags 0..max_lag into their scale-free form, in place.
void make_scale_free(double* cumulants, std::size_t max_lag) noexcept;

/// cumulant_count(max_lag) values a row, by order and then by ascending lags.
void cumulants(const Rows& x, std::int64_t max_lag, const Options& options, Results out,
               int workers);

/// One value a row: the cumulant of order lags.size() + 1. Lags may be negative.
void cumulant(const Rows& x, std::span<const std::int64_t> lags, const Options& options,
              Results out, int workers);

}  // namespace myokern::hos
