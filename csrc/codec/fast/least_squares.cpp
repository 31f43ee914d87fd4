#include "codec/fast/least_squares.hpp"

#include <algorithm>
#include <cmath>

namespace myokern::codec {
namespace {

using std::size_t;

// Added to each square, as a share of it: a little more than the rounding of float32 sums.
constexpr double kRidge = 3e-7;
// Keeps a series of zeros from being divided by.
constexpr double kLeastSquare = 1e-30;

}  // namespace

LeastSquares::LeastSquares(const double* products, size_t size, size_t terms,
                           double samples) noexcept
    : terms_(terms), samples_(samples) {
  const auto row_of = [&](size_t i) { return products + (i < terms ? i : size - 1) * size; };
  const double least_error = kRidge * row_of(terms)[size - 1] + kLeastSquare;
  errors_[0] = row_of(terms)[size - 1] + least_error;
  for (size_t j = 0; j < terms; ++j) {
    double scaled[kMaxTerms];
    const double ridge = kRidge * row_of(j)[j] + kLeastSquare;
    double pivot = row_of(j)[j] + ridge;
    for (size_t k = 0; k < j; ++k) {
      scaled[k] = lower_[j][k] * pivots_[k];
      pivot -= scaled[k] * lower_[j][k];
    }
    pivots_[j] = std::max(ridge, pivot);
    const double inverse = pivot > ridge / 2 ? 1 / pivots_[j] : 0;
    for (size_t i = j + 1; i <= terms; ++i) {
      double rest = row_of(i)[j];
      for (size_t k = 0; k < j; ++k) rest -= scaled[k] * lower_[i][k];
      lower_[i][j] = rest * inverse;
    }
    const double explained = lower_[terms][j] * lower_[terms][j] * pivots_[j];
    errors_[j + 1] = std::max(least_error, errors_[j] - explained);
  }
}

size_t LeastSquares::best_count(double price) const noexcept {
  // Halving the error saves half a bit a sample.
  const double penalty = std::exp2(2 * price / samples_);
  size_t best = 0;
  double least = errors_[0], factor = 1;
  for (size_t count = 1; count <= terms_; ++count) {
    factor *= penalty;
    if (!(errors_[count] * factor < least)) continue;
    least = errors_[count] * factor;
    best = count;
  }
  return best;
}

double LeastSquares::precision(size_t term, size_t count) const noexcept {
  // Rounding to a unit u adds pivot u^2 / 12 to the error, and 1 % more error costs 0.0072 bits.
  return std::log2(0.72 / 12 * samples_ * pivots_[term] / errors_[count]) / 2;
}

void LeastSquares::round(std::span<const double> units, double limit,
                         std::span<std::int32_t> weights) const noexcept {
  for (size_t j = weights.size(); j-- > 0;) {
    double weight = lower_[terms_][j];
    for (size_t i = j + 1; i < weights.size(); ++i) weight -= lower_[i][j] * weights[i] * units[i];
    const double multiple = weight / units[j];
    weights[j] = std::abs(multiple) <= limit ? static_cast<std::int32_t>(std::lrint(multiple)) : 0;
  }
}

}  // namespace myokern::codec
