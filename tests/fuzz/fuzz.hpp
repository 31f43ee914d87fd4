// What the fuzz targets share. A target passes unless it crashes, hangs, trips a sanitizer, fails a
// CHECK, or throws anything but the Error that explains bad input.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "base/bytes.hpp"
#include "base/error.hpp"

#define CHECK(condition)                                                                 \
  do {                                                                                   \
    if (!(condition)) {                                                                  \
      std::fprintf(stderr, "%s:%d: CHECK(%s) failed\n", __FILE__, __LINE__, #condition); \
      std::abort();                                                                      \
    }                                                                                    \
  } while (false)

/// Opens the function that is given each input, as a `fuzz::Input`.
#define FUZZ(input)                                                                   \
  static void fuzz_one(::myokern::fuzz::Input);                                       \
  extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) { \
    fuzz_one(::myokern::fuzz::Input({data, size}));                                   \
    return 0;                                                                         \
  }                                                                                   \
  static void fuzz_one(::myokern::fuzz::Input input)

namespace myokern::fuzz {

/// An input: some choices, a byte each, and then the rest.
class Input {
 public:
  explicit Input(ByteSpan bytes) noexcept : bytes_(bytes) {}

  /// A number below `count`, which is at most 256.
  std::size_t choose(std::size_t count) noexcept {
    if (bytes_.empty()) return 0;
    const std::size_t byte = bytes_.front();
    bytes_ = bytes_.subspan(1);
    return byte % count;
  }

  ByteSpan rest() const noexcept { return bytes_; }

  /// The rest as doubles: their own bits if `raw`, and else one small whole number a byte.
  std::vector<double> doubles(bool raw) const {
    std::vector<double> values(raw ? bytes_.size() / sizeof(double) : bytes_.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = static_cast<std::int8_t>(bytes_[i]);
      if (raw) std::memcpy(&values[i], &bytes_[i * sizeof(double)], sizeof(double));
    }
    return values;
  }

 private:
  ByteSpan bytes_;
};

/// Whether `call` ran without refusing its input.
template <class F>
bool accepted(F call) {
  try {
    call();
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace myokern::fuzz
