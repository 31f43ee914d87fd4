// Features of every window of a recording. Those that are sums take each sample's terms once,
// however far the windows overlap, and agree with Plan to rounding. The others run through Plan.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/strided.hpp"
#include "features/features.hpp"
#include "features/sliding_kernels.hpp"

namespace myokern::features {

/// A list of features, fitted to one recording, which must outlive it.
class Sliding {
 public:
  /// `sos` filters the recording first, causally and from rest, unless it is empty. Throws as Plan
  /// and dsp::Biquads do.
  Sliding(std::span<const std::string> requests, const Options& options, const Strided& x,
          std::size_t size, std::size_t hop, std::span<const double> sos);
  Sliding(const Sliding&) = delete;

  std::size_t windows() const noexcept { return windows_; }
  std::size_t columns() const noexcept { return all_.columns(); }
  std::span<const std::string> doubts() const noexcept { return all_.doubts(); }

  /// Writes columns() values for each window. They do not depend on `workers`.
  void extract(Results out, int workers) const;

 private:
  /// Some of the features, and the column at which each starts among all.
  struct Subset {
    std::vector<std::string> requests;
    std::vector<std::size_t> columns, widths;
    std::optional<Plan> plan;

    void add(const Request& request, std::size_t column, std::size_t width);
  };
  struct Work;

  void sort_requests(bool share_sums);
  bool share(const Request& request, std::size_t column);
  bool sharing_pays(Dtype dtype, bool frames) const noexcept;
  void choose_run(Dtype dtype);
  std::size_t work_size(std::size_t channels, std::size_t stride) const noexcept;
  Work allocate() const;

  void run(const Strided& x, std::size_t windows, Results out, Work& work) const;
  void run_sums(const Strided& x, std::size_t windows, Results out, Work& work) const;
  void redo_doubtful(const Strided& x, std::size_t channel, std::size_t windows, Work& work) const;
  void scatter(const Subset& part, const double* from, std::size_t windows,
               Results out) const noexcept;
  void extract_staged(Results out, std::size_t threads) const;

  Plan all_;
  Strided x_;
  std::span<const double> sos_;
  std::size_t hop_, windows_;
  /// The windows that are worked out together.
  std::size_t run_ = 0;
  /// Whether the kernels read interleaved frames in place, or else rows that are made for them.
  bool frames_ = false, staged_ = false;
  Subset sums_, covariances_, others_;
  std::vector<SlidingStep> steps_;
  SlidingProgram program_{};
};

}  // namespace myokern::features
