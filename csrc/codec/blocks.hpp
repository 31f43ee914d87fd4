// What all methods share: a block's payload, the threads that work on blocks, and decoding one.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "base/parallel.hpp"
#include "codec/embedded.hpp"
#include "codec/mdct/mdct.hpp"
#include "codec/predictive/predictive.hpp"

namespace myokern::codec {

struct Payload {
  Method method = Method::stored;
  Bytes bytes;
};
using Payloads = std::vector<Payload>;

constexpr bool is_published(Method method) noexcept {
  return method >= Method::spiht && method <= Method::emd_dct_spiht;
}

/// Replaces `payload` by the samples themselves if they are no longer.
void store_if_shorter(const Source& block, Payload& payload);

/// One thread's memory.
struct Workspace {
  PredictiveCoder predictive;
  MdctScratch mdct;
  Buffer<std::uint8_t> samples;
  Buffer<double> values;
};

/// Threads with their memory, and the published coders that decoding has needed so far.
class Crew {
 public:
  Crew(int workers, Bytes codebook)
      : workers_(workers), spaces_(thread_count(workers)), codebook_(std::move(codebook)) {}

  /// Calls `body(index, workspace)` for each index below `count`.
  template <class F>
  void for_each(std::size_t count, F body) {
    parallel_for(count, 1, workers_, [&](std::size_t index, std::size_t, std::size_t thread) {
      if (!spaces_[thread]) spaces_[thread] = std::make_unique<Workspace>();
      body(index, *spaces_[thread]);
    });
  }

  /// Throws CorruptError, which says what is wrong but not with which block.
  void decode(Method method, ByteSpan payload, const Sink& out, Workspace& space);

 private:
  const EmbeddedCoder& published(Method method);

  int workers_;
  std::vector<std::unique_ptr<Workspace>> spaces_;
  Bytes codebook_;
  std::mutex mutex_;
  std::unique_ptr<EmbeddedCoder> published_[3];
};

/// A block of a published method, analysed once so that it can be coded to several budgets.
class EmbeddedBlock {
 public:
  EmbeddedBlock(const EmbeddedCoder& coder, const Source& x);

  /// The root mean square of a channel about its mean.
  double spread(std::size_t channel) const noexcept { return channels_[channel].spread; }

  /// `budgets` are in bytes, one a channel.
  Bytes encode(std::span<const double> budgets);

 private:
  struct Channel {
    std::vector<double> values;
    double spread = 0;
    std::unique_ptr<EmbeddedSegment> segment;  ///< null if the channel is flat
    std::size_t budget = SIZE_MAX;             ///< that `bytes` were coded to
    Bytes bytes;
  };

  Source x_;
  std::vector<Channel> channels_;
};

}  // namespace myokern::codec
