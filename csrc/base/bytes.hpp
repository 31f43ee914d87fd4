// Little-endian writing, bounds-checked reading and checksums, for the stored formats.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace myokern {

static_assert(std::endian::native == std::endian::little, "big-endian CPUs are not supported");

using Bytes = std::vector<std::uint8_t>;
using ByteSpan = std::span<const std::uint8_t>;

/// CRC-32C (Castagnoli). Pass an earlier result as `crc` to continue it.
std::uint32_t crc32c(ByteSpan data, std::uint32_t crc = 0) noexcept;

/// Whether `data` has this CRC-32C. Always true in fuzz builds, so that mutations get further.
bool checksum_matches(ByteSpan data, std::uint32_t expected) noexcept;

/// Appends to a byte vector.
class ByteWriter {
 public:
  explicit ByteWriter(Bytes& out) noexcept : out_(out) {}

  void bytes(const void* data, std::size_t size);

  template <class T>
    requires std::is_arithmetic_v<T>
  void put(T value) {
    bytes(&value, sizeof value);
  }

  /// LEB128: seven bits a byte, lowest first; the top bit says that more follow.
  void varint(std::uint64_t value);

  /// A varint length, then the bytes.
  void text(std::string_view value);

 private:
  Bytes& out_;
};

/// Reads what ByteWriter wrote. Running past the end throws CorruptError, naming `what`.
class ByteReader {
 public:
  ByteReader(ByteSpan data, std::string what) : data_(data), what_(std::move(what)) {}

  std::size_t position() const noexcept { return at_; }
  std::size_t remaining() const noexcept { return data_.size() - at_; }

  ByteSpan bytes(std::uint64_t size);

  template <class T>
    requires std::is_arithmetic_v<T>
  T get() {
    T value;
    std::memcpy(&value, bytes(sizeof value).data(), sizeof value);
    return value;
  }

  std::uint64_t varint();
  std::string_view text();

 private:
  ByteSpan data_;
  std::string what_;
  std::size_t at_ = 0;
};

}  // namespace myokern
