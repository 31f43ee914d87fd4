#include "emd/sifter.hpp"

#include <algorithm>

namespace myokern::emd {
namespace {

constexpr std::size_t kMirrored = 4;  // knots added at each end, two for each envelope

}  // namespace

Buffer<double> padded(std::size_t n) {
  Buffer<double> buffer(n + kPadding);
  std::fill_n(&buffer[n], kPadding, 0.0);
  return buffer;
}

Sifter::Sifter(std::size_t n) : n_(n), positions_(n + kPadding), between_(padded(n)) {
  const std::size_t room = round_up(n / 2 + kMirrored + kPadding, 8);
  pieces_ = Buffer<double>(14 * room);
  double* next = pieces_.data();
  for (Spline& s : splines_) {
    for (double** array : {&s.x, &s.y, &s.b, &s.c, &s.d, &s.width, &s.bend}) {
      *array = next, next += room;
    }
  }
}

std::size_t Sifter::scan(const double* h) noexcept {
  extrema_ = kernels().extrema(h, n_, positions_.data());
  return extrema_.count;
}

/// Adds the knots that carry both envelopes past one end (Rilling, Flandrin and Gonçalvès, 2003).
void Sifter::add_mirrored(const double* h, bool at_end) noexcept {
  // Extrema are numbered from this end here, and depths are distances from it.
  const std::size_t count = extrema_.count, edge = at_end ? n_ - 1 : 0;
  const auto number = [&](std::size_t i) { return at_end ? count - 1 - i : i; };
  const auto position = [&](std::size_t i) { return positions_[number(i)]; };
  const auto depth = [&](std::size_t i) { return at_end ? edge - position(i) : position(i); };

  const bool outer_is_maximum = extrema_.first_is_maximum == (number(0) % 2 == 0);
  const bool inside = outer_is_maximum ? h[edge] > h[position(1)] : h[edge] < h[position(1)];
  // The outermost extremum is the mirror if the images of both kinds then clear the edge.
  const std::size_t farthest = std::min(kMirrored, count - 1);
  const bool about_extremum = inside && farthest >= 2 && depth(farthest - 1) >= 2 * depth(0);
  const double axis = double(about_extremum ? position(0) : edge);

  const auto add = [&](std::size_t like, std::size_t source) {
    Spline& s = splines_[number(like) % 2];
    s.x[s.knots] = 2 * axis - double(source);
    s.y[s.knots++] = h[source] / 2;
  };
  if (!inside) add(1, edge);
  const std::size_t first = about_extremum, last = std::min(count, first + kMirrored - !inside);
  for (std::size_t i = first; i < last; ++i) add(i, position(i));
  for (std::size_t k = 0; k < 2 && !at_end; ++k) {
    std::reverse(splines_[k].x, splines_[k].x + splines_[k].knots);
    std::reverse(splines_[k].y, splines_[k].y + splines_[k].knots);
  }
}

void Sifter::sift(const double* h, double* out) noexcept {
  splines_[0].knots = splines_[1].knots = 0;
  add_mirrored(h, false);
  for (std::size_t k = 0; k < 2; ++k) {
    // Half of each envelope is subtracted, so the knots are at half height.
    Spline s = splines_[k];
    for (std::size_t i = k, count = extrema_.count; i < count; i += 2, ++s.knots) {
      s.x[s.knots] = double(static_cast<std::ptrdiff_t>(positions_[i]));
      s.y[s.knots] = h[positions_[i]] / 2;
    }
    splines_[k] = s;
  }
  add_mirrored(h, true);

  const Kernels& loops = kernels();
  loops.fit(splines_[0], splines_[1]);
  loops.subtract_spline(splines_[0], h, n_, between_.data());
  loops.subtract_spline(splines_[1], between_.data(), n_, out);
}

}  // namespace myokern::emd
