// "emd-dct-spiht": the sum of the finest IMFs is made smooth by sorting its DCT coefficients. The
// smooth signal goes as an image, and the order that undoes the sort goes beside it.
#include <algorithm>
#include <numeric>
#include <optional>

#include "base/error.hpp"
#include "codec/published/codebook.hpp"
#include "codec/published/groups.hpp"
#include "codec/published/image.hpp"
#include "codec/published/methods.hpp"
#include "codec/published/scaling.hpp"
#include "codec/published/stages.hpp"
#include "dsp/dct.hpp"

namespace myokern::codec::published {
namespace {

enum class Ordering : std::uint8_t { coded, codebook };

/// Each thread keeps its last one, which costs more to make than to use.
dsp::Dct& shared_dct(std::size_t n) {
  thread_local std::optional<dsp::Dct> last;
  if (!last || last->size() != n) last.emplace(n);
  return *last;
}

/// The sorted coefficients, from the image that ends a segment.
std::vector<double> decode_sorted(ByteReader& in, std::size_t length) {
  std::vector<double> sorted(length);
  Image::decode(in.bytes(in.remaining()), sorted);
  shared_dct(length).forward(sorted);
  return sorted;
}

void sort_descending(std::span<const double> coefficients, std::span<std::uint32_t> order) {
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::uint32_t k) { return -coefficients[k]; });
}

/// The signal whose coefficients are these, in this order.
std::vector<double> smooth_signal(std::span<const double> coefficients,
                                  std::span<const std::uint32_t> order) {
  std::vector<double> x(order.size());
  for (std::size_t rank = 0; rank < x.size(); ++rank) x[rank] = coefficients[order[rank]];
  shared_dct(x.size()).inverse(x);
  return x;
}

/// A block, as far as it can be analysed without a budget.
struct Spectrum {
  /// Pads the block with zeros to `length`.
  Spectrum(std::span<const double> x, std::size_t length, const Settings& settings)
      : coefficients(x.begin(), x.end()), scaling(Scaling::remove(coefficients)), order(length) {
    approximate(coefficients, settings);
    coefficients.resize(length);
    shared_dct(length).forward(coefficients);
    sort_descending(coefficients, order);
  }

  std::vector<double> coefficients;
  Scaling scaling;
  std::vector<std::uint32_t> order;
};

class EmdDctSegment final : public EmbeddedSegment {
 public:
  EmdDctSegment(std::span<const double> x, const Settings& settings, const Codebook* codebook)
      : settings_(settings) {
    Spectrum spectrum(x, codebook ? codebook->length() : x.size(), settings);
    head_ = spectrum.scaling.bytes();
    head_.push_back(static_cast<std::uint8_t>(codebook ? Ordering::codebook : Ordering::coded));
    if (codebook) code_ = codebook->encode(spectrum.order);
    smooth_ = smooth_signal(spectrum.coefficients, spectrum.order);
    coefficients_ = std::move(spectrum.coefficients);
  }

  Bytes encode(std::size_t budget) override {
    if (code_) return payload(*code_, budget);
    // A peaked spectrum needs more bits for its image and a flat one for its order, so search.
    double share = 0.72;
    Trial best = trial(share, budget);
    for (const double step : {0.12, 0.06, 0.03}) {
      for (const double next : {share + step, share - step}) {
        Trial other = trial(next, budget);
        if (other.error >= best.error) continue;
        best = std::move(other), share = next;
        break;
      }
    }
    return std::move(best.data);
  }

 private:
  struct Trial {
    Bytes data;
    double error = 0;
  };

  /// Gives the order that share of the budget.
  Trial trial(double share, std::size_t budget) {
    constexpr std::size_t kOverhead = 8;  // The order's length, and the image's settings.
    const auto free = static_cast<double>(budget - std::min(budget, head_.size() + kOverhead));
    const Bytes order = encode_groups(coefficients_, static_cast<std::size_t>(share * free));
    Trial result{payload(order, budget)};
    ByteReader in(ByteSpan(result.data).subspan(head_.size()), "a segment");
    in.bytes(in.varint());
    std::vector<double> decoded(coefficients_.size());
    decode_groups(order, decode_sorted(in, decoded.size()), decoded);
    for (std::size_t k = 0; k < decoded.size(); ++k) {
      result.error += (decoded[k] - coefficients_[k]) * (decoded[k] - coefficients_[k]);
    }
    return result;
  }

