// Exact nearest neighbours. A squared distance is Σ (q - p)², summed in double in the order of the
// dimensions, and ties go to the lowest index. So every method and every CPU gives the same bits.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "base/rows.hpp"
#include "neighbors/screen.hpp"
#include "neighbors/tree.hpp"

namespace myokern::neighbors {

/// The largest magnitude of a coordinate: beyond it, squared distances could overflow.
inline constexpr double kMaxValue = 1e150;

/// Whether every value is finite and within kMaxValue.
bool in_range(std::span<const double> values) noexcept;

/// Copies rows begin..end to doubles. Throws Error, naming `name`[row, column], unless in_range.
void read_rows(const Rows& rows, std::size_t begin, std::size_t end, double* out, const char* name);

enum class Method { automatic, brute, tree };

class Index {
 public:
  /// Memory for one thread's searches, of up to `block` queries at a time.
  class Workspace {
   public:
    /// Throws Error unless k is from 1 to the number of points.
    Workspace(const Index& index, std::size_t k, std::size_t block = 1);

   private:
    friend Index;
    std::size_t k_;
    Buffer<double> queries_, gaps_;
    Buffer<Neighbor> found_;
    std::optional<Screen::Scratch> screen_;
  };

  /// Receives a query's number and its neighbours, nearest first, on any of the threads.
  using Sink = std::function<void(std::size_t, std::span<const Neighbor>)>;

  /// Copies the points, one a row. Throws Error if there are none or one is not in_range.
  explicit Index(const Rows& points, Method method = Method::automatic);

  std::size_t size() const noexcept { return points_.size() / dims_; }
  std::size_t dims() const noexcept { return dims_; }
  Method method() const noexcept { return tree_ ? Method::tree : Method::brute; }
  std::span<const double> points() const noexcept { return {points_.data(), points_.size()}; }

  /// Throws Error unless k is from 1 to size().
  void check_k(std::size_t k) const;

  /// The neighbours of one query, which must be in_range, nearest first. They live in `work`.
  /// Does not allocate.
  std::span<const Neighbor> nearest(const double* query, Workspace& work) const noexcept;

  /// The k neighbours of each row. Memory does not grow with the number of rows.
  void query(const Rows& queries, std::size_t k, int workers, const Sink& sink,
             const char* name = "queries") const;

 private:
  std::size_t dims_;
  Buffer<double> points_;
  std::optional<Screen> screen_;
  std::optional<Tree> tree_;
};

}  // namespace myokern::neighbors
