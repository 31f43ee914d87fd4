#include "neighbors/neighbors.hpp"

#include <bit>
#include <cmath>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "neighbors/kernels.hpp"

namespace myokern::neighbors {
namespace {

constexpr std::size_t kMaxPoints = std::size_t{1} << 31;

/// About where the two methods break even on Gaussian points, which are the tree's worst case.
bool tree_pays(std::size_t count, std::size_t dims) noexcept {
  return double(count) >= std::pow(3.0, double(dims));
}

}  // namespace

bool in_range(std::span<const double> values) noexcept {
  // Magnitudes order as their bits do, NaN last, and in this form the loop vectorises.
  constexpr std::uint64_t kSign = std::uint64_t{1} << 63;
  std::uint64_t borrow = 0;
  for (const double value : values) {
    borrow |=
        std::bit_cast<std::uint64_t>(kMaxValue) - (std::bit_cast<std::uint64_t>(value) & ~kSign);
  }
  return !(borrow & kSign);
}

void read_rows(const Rows& rows, std::size_t begin, std::size_t end, double* out,
               const char* name) {
  const std::size_t dims = rows.length;
  rows.for_each(begin, end, [&](std::size_t i, const void* row) {
    with_samples(rows.dtype, row,
                 [&](const auto* x) { std::copy_n(x, dims, out + (i - begin) * dims); });
  });
  if (in_range({out, (end - begin) * dims})) return;
  std::size_t at = 0;
  while (std::abs(out[at]) <= kMaxValue) ++at;
  const std::string where = concat(name, "[", begin + at / dims, ", ", at % dims, "] is ");
  if (std::isfinite(out[at])) fail(where, out[at], ", too large to square: rescale the values");
  fail(where, std::isnan(out[at]) ? "NaN" : concat(out[at]),
       ": remove or fill the values that are not finite");
}

Index::Index(const Rows& points, Method method) : dims_(points.length) {
  const std::size_t count = points.count();
  if (count == 0 || dims_ == 0) {
    fail("an index needs at least one point of one dimension, not ", count, " of ", dims_);
  }
  if (count > kMaxPoints) fail("an index holds at most ", kMaxPoints, " points: split them");
  points_ = Buffer<double>(count * dims_);
  parallel_for(count, grain_for(8 * dims_), 1,
               [&](std::size_t begin, std::size_t end, std::size_t) {
                 read_rows(points, begin, end, &points_[begin * dims_], "points");
               });
  if (method == Method::tree || (method == Method::automatic && tree_pays(count, dims_))) {
    tree_.emplace(points_.data(), count, dims_);
  } else {
    screen_.emplace(points_.data(), count, dims_);
  }
}

void Index::check_k(std::size_t k) const {
  if (k < 1 || k > size()) fail("k must be from 1 to the ", size(), " points indexed, not ", k);
}

Index::Workspace::Workspace(const Index& index, std::size_t k, std::size_t block) : k_(k) {
  index.check_k(k);
  queries_ = Buffer<double>(block * index.dims_);
  found_ = Buffer<Neighbor>(block * k);
  if (index.screen_) screen_.emplace(*index.screen_, k, block);
  if (index.tree_) gaps_ = Buffer<double>(index.dims_);
}

std::span<const Neighbor> Index::nearest(const double* query, Workspace& work) const noexcept {
  if (tree_) tree_->search(query, work.k_, work.found_.data(), work.gaps_.data());
  if (screen_) screen_->search(query, 1, work.found_.data(), *work.screen_, false);
  return {work.found_.data(), work.k_};
}

void Index::query(const Rows& queries, std::size_t k, int workers, const Sink& sink,
                  const char* name) const {
  check_k(k);
  if (queries.length != dims_) {
    fail(name, " must have ", dims_, " values a row, like the points, not ", queries.length);
  }
  // Many queries share each pass over the points, within a bound on their scratch memory.
  const std::size_t most = screen_ ? 16 * kTile : 1 + (std::size_t{1} << 26) / points_.size();
  std::size_t block = std::min({most, 16 * kTile, 1 + (std::size_t{1} << 16) / (k + dims_)});
  if (block > kTile) block -= block % kTile;
  block = std::min(block, queries.count());

  const auto search = [&](std::size_t begin, std::size_t end, Workspace& work) {
    const double* rows = work.queries_.data();
    read_rows(queries, begin, end, work.queries_.data(), name);
    if (screen_) screen_->search(rows, end - begin, work.found_.data(), *work.screen_, true);
    for (std::size_t q = 0; q < end - begin; ++q) {
      sink(begin + q, screen_ ? std::span<const Neighbor>(&work.found_[q * k], k)
                              : nearest(rows + q * dims_, work));
    }
  };
  parallel_for(queries.count(), block, workers, [&] { return Workspace(*this, k, block); }, search);
}

}  // namespace myokern::neighbors
