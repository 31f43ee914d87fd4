#include "codec/predictive/lattice.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "codec/samples.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

constexpr size_t kSeed = 32;

struct Point {
  double k, x;
};

// Least squares. There are at least two different k.
Lattice line_through(std::span<const Point> points) {
  double k = 0, x = 0, kk = 0, kx = 0;
  for (const Point& p : points) k += p.k, x += p.x;
  k /= double(points.size()), x /= double(points.size());
  for (const Point& p : points) kk += (p.k - k) * (p.k - k), kx += (p.k - k) * (p.x - x);
  return {x - kx / kk * k, kx / kk};
}

// A length that is a whole number of steps, give or take `noise`.
struct Length {
  double value, noise;
};

// Euclid's algorithm with error bounds, over rising lengths. 0 if the step drowns in the noise.
double common_step(std::span<const Length> lengths) {
  Length step = lengths[0];
  for (size_t i = 0; i < lengths.size(); ++i) {
    if (!(step.value > 16 * step.noise)) return 0;
    const double count = std::rint(lengths[i].value / step.value);
    const double doubt = count * step.noise + lengths[i].noise;
    const double rest = std::abs(lengths[i].value - count * step.value);
    if (!(doubt < step.value / 4)) return 0;
    if (rest > doubt) {
      step = {rest, doubt}, i = 0;
    } else if (lengths[i].noise < count * step.noise) {
      step = {lengths[i].value / count, lengths[i].noise / count};
    }
  }
  return step.value;
}

// Tries the ways in which programs scale ADC counts, in the hope of one that gives the very bits.
Lattice exact_form(std::span<const double> values, Dtype dtype, double anchor, double step) {
  std::vector<double> probes;
  const size_t stride = values.size() / 48 + 1;
  for (size_t i = 0; i < values.size(); i += stride) probes.push_back(values[i]);
  std::vector<double> guesses(probes.size());
  std::vector<std::int64_t> keys(probes.size()), wanted(probes.size());
  converter(dtype).nearest(probes.data(), probes.size(), wanted.data());

  Lattice best{anchor, step};
  size_t fewest = SIZE_MAX;
  const auto attempt = [&](Lattice lattice) {
    if (fewest == 0 || !std::isfinite(lattice.origin + lattice.step)) return;
    if (!(std::abs(lattice.index(anchor)) < 0x1p40)) return;
    for (size_t i = 0; i < probes.size(); ++i) {
      guesses[i] = lattice.at(std::rint(lattice.index(probes[i])));
      if (!(std::abs(guesses[i] - probes[i]) < step / 8)) return;
    }
    converter(dtype).nearest(guesses.data(), guesses.size(), keys.data());
    size_t cost = 0;
    for (size_t i = 0; i < keys.size(); ++i) {
      const auto miss = std::uint64_t(std::max(keys[i], wanted[i])) - std::min(keys[i], wanted[i]);
      cost += std::bit_width(miss);
    }
    if (cost < fewest) fewest = cost, best = lattice;
  };
  const auto around = [&](double origin, double factor, bool divides) {
    if (factor < 1e38) attempt({origin, double(float(factor)), divides});
    double up = factor, down = factor;
    for (int i = 0; i < 3; ++i) {
      attempt({origin, up, divides});
      attempt({origin, down = std::nextafter(down, 0.0), divides});
      up = std::nextafter(up, HUGE_VAL);
    }
  };
  const double farthest = std::max(-values.front(), values.back()),
               count = std::rint(farthest / step);
  if (count >= 1) around(0, farthest / count, false), around(0, count / farthest, true);
  std::vector<Point> points;
  for (const double x : values) points.push_back({std::rint((x - anchor) / step), x});
  const Lattice fitted = line_through(points);
  around(anchor, step, false);
  attempt(fitted);
  attempt({fitted.origin, fitted.step * (1 + 0x1p-52)});
  return best;
}

