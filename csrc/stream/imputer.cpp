#include "stream/imputer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/error.hpp"
#include "stream/steps.hpp"

namespace myokern::stream {

using std::size_t;

namespace {

// Memory grows with the square of this, and a decision's time with its cube, whatever the file's
// size.
constexpr size_t kMaxFactors = 256;

const op::Impute& checked_against(const op::Impute& op, size_t channels, size_t columns) {
  require_fit(op.shift.rows, channels, "channels to impute");
  for (const size_t size : {op.shift.columns, op.mean.size(), op.scale.size(), op.factors.rows}) {
    require_fit(size, columns, "columns to impute");
  }
  if (op.factors.columns > kMaxFactors) {
    fail<CorruptError>("the model imputes from over ", kMaxFactors, " factors");
  }
  return op;
}

/// Adds `weight` v v' to the upper triangle of `matrix`, from row `first` on.
void add_outer(double* __restrict matrix, size_t size, size_t first, const double* v,
               double weight) noexcept {
  for (size_t i = first; i < size; ++i) {
    const double share = weight * v[i];
    for (size_t j = i; j < size; ++j) matrix[i * size + j] += share * v[j];
  }
}

}  // namespace

Imputer::Imputer(const op::Impute& op, size_t channels, size_t columns)
    : op_(checked_against(op, channels, columns)),
      columns_(columns),
      factors_(op.factors.columns),
      project_(op.factors.transposed(), Vector(factors_)),
      gram_(factors_ * factors_) {
  for (size_t k = 0; k < factors_; ++k) gram_[k * factors_ + k] = 1;
  for (size_t i = 0; i < columns_; ++i) {
    add_outer(gram_.data(), factors_, 0, &op_.factors.values[i * factors_], 1);
  }
}

Imputer::Workspace Imputer::workspace() const {
  return {Buffer<std::uint8_t>::zeros(columns_), row_buffer(gram_.size()), row_buffer(columns_),
          row_buffer(factors_)};
}

void Imputer::fill(double* row, const std::uint8_t* bad, Workspace& work) const noexcept {
  for (size_t c = 0; c < op_.shift.rows; ++c) {
    if (!bad[c]) continue;
    for (size_t i = 0; i < columns_; ++i) row[i] += op_.shift.values[c * columns_ + i];
  }
  if (std::none_of(row, row + columns_, [](double v) { return std::isnan(v); })) return;
  for (size_t i = 0; i < columns_; ++i) {
    const bool missing = std::isnan(row[i]);
    work.factorised &= work.missing[i] == missing;
    work.missing[i] = missing;
    work.standard[i] = missing ? 0 : (row[i] - op_.mean[i]) / op_.scale[i];
  }
  if (!work.factorised) factorise(work);
  project_.apply(work.standard.data(), work.scores.data());
  solve(work);
  for (size_t i = 0; i < columns_; ++i) {
    if (!work.missing[i]) continue;
    const double* factors = &op_.factors.values[i * factors_];
    const double guess =
        std::transform_reduce(factors, factors + factors_, work.scores.data(), 0.0);
    row[i] = op_.mean[i] + op_.scale[i] * guess;
  }
}

/// Cholesky's upper triangle U, where U'U is I + F'F over the columns that are not missing.
void Imputer::factorise(Workspace& work) const noexcept {
  double* root = work.root.data();
  std::ranges::copy(gram_, root);
  for (size_t i = 0; i < columns_; ++i) {
    if (work.missing[i]) add_outer(root, factors_, 0, &op_.factors.values[i * factors_], -1);
  }
  double* pivot_row = work.scores.data();
  for (size_t k = 0; k < factors_; ++k) {
    const double scale = 1 / std::sqrt(root[k * factors_ + k]);
    for (size_t j = k; j < factors_; ++j) pivot_row[j] = root[k * factors_ + j] *= scale;
    add_outer(root, factors_, k + 1, pivot_row, -1);
  }
  work.factorised = true;
}

void Imputer::solve(Workspace& work) const noexcept {
  double* __restrict x = work.scores.data();
  for (size_t k = 0; k < factors_; ++k) {
    const double* row = &work.root[k * factors_];
    const double known = x[k] /= row[k];
    for (size_t j = k + 1; j < factors_; ++j) x[j] -= known * row[j];
  }
  for (size_t k = factors_; k-- > 0;) {
    const double* row = &work.root[k * factors_];
    x[k] = (x[k] - std::transform_reduce(row + k + 1, row + factors_, x + k + 1, 0.0)) / row[k];
  }
}

}  // namespace myokern::stream
