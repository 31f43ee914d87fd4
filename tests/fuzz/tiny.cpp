// An image for the tiny runtime. One that starts must run within the memory that it asked for.
#include <cmath>
#include <cstring>
#include <random>
#include <vector>

#include "fuzz.hpp"
#include "tiny/mk_tiny.h"

namespace {

/// Gives the image its own length and checksum, which mutation would hardly find.
void seal(std::vector<std::uint32_t>& words) {
  words[2] = std::uint32_t(4 * words.size());
  std::uint32_t crc = ~0u;
  for (std::size_t i = 0; i + 1 < words.size(); ++i) {
    crc ^= words[i];
    for (int bit = 0; bit < 32; ++bit) crc = crc >> 1 ^ (crc & 1) * 0x82F63B78;
  }
  words.back() = ~crc;
}

}  // namespace

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t most);

/// Blind changes mostly hit weights, or break the chain of steps. So this also nudges the fields of
/// the header and of a step, and takes steps out, which lets the memory shrink to what one needs.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t most, unsigned seed) {
  constexpr std::size_t kHeader = 36, kStep = 10;  // in 16-bit fields
  constexpr std::size_t kFlags = 6, kChannels = 7, kSections = 12, kSteps = 13, kWords = 8;
  std::minstd_rand random(seed);
  if (size < 2 * kHeader || random() % 4 == 0) return LLVMFuzzerMutate(data, size, most);
  std::vector<std::uint16_t> f(size / 2);
  std::memcpy(f.data(), data, 2 * f.size());
  const std::size_t channels = f[kChannels];
  std::size_t at = kHeader + 10 * f[kSections] + (f[kFlags] & 2 ? 4 * channels * channels : 0);
  const auto after = [&] { return at + kStep + 2 * f[at + kWords]; };
  for (auto skip = random() % (f[kSteps] + 1); skip > 0 && at + kStep < f.size(); --skip)
    at = after();
  const bool has_step = at + kStep < f.size() && after() < f.size();
  if (has_step && random() % 4 == 0) {
    f.erase(f.begin() + at, f.begin() + after());
    --f[kSteps];
  } else {
    for (auto changes = 1 + random() % 2; changes > 0; --changes) {
      std::uint16_t& field =
          f[has_step && random() % 2 ? at + random() % kWords : kFlags + random() % 18];
      const std::size_t values[] = {
          field + 1u, field - 1u, field + channels, field - channels, field / 2u, random() % 24,
          0,          65535};
      field = std::uint16_t(values[random() % 8]);
    }
  }
  std::memcpy(data, f.data(), 2 * f.size());
  return 2 * f.size();
}

FUZZ(input) {
  std::vector<std::uint32_t> image(input.rest().size() / 4);
  const std::size_t size = 4 * image.size();
  std::copy_n(input.rest().data(), size, reinterpret_cast<std::uint8_t*>(image.data()));
  mk_tiny_info info;
  mk_tiny_inspect(image.data(), size, &info);
  if (image.size() < 4) return;
  seal(image);
  if (mk_tiny_inspect(image.data(), size, &info) != MK_TINY_SUCCESS) return;
  if (info.memory > 1 << 15 || info.window > 512) return;  // Larger ones only take longer.

  std::vector<float> memory(info.memory / sizeof(float));
  mk_tiny stream;
  CHECK(mk_tiny_start(&stream, image.data(), size, memory.data(), info.memory - 1) ==
        MK_TINY_TOO_LITTLE_MEMORY);
  CHECK(mk_tiny_start(&stream, image.data(), size, memory.data(), info.memory) == MK_TINY_SUCCESS);
  std::vector<float> frame(info.channels);
  for (std::size_t t = 0, decisions = 0; decisions < 3; ++t) {
    CHECK(t <= info.window + 2 * info.hop);
    for (std::size_t c = 0; c < frame.size(); ++c) frame[c] = float((t + 7 * c) * t % 61) - 30;
    if (decisions == 2) frame[0] = NAN;
    CHECK(mk_tiny_push_f32(&stream, frame.data(), 1) == 1);
    for (mk_tiny_decision d; mk_tiny_decide(&stream, &d); ++decisions) {
      for (const std::int32_t label : {d.label, d.started, d.ended}) {
        CHECK(label >= -1 && label < std::int32_t(info.classes));
        CHECK(std::strlen(mk_tiny_class_name(&stream, label)) < size);
      }
      const bool decided = d.status == MK_TINY_OK || d.status == MK_TINY_UNSURE;
      for (std::size_t i = 0; i < info.outputs; ++i) CHECK(std::isfinite(d.outputs[i]) == decided);
      for (std::size_t c = 0; c < info.channels; ++c) CHECK(d.bad[c] <= 1);
      if (decisions == 0) mk_tiny_swap(&stream, image.data(), size);
    }
  }
}
