// Features of windows. request.hpp gives the syntax of a request, docs/features.md the formulas.
// All arithmetic is in double. A window's result depends on that window alone, and is the same to
// the bit from compute() and extract(), for any sample type that holds the same values.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/buffer.hpp"
#include "base/rows.hpp"
#include "features/kernels.hpp"
#include "features/request.hpp"

namespace myokern::features {

struct Options {
  /// The sampling rate in Hz. Only spectral and wavelet features need it.
  std::optional<double> fs;
  /// Subtract each channel's mean over the window first.
  bool remove_mean = false;
};

/// One thread's scratch memory, from Plan::workspace().
class Workspace {
 private:
  friend class Plan;
  friend class Sliding;
  void heed_interrupts() noexcept;

  Buffer<double> memory_;
  Scratch scratch_{};
  const void** rows_ = nullptr;
  double *cumulants_ = nullptr, *results_ = nullptr;
  bool interrupted_ = false;
};

/// A list of features, fitted to windows of one shape. Threads may share it.
class Plan {
 public:
  static constexpr std::size_t kMaxChannels = 1 << 20;
  static constexpr std::size_t kMaxSize = std::size_t{1} << 32;

  /// Each string holds one or more requests. Throws Error for a bad one, or a bad shape or fs.
  Plan(std::span<const std::string> requests, const Options& options, std::size_t channels,
       std::size_t size);

  std::size_t channels() const noexcept { return program_.channels; }
  std::size_t size() const noexcept { return program_.size; }
  std::size_t columns() const noexcept { return program_.columns; }
  std::vector<std::string> column_names() const;

  /// A message for each feature that such windows cannot give, such as a band that holds no bin.
  /// Its columns are then the same for any signal.
  std::span<const std::string> doubts() const noexcept { return doubts_; }

  /// A rough count of the simple operations in one window.
  std::size_t cost() const noexcept { return cost_; }

  /// Allocates, and touches every page so that compute() meets no page fault.
  Workspace workspace() const;

  /// Writes columns() values for one window: channels() pointers, each to size() samples.
  /// Does not allocate.
  template <Sample T>
  void compute(const T* const* channels, double* out, Workspace& work) const noexcept {
    for (std::size_t i = 0; i < program_.channels; ++i) work.rows_[i] = channels[i];
    for (std::size_t i = 0; i < kAhead; ++i) work.rows_[program_.channels + i] = channels[0];
    run(kDtypeOf<T>, 1, out, work);
  }

  /// Writes columns() values for each window, whose shape must be the plan's.
  void extract(const Rows& windows, Results out, int workers) const;

 private:
  friend class Sliding;
  static constexpr std::size_t kAhead = kMaxLanes + 1;

  void add(const Request& request);
  const dsp::RealFftTables* fft_of(std::size_t size);
  void prepare_spectra(Step& step);
  void prepare_taps(std::string_view name, Step& step);
  void doubt_band(const Request& request, const Step& step);
  std::size_t block_size() const noexcept;
  Workspace allocate(std::size_t windows) const;
  void run(Dtype dtype, std::size_t windows, double* out, Workspace& work) const noexcept;
  void run_block(const Rows& windows, std::size_t first, std::size_t count, double* out,
                 Workspace& work) const;
  void write_cumulants(const void* row, Dtype dtype, double* out, double* work) const noexcept;

  std::vector<Request> requests_;
  std::vector<Step> channel_steps_, pair_steps_;
  std::vector<CumulantStep> cumulant_steps_;
  std::map<std::size_t, std::unique_ptr<dsp::RealFftTables>> ffts_;
  std::vector<std::vector<double>> taps_;
  Program program_{};
  const Kernels *kernels_, *narrow_kernels_;
  std::size_t levels_ = 0, cells_ = 0, cost_ = 0;
  std::vector<std::string> doubts_;
};

/// fs as Request::parts() takes it. Throws unless it is absent, or positive and finite.
double checked_rate(std::optional<double> fs);

}  // namespace myokern::features
