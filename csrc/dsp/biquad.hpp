// A cascade of second-order sections, run causally on several channels.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace myokern::dsp {

struct BiquadKernels;

/// `sos` holds b0 b1 b2 a0 a1 a2 for each section. Throws Error unless each is stable with a0 = 1.
void check_sections(std::span<const double> sos);

/// Sections as the filter loops run them: the input is multiplied by `gain` once, and Butterworth
/// and notch sections have b0 = 1. That saves products, and the whole coefficients of a high-pass
/// cancel an offset exactly, where poles near 1 would amplify a residue ten million times.
struct Sections {
  /// Throws as check_sections does.
  explicit Sections(std::span<const double> sos);

  std::vector<double> sos;
  double gain = 1;
  /// What was taken out of each section.
  std::vector<double> factors;
};

/// Filters chunk after chunk. The bits do not depend on the chunks, and from rest they are those of
/// a causal signal::filter. A sample that is not finite comes out as NaN, and the filter carries on
/// as if the one before it had been repeated. Only the constructor allocates.
class Biquads {
 public:
  /// Each channel starts as if it had been 0 for ever or, if `settled`, its first finite sample, so
  /// that an offset causes no transient. Throws as check_sections does.
  Biquads(std::span<const double> sos, std::size_t channels, bool settled = false);

  bool empty() const noexcept { return sections_.sos.empty(); }

  /// Filters sample t of channel c, `data[c * channel_step + t * time_step]`, into
  /// `out[c * pitch + t]`, which must not overlap it. T is int16, int32, float or double.
  template <class T>
  void run(const T* data, std::size_t samples, std::ptrdiff_t channel_step,
           std::ptrdiff_t time_step, double* out, std::size_t pitch) noexcept;

  /// Filters one sample of each channel in place.
  void step(double* frame) noexcept;

  /// Back to the state after construction.
  void reset() noexcept;

  /// All that it remembers of `channel`, for restore(): the last finite sample, or NaN before a
  /// settled start, and then the last two values before, between and after the sections.
  std::vector<double> memory(std::size_t channel) const;
  void restore(std::size_t channel, std::span<const double> memory);

 private:
  std::size_t remembered() const noexcept { return 3 + 2 * sections_.factors.size(); }
  template <class F>
  void for_lanes_of(std::size_t channel, F f) const noexcept;
  void settle(std::size_t channel, double level) noexcept;

  const BiquadKernels* kernels_;
  std::size_t channels_;
  bool settled_;
  Sections sections_;
  std::vector<double> state_, frame_;
  std::vector<std::size_t> waiting_;  // The channels that have had no finite sample yet.
};

}  // namespace myokern::dsp
