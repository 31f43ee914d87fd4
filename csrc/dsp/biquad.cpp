#include "dsp/biquad.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <tuple>

#include "base/buffer.hpp"
#include "base/error.hpp"
#include "base/narrow.hpp"
#include "dsp/biquad_kernels.hpp"

namespace myokern::dsp {

void check_sections(std::span<const double> sos) {
  if (sos.size() % kCoefficients != 0) fail("sos must hold 6 numbers for each section");
  for (std::size_t s = 0; s < sos.size() / kCoefficients; ++s) {
    const double* c = &sos[s * kCoefficients];
    const double a0 = c[3], a1 = c[4], a2 = c[5];
    if (!std::isfinite(c[0] + c[1] + c[2]) || a0 != 1) {
      fail("section ", s, " of sos must be finite, in the order b0 b1 b2 1 a1 a2");
    }
    if (!(std::abs(a2) < 1 && std::abs(a1) < 1 + a2)) {
      fail("section ", s, " of sos is unstable: its poles must lie inside the unit circle");
    }
  }
}

Sections::Sections(std::span<const double> given) : sos(given.begin(), given.end()) {
  check_sections(sos);
  for (double* b = sos.data(); b < sos.data() + sos.size(); b += kCoefficients) {
    const bool symmetric = std::abs(b[0]) == std::abs(b[2] == 0 ? b[1] : b[2]);
    const double factor = symmetric && std::isnormal(gain * b[0]) ? b[0] : 1;
    for (int i = 0; i < 3; ++i) b[i] /= factor;
    gain *= factor;
    factors.push_back(factor);
  }
}

Biquads::Biquads(std::span<const double> sos, std::size_t channels, bool settled)
    : kernels_(&MK_KERNELS_FOR_ROWS(biquad_kernels, channels)),
      channels_(channels),
      settled_(settled),
      sections_(sos),
      state_(remembered() * round_up(channels, kernels_->lanes)),
      frame_(channels),
      waiting_(channels) {
  reset();
}

/// Calls `f(first)` for each lane that holds `channel`, with the index of its first value of state.
template <class F>
void Biquads::for_lanes_of(std::size_t channel, F f) const noexcept {
  const std::size_t lanes = kernels_->lanes;
  // Its own vector, and the next, which may overlap that.
  const std::size_t own = channel / lanes * lanes;
  for (std::size_t first = own; first <= own + lanes && first < channels_; first += lanes) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (channel_in(first, lane, lanes, channels_) == channel) f(first * remembered() + lane);
    }
  }
}

void Biquads::settle(std::size_t channel, double level) noexcept {
  const std::size_t lanes = kernels_->lanes;
  for_lanes_of(channel, [&](std::size_t at) {
    state_[at] = level;
    double value = level * sections_.gain;
    for (std::size_t s = 0;; s += kCoefficients) {
      state_[at += lanes] = value;
      state_[at += lanes] = value;
      if (s == sections_.sos.size()) break;
      const double* c = &sections_.sos[s];
      value *= (c[0] + c[1] + c[2]) / (1 + c[4] + c[5]);
    }
  });
}

template <class T>
void Biquads::run(const T* data, std::size_t samples, std::ptrdiff_t channel_step,
                  std::ptrdiff_t time_step, double* out, std::size_t pitch) noexcept {
  const BiquadJob job{sections_.sos.data(),
                      sections_.factors.size(),
                      sections_.gain,
                      state_.data(),
                      channels_,
                      channel_step,
                      time_step,
                      pitch};
  const auto at = [&](std::size_t channel, std::size_t t) {
    return data + std::ptrdiff_t(channel) * channel_step + std::ptrdiff_t(t) * time_step;
  };
  const auto good = [&](std::size_t channel, std::size_t t) {
    return std::abs(double(*at(channel, t))) < kLargestSample;
  };
  const auto loop = std::get<BiquadLoop<T>*>(
      std::tuple(kernels_->int16, kernels_->int32, kernels_->float32, kernels_->float64));
  for (std::size_t begin = 0, end; begin < samples; begin = end) {
    // A channel settles at the very instant of its first finite sample, whatever the chunks are.
    end = samples;
    std::erase_if(waiting_, [&](std::size_t channel) {
      if (!good(channel, begin)) return false;
      settle(channel, double(*at(channel, begin)));
      return true;
    });
    for (const std::size_t channel : waiting_) {
      for (std::size_t t = begin + 1; t < end; ++t) end = good(channel, t) ? t : end;
    }
    loop(job, at(0, begin), end - begin, out + begin);
  }
}

template void Biquads::run(const std::int16_t*, std::size_t, std::ptrdiff_t, std::ptrdiff_t,
                           double*, std::size_t) noexcept;
template void Biquads::run(const std::int32_t*, std::size_t, std::ptrdiff_t, std::ptrdiff_t,
                           double*, std::size_t) noexcept;
template void Biquads::run(const float*, std::size_t, std::ptrdiff_t, std::ptrdiff_t, double*,
                           std::size_t) noexcept;
template void Biquads::run(const double*, std::size_t, std::ptrdiff_t, std::ptrdiff_t, double*,
                           std::size_t) noexcept;

void Biquads::step(double* frame) noexcept {
  std::copy_n(frame, channels_, frame_.data());
  run(frame_.data(), 1, 1, 0, frame, 1);
}

void Biquads::reset() noexcept {
  std::ranges::fill(state_, 0.0);
  waiting_.resize(settled_ ? channels_ : 0);  // Within its first capacity.
  std::iota(waiting_.begin(), waiting_.end(), std::size_t{0});
}

std::vector<double> Biquads::memory(std::size_t channel) const {
  std::vector<double> values(remembered());
  for_lanes_of(channel, [&](std::size_t at) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = state_[at + i * kernels_->lanes];
  });
  if (std::ranges::count(waiting_, channel)) values[0] = std::numeric_limits<double>::quiet_NaN();
  return values;
}

void Biquads::restore(std::size_t channel, std::span<const double> memory) {
  if (memory.size() != remembered()) fail("this state is that of another filter");
  if (std::isnan(memory[0])) return;
  std::erase(waiting_, channel);
  for_lanes_of(channel, [&](std::size_t at) {
    for (std::size_t i = 0; i < memory.size(); ++i) state_[at + i * kernels_->lanes] = memory[i];
  });
}

}  // namespace myokern::dsp
