// "emphasis-spiht": the two halves of a segment are filtered as one complex signal, and its real
// and imaginary parts are coded as two images.
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>

#include "base/error.hpp"
#include "codec/published/image.hpp"
#include "codec/published/methods.hpp"
#include "codec/published/scaling.hpp"
#include "codec/published/stages.hpp"
#include "dsp/fft.hpp"

namespace myokern::codec::published {
namespace {

/// base^exponent for a base in (0, 1], by series, since libm's last bit differs between machines.
double power(double base, double exponent) noexcept {
  int octaves;
  const double fraction = std::frexp(base, &octaves);
  const double z = (fraction - 1) / (fraction + 1);
  double atanh_over_z = 0;
  for (int k = 33; k > 0; k -= 2) atanh_over_z = atanh_over_z * (z * z) + 1.0 / k;
  const double log2 = exponent * (octaves + 2 * z * atanh_over_z / std::numbers::ln2);
  const double whole = std::floor(log2), rest = (log2 - whole) * std::numbers::ln2;
  double exp = 1;
  for (int k = 17; k > 0; --k) exp = 1 + exp * rest * (1.0 / k);
  return std::ldexp(exp, static_cast<int>(whole));
}

/// H(f) = 1 / (1 + j gain |f|^exponent), with f in cycles a sample and H(0) = 1.
class Filter {
 public:
  Filter(std::size_t n, float gain, float exponent)
      : gain_(gain), exponent_(exponent), fft_(n), slopes_(n / 2 + 1), z_(n) {
    for (std::size_t k = 1; k <= n / 2; ++k) {
      slopes_[k] = gain * power(static_cast<double>(k) / static_cast<double>(n), exponent);
    }
  }

  /// Each thread keeps its last one, which costs more to make than to use.
  static Filter& shared(std::size_t n, float gain, float exponent) {
    thread_local std::optional<Filter> last;
    if (!last || last->z_.size() != n || last->gain_ != gain || last->exponent_ != exponent) {
      last.emplace(n, gain, exponent);
    }
    return *last;
  }

  /// Multiplies by H, or divides. `x` holds the real parts, then the imaginary ones.
  void apply(std::span<double> x, bool undo) noexcept {
    const std::size_t n = z_.size();
    for (std::size_t t = 0; t < n; ++t) z_[t] = {x[t], x[n + t]};
    fft_.forward(z_);
    for (std::size_t k = 0; k < n; ++k) {
      const double s = slopes_[std::min(k, n - k)], re = z_[k].real(), im = z_[k].imag();
      const double up = undo ? s : -s, down = -up;
      z_[k] = {re + im * down, im + re * up};
      if (!undo) z_[k] /= 1 + s * s;
    }
    fft_.inverse(z_);
    for (std::size_t t = 0; t < n; ++t) {
      x[t] = z_[t].real();
      x[n + t] = z_[t].imag();
    }
  }

 private:
  float gain_, exponent_;
  dsp::Fft fft_;
  std::vector<double> slopes_;
  std::vector<std::complex<double>> z_;
};

class EmphasisSegment final : public EmbeddedSegment {
 public:
  EmphasisSegment(std::vector<double> x, const Settings& settings)
      : head_(Scaling::remove(x).bytes()) {
    ByteWriter(head_).put(settings.gain);
    ByteWriter(head_).put(settings.exponent);
    const std::size_t half = (x.size() + 1) / 2;
    x.resize(2 * half);
    emphasise(x, settings, false);
    const auto wavelet = settings.wavelet.value_or(wavelet::Wavelet::bior68);
    for (const std::size_t at : {std::size_t{0}, half}) {
      parts_.emplace_back(std::span(x).subspan(at, half), wavelet, settings);
    }
  }

  Bytes encode(std::size_t budget) override {
    Bytes real;
    parts_[0].encode((budget - std::min(budget, head_.size() + 1)) / 2, real);
    Bytes out = head_;
    ByteWriter(out).varint(real.size());
    ByteWriter(out).bytes(real.data(), real.size());
    parts_[1].encode(budget, out);
    return out;
  }

 private:
  Bytes head_;
  std::vector<Image> parts_;
};

class EmphasisCoder final : public EmbeddedCoder {
 public:
  explicit EmphasisCoder(const Settings& settings) : settings_(settings) {}

  std::size_t segment_length() const override { return 2 * settings_.side * settings_.side; }

  std::unique_ptr<EmbeddedSegment> analyse(std::span<const double> x) const override {
    return std::make_unique<EmphasisSegment>(std::vector(x.begin(), x.end()), settings_);
  }

  void decode(ByteSpan data, std::span<double> out) const override {
    ByteReader in(data, "a segment");
    const Scaling scaling = Scaling::read(in);
    const auto gain = in.get<float>(), exponent = in.get<float>();
    if (!(gain >= 0 && gain <= kMaxGain && exponent >= 0 && exponent <= kMaxExponent)) {
      fail<CorruptError>("a segment's emphasis filter is out of range");
    }
    const std::size_t half = (out.size() + 1) / 2;
    std::vector<double> x(2 * half);
    Image::decode(in.bytes(in.varint()), std::span(x).first(half));
    Image::decode(in.bytes(in.remaining()), std::span(x).last(half));
    Filter::shared(half, gain, exponent).apply(x, true);
    std::copy_n(x.begin(), out.size(), out.begin());
    scaling.restore(out);
  }

 private:
  Settings settings_;
};

}  // namespace

void emphasise(std::span<double> x, const Settings& settings, bool undo) {
  Filter::shared(x.size() / 2, settings.gain, settings.exponent).apply(x, undo);
}

std::unique_ptr<EmbeddedCoder> make_emphasis_coder(const Settings& settings) {
  return std::make_unique<EmphasisCoder>(settings);
}

}  // namespace myokern::codec::published
