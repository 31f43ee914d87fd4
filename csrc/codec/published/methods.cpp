// "spiht", which is the back end alone, and the choice between the methods.
#include "codec/published/methods.hpp"

#include "codec/published/image.hpp"
#include "codec/published/scaling.hpp"

namespace myokern::codec {
namespace published {
namespace {

class SpihtSegment final : public EmbeddedSegment {
 public:
  SpihtSegment(std::vector<double> x, const Settings& settings)
      : scaling_(Scaling::remove(x)),
        image_(x, settings.wavelet.value_or(wavelet::Wavelet::cdf97), settings) {}

  Bytes encode(std::size_t budget) override {
    Bytes out = scaling_.bytes();
    image_.encode(budget, out);
    return out;
  }

 private:
  Scaling scaling_;
  Image image_;
};

class SpihtCoder final : public EmbeddedCoder {
 public:
  explicit SpihtCoder(const Settings& settings) : settings_(settings) {}

  std::size_t segment_length() const override { return settings_.side * settings_.side; }

  std::unique_ptr<EmbeddedSegment> analyse(std::span<const double> x) const override {
    return std::make_unique<SpihtSegment>(std::vector(x.begin(), x.end()), settings_);
  }

  void decode(ByteSpan data, std::span<double> out) const override {
    ByteReader in(data, "a segment");
    const Scaling scaling = Scaling::read(in);
    Image::decode(in.bytes(in.remaining()), out);
    scaling.restore(out);
  }

 private:
  Settings settings_;
};

}  // namespace
}  // namespace published

std::unique_ptr<EmbeddedCoder> make_published_coder(Method method, const Parameters& parameters,
                                                    ByteSpan codebook) {
  const published::Settings settings(method, parameters);
  if (method == Method::emphasis_spiht) return published::make_emphasis_coder(settings);
  if (method == Method::emd_dct_spiht) return published::make_emd_dct_coder(settings, codebook);
  return std::make_unique<published::SpihtCoder>(settings);
}

}  // namespace myokern::codec
