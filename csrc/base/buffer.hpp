// Scratch memory for kernels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>

namespace myokern {

inline constexpr std::size_t kAlignment = 64;

constexpr std::size_t ceil_div(std::size_t n, std::size_t by) noexcept { return (n + by - 1) / by; }
constexpr std::size_t round_up(std::size_t n, std::size_t to) noexcept {
  return ceil_div(n, to) * to;
}

/// A fixed-size array on a cache-line boundary. Its values start undefined.
template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  Buffer() = default;
  explicit Buffer(std::size_t size) : size_(size) {
    if (size > (PTRDIFF_MAX - kAlignment) / sizeof(T)) throw std::bad_alloc();
    // Aligned by hand, because aligned new misses the allocator's fast path.
    memory_.reset(new std::byte[size * sizeof(T) + kAlignment]);
    const auto address = reinterpret_cast<std::uintptr_t>(memory_.get());
    data_ = reinterpret_cast<T*>(memory_.get() + (kAlignment - address % kAlignment));
  }

  static Buffer zeros(std::size_t size) {
    Buffer buffer(size);
    std::memset(static_cast<void*>(buffer.data_), 0, size * sizeof(T));
    return buffer;
  }

  std::size_t size() const noexcept { return size_; }
  T* data() noexcept { return data_; }
  const T* data() const noexcept { return data_; }
  T& operator[](std::size_t i) noexcept { return data_[i]; }
  const T& operator[](std::size_t i) const noexcept { return data_[i]; }

 private:
  std::unique_ptr<std::byte[]> memory_;
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace myokern
