// What the files of the C interface share: turning exceptions into statuses, and argument checks.
#pragma once

#include <cstring>

#include "base/bytes.hpp"
#include "base/error.hpp"
#include "base/float_mode.hpp"
#include "base/rows.hpp"
#include "capi/myokern.h"
#include "features/features.hpp"

namespace myokern::capi {

struct TooSmall : Error {
  using Error::Error;
};

/// The status for the exception in flight, whose message becomes mk_last_error().
mk_status record_failure() noexcept;

template <class F>
mk_status guarded(F&& f) noexcept {
  const DefaultFloatMode mode;
  try {
    f();
    return MK_OK;
  } catch (...) {
    return record_failure();
  }
}

/// Runs `make`, which returns a new handle, and leaves *out null if it fails.
template <class Handle, class F>
mk_status created(Handle** out, F&& make) noexcept {
  return guarded([&] {
    if (!out) fail("out must not be NULL");
    *out = nullptr;
    *out = make();
  });
}

/// `pointer`, which may be null only if it points to no `items`.
template <class T>
T* required(T* pointer, const char* name, std::size_t items = 1) {
  if (!pointer && items > 0) fail(name, " must not be NULL");
  return pointer;
}

/// Whether two stretches of a caller's memory share a byte.
inline bool overlap(const void* a, std::size_t a_bytes, const void* b,
                    std::size_t b_bytes) noexcept {
  const auto p = reinterpret_cast<std::uintptr_t>(a), q = reinterpret_cast<std::uintptr_t>(b);
  return a && b && a_bytes && b_bytes && (p <= q ? q - p < a_bytes : p - q < b_bytes);
}

inline void require_apart(const void* a, std::size_t a_bytes, const void* b, std::size_t b_bytes,
                          const char* names = "out and the input") {
  if (overlap(a, a_bytes, b, b_bytes)) fail(names, " overlap: pass separate arrays");
}

inline void require_room(std::size_t needed, std::size_t capacity, const char* unit) {
  if (needed > capacity)
    fail<TooSmall>("the output needs room for ", needed, " ", unit, ", not ", capacity);
}

/// Copies `data` to a caller's buffer, and reports its size even if it does not fit.
inline void hand_over(ByteSpan data, std::uint8_t* out, std::size_t capacity, std::size_t* size) {
  *required(size, "size") = data.size();
  require_room(data.size(), capacity, "bytes");
  if (!data.empty()) std::memcpy(required(out, "out"), data.data(), data.size());
}

Rows packed_rows(const void* x, mk_dtype dtype, std::size_t outer, std::size_t inner,
                 std::size_t length);
Results results_for(const Rows& x, void* out);
features::Plan feature_plan(const char* names, std::size_t channels, std::size_t size, double fs,
                            int remove_mean);

}  // namespace myokern::capi
