// Small regressions whose weights are rounded and paid for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace myokern::codec {

class LeastSquares {
 public:
  static constexpr std::size_t kMaxTerms = 9;

  /// `products[i * size + j]`, for j <= i, are summed products. The target is the last of `size`
  /// series, and the first `terms` of the others may predict it. The weights are to serve
  /// `samples` samples.
  LeastSquares(const double* products, std::size_t size, std::size_t terms,
               double samples) noexcept;

  /// How many of the first terms save the most, if each costs `price` bits.
  std::size_t best_count(double price) const noexcept;
  /// The bits after the point at which rounding that term's weight costs about one bit.
  double precision(std::size_t term, std::size_t count) const noexcept;
  /// The first weights in multiples of their `units`, at most `limit` of them. Each makes up for
  /// the rounding of those after it.
  void round(std::span<const double> units, double limit,
             std::span<std::int32_t> weights) const noexcept;

 private:
  std::size_t terms_;
  double samples_;
  // The products as L D L', with the target in row `terms_`.
  double lower_[kMaxTerms + 1][kMaxTerms], pivots_[kMaxTerms];
  double errors_[kMaxTerms + 1];  ///< what is left after so many terms
};

}  // namespace myokern::codec