// Of the lines through `points`, the one whose largest error is least.
Lattice tightest_line(std::span<const Point> points, Lattice line) {
  const double reach = 2 / (points.back().k - points.front().k);
  double low = line.step - reach, high = line.step + reach;
  for (int round = 0; round < 24; ++round) {
    line.step = (low + high) / 2;
    Point least{0, HUGE_VAL}, greatest{0, -HUGE_VAL};
    for (const Point& p : points) {
      const double origin = p.x - p.k * line.step;
      if (origin < least.x) least = {p.k, origin};
      if (origin > greatest.x) greatest = {p.k, origin};
    }
    line.origin = (least.x + greatest.x) / 2;
    if (greatest.x - least.x < 1 - 1e-6) break;
    (greatest.k > least.k ? low : high) = line.step;
  }
  return line;
}

// Takes kSeed gaps for single steps, and refits the line as it takes in the values on either side.
std::optional<Lattice> grown_from(std::span<const std::int64_t> values, size_t begin) {
  size_t end = begin + kSeed + 1;
  std::vector<Point> points;
  for (size_t i = begin; i < end; ++i) points.push_back({double(i - begin), double(values[i])});
  Lattice line = line_through(points);
  for (size_t reach = kSeed / 2; begin > 0 || end < values.size(); reach += reach / 2) {
    begin -= std::min(begin, reach), end = std::min(values.size(), end + reach);
    points.clear();
    for (size_t i = begin; i < end; ++i) {
      const double x = double(values[i]), k = std::rint(line.index(x));
      if (std::abs(line.at(k) - x) < 0.65) points.push_back({k, x});
    }
    if (points.size() < (end - begin) * 15 / 16) return std::nullopt;
    line = line_through(points);
    if (!(line.step > 1.01)) return std::nullopt;
  }
  return tightest_line(points, line);
}

}  // namespace

std::optional<Lattice> float_lattice(std::span<const double> values, Dtype dtype) {
  if (values.size() < 3 || !(values.back() - values.front() < 1e150)) return std::nullopt;
  const double epsilon = dtype == Dtype::f64 ? 0x1p-52 : dtype == Dtype::f32 ? 0x1p-23 : 0x1p-10;
  const double farthest = std::max(-values.front(), values.back());
  const double anchor = *std::min_element(
      values.begin(), values.end(), [](double a, double b) { return std::abs(a) < std::abs(b); });
  // If an offset was subtracted, small values carry the rounding error of larger ones.
  for (const double floor : {0.0, farthest, 64 * farthest}) {
    std::vector<Length> lengths;
    const auto add = [&](double a, double b) {
      if (a != b)
        lengths.push_back({std::abs(a - b), epsilon * (std::abs(a) + std::abs(b) + floor)});
    };
    const size_t stride = values.size() / 256 + 1;
    for (size_t i = 1; i < values.size(); i += stride) add(values[i], values[i - 1]);
    for (size_t i = 0; i < values.size(); i += stride) add(values[i], anchor);
    const size_t middle = std::find(values.begin(), values.end(), anchor) - values.begin();
    for (size_t d = 1; d < values.size(); d *= 2) {
      if (middle + d < values.size()) add(values[middle + d], anchor);
      if (d <= middle) add(values[middle - d], anchor);
    }
    add(values.front(), values.back());
    std::sort(lengths.begin(), lengths.end(), [](Length a, Length b) { return a.value < b.value; });
    const double step = common_step(lengths);
    if (step > 1e-150 && values.back() - values.front() < 0x1p33 * step) {
      return exact_form(values, dtype, anchor, step);
    }
  }
  return std::nullopt;
}

std::optional<Lattice> rounded_lattice(std::span<const std::int64_t> values) {
  const size_t n = values.size();
  if (n <= kSeed || values.front() < -(1LL << 36) || values.back() > 1LL << 36) return std::nullopt;
  // Where values lie densest, none of the lattice's is missing.
  const auto span = [&](size_t at) { return values[at + kSeed] - values[at]; };
  size_t begin = 0;
  for (size_t i = 1; i + kSeed < n; ++i) begin = span(i) < span(begin) ? i : begin;
  if (span(begin) == kSeed) return std::nullopt;
  // A stray value makes a place dense as well.
  for (const size_t seed : {begin, begin + kSeed + 1, begin - kSeed - 1}) {
    if (seed >= n - kSeed) continue;
    if (const std::optional<Lattice> line = grown_from(values, seed)) return line;
  }
  return std::nullopt;
}

}  // namespace myokern::codec
