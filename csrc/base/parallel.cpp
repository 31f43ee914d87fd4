#include "base/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#if defined(__linux__)
#include <sched.h>
#endif

#include "base/buffer.hpp"
#include "base/error.hpp"

namespace myokern {
namespace {

constexpr std::chrono::milliseconds kPollPeriod{50};
constexpr int kMaxThreads = 1024;

thread_local InterruptScope* current_scope = nullptr;

int core_count() noexcept {
#if defined(__linux__)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return static_cast<int>(std::max(1u, std::thread::hardware_concurrency()));
}

/// The chunks of one parallel_for, which threads claim in order.
class Team {
 public:
  Team(std::size_t count, std::size_t grain, detail::Body body, void* context)
      : count_(count), grain_(grain), body_(body), context_(context) {}

  void run(std::size_t threads) {
    std::vector<std::thread> helpers;
    helpers.reserve(threads - 1);
    try {
      while (helpers.size() + 1 < threads) {
        helpers.emplace_back(&Team::help, this, helpers.size() + 1);
      }
    } catch (const std::exception&) {
      // Fewer threads give the same result.
    }
    work(0);
    wait_for(helpers.size());
    for (std::thread& helper : helpers) helper.join();
    if (interrupted_) throw Interrupted();
    if (error_) std::rethrow_exception(error_);
  }

 private:
  void work(std::size_t thread) noexcept {
    while (!failed_ && !interrupted_) {
      const std::size_t begin = next_.fetch_add(grain_);
      if (begin >= count_) return;
      try {
        check_interrupt();
        body_(context_, begin, std::min(count_, begin + grain_), thread);
      } catch (const Interrupted&) {
        interrupted_ = true;
      } catch (...) {
        const std::lock_guard lock(mutex_);
        if (!error_ || begin < error_at_) error_ = std::current_exception(), error_at_ = begin;
        failed_ = true;
      }
    }
  }

  void help(std::size_t thread) noexcept {
    const InterruptScope scope(
        [](void* team) { return static_cast<Team*>(team)->interrupted_.load(); }, this);
    work(thread);
    const std::lock_guard lock(mutex_);
    ++finished_;
    done_.notify_one();
  }

  // Only the calling thread hears of an interrupt, so it keeps asking while it waits.
  void wait_for(std::size_t helpers) noexcept {
    while (!interrupted_) {
      {
        std::unique_lock lock(mutex_);
        if (done_.wait_for(lock, kPollPeriod, [&] { return finished_ == helpers; })) return;
      }
      try {
        check_interrupt();
      } catch (const Interrupted&) {
        interrupted_ = true;
      }
    }
  }

  const std::size_t count_, grain_;
  const detail::Body body_;
  void* const context_;
  std::atomic<std::size_t> next_{0};
  std::atomic<bool> failed_{false}, interrupted_{false};
  std::mutex mutex_;
  std::condition_variable done_;
  std::size_t finished_ = 0, error_at_ = 0;
  std::exception_ptr error_;
};

}  // namespace

InterruptScope::InterruptScope(Poll should_stop, void* context) noexcept
    : should_stop_(should_stop), context_(context), outer_(current_scope) {
  current_scope = this;
}

InterruptScope::~InterruptScope() { current_scope = outer_; }

void check_interrupt() {
  InterruptScope* scope = current_scope;
  if (!scope) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < scope->next_poll_) return;
  // The first check only starts the clock, so that short calls never poll.
  const bool first = scope->next_poll_ == decltype(now){};
  scope->next_poll_ = now + kPollPeriod;
  if (!first && scope->should_stop_(scope->context_)) throw Interrupted();
}

std::size_t thread_count(int workers) {
  const int threads = workers < 0 ? core_count() + 1 + workers : workers;
  if (threads < 1) fail("workers must be positive, or -1 for all cores, not ", workers);
  return static_cast<std::size_t>(std::min(threads, kMaxThreads));
}

void detail::run_chunks(std::size_t count, std::size_t grain, std::size_t threads, Body body,
                        void* context) {
  grain = std::max<std::size_t>(grain, 1);
  Team(count, grain, body, context).run(std::min(threads, ceil_div(count, grain)));
}

}  // namespace myokern
