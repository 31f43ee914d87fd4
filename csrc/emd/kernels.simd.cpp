#include "emd/kernels.hpp"

#include "base/simd.hpp"

namespace myokern::emd::MK_ISA {
namespace {

using simd::load;
using simd::splat;
using simd::store;
using std::ptrdiff_t;
using std::size_t;
using std::uint64_t;
using V = simd::Vec<double>;
constexpr size_t W = simd::kLanes<double>;

/// Sums keep this many partial sums on every CPU.
constexpr size_t kParts = 16, kPartVectors = kParts / W;

/// The lowest `count` bits, of at most 64.
uint64_t low_bits(size_t count) noexcept { return count >= 64 ? ~0ull : (1ull << count) - 1; }

Extrema extrema(const double* h, size_t n, size_t* positions) noexcept {
  size_t count = 0, level = 0;  // h has been level since sample `level`
  bool moved = false, rising = false;
  for (size_t base = 0; base + 1 < n; base += 64) {
    uint64_t up = 0, down = 0;  // bit i is the step from sample base + i to the next
#pragma GCC unroll 8
    for (size_t i = 0; i < 64; i += W) {
      const V here = load(h + base + i), next = load(h + base + i + 1);
      up |= uint64_t{simd::less_bits(here, next)} << i;
      down |= uint64_t{simd::less_bits(next, here)} << i;
    }
    const size_t steps = n - 1 - base < 64 ? n - 1 - base : 64;
    const uint64_t valid = low_bits(steps);
    uint64_t moves = (up | down) & valid;
    if (moves == valid && level == base) {
      uint64_t turns = (up ^ (up << 1 | (moved ? rising : up & 1))) & valid;
      // Writing eight at a time, some of them in vain, keeps the branch predictable.
      for (size_t* out = positions + count; turns; out += 8) {
        const size_t left = __builtin_popcountll(turns);
#pragma GCC unroll 8
        for (size_t i = 0; i < 8; ++i, turns &= turns - 1) {
          out[i] = base + __builtin_ctzll(turns | 1ull << 63);
        }
        count += left < 8 ? left : 8;
      }
      moved = true, rising = up >> (steps - 1) & 1, level = base + steps;
      continue;
    }
    for (; moves; moves &= moves - 1) {
      const size_t i = __builtin_ctzll(moves);
      const bool rises = up >> i & 1;
      positions[count] = (level + base + i) / 2;
      count += moved & (rises != rising);
      moved = true, rising = rises, level = base + i + 1;
    }
  }
  // A final fall follows a maximum.
  return {count, rising == (count % 2 == 0)};
}

size_t crossings(const double* h, size_t n) noexcept {
  size_t count = 0;
  uint64_t before = h[0] < 0;
  for (size_t base = 0; base < n; base += 64) {
    uint64_t negative = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < 64; i += W) {
      negative |= uint64_t{simd::less_bits(load(h + base + i), V{})} << i;
    }
    count += __builtin_popcountll((negative ^ (negative << 1 | before)) & low_bits(n - base));
    before = negative >> 63;
  }
  return count;
}

// With w the widths and s the slopes of the pieces, the bends e = y″/6 at inner knots obey
//
//     w[i-1] e[i-1] + 2 (w[i-1] + w[i]) e[i] + w[i] e[i+1] = s[i] - s[i-1].
//
// Elimination is a chain of divisions. Working from both ends of both splines gives four chains
// that the CPU overlaps. Meanwhile b holds the slopes, c the ratios and d the inverse widths.

/// Elimination inwards from one end, after which e[i] = bend[i] - ratio[i] e[i + Step].
template <ptrdiff_t Step>
class Sweep {
 public:
  /// The not-a-knot condition folds the end knot into the first row.
  explicit Sweep(const Spline& s) noexcept
      : s_(s),
        at_(Step > 0 ? 1 : s.knots - 2),
        rows_(Step > 0 ? (s.knots - 4) / 2 : (s.knots - 3) / 2) {
    const double outer = behind(), inner = ahead(), pivot = outer + 2 * inner;
    s_.c[at_] = ratio_ = (inner - outer) / pivot;
    s_.bend[at_] = bend_ = turn() * inner / ((outer + inner) * pivot);
  }

