#include "codec/mdct/rotations.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "codec/mdct/kernels.hpp"
#include "codec/predictive/kernels.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

struct Angle {
  float cosine, sine;
};

Angle angle_of(int tangent) noexcept {
  const double square = tangent * tangent;
  return {static_cast<float>((65536 - square) / (65536 + square)),
          static_cast<float>(512 * tangent / (65536 + square))};
}

// Rotates `count` values of two channels that lie `pitch` apart.
void turn(Rotation r, float direction, float* x, size_t pitch, size_t count) noexcept {
  const Angle angle = angle_of(r.tangent);
  dsp::mdct_kernels().rotate(x + r.first * pitch, x + r.second * pitch, count, angle.cosine,
                             direction * angle.sine);
}

// Jacobi sweeps over one band, strongest correlations first.
class Search {
 public:
  Search(const dsp::MdctShape& shape, size_t channels, size_t rows, float* x)
      : shape_(shape),
        n_(channels),
        rows_(rows),
        x_(x),
        sums_(n_ * n_),
        refused_(n_ * n_),
        moments_(2 * shape.stride) {
    constexpr size_t kChunk = 1024;
    const size_t length = rows * shape.stride;
    std::vector<const float*> starts(n_);
    for (size_t at = 0; at < length; at += kChunk) {
      for (size_t c = 0; c < n_; ++c) starts[c] = x + c * shape.size + at;
      predictive_kernels().gram(starts.data(), n_, std::min(kChunk, length - at), sums_.data());
    }
    for (size_t i = 0; i < n_; ++i) {
      sum(i, i) += kNoise * double(rows * shape.frames);
      for (size_t j = 0; j < i; ++j) sum(j, i) = sum(i, j);
    }
  }

  void run(std::vector<Rotation>& list) {
    const double price = 1.5 * (8 + 2 * bit_length(n_ - 1));
    const double weakest = price / (0.72 * double(rows_ * shape_.frames));
    size_t tries = 2 * kRotationsPerChannel * n_;
    for (double bar = 0.7; bar > weakest; bar *= 0.6) {
      for (size_t i = 0; i < n_; ++i) {
        for (size_t j = i + 1; j < n_; ++j) {
          const double likeness = sum(i, j) * sum(i, j) / (sum(i, i) * sum(j, j));
          if (!(likeness > bar) || likeness < 2 * refused_[i * n_ + j]) continue;
          if (tries-- == 0 || list.size() == kRotationsPerChannel * n_) return;
          if (!attempt(i, j, price, list)) refused_[i * n_ + j] = likeness;
        }
      }
    }
  }

 private:
  double& sum(size_t i, size_t j) noexcept { return sums_[i * n_ + j]; }

  bool attempt(size_t i, size_t j, double price, std::vector<Rotation>& list) {
    const SpectrumKernels& kernels = spectrum_kernels();
    const Turn best = kernels.best_turn(x_ + i * shape_.size, x_ + j * shape_.size, rows_,
                                        shape_.stride, moments_.data());
    const double tangent = 256 * std::tan(std::atan2(best.sine4, best.cosine4) / 8);
    if (!(std::abs(tangent) >= 0.5)) return false;
    const Rotation rotation{std::uint8_t(i), std::uint8_t(j), std::int8_t(std::lrint(tangent))};
    const auto [c, s] = angle_of(rotation.tangent);
    const double saving =
        kernels.turn_saving(moments_.data(), shape_.stride, c * c - s * s, 2 * c * s);
    if (!(saving * double(rows_) > price)) return false;

    list.push_back(rotation);
    turn(rotation, 1, x_, shape_.size, rows_ * shape_.stride);
    const auto mix = [c = c, s = s](double& a, double& b) {
      const double first = a;
      a = c * a + s * b, b = c * b - s * first;
    };
    for (size_t k = 0; k < n_; ++k) mix(sum(i, k), sum(j, k));
    for (size_t k = 0; k < n_; ++k) mix(sum(k, i), sum(k, j));
    return true;
  }

  const dsp::MdctShape& shape_;
  size_t n_, rows_;
  float* x_;
  std::vector<double> sums_, refused_;
  std::vector<float> moments_;
};

// Rotations go through a band in strips that stay in the cache.
constexpr size_t kStrip = 1024;

}  // namespace

bool Rotations::empty() const noexcept {
  return std::all_of(bands_.begin(), bands_.end(), [](const auto& list) { return list.empty(); });
}

void Rotations::extend(const dsp::MdctShape& shape, float* coefficients) {
  const size_t rows = shape.hop / bands_.size();
  for (size_t b = 0; b < bands_.size() && channels_ > 1; ++b) {
    Search(shape, channels_, rows, coefficients + b * rows * shape.stride).run(bands_[b]);
  }
}

void Rotations::apply(const dsp::MdctShape& shape, float* coefficients) const noexcept {
  const size_t length = shape.size / bands_.size();
  for (const auto& list : bands_) {
    for (size_t at = 0; at < length; at += kStrip) {
      for (const Rotation r : list) {
        turn(r, 1, coefficients + at, shape.size, std::min(kStrip, length - at));
      }
    }
    coefficients += length;
  }
}

void Rotations::undo(const dsp::MdctShape& shape, float* coefficients) const noexcept {
  const size_t length = shape.size / bands_.size();
  for (const auto& list : bands_) {
    for (size_t at = 0; at < length; at += kStrip) {
      for (auto r = list.rbegin(); r != list.rend(); ++r) {
        turn(*r, -1, coefficients + at, shape.size, std::min(kStrip, length - at));
      }
    }
    coefficients += length;
  }
}

void Rotations::write(PayloadWriter& out) const {
  out.bits(!empty(), 1);
  if (empty()) return;
  const std::uint32_t width = bit_length(channels_ - 1);
  out.bits(std::countr_zero(bands_.size()), 2);
  for (const auto& list : bands_) {
    out.code(list.size(), 1);
    for (const Rotation r : list) {
      out.bits(r.first, width);
      out.bits(r.second, width);
      out.bits(r.tangent + 128, 8);
    }
  }
}

Rotations Rotations::read(PayloadReader& in, size_t channels) {
  if (!in.bits(1)) return {channels, 1};
  const std::uint32_t width = bit_length(channels - 1);
  Rotations rotations(channels, size_t{1} << in.bits(2));
  for (auto& list : rotations.bands_) {
    const std::uint64_t count = in.code(1);
    require(count <= kRotationsPerChannel * channels, "rotation count");
    list.resize(count);
    for (Rotation& r : list) {
      r.first = static_cast<std::uint8_t>(in.bits(width));
      r.second = static_cast<std::uint8_t>(in.bits(width));
      r.tangent = static_cast<std::int8_t>(static_cast<int>(in.bits(8)) - 128);
      require(r.first < r.second && r.second < channels, "rotation");
    }
  }
  return rotations;
}

}  // namespace myokern::codec
