#include "codec/published/settings.hpp"

#include <cmath>

#include "base/error.hpp"

namespace myokern::codec::published {

Settings::Settings(Method method, const Parameters& parameters) {
  const bool emphasis = method == Method::emphasis_spiht, emd = method == Method::emd_dct_spiht;
  if (emphasis) side = 128;
  for (const auto& entry : parameters) {
    const std::string& name = entry.first;
    const auto real = [&](double least, double most) {
      if (entry.second >= least && entry.second <= most) return entry.second;
      fail(name, " must be from ", least, " to ", most, ", not ", entry.second);
    };
    const auto whole = [&](double least, double most) {
      if (real(least, most) == std::floor(entry.second)) return static_cast<int>(entry.second);
      fail(name, " must be a whole number, not ", entry.second);
    };
    if (name == "side") {
      side = whole(2, kMaxSide);
    } else if (name == "levels") {
      levels = whole(0, 10);
    } else if (name == "wavelet") {
      wavelet = static_cast<wavelet::Wavelet>(whole(0, 2));
    } else if (emphasis && name == "gain") {
      gain = static_cast<float>(real(0, kMaxGain));
    } else if (emphasis && name == "exponent") {
      exponent = static_cast<float>(real(0, kMaxExponent));
    } else if (emd && name == "pmad") {
      pmad = real(0, 100);
    } else if (emd && name == "sifts") {
      sifts = whole(1, 1000);
    } else if (emd && name == "first_step") {
      first_step = static_cast<FirstStep>(whole(0, 3));
    } else if (emd && name == "modes") {
      modes = whole(1, 64);
    } else if (emd && name == "alpha") {
      alpha = real(1e-3, 1e9);
    } else if (emd && name == "ordering") {
      use_codebook = whole(0, 1);
    } else {
      fail("this method has no parameter '", name, "': it takes side, levels, wavelet",
           emphasis ? ", gain, exponent" : "",
           emd ? ", first_step, pmad, sifts, modes, alpha, ordering, codebook" : "");
    }
  }
  const auto require_step = [&](const char* name, FirstStep step, const char* step_name) {
    if (first_step != step && parameters.contains(name)) {
      fail(name, " goes with first_step=\"", step_name, '"');
    }
  };
  require_step("sifts", FirstStep::emd, "emd");
  require_step("modes", FirstStep::vmd, "vmd");
  require_step("alpha", FirstStep::vmd, "vmd");
}

}  // namespace myokern::codec::published
