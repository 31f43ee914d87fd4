// The core is a guest in its caller's thread, whose floating-point mode may be anything.
#pragma once

#include <cfenv>
#include <cstdint>

namespace myokern {

/// While it lives, this thread rounds to nearest, keeps subnormal numbers and traps on nothing.
/// Every entry point holds one. It only reads the mode, unless that is not the default already.
class DefaultFloatMode {
 public:
  DefaultFloatMode() noexcept : saved_(get()) {
    if (saved_ != kDefault) set(kDefault);
  }
  ~DefaultFloatMode() {
    if (saved_ != kDefault) set(saved_);
  }
  DefaultFloatMode(const DefaultFloatMode&) = delete;
  DefaultFloatMode& operator=(const DefaultFloatMode&) = delete;

 private:
#if defined(__x86_64__)
  // The control bits of MXCSR, and above them the x87 unit's rounding and trap masks, which the C
  // library reads when it prints and parses numbers.
  static constexpr std::uint32_t kSse = 0xffc0, kX87 = 0x0c3f;
  static constexpr std::uint64_t kDefault = 0x003f'1f80;

  static std::uint64_t get() noexcept {
    std::uint32_t sse;
    std::uint16_t x87;
    __asm__ volatile("stmxcsr %0\n\tfnstcw %1" : "=m"(sse), "=m"(x87));
    return (sse & kSse) | (x87 & kX87) << 16;
  }
  static void set(std::uint64_t mode) noexcept {
    std::uint32_t sse;
    std::uint16_t x87;
    __asm__ volatile("stmxcsr %0\n\tfnstcw %1" : "=m"(sse), "=m"(x87));
    sse = (sse & ~kSse) | std::uint32_t(mode & kSse);
    x87 = std::uint16_t((x87 & ~kX87) | mode >> 16);
    // An x87 flag that we raised would trap as soon as the caller's masks are back.
    __asm__ volatile("ldmxcsr %0\n\tfnclex\n\tfldcw %1" : : "m"(sse), "m"(x87) : "memory");
  }
#elif defined(__aarch64__)
  static constexpr std::uint64_t kDefault = 0;  // FPCR

  static std::uint64_t get() noexcept {
    std::uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
  }
  static void set(std::uint64_t mode) noexcept {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
  }
#else
  static constexpr std::uint64_t kDefault = FE_TONEAREST;

  static std::uint64_t get() noexcept { return std::uint64_t(std::fegetround()); }
  static void set(std::uint64_t mode) noexcept { std::fesetround(int(mode)); }
#endif

  std::uint64_t saved_;
};

}  // namespace myokern