  size_t rows() const noexcept { return rows_; }

  MK_INLINE void eliminate() noexcept {
    at_ += Step;
    const double outer = behind(), inner = ahead();
    const double scale = 1 / (2 * (outer + inner) - outer * ratio_);
    s_.c[at_] = ratio_ = inner * scale;
    s_.bend[at_] = bend_ = (turn() - outer * bend_) * scale;
  }

  /// Solves the two rows at which the sweeps meet.
  void meet(Sweep<-Step>& other) noexcept {
    s_.bend[at_] = bend_ = (bend_ - ratio_ * other.bend_) / (1 - ratio_ * other.ratio_);
    s_.bend[other.at_] = other.bend_ -= other.ratio_ * bend_;
  }

  MK_INLINE void substitute() noexcept {
    at_ -= Step;
    s_.bend[at_] = bend_ = s_.bend[at_] - s_.c[at_] * bend_;
  }

  void finish() noexcept {
    s_.bend[at_ - Step] = bend_ + behind() / ahead() * (bend_ - s_.bend[at_ + Step]);
  }

 private:
  friend Sweep<-Step>;
  double behind() const noexcept { return s_.width[Step > 0 ? at_ - 1 : at_]; }
  double ahead() const noexcept { return s_.width[Step > 0 ? at_ : at_ - 1]; }
  double turn() const noexcept { return s_.b[at_] - s_.b[at_ - 1]; }

