// Splitting work between threads, and stopping it on request.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>

namespace myokern {

/// While it lives, check_interrupt() on this thread asks `should_stop` every 50 ms or so.
class InterruptScope {
 public:
  using Poll = bool (*)(void* context);
  InterruptScope(Poll should_stop, void* context) noexcept;
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  friend void check_interrupt();
  Poll should_stop_;
  void* context_;
  InterruptScope* outer_;
  std::chrono::steady_clock::time_point next_poll_{};
};

/// Throws Interrupted if the caller wants to stop. It reads the clock, so call it about once a
/// millisecond in long loops. parallel_for calls it between chunks.
void check_interrupt();

/// The threads that `workers` stands for: -1 is every core, -2 all but one. Throws for 0.
std::size_t thread_count(int workers);

/// A chunk size for parallel_for, for items that each cost about `operations` simple steps.
constexpr std::size_t grain_for(std::size_t operations) noexcept {
  return 1 + (std::size_t{1} << 18) / (operations + 1);
}

namespace detail {
using Body = void (*)(void* context, std::size_t begin, std::size_t end, std::size_t thread);
void run_chunks(std::size_t count, std::size_t grain, std::size_t threads, Body body,
                void* context);
}  // namespace detail

/// Calls `body(begin, end, thread)` over 0..count in chunks of `grain`, where `thread` is below
/// thread_count(workers). The chunks are the same for any `workers`, and if several throw, the
/// earliest one's exception is rethrown. Threads end with the call, so fork is safe.
template <class F>
void parallel_for(std::size_t count, std::size_t grain, int workers, F body) {
  const std::size_t threads = workers == 1 ? 1 : thread_count(workers);
  if (count == 0) return;
  if (count <= grain) return body(std::size_t{0}, count, std::size_t{0});
  const auto call = [](void* f, std::size_t begin, std::size_t end, std::size_t thread) {
    (*static_cast<F*>(f))(begin, end, thread);
  };
  detail::run_chunks(count, grain, threads, call, &body);
}

/// parallel_for with scratch memory: each thread calls `make()` once, if it gets any work, and
/// passes the result to `body(begin, end, scratch)`.
template <class Make, class F>
void parallel_for(std::size_t count, std::size_t grain, int workers, Make make, F body) {
  using Scratch = decltype(make());
  const std::size_t threads = workers == 1 ? 1 : thread_count(workers);
  if (count == 0) return;
  if (count <= grain) {
    Scratch scratch = make();
    return body(std::size_t{0}, count, scratch);
  }
  const auto scratch = std::make_unique<std::unique_ptr<Scratch>[]>(threads);
  parallel_for(count, grain, static_cast<int>(threads),
               [&](std::size_t begin, std::size_t end, std::size_t thread) {
                 if (!scratch[thread]) scratch[thread].reset(new Scratch(make()));
                 body(begin, end, *scratch[thread]);
               });
}

}  // namespace myokern