  Bytes payload(const Bytes& order, std::size_t budget) const {
    Bytes out = head_;
    ByteWriter(out).varint(order.size());
    ByteWriter(out).bytes(order.data(), order.size());
    const bool lean = budget < out.size() + smooth_.size() / 8;  // Under a bit a sample.
    const auto published = lean ? wavelet::Wavelet::cdf97 : wavelet::Wavelet::haar;
    Image(smooth_, settings_.wavelet.value_or(published), settings_).encode(budget, out);
    return out;
  }

  Settings settings_;
  Bytes head_;
  std::optional<Bytes> code_;
  std::vector<double> smooth_, coefficients_;
};

class EmdDctCoder final : public EmbeddedCoder {
 public:
  EmdDctCoder(const Settings& settings, ByteSpan codebook) : settings_(settings) {
    if (!codebook.empty()) codebook_.emplace(codebook);
    if (!settings.use_codebook) return;
    if (!codebook_) fail("ordering=\"codebook\" needs a trained codebook: pass codebook=");
    settings_.side = codebook_->side();
  }

  std::size_t segment_length() const override { return settings_.side * settings_.side; }

  std::unique_ptr<EmbeddedSegment> analyse(std::span<const double> x) const override {
    return std::make_unique<EmdDctSegment>(x, settings_,
                                           settings_.use_codebook ? &*codebook_ : nullptr);
  }

  void decode(ByteSpan data, std::span<double> out) const override {
    ByteReader in(data, "a segment");
    const Scaling scaling = Scaling::read(in);
    const auto ordering = static_cast<Ordering>(in.get<std::uint8_t>());
    if (ordering > Ordering::codebook) fail<CorruptError>("a segment's ordering is unknown");
    const ByteSpan order = in.bytes(in.varint());

    std::vector<std::uint32_t> places;
    if (ordering == Ordering::codebook) {
      if (!codebook_) Codebook::ask_for(order);
      places = codebook_->decode(order);
      if (out.size() > places.size()) fail<CorruptError>("a segment is longer than its order");
    }
    std::vector<double> x(std::max(out.size(), places.size()));
    const std::vector<double> sorted = decode_sorted(in, x.size());
    if (ordering == Ordering::coded) decode_groups(order, sorted, x);
    for (std::size_t rank = 0; rank < places.size(); ++rank) x[places[rank]] = sorted[rank];
    shared_dct(x.size()).inverse(x);
    std::copy_n(x.begin(), out.size(), out.begin());
    scaling.restore(out);
  }

 private:
  Settings settings_;
  std::optional<Codebook> codebook_;
};

}  // namespace

std::unique_ptr<EmbeddedCoder> make_emd_dct_coder(const Settings& settings, ByteSpan codebook) {
  return std::make_unique<EmdDctCoder>(settings, codebook);
}

void dct_smooth(std::span<double> x, std::span<std::uint32_t> order) {
  shared_dct(x.size()).forward(x);
  sort_descending(x, order);
  std::ranges::copy(smooth_signal(x, order), x.begin());
}

void undo_dct_smooth(std::span<double> x, std::span<const std::uint32_t> order) {
  std::vector<double> sorted(x.begin(), x.end());
  shared_dct(x.size()).forward(sorted);
  for (std::size_t rank = 0; rank < x.size(); ++rank) x[order[rank]] = sorted[rank];
  shared_dct(x.size()).inverse(x);
}

std::vector<std::uint32_t> index_vector(std::span<const double> x, const Settings& settings) {
  return Spectrum(x, x.size(), settings).order;
}

}  // namespace myokern::codec::published