  const Spline& s_;
  ptrdiff_t at_;
  size_t rows_;  // beyond the first
  double ratio_, bend_;
};

/// Calls `step(sweep)` for every row of every sweep, in turns.
template <class F, class... Sweeps>
MK_INLINE void in_turns(F step, Sweeps&... sweeps) noexcept {
  size_t shared = ~size_t{0};
  ((shared = sweeps.rows() < shared ? sweeps.rows() : shared), ...);
  for (size_t i = 0; i < shared; ++i) (step(sweeps), ...);
  const auto rest = [&](auto& sweep) {
    for (size_t i = shared; i < sweep.rows(); ++i) step(sweep);
  };
  (rest(sweeps), ...);
}

struct Solver {
  explicit Solver(const Spline& s) noexcept : down(s), up(s) {}
  Sweep<1> down;
  Sweep<-1> up;
};

template <class... Solvers>
MK_INLINE void solve(Solvers... solvers) noexcept {
  in_turns([](auto& sweep) { sweep.eliminate(); }, solvers.down..., solvers.up...);
  (solvers.down.meet(solvers.up), ...);
  in_turns([](auto& sweep) { sweep.substitute(); }, solvers.down..., solvers.up...);
  ((solvers.down.finish(), solvers.up.finish()), ...);
}

void solve_alone(const Spline& s) noexcept {
  if (s.knots > 3) return solve(Solver(s));
  s.bend[0] = s.bend[2] = 0;
  s.bend[1] = (s.b[1] - s.b[0]) / (2 * (s.width[0] + s.width[1]));
}

void find_slopes(const Spline s) noexcept {
  store(s.x + s.knots, s.x[s.knots - 1] + 1 + simd::iota<double>());
  store(s.y + s.knots, V{});
  store(s.bend + s.knots, V{});
  for (size_t i = 0; i + 1 < s.knots; i += W) {
    const V width = load(s.x + i + 1) - load(s.x + i), inverse = 1 / width;
    store(s.width + i, width);
    store(s.d + i, inverse);
    store(s.b + i, (load(s.y + i + 1) - load(s.y + i)) * inverse);
  }
}

void find_coefficients(const Spline s) noexcept {
  for (size_t i = 0; i + 1 < s.knots; i += W) {
    const V here = load(s.bend + i), next = load(s.bend + i + 1);
    store(s.b + i, load(s.b + i) - load(s.width + i) * (here + here + next));
    store(s.c + i, 3 * here);
    store(s.d + i, (next - here) * load(s.d + i));
  }
}

void fit(const Spline& first, const Spline& second) noexcept {
  find_slopes(first), find_slopes(second);
  if (first.knots > 3 && second.knots > 3) {
    solve(Solver(first), Solver(second));
  } else {
    solve_alone(first), solve_alone(second);
  }
  find_coefficients(first), find_coefficients(second);
}

/// Each piece writes whole groups of vectors; the next piece overwrites what spills over.
template <size_t Vectors>
void subtract_pieces(const Spline s, const double* in, size_t n, double* out) noexcept {
  size_t i = 0;
  while (s.x[i + 1] <= 0) ++i;
  V t = simd::iota<double>() - s.x[i];
  const auto last = static_cast<ptrdiff_t>(n - 1);
  for (ptrdiff_t at = 0;; ++i, t = simd::iota<double>()) {
    const auto next = static_cast<ptrdiff_t>(s.x[i + 1]);
    const ptrdiff_t end = next < last ? next : last + 1;
    const V y = splat(s.y[i]), b = splat(s.b[i]), c = splat(s.c[i]), d = splat(s.d[i]);
    do {
#pragma GCC unroll 8
      for (size_t v = 0; v < Vectors; ++v) {
        const V u = v == 0 ? t : t + double(v * W);
        store(out + at + v * W, load(in + at + v * W) - (y + u * (b + u * (c + u * d))));
      }
      at += Vectors * W, t += double(Vectors * W);
    } while (at < end);
    if (next >= last) break;
    at = next;
  }
}

void subtract_spline(const Spline& spline, const double* in, size_t n, double* out) noexcept {
  // A group that covers most pieces whole saves a mispredicted branch on each.
  const size_t spacing = n / spline.knots;
  if (3 * spacing <= 2 * W) {
    subtract_pieces<1>(spline, in, n, out);
  } else if (3 * spacing <= 4 * W) {
    subtract_pieces<2>(spline, in, n, out);
  } else {
    subtract_pieces<4>(spline, in, n, out);
  }
  for (size_t i = 0; i < 4 * 8; i += W) store(out + n + i, V{});
}

double total(const V (&parts)[kPartVectors]) noexcept {
  double sum = 0;
  for (size_t i = 0; i < kParts; ++i) sum += parts[i / W][i % W];
  return sum;
}

double greatest(V v) noexcept {
  return simd::reduce(v, [](V p, V q) { return simd::max(p, q); });
}

Spread subtract(const double* a, const double* b, size_t n, double* out) noexcept {
  V least = splat(a[0] - b[0]), most = least, parts[kPartVectors] = {};
  size_t t = 0;
  for (; t + kParts <= n; t += kParts) {
#pragma GCC unroll 8
    for (size_t i = 0; i < kPartVectors; ++i) {
      const V v = load(a + t + i * W) - load(b + t + i * W);
      store(out + t + i * W, v);
      least = simd::min(least, v), most = simd::max(most, v), parts[i] += v * v;
    }
  }
  double squares = total(parts);
  for (; t < n; ++t) {
    const double v = out[t] = a[t] - b[t];
    least = simd::min(least, splat(v)), most = simd::max(most, splat(v)), squares += v * v;
  }
  return {-greatest(-least), greatest(most), squares};
}

double energy(const double* x, size_t n) noexcept {
  V parts[kPartVectors] = {};
  for (size_t t = 0; t < n; t += kParts) {
#pragma GCC unroll 8
    for (size_t i = 0; i < kPartVectors; ++i) parts[i] += load(x + t + i * W) * load(x + t + i * W);
  }
  return total(parts);
}

double range(const double* x, size_t n) noexcept {
  V least = splat(x[0]), most = least;
  for (size_t t = 0; t < n;) {
    const bool whole = t + W <= n;
    const V v = whole ? load(x + t) : splat(x[t]);
    least = simd::min(least, v);
    most = simd::max(most, v);
    t += whole ? W : 1;
  }
  return greatest(most) + greatest(-least);
}

void add(double* sum, double weight, const double* x, size_t n) noexcept {
  for (size_t t = 0; t < n; t += W) store(sum + t, load(sum + t) + weight * load(x + t));
}

}  // namespace

const Kernels kernels = {extrema, crossings, fit, subtract_spline, subtract, energy, range, add};

}  // namespace myokern::emd::MK_ISA
