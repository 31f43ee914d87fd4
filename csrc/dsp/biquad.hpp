// A cascade of second-order sections, run causally on several channels.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace myokern::dsp {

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

/// Filters from rest, a frame at a time, with the same bits as a causal signal::filter.
class Biquads {
 public:
  /// Throws as check_sections does.
  Biquads(std::span<const double> sos, std::size_t channels);

  bool empty() const noexcept { return sections_.sos.empty(); }

  /// Filters one sample of each channel in place. A sample that is not finite comes out as NaN, and
  /// the filter carries on as if the one before it had been repeated.
  void step(double* frame) noexcept;

  void reset() noexcept;

 private:
  std::size_t channels_;
  Sections sections_;
  std::vector<double> state_;
};

}  // namespace myokern::dsp
