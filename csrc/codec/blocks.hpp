// What all methods share: a block's payload, and the threads that work on blocks.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "base/parallel.hpp"
#include "codec/embedded.hpp"
#include "codec/entropy/payload.hpp"
#include "codec/samples.hpp"

namespace myokern::codec {

struct Payload {
  Method method = Method::stored;
  Bytes bytes;
};
using Payloads = std::vector<Payload>;

/// Replaces `payload` by the samples themselves if they are no longer.
void store_if_shorter(const Source& block, Payload& payload);

/// One thread's memory, which serves block after block.
class Workspace {
 public:
  explicit Workspace(EmbeddedDecoders& decoders) noexcept : embedded(decoders) {}

  /// A method's own scratch, made on first use.
  template <class T>
  T& get() {
    static char key;
    for (const auto& [owner, scratch] : owned_) {
      if (owner == &key) return *static_cast<T*>(scratch.get());
    }
    return *static_cast<T*>(owned_.emplace_back(&key, std::make_shared<T>()).second.get());
  }

  EmbeddedDecoders& embedded;
  Buffer<std::uint8_t> samples;  ///< may hold the Sink that a method decodes into
  Buffer<double> values;

 private:
  std::vector<std::pair<const void*, std::shared_ptr<void>>> owned_;
};

/// Threads with their memory. Their number is fixed here, whatever becomes of the cores.
class Workers {
 public:
  using Decode = void (*)(Method method, ByteSpan payload, const Sink& out, Workspace& space);

  Workers(int workers, Bytes codebook, Decode any_method)
      : decode(any_method), spaces_(thread_count(workers)), embedded_(std::move(codebook)) {}

  /// Decodes a payload of any method. It is handed in, since the methods lie above this file.
  const Decode decode;

  /// Calls `body(index, workspace)` for each index below `count`.
  template <class F>
  void for_each(std::size_t count, F body) {
    const auto threads = static_cast<int>(spaces_.size());
    parallel_for(count, 1, threads, [&](std::size_t index, std::size_t, std::size_t thread) {
      if (!spaces_[thread]) spaces_[thread] = std::make_unique<Workspace>(embedded_);
      body(index, *spaces_[thread]);
    });
  }

 private:
  std::vector<std::unique_ptr<Workspace>> spaces_;
  EmbeddedDecoders embedded_;
};

}  // namespace myokern::codec
