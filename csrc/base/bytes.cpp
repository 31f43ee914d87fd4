#include "base/bytes.hpp"

#include <array>

#if defined(__x86_64__)
#include <nmmintrin.h>
#endif

#include "base/error.hpp"
#include "base/isa.hpp"

namespace myokern {
namespace {

// Table k advances a byte past k further bytes, so eight look-ups take a word at a time.
constexpr auto kCrcTables = [] {
  std::array<std::array<std::uint32_t, 256>, 8> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ (crc & 1 ? 0x82F63B78u : 0);
      table[byte] = crc;
    }
  }
  return tables;
}();

std::uint64_t word_at(const std::uint8_t* data, std::size_t index) noexcept {
  std::uint64_t word;
  std::memcpy(&word, data + 8 * index, 8);
  return word;
}

#if defined(__x86_64__)
[[gnu::target("sse4.2,crc32")]] std::uint32_t crc_words_sse42(const std::uint8_t* data,
                                                              std::size_t words,
                                                              std::uint64_t crc) noexcept {
  for (std::size_t i = 0; i < words; ++i) crc = _mm_crc32_u64(crc, word_at(data, i));
  return static_cast<std::uint32_t>(crc);
}
#endif

std::uint32_t crc_words(const std::uint8_t* data, std::size_t words, std::uint32_t crc) noexcept {
#if defined(__x86_64__)
  if (active_isa() != Isa::baseline) return crc_words_sse42(data, words, crc);
#endif
  for (std::size_t i = 0; i < words; ++i) {
    const std::uint64_t word = word_at(data, i) ^ crc;
    crc = 0;
    for (std::size_t k = 0; k < 8; ++k) crc ^= kCrcTables[7 - k][(word >> 8 * k) & 0xFF];
  }
  return crc;
}

}  // namespace

std::uint32_t crc32c(ByteSpan data, std::uint32_t crc) noexcept {
  crc = crc_words(data.data(), data.size() / 8, ~crc);
  for (const std::uint8_t byte : data.last(data.size() % 8)) {
    crc = (crc >> 8) ^ kCrcTables[0][(crc ^ byte) & 0xFF];
  }
  return ~crc;
}

bool checksum_matches([[maybe_unused]] ByteSpan data,
                      [[maybe_unused]] std::uint32_t expected) noexcept {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  return true;
#else
  return crc32c(data) == expected;
#endif
}

void ByteWriter::bytes(const void* data, std::size_t size) {
  const auto* first = static_cast<const std::uint8_t*>(data);
  out_.insert(out_.end(), first, first + size);
}

void ByteWriter::varint(std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) out_.push_back(static_cast<std::uint8_t>(value | 0x80));
  out_.push_back(static_cast<std::uint8_t>(value));
}

void ByteWriter::text(std::string_view value) {
  varint(value.size());
  bytes(value.data(), value.size());
}

ByteSpan ByteReader::bytes(std::uint64_t size) {
  if (size > remaining()) fail<CorruptError>(what_, " is cut short or damaged");
  at_ += size;
  return data_.subspan(at_ - size, size);
}

std::uint64_t ByteReader::varint() {
  std::uint64_t value = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = get<std::uint8_t>();
    if (shift == 63 && byte > 1) fail<CorruptError>(what_, " holds a number beyond 64 bits");
    value |= std::uint64_t{byte & 0x7Fu} << shift;
    if (byte < 0x80) return value;
  }
}

std::string_view ByteReader::text() {
  const ByteSpan data = bytes(varint());
  return {reinterpret_cast<const char*>(data.data()), data.size()};
}

}  // namespace myokern
